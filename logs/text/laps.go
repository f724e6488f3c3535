package text

import (
	"cmp"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/rta"
)

// mostLaps is well past a 24-hour race of karts. A column with more does not count laps.
const mostLaps = 10_000

// findLapColumn returns -1 if there is none.
func findLapColumn(l *table.Layout, options Options) (int, error) {
	switch options.LapColumn {
	case None:
		return -1, nil
	case "":
		return slices.IndexFunc(l.Columns, func(c table.Column) bool { return c.Kind != cell.Time && c.NamesLap() }), nil
	}
	return l.Find(options.LapColumn)
}

// laps finds where the lap's number changes.
type laps struct {
	column int
	// source is the name of the channel, where rows name their own.
	source string
	found  []rta.Lap
}

func (l *laps) add(t int64, cells [][]byte) {
	if l.column >= 0 {
		l.see(t, cells[l.column])
	}
}

func (l *laps) see(t int64, text []byte) {
	v, _, ok := cell.Format{Point: '.'}.Number(text)
	if !ok || v != math.Trunc(v) || v < 0 || v > math.MaxInt32 {
		return
	}
	if last := len(l.found) - 1; last >= 0 && l.found[last].Number == int(v) {
		l.found[last].Start = min(l.found[last].Start, t)
	} else if len(l.found) <= mostLaps {
		l.found = append(l.found, rta.Lap{Number: int(v), Start: t})
	}
}

func (l *loader) reportLaps() {
	r, found := l.report, l.laps.found
	if r.LapSource = l.laps.source; l.laps.column >= 0 {
		r.LapSource = l.layout.Title(l.laps.column)
	}
	if len(found) > mostLaps {
		r.warn("%s changes more than %d times, so it was not taken for the lap", table.Quote(r.LapSource), mostLaps)
		found = nil
	}
	slices.SortStableFunc(found, func(a, b rta.Lap) int { return cmp.Compare(a.Start, b.Start) })
	r.Laps = slices.CompactFunc(found, func(a, b rta.Lap) bool { return a.Number == b.Number })
	if beacons := l.beaconLaps(); len(r.Laps) < 2 && len(beacons) > 0 && l.options.LapColumn == "" {
		r.Laps, r.LapSource = beacons, "beacon markers"
	}
	if len(r.Laps) == 0 {
		r.LapSource = ""
	}
}

// beaconLaps numbers from 1 the stretches between the preamble's markers.
func (l *loader) beaconLaps() []rta.Lap {
	markers, span := l.layout.Preamble.Beacons(), l.report.Range
	if len(markers) == 0 || len(markers) > mostLaps {
		return nil
	}
	found := []rta.Lap{{Number: 1, Start: span.Start}}
	for _, marker := range markers {
		if t := marker + l.clock.Start(); t > span.Start && t < span.End {
			found = append(found, rta.Lap{Number: len(found) + 1, Start: t})
		}
	}
	return found
}
