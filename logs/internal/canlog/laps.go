package canlog

import (
	"math"
	"regexp"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/rta"
)

// mostLaps is well past a 24-hour race of karts. A signal with more does not count laps.
const mostLaps = 10_000

var lapName = regexp.MustCompile(`(?i)^(current_?)?lap_?(number|num|no|nr|count|counter|index)?$`)

func countsLaps(s *can.Signal) bool {
	return lapName.MatchString(s.Name) && s.Unit != "s" && s.Unit != "ms"
}

// laps finds where the first signal that counts them changes.
type laps struct {
	counter *signal
	from    *sender
	signal  *can.Signal
	found   []rta.Lap
}

func (l *laps) see(t int64, number float64) {
	if number == math.Trunc(number) && number >= 0 && number <= math.MaxInt32 && len(l.found) <= mostLaps {
		l.found = append(l.found, rta.Lap{Number: int(number), Start: t})
	}
}
