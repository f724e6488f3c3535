package table

import (
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
)

// standardUnits are those of the columns that every Racelogic logger writes,
// unless its [header] section gives another.
var standardUnits = map[string]string{"sats": "", "time": "", "lat": "", "long": "", "heading": "deg", "height": "m"}

// takeSectionUnits reads [header], which has a line for each column that may
// end in its unit, and [channel units], which lists those of the last columns.
func (l *Layout) takeSectionUnits(preamble []line) {
	sections := map[string][]string{}
	name := ""
	for i := range preamble {
		if section := preamble[i].section(); section != "" {
			name = section
		} else if text := cell.Tidy(preamble[i].raw); text != "" || name == "channel units" {
			sections[name] = append(sections[name], text)
		}
	}
	described := make([]bool, len(l.Columns))
	for i := range l.Columns {
		c := &l.Columns[i]
		c.Unit, described[i] = standardUnits[strings.TrimLeft(c.Name, "_")]
		if titles := sections["header"]; len(titles) == len(l.Columns) {
			if at := strings.LastIndexByte(titles[i], ' '); at > 0 && cell.IsUnit(titles[i][at+1:]) {
				c.Unit, described[i] = strings.Replace(titles[i][at+1:], "kmh", "km/h", 1), true
			}
		}
	}
	units := sections["channel units"]
	if last := len(units) - 1; last >= 0 && units[last] == "" {
		units = units[:last]
	}
	for i, at := len(l.Columns)-1, len(units)-1; i >= 0 && at >= 0 && !described[i]; i, at = i-1, at-1 {
		// The logger cuts a long unit short, as in "°_(Degree".
		unit, _, _ := strings.Cut(units[at], "_(")
		l.Columns[i].Unit = cell.CleanUnit(unit)
	}
}
