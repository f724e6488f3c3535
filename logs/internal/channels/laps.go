package channels

import (
	"cmp"
	"math"
	"regexp"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// MostLaps is well past a 24-hour race of karts.
const MostLaps = 10_000

var lapName = regexp.MustCompile(`(?i)^(current|session|n)?[ _.]?laps?[ _.]?(number|num|no|nr|count|counter|index|idx|id)?$`)

// CountsLaps reports whether a channel's name and unit are those of a lap's number.
func CountsLaps(name, unit string) bool { return SecondsIn(unit) == 0 && lapName.MatchString(name) }

// lapCounter finds where a channel's lap number changes.
type lapCounter struct{ laps []rta.Lap }

func newLapCounter(c *Channel) *lapCounter {
	if CountsLaps(c.Name, c.Unit) {
		return &lapCounter{}
	}
	return nil
}

func (l *lapCounter) see(column rta.Column, scale Scale) {
	for i, raw := range column.AppendRaw(nil) {
		v := scale.Apply(raw)
		if v != math.Trunc(v) || v < 0 || v > math.MaxInt32 || len(l.laps) > MostLaps {
			continue
		}
		if len(l.laps) == 0 || l.laps[len(l.laps)-1].Number != int(v) {
			l.laps = append(l.laps, rta.Lap{Number: int(v), Start: column.Times[i]})
		}
	}
}

// countLaps takes the laps from the first channel that numbers more than one, unless the file gave them.
func (w *Writer) countLaps() {
	for _, c := range w.channels {
		switch {
		case c.laps == nil || len(w.Laps) > 1 || len(c.laps.laps) <= len(w.Laps):
		case len(c.laps.laps) > MostLaps:
			w.Warn("%q changes more than %d times, so it was not taken for the lap", c.Name, MostLaps)
		default:
			w.Laps, w.LapSource = c.laps.laps, c.Name
			slices.SortStableFunc(w.Laps, func(a, b rta.Lap) int { return cmp.Compare(a.Start, b.Start) })
		}
	}
}
