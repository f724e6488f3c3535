package sim

import (
	"math"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// channel computes raw samples. They are numbered from 0 at the session's start.
type channel struct {
	id        uint32
	kind      rta.SampleType
	bigEndian bool
	start     int64
	interval  int64
	// jitter is the most by which a sample is late. It is less than the interval.
	jitter int64
	// raw gives the value at a number of seconds into the session.
	raw func(seconds float64) float64
	// dropout is a stretch with no samples, and zero for none.
	dropout rta.TimeRange
}

func (c *channel) time(i int64) int64 {
	t := c.start + i*c.interval
	if c.jitter > 0 {
		const microsecond = 1000
		t += int64(mix(uint64(i)<<8+uint64(c.id))%uint64(c.jitter)) / microsecond * microsecond
	}
	return t
}

// countUpTo returns the number of the first sample after t.
func (c *channel) countUpTo(t int64) int64 {
	if t < c.start {
		return 0
	}
	i := (t - c.start) / c.interval
	if c.time(i) > t {
		return i
	}
	return i + 1
}

func (c *channel) silent(i int64) bool { return c.dropout.Contains(c.time(i)) }

// fill returns samples first up to end, reusing the memory of column.
func (c *channel) fill(column rta.Column, first, end int64) rta.Column {
	column = rta.Column{Channel: c.id, Type: c.kind, Times: column.Times[:0], Data: column.Data[:0]}
	for i := first; i < end; i++ {
		if c.silent(i) {
			continue
		}
		t := c.time(i)
		column.Append(t, saturate(c.raw(float64(t-c.start)/1e9), c.kind))
		if c.bigEndian {
			slices.Reverse(column.Data[len(column.Data)-c.kind.Width():])
		}
	}
	return column
}

// saturate returns the nearest value that the type holds.
func saturate(v float64, kind rta.SampleType) float64 {
	values := float64(uint64(1) << (8 * min(kind.Width(), 4)))
	switch kind {
	case rta.U8, rta.U16, rta.U32:
		return clamp(math.Round(v), 0, values-1)
	case rta.S8, rta.S16, rta.S32:
		return clamp(math.Round(v), -values/2, values/2-1)
	}
	return v
}
