package store

import (
	"math"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// The functions here take and return columns with strictly ascending times.

func lastTime(c rta.Column) int64 { return c.Times[len(c.Times)-1] }

func spanOf(c rta.Column) rta.TimeRange { return rta.TimeRange{Start: c.Times[0], End: lastTime(c)} }

func until(t int64) rta.TimeRange { return rta.TimeRange{Start: math.MinInt64, End: t} }

func since(t int64) rta.TimeRange { return rta.TimeRange{Start: t, End: math.MaxInt64} }

func overlaps(a, b rta.TimeRange) bool { return !a.Intersect(b).Empty() }

// cut splits a column into the samples at or before t, and the rest.
func cut(c rta.Column, t int64) (early, late rta.Column) {
	early = c.Within(until(t))
	return early, c.Slice(early.Len(), c.Len())
}

func lastSamples(c rta.Column, count int) rta.Column { return c.Slice(max(0, c.Len()-count), c.Len()) }

// emptied returns a column without samples that reuses c's memory.
func emptied(c rta.Column) rta.Column {
	return rta.Column{Times: c.Times[:0], Data: c.Data[:0]}
}

// concat appends samples that all come after dst's.
func concat(dst, more rta.Column) rta.Column {
	return rta.Column{Channel: more.Channel, Type: more.Type, Times: append(dst.Times, more.Times...), Data: append(dst.Data, more.Data...)}
}

// overlay appends to dst the samples of both columns; at equal times, newer's.
func overlay(dst, older, newer rta.Column) rta.Column {
	for older.Len() > 0 && newer.Len() > 0 {
		var run rta.Column
		switch {
		case older.Times[0] == newer.Times[0]:
			older = older.Slice(1, older.Len())
			continue
		case older.Times[0] < newer.Times[0]:
			run, older = leadingRun(older, newer.Times[0])
		default:
			run, newer = leadingRun(newer, older.Times[0])
		}
		dst = concat(dst, run)
	}
	if older.Len() > 0 {
		return concat(dst, older)
	}
	if newer.Len() > 0 {
		return concat(dst, newer)
	}
	return dst
}

func leadingRun(c rta.Column, before int64) (run, rest rta.Column) {
	n, _ := slices.BinarySearch(c.Times, before)
	return c.Slice(0, n), c.Slice(n, c.Len())
}

// extend adds newer samples to c without touching the samples c already has,
// so that slices of it stay valid.
func extend(c, newer rta.Column) rta.Column {
	if c.Len() == 0 || newer.Times[0] > lastTime(c) {
		return concat(c, newer)
	}
	room := rta.Column{Times: make([]int64, 0, c.Len()+newer.Len()), Data: make([]byte, 0, len(c.Data)+len(newer.Data))}
	return overlay(room, c, newer)
}

// distinctChannels returns a sorted copy without repeats.
func distinctChannels(ids []uint32) []uint32 {
	return slices.Compact(slices.Sorted(slices.Values(ids)))
}
