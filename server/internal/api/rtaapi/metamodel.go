package rtaapi

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

// mostValues bounds the values that are offered as a property's choices.
const mostValues = 100

type capabilities struct {
	Sort   bool `json:"sort"`
	Filter bool `json:"filter"`
}

var sortAndFilter = capabilities{Sort: true, Filter: true}

type descriptor struct {
	Label        string       `json:"label,omitempty"`
	Type         string       `json:"type,omitempty"`
	Capabilities capabilities `json:"capabilities"`
	Constraints  struct {
		Values []scalar `json:"values,omitempty"`
	} `json:"constraints,omitzero"`
	tooManyValues bool
}

// observe widens the descriptor to cover a value.
func (d *descriptor) observe(value scalar) {
	name := [...]string{boolean: "boolean", number: "number", date: "dateTime", text: "string"}[value.kind]
	if value.kind == number && value.number == math.Trunc(value.number) {
		name = "integer"
	}
	switch {
	case value.kind == null:
	case d.Type == "" || d.Type == name:
		d.Type = name
	case value.kind == number && (d.Type == "integer" || d.Type == "number"):
		d.Type = "number"
	default:
		d.Type = "string"
	}
	values := &d.Constraints.Values
	listed := value.kind == text || value.kind == number && !math.IsNaN(value.number) && !math.IsInf(value.number, 0)
	if i, found := slices.BinarySearchFunc(*values, value, scalar.compare); listed && !found && !d.tooManyValues {
		if *values = slices.Insert(*values, i, value); len(*values) > mostValues {
			*values, d.tooManyValues = nil, true
		}
	}
}

type descriptors map[string]*descriptor

func (all descriptors) observe(details map[string]any) {
	for key, value := range details {
		if all[key] == nil {
			all[key] = &descriptor{Label: key, Capabilities: sortAndFilter}
		}
		all[key].observe(scalarOf(value))
	}
}

type detailGroup struct {
	Label      string      `json:"label"`
	Properties descriptors `json:"properties"`
}

func describeDetails(sessions []rta.Session) (descriptors, map[string]detailGroup) {
	details, groups := descriptors{}, map[string]detailGroup{}
	for _, session := range sessions {
		details.observe(session.Details)
		for name, group := range session.ExtDetails {
			if _, ok := groups[name]; !ok {
				groups[name] = detailGroup{name, descriptors{}}
			}
			groups[name].Properties.observe(group)
		}
	}
	return details, groups
}

// serveMetamodel describes what the sessions hold. Nothing is withheld, so it has no use for prop.
func (a *API) serveMetamodel(w http.ResponseWriter, r *http.Request) error {
	sessions, err := a.list(r.Context(), r.URL.Query().Get("folder"))
	if err != nil {
		return err
	}
	details, groups := describeDetails(sessions)
	model := map[string]any{"state": sortAndFilter, "details": details, "extDetails": groups}
	for _, path := range standardProperties {
		d := descriptor{Capabilities: sortAndFilter}
		for i := range sessions {
			d.observe(property(&sessions[i], path))
		}
		d.Type = "" // the API fixes it
		model[path] = d
	}
	return writeJSON(w, jsonMediaType, model)
}

type propertyName struct {
	ID    string `json:"id"`
	Label string `json:"label"`
}

func (a *API) serveProperties(w http.ResponseWriter, r *http.Request) error {
	sessions, err := a.list(r.Context(), r.URL.Query().Get("folder"))
	if err != nil {
		return err
	}
	names := []propertyName{{"state", "state"}}
	for _, path := range standardProperties {
		names = append(names, propertyName{path, path})
	}
	details, groups := describeDetails(sessions)
	for key := range details {
		names = append(names, propertyName{"details." + key, key})
	}
	for name, group := range groups {
		for key := range group.Properties {
			names = append(names, propertyName{"extDetails." + name + "." + key, key})
		}
	}
	part := strings.ToLower(r.URL.Query().Get("query"))
	names = slices.DeleteFunc(names, func(n propertyName) bool { return !strings.Contains(strings.ToLower(n.ID), part) })
	slices.SortFunc(names, func(a, b propertyName) int { return cmp.Compare(a.ID, b.ID) })
	return writeJSON(w, jsonMediaType, names)
}
