package mapping

import (
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// thinner drops the samples that cannot show in any frame of samples=last,
// before they are converted.
type thinner struct {
	period int64
	kept   rta.Column
}

// thin returns a column that is valid until the next call. It keeps the last
// sample of each frame, and around each silence those that decide staleness.
func (h *thinner) thin(c rta.Column) rta.Column {
	times, width := c.Times, c.Type.Width()
	if len(times) <= 2*recentSamples {
		return c
	}
	h.kept = rta.Column{Channel: c.Channel, Type: c.Type, Times: h.kept.Times[:0], Data: h.kept.Data[:0]}
	next := 0
	keep := func(from, to int) {
		if from = max(from, next); from < to {
			h.kept.Times, next = append(h.kept.Times, times[from:to]...), to
			h.kept.Data = append(h.kept.Data, c.Data[from*width:to*width]...)
		}
	}
	// A column's ends may border on a silence too.
	for start := 0; start < len(times); {
		end := start + 1
		for end < len(times) && uint64(times[end]-times[end-1]) <= uint64(soonestStale) {
			end++
		}
		keep(start, start+1)
		tick := nanos.Ceil(times[start], h.period)
		for i := start + 1; i <= end-recentSamples; i++ {
			if times[i] > tick {
				keep(i-1, i)
				if tick = nanos.Add(tick, h.period); times[i] > tick {
					tick = nanos.Ceil(times[i], h.period)
				}
			}
		}
		keep(end-recentSamples, end)
		start = end
	}
	return h.kept
}
