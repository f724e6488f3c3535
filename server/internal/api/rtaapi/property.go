package rtaapi

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// scalar is a value of a session or in a query. The zero value is null.
type scalar struct {
	kind scalarKind
	// number also holds a boolean, as 0 or 1.
	number float64
	// text also holds a date as it was written.
	text    string
	instant time.Time
}

// scalarKind orders the values of different types in a sort.
type scalarKind int

const (
	null scalarKind = iota
	boolean
	number
	date
	text
)

// scalarOf takes any number, string, boolean or time. All else is null.
func scalarOf(value any) scalar {
	if t, ok := value.(time.Time); ok && !t.IsZero() {
		return scalar{kind: date, instant: t, text: t.Format(time.RFC3339Nano)}
	}
	switch v := reflect.Indirect(reflect.ValueOf(value)); {
	case v.Kind() == reflect.String:
		return scalarOfText(v.String())
	case v.Kind() == reflect.Bool && v.Bool():
		return scalar{kind: boolean, number: 1}
	case v.Kind() == reflect.Bool:
		return scalar{kind: boolean}
	case v.CanInt() || v.CanUint() || v.CanFloat():
		return scalar{kind: number, number: v.Convert(reflect.TypeFor[float64]()).Float()}
	}
	return scalar{}
}

// scalarOfText takes a date without an offset as UTC.
func scalarOfText(s string) scalar {
	if len(s) >= len(time.DateOnly) && s[4] == '-' {
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
			if t, err := time.Parse(layout, s); err == nil {
				return scalar{kind: date, instant: t, text: s}
			}
		}
	}
	return scalar{kind: text, text: s}
}

// MarshalJSON writes a number or text.
func (a scalar) MarshalJSON() ([]byte, error) {
	if a.kind == number {
		return json.Marshal(a.number)
	}
	return json.Marshal(a.text)
}

func (a scalar) compare(b scalar) int {
	switch {
	case a.kind != b.kind:
		return cmp.Compare(a.kind, b.kind)
	case a.kind == date:
		return a.instant.Compare(b.instant)
	}
	return cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(a.text, b.text))
}

// standardProperties are those of the metamodel, but for state.
var standardProperties = []string{"timestamp", "startTimestamp", "endTimestamp", "identifier", "type", "quality", "group", "version"}

// property returns the value at a path, which is null if there is none.
func property(s *rta.Session, path string) scalar {
	if key, ok := strings.CutPrefix(path, "details."); ok {
		return scalarOf(s.Details[key])
	}
	if rest, ok := strings.CutPrefix(path, "extDetails."); ok {
		// Either name may hold dots.
		for i, c := range rest {
			if c != '.' {
				continue
			}
			if value, ok := s.ExtDetails[rest[:i]][rest[i+1:]]; ok {
				return scalarOf(value)
			}
		}
	}
	var name string
	switch path {
	case "timestamp":
		return scalarOf(s.Timestamp)
	case "startTimestamp":
		return scalarOf(s.StartTimestamp)
	case "endTimestamp":
		return scalarOf(s.EndTimestamp)
	case "quality":
		return scalarOf(s.Quality)
	case "identity":
		name = s.Identity
	case "identifier":
		name = s.Identifier
	case "state":
		name = string(s.State)
	case "type":
		name = s.Type
	case "group":
		name = s.Group
	case "version":
		name = s.Version
	}
	if name == "" {
		return scalar{}
	}
	return scalarOfText(name)
}

// sortSessions orders by keys such as "details.Driver:desc", then newest first.
// The identity settles ties, so that pages do not overlap.
func sortSessions(sessions []rta.Session, keys []string) {
	const mostKeys = 16
	keys = slices.Concat(keys[:min(len(keys), mostKeys)], []string{"timestamp:desc", "identity:asc"})
	slices.SortFunc(sessions, func(a, b rta.Session) int {
		for _, key := range keys {
			path, descending := strings.CutSuffix(key, ":desc")
			path = strings.TrimSuffix(path, ":asc")
			if order := property(&a, path).compare(property(&b, path)); order != 0 && descending {
				return -order
			} else if order != 0 {
				return order
			}
		}
		return cmp.Compare(a.Identity, b.Identity)
	})
}
