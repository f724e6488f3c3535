package store

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

const (
	// repeatStep is the least that keeps two of today's times apart as float64 seconds.
	repeatStep = int64(time.Microsecond)
	// repeatReach is how far past a time its earlier repeats are looked for.
	repeatReach = int64(time.Second)
)

// spreadRepeats moves each sample whose time holds another value to the first
// later step that is free or holds the same value. No two of a column's samples
// end at one time. The same column given again finds every value in its place,
// and adds nothing.
func (f *sessionFile) spreadRepeats(ch *channel, c rta.Column) (rta.Column, error) {
	layers := []rta.Column{f.recording.tail.columns[ch.id], ch.fresh}
	newest := ch.chunked
	for _, layer := range layers {
		if layer.Len() > 0 {
			newest = max(newest, lastTime(layer))
		}
	}
	if ascendsFrom(newest, c.Times) {
		return c, nil
	}
	taken, err := f.valuesNear(ch, layers, c.Times)
	if err != nil {
		return c, err
	}
	// reached keeps the repeats of a time in their order.
	reached, claimed := make(map[int64]int64, c.Len()), make(map[int64]bool, c.Len())
	width := c.Type.Width()
	c.Times = slices.Clone(c.Times)
	previous := int64(math.MaxInt64)
	for i, given := range c.Times {
		value := c.Data[i*width : (i+1)*width]
		t, repeated := reached[given]
		if !repeated {
			t = given
		}
		if previous <= given {
			// Samples stay in order, and no crowded stretch is walked twice.
			t = max(t, c.Times[i-1])
		}
		for (claimed[t] || taken[t] != nil && !bytes.Equal(taken[t], value)) && t < math.MaxInt64-repeatStep {
			t += repeatStep
		}
		claimed[t], reached[given], c.Times[i], previous = true, t, t, given
	}
	return c, nil
}

func ascendsFrom(previous int64, times []int64) bool {
	for _, t := range times {
		if t <= previous {
			return false
		}
		previous = t
	}
	return true
}

// valuesNear returns the values within reach of the times: those in chunks,
// then each layer's over them.
func (f *sessionFile) valuesNear(ch *channel, layers []rta.Column, times []int64) (map[int64][]byte, error) {
	values := map[int64][]byte{}
	note := func(c rta.Column) error {
		width := c.Type.Width()
		for i, t := range c.Times {
			values[t] = c.Data[i*width : (i+1)*width]
		}
		return nil
	}
	reach := func(t int64) int64 { return min(t, math.MaxInt64-repeatReach) + repeatReach }
	for sorted := slices.Sorted(slices.Values(times)); len(sorted) > 0; {
		window := rta.TimeRange{Start: sorted[0], End: sorted[0]}
		for ; len(sorted) > 0 && sorted[0] <= window.End; sorted = sorted[1:] {
			window.End = reach(sorted[0])
		}
		if window.Start <= ch.chunked {
			if err := f.readChunks(ch.id, window, note); err != nil {
				return nil, err
			}
		}
		for _, layer := range layers {
			_ = note(layer.Within(window))
		}
	}
	return values, nil
}
