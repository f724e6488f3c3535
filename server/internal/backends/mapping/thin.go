package mapping

import (
	"slices"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// thinner drops the samples that cannot show in any frame of samples=last,
// before they are converted.
type thinner struct {
	period int64
	// recent has the choices for the last few runs of times, which channels mostly share.
	recent [4]choice
	oldest int
	data   []byte
}

// choice is the samples that are kept of those at some times.
type choice struct {
	times, chosenTimes []int64
	chosen             []int
}

func (h *thinner) choiceFor(times []int64) *choice {
	for i := range h.recent {
		if slices.Equal(h.recent[i].times, times) {
			return &h.recent[i]
		}
	}
	c := &h.recent[h.oldest]
	h.oldest = (h.oldest + 1) % len(h.recent)
	c.choose(times, h.period)
	return c
}

// thin returns a column that is valid until the next call.
func (h *thinner) thin(c rta.Column) rta.Column {
	times, width := c.Times, c.Type.Width()
	if len(times) <= 2*recentSamples {
		return c
	}
	kept := h.choiceFor(times)
	data := slices.Grow(h.data[:0], len(kept.chosen)*width)[:len(kept.chosen)*width]
	for to, from := range kept.chosen {
		if width == 8 {
			*(*[8]byte)(data[8*to:]) = [8]byte(c.Data[8*from:])
		} else {
			copy(data[to*width:], c.Data[from*width:][:width])
		}
	}
	h.data = data
	return rta.Column{Channel: c.Channel, Type: c.Type, Times: kept.chosenTimes, Data: data}
}

// choose keeps the last sample of each frame, and around each silence those that decide staleness.
func (c *choice) choose(times []int64, period int64) {
	c.times, c.chosen, c.chosenTimes = append(c.times[:0], times...), c.chosen[:0], c.chosenTimes[:0]
	next := 0
	keep := func(from, to int) {
		for i := max(from, next); i < to; i++ {
			c.chosen, c.chosenTimes, next = append(c.chosen, i), append(c.chosenTimes, times[i]), i+1
		}
	}
	// A column's ends may border on a silence too.
	for start := 0; start < len(times); {
		end := start + 1
		for end < len(times) && uint64(times[end]-times[end-1]) <= uint64(soonestStale) {
			end++
		}
		keep(start, start+1)
		tick := nanos.Ceil(times[start], period)
		for i := start + 1; i <= end-recentSamples; i++ {
			if times[i] > tick {
				keep(i-1, i)
				if tick = nanos.Add(tick, period); times[i] > tick {
					tick = nanos.Ceil(times[i], period)
				}
			}
		}
		keep(end-recentSamples, end)
		start = end
	}
}
