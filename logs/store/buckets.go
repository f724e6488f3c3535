package store

import (
	"math"

	"github.com/xvizd/xvizd/rta"
)

// bucketOf returns the times t' for which (k-1)·period < t' ≤ k·period, for the k that fits t.
func bucketOf(t, period int64) rta.TimeRange {
	ahead := (period - t%period) % period
	if t < 0 {
		ahead = -(t % period)
	}
	bucket := rta.TimeRange{Start: t - (period - 1 - ahead), End: t + ahead}
	if bucket.Start > t {
		bucket.Start = math.MinInt64
	}
	if bucket.End < t {
		bucket.End = math.MaxInt64
	}
	return bucket
}

// extremesOf returns the places of the first lowest and first highest finite
// value, or -1 twice if none is finite.
func extremesOf(values []float64) (lowest, highest int) {
	lowest, highest = -1, -1
	const infinity = 0x7ff << 52
	low, high := int64(infinity), int64(-infinity)
	for i, v := range values {
		// Integers in the same order are compared without the branches that noise would defeat.
		bits := int64(math.Float64bits(v))
		size, sign := bits&math.MaxInt64, bits>>63
		if size >= infinity {
			continue
		}
		rank := size ^ sign - sign
		if rank < low {
			lowest = i
		}
		if rank > high {
			highest = i
		}
		low, high = min(low, rank), max(high, rank)
	}
	return lowest, highest
}

// reducer picks the extremes of buckets. The zero value is ready to use.
type reducer struct {
	values []float64
}

// appendExtremes appends the first lowest and first highest sample of each of c's buckets.
func (r *reducer) appendExtremes(dst, c rta.Column, period int64) rta.Column {
	r.values = c.AppendRaw(r.values[:0])
	dst.Channel, dst.Type = c.Channel, c.Type
	width := c.Type.Width()
	keep := func(i int) {
		dst.Times = append(dst.Times, c.Times[i])
		dst.Data = append(dst.Data, c.Data[i*width:(i+1)*width]...)
	}
	for first := 0; first < len(c.Times); {
		end, next := bucketOf(c.Times[first], period).End, first+1
		for next < len(c.Times) && c.Times[next] <= end {
			next++
		}
		if lowest, highest := extremesOf(r.values[first:next]); lowest >= 0 {
			keep(first + min(lowest, highest))
			if lowest != highest {
				keep(first + max(lowest, highest))
			}
		}
		first = next
	}
	return dst
}
