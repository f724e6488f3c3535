package push

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// fits allows for a separator at the end of only the header, or only the rows.
func fits(names int, cells []string) bool {
	return len(cells) == names || len(cells) == names+1 && cells[names] == ""
}

// findColumns takes the names from the options, or from the headings if they fit the first row.
func (t *table) findColumns(row []string) error {
	var fitting [][]string
	for len(t.headings) > 0 {
		text := t.headings[len(t.headings)-1].text
		cells := split(text, t.separator)
		if len(row) == 1 {
			cells = []string{strings.TrimSpace(text)}
		}
		isGreeting := len(row) == 1 && (len(fitting) > 0 || strings.ContainsAny(text[len(text)-1:], ".!:"))
		if isGreeting || !fits(len(cells), row) && !fits(len(row), cells) {
			break
		}
		fitting, t.header, t.headings = append(fitting, cells[:min(len(cells), len(row))]), append(t.header, text), t.headings[:len(t.headings)-1]
	}
	t.passOverHeadings(0)
	var names, units []string
	switch {
	case len(t.options.Columns) > 0:
		if names = t.options.Columns; !fits(len(names), row) {
			return fmt.Errorf("it has %d cells, but --columns names %d", len(row), len(names))
		}
	case len(fitting) == 0:
		if name := t.options.TimeColumn; name != "" && name != none {
			return &optionError{fmt.Errorf("there is no header to find --time-column %q in: give --columns", name)}
		}
		return nil
	case len(fitting) == 2 && areUnits(fitting[0]):
		names, units = fitting[1], fitting[0]
	default:
		names = fitting[0]
	}
	t.setColumns(names, units)
	return t.findTime(row)
}

// areUnits tells a row of units under the names from names under a greeting.
func areUnits(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return timeName.MatchString(cell) || len(cell) > 8 })
}

func (t *table) setColumns(names, units []string) {
	taken := map[string]int{}
	for i, name := range names {
		c := column{name: cmp.Or(strings.TrimSpace(name), numbered(i))}
		if i < len(units) && strings.Trim(units[i], "[]()-") != "" {
			c.unit = strings.Trim(units[i], "[]()")
		} else if parts := nameAndUnit.FindStringSubmatch(c.name); parts != nil {
			c = column{parts[1], parts[2] + parts[3] + parts[4]}
		}
		if taken[c.name]++; taken[c.name] > 1 {
			c.name += fmt.Sprint(" ", taken[c.name])
		}
		t.columns = append(t.columns, c)
	}
}

func numbered(i int) string { return fmt.Sprint("Column ", i+1) }

func (t *table) findTime(row []string) error {
	wanted := t.options.TimeColumn
	for i, c := range t.columns {
		named := timeName.FindStringSubmatch(c.name)
		unit := c.unit
		if named != nil && unit == "" {
			unit = cmp.Or(named[1], map[string]string{"millis": "ms", "micros": "us"}[strings.ToLower(c.name)])
		}
		// T is as often a temperature.
		found := named != nil && (unit == "" && !strings.EqualFold(c.name, "t") || timeUnits[strings.ToLower(unit)] != "") && t.isData(row[i:i+1])
		if wanted == "" && found || wanted == c.name {
			t.timeAt, t.timeExponent = i, timeUnits[strings.ToLower(unit)]
			t.report.note("%d columns, timed by %q", len(t.columns), c.name)
			return nil
		}
	}
	if wanted != "" && wanted != none {
		return &optionError{fmt.Errorf("--time-column: no column is named %q", wanted)}
	}
	t.report.note("%d columns, timed by this machine's clock", len(t.columns))
	return nil
}
