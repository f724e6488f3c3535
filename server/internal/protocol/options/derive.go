package options

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/limits"
)

const (
	derivePrefix = "derive."
	longestLabel = 100
)

// setDerive sets derive, derive.NAME, derive.NAME.formula or derive.NAME.unit. It adds to the channels that there are.
func setDerive(o *backend.Options, key string, value any, bounds limits.Limits) error {
	name, member := strings.TrimPrefix(key, derivePrefix), ""
	if dot := strings.LastIndex(name, "."); dot >= 0 {
		name, member = name[:dot], name[dot+1:]
	}
	if members, ok := value.(map[string]any); ok && member == "" {
		if key != "derive" {
			delete(o.Derive, name) // A profile's unit need not fit another formula.
		}
		for _, member := range slices.Sorted(maps.Keys(members)) {
			if err := set(o, key+"."+member, members[member], bounds); err != nil {
				return err
			}
		}
		return nil
	}
	err := unwanted("an object of names and formulas", value)
	if key != "derive" {
		err = setDerived(o, name, member, value)
	}
	if err == nil && len(o.Derive) > bounds.Formulas {
		key, err = "derive", fmt.Errorf("there are more formulas than the limit of %d (limits.formulas)", bounds.Formulas)
	}
	if err != nil {
		return &Error{Key: key, Err: err}
	}
	return nil
}

func setDerived(o *backend.Options, name, member string, value any) error {
	switch value.(type) {
	case float64, int:
		value = fmt.Sprint(value)
	}
	given, err := text(value)
	if err != nil {
		return err
	}
	d := o.Derive[name]
	switch {
	case name == "" || len(name) > longestLabel || strings.ContainsFunc(name, func(r rune) bool { return r == '.' || unicode.IsControl(r) }):
		return fmt.Errorf("want a name of 1 to %d bytes, with no dot", longestLabel)
	case member == "" || member == "formula":
		if given = strings.TrimSpace(given); given != d.Formula {
			d = backend.Derived{Formula: given}
		}
	case member != "unit":
		return errors.New("no such option; there are formula and unit, and a name has no dot")
	case len(given) > longestLabel:
		return fmt.Errorf("want a unit of at most %d bytes", longestLabel)
	case d.Formula == "":
		return errors.New("there is a unit but no formula")
	default:
		d.Unit = given
	}
	if o.Derive == nil {
		o.Derive = map[string]backend.Derived{}
	}
	o.Derive[name] = d
	return nil
}

// checkDerive finds the mistakes that no log could put right.
func checkDerive(derived map[string]backend.Derived, bounds limits.Limits) error {
	set, err := formula.ParseSet(derived, func(d backend.Derived) string { return d.Formula })
	if mistake, ok := errors.AsType[*formula.Error](err); ok {
		return &Error{Key: derivePrefix + mistake.Name, Err: mistake}
	}
	if set.Terms > bounds.FormulaTerms {
		return &Error{Key: "derive", Err: fmt.Errorf("%d terms are over the limit of %d (limits.formula_terms)", set.Terms, bounds.FormulaTerms)}
	}
	return nil
}
