package store

import (
	"cmp"
	"errors"
	"strings"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
)

// Field names a quantity for a [Recorder]. App and Name identify it. The rest
// describe it: what is left empty keeps its earlier value, so a description
// need be given only once, and may come after the samples. Values that come in
// a second unit go to a field of their own, "NAME (UNIT)".
type Field struct {
	// App defaults to rta.DefaultApp.
	App  string
	Name string

	Unit        string `json:",omitempty"`
	Description string `json:",omitempty"`
	// Format is a printf format for display, such as %5.1f.
	Format string `json:",omitempty"`
	// Group places the field in the parameter tree; slashes nest groups.
	Group string `json:",omitempty"`
	// Min and Max are the expected range, and are unset when both are 0.
	Min, Max         float64  `json:",omitempty"`
	WarnMin, WarnMax *float64 `json:",omitempty"`
}

// Series is a run of one field's values, in any order of time. It has either a
// number or a text for each time. With no times it only describes the field,
// which becomes a parameter with its first value.
type Series struct {
	Field
	Times   []int64
	Numbers []float64
	Texts   []string
	// Distinct keeps every value that the series gives for one time, and any other
	// that an earlier write gave, by moving the later on in steps of 1 µs. Writing
	// the same series again still adds nothing. Otherwise the last value wins.
	Distinct bool
}

func (f *Field) key() fieldKey { return fieldKey{f.App, f.Name} }

// normalized returns a copy that can be stored. Bounds that are not finite are left unset.
func (f Field) normalized() (Field, error) {
	if f.Name == "" {
		return f, errors.New("has no name")
	}
	f.App, f.Name, f.Unit = validText(cmp.Or(f.App, rta.DefaultApp)), validText(f.Name), validText(f.Unit)
	if !number.Finite(f.Min) || !number.Finite(f.Max) {
		f.Min, f.Max = 0, 0
	}
	f.WarnMin, f.WarnMax = finiteCopy(f.WarnMin), finiteCopy(f.WarnMax)
	return f, nil
}

func finiteCopy(v *float64) *float64 {
	if v == nil || !number.Finite(*v) {
		return nil
	}
	return new(*v)
}

// update takes what is set in given, and reports whether anything changed.
func (f *Field) update(given Field) (changed bool) {
	text := func(have *string, want string) {
		if want != "" && want != *have && validText(want) != *have {
			*have, changed = strings.Clone(validText(want)), true
		}
	}
	bound := func(have **float64, want *float64) {
		if want != nil && (*have == nil || **have != *want) {
			*have, changed = want, true
		}
	}
	text(&f.Unit, given.Unit)
	text(&f.Description, given.Description)
	text(&f.Format, given.Format)
	text(&f.Group, given.Group)
	bound(&f.WarnMin, given.WarnMin)
	bound(&f.WarnMax, given.WarnMax)
	if (given.Min != 0 || given.Max != 0) && (given.Min != f.Min || given.Max != f.Max) {
		f.Min, f.Max, changed = given.Min, given.Max, true
	}
	return changed
}
