package formula

import (
	"errors"
	"maps"
	"slices"
	"strings"
)

// Set holds named formulas, which may use one another but not in a circle. A formula that
// names itself means the channel of that name. It is read-only.
type Set struct {
	Formulas map[string]*Formula
	// Terms is the cost of computing them all: each one's terms, and those of all that it uses.
	Terms int
}

// ParseSet reads formulas by name, and leaves out empty ones. An error is an [*Error] that has the name.
func ParseSet[D any](definitions map[string]D, source func(D) string) (Set, error) {
	s := Set{Formulas: make(map[string]*Formula, len(definitions))}
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(definitions)), func(name string) bool { return source(definitions[name]) == "" })
	for _, name := range names {
		f, err := Parse(source(definitions[name]))
		if err != nil {
			return Set{}, Named(name, err)
		}
		s.Formulas[name] = f
	}
	for _, name := range names {
		if err := s.count([]string{name}, map[string]bool{}); err != nil {
			return Set{}, err
		}
	}
	return s, nil
}

// count adds the terms of the last formula of a path, and of those it uses that are not yet counted.
func (s *Set) count(path []string, counted map[string]bool) error {
	name := path[len(path)-1]
	f := s.Formulas[name]
	counted[name] = true
	for t := range f.Root.All() {
		if s.Terms++; t.Op != Channel || t.Name == name || s.Formulas[t.Name] == nil {
			continue
		}
		if i := slices.Index(path, t.Name); i >= 0 {
			return Named(name, f.Errorf(t, "the formulas use one another in a circle: %s, %s", strings.Join(path[i:], ", "), t.Name))
		}
		if !counted[t.Name] {
			if err := s.count(append(path, t.Name), counted); err != nil {
				return err
			}
		}
	}
	return nil
}

// Named gives a formula's name to a mistake that has none, and returns it.
func Named(name string, err error) error {
	if mistake, ok := errors.AsType[*Error](err); ok && mistake.Name == "" {
		mistake.Name = name
	}
	return err
}
