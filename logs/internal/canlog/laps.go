package canlog

import (
	"math"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

// laps finds where the first signal that counts them changes.
type laps struct {
	counter *signal
	from    *sender
	signal  *can.Signal
	found   []rta.Lap
}

func (l *laps) see(t int64, number float64) {
	if number == math.Trunc(number) && number >= 0 && number <= math.MaxInt32 && len(l.found) <= channels.MostLaps {
		l.found = append(l.found, rta.Lap{Number: int(number), Start: t})
	}
}
