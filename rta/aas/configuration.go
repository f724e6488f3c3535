package aas

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

// Configuration is an atlasConfiguration document: how to show parameters and
// events. Its JSON form is not published, so the keys follow the names in
// McLaren's object model, in any case, and what does not fit is passed over.
type Configuration struct {
	// Both are keyed by identifier.
	Parameters map[string]Parameter
	Events     map[string]EventDefinition
	// Conversions names those that the document defines. Their form is not published, so they
	// cannot be applied, and are written as empty objects.
	Conversions []string
}

// Parameter describes a parameter.
type Parameter struct {
	Name, Description, Unit string
	// Format is a printf format.
	Format string
	// Group is its place in its application's tree. Slashes nest groups.
	Group string
	// Physical is the expected range, and Warning the range outside which to warn.
	Physical, Warning *Range
}

// Range is a pair of finite bounds.
type Range struct {
	Min float64 `json:"min"`
	Max float64 `json:"max"`
}

// EventDefinition describes a kind of [Event].
type EventDefinition struct {
	Description string `json:"description"`
	// Priority is high, medium, low, debug or empty.
	Priority string `json:"priority,omitempty"`
}

type configurationJSON struct {
	Apps map[string]*groupJSON `json:"appGroups"`
}

// groupJSON is an application or a group in one.
type groupJSON struct {
	Groups      map[string]*groupJSON      `json:"groups,omitempty"`
	Parameters  map[string]parameterJSON   `json:"parameters,omitempty"`
	Events      map[string]EventDefinition `json:"events,omitempty"`
	Conversions map[string]json.RawMessage `json:"conversions,omitempty"`
}

type parameterJSON struct {
	Name        string          `json:"name"`
	Description string          `json:"description,omitempty"`
	Units       string          `json:"units,omitempty"`
	Format      string          `json:"formatString,omitempty"`
	Physical    json.RawMessage `json:"physicalRange,omitempty"`
	Warning     json.RawMessage `json:"warningRange,omitempty"`
}

// Parse reads a document.
func (c *Configuration) Parse(document []byte) error {
	var j configurationJSON
	if err := unmarshalLeniently(document, &j); err != nil {
		return err
	}
	if j.Apps == nil {
		return errors.New(`want an object as the member "appGroups"`)
	}
	*c = Configuration{Parameters: map[string]Parameter{}, Events: map[string]EventDefinition{}}
	for _, name := range slices.Sorted(maps.Keys(j.Apps)) {
		c.addGroup(j.Apps[name], "")
	}
	return nil
}

// addGroup goes by name, so that a parameter listed twice always lands in the same group.
func (c *Configuration) addGroup(g *groupJSON, path string) {
	const longestPath = 1024
	if g == nil {
		return
	}
	for id, p := range g.Parameters {
		c.Parameters[id] = Parameter{
			Name: p.Name, Description: p.Description, Unit: p.Units, Format: p.Format, Group: path,
			Physical: parseRange(p.Physical), Warning: parseRange(p.Warning),
		}
	}
	c.Conversions = append(c.Conversions, slices.Sorted(maps.Keys(g.Conversions))...)
	for id, e := range g.Events {
		if e.Priority = strings.ToLower(e.Priority); !slices.Contains([]string{"high", "medium", "low", "debug"}, e.Priority) {
			e.Priority = ""
		}
		c.Events[id] = e
	}
	for _, name := range slices.Sorted(maps.Keys(g.Groups)) {
		inner := path
		if len(path)+len(name) < longestPath {
			inner = strings.TrimPrefix(path+"/"+name, "/")
		}
		c.addGroup(g.Groups[name], inner)
	}
}

// parseRange takes any pair of numbers, as the keys of the bounds are not known.
func parseRange(raw json.RawMessage) *Range {
	if len(raw) == 0 {
		return nil
	}
	var bounds []float64
	var named map[string]float64
	if json.Unmarshal(raw, &named) == nil {
		bounds = slices.Collect(maps.Values(named))
	} else if json.Unmarshal(raw, &bounds) != nil {
		return nil
	}
	if len(bounds) != 2 {
		return nil
	}
	return &Range{slices.Min(bounds), slices.Max(bounds)}
}

func encodeRange(r *Range) json.RawMessage {
	if r == nil {
		return nil
	}
	return appendJSON(nil, r)
}

// Append appends the document to dst.
func (c *Configuration) Append(dst []byte) []byte {
	root := groupJSON{Groups: map[string]*groupJSON{}}
	appOf := func(identifier string) *groupJSON {
		_, app := SplitIdentifier(identifier)
		return root.group(cmp.Or(app, rta.DefaultApp))
	}
	for id, p := range c.Parameters {
		g := appOf(id)
		// An application holds no parameters itself.
		for name := range strings.SplitSeq(cmp.Or(p.Group, "Parameters"), "/") {
			g = g.group(name)
		}
		g.Parameters[id] = parameterJSON{p.Name, p.Description, p.Unit, p.Format, encodeRange(p.Physical), encodeRange(p.Warning)}
	}
	for id, e := range c.Events {
		appOf(id).Events[id] = e
	}
	for _, name := range c.Conversions {
		appOf(name).Conversions[name] = json.RawMessage("{}")
	}
	return appendJSON(dst, configurationJSON{root.Groups})
}

func (g *groupJSON) group(name string) *groupJSON {
	if g.Groups[name] == nil {
		g.Groups[name] = &groupJSON{map[string]*groupJSON{}, map[string]parameterJSON{}, map[string]EventDefinition{}, map[string]json.RawMessage{}}
	}
	return g.Groups[name]
}
