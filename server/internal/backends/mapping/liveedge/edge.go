// Package liveedge finds how far a live source's own clock has got, from its timestamps.
package liveedge

import (
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

const (
	// OutlierDistance sets a wrong timestamp apart from a pause in a session.
	OutlierDistance = int64(24 * time.Hour)
	// MinStride is a step that is plausible for any source.
	MinStride = int64(2 * time.Second)
	// A longer step, up to quietStride, is accepted once the source has said
	// nothing else for QuietTime.
	quietStride = int64(time.Minute)
	// QuietTime is the silence after which a long step is accepted.
	QuietTime = time.Second
	// Beyond that it takes a second instant, within confirmWithin of the first.
	confirmWithin = int64(rta.SpanGap)
	// MaxUnconfirmed bounds the instants that wait to be confirmed.
	MaxUnconfirmed = 64
)

// Edge is the newest time that a live source has surely reached.
// One wrong timestamp must not move it, or all that follows would be late.
type Edge struct {
	Known bool
	Time  int64
	// step is the source's last advance, and moved the wall time of it.
	step  int64
	moved time.Time
	// lone says that a single instant, off the wall clock, set the edge.
	lone bool
	// Unconfirmed ascend. They are ahead of the edge, or far behind one that may be wrong.
	Unconfirmed []int64
}

// stride is the longest step that needs no second timestamp to confirm it.
func (e *Edge) stride(now time.Time) int64 {
	quiet := now.Sub(e.moved)
	stride := max(MinStride, 3*min(e.step, confirmWithin)) + 2*int64(min(quiet, 365*24*time.Hour))
	if quiet >= max(QuietTime, 2*time.Duration(min(e.step, quietStride))) {
		return max(stride, quietStride)
	}
	return stride
}

// Waiting reports whether silence alone would move the edge.
func (e *Edge) Waiting() bool {
	return e.Known && slices.ContainsFunc(e.Unconfirmed, func(t int64) bool { return t > e.Time && nanos.Between(e.Time, t) <= quietStride })
}

func farFuture(t int64, now time.Time) bool {
	return nanos.Between(now.UnixNano(), t) > OutlierDistance
}

func nearWallClock(t int64, now time.Time) bool {
	ahead := nanos.Between(now.UnixNano(), t)
	return -OutlierDistance <= ahead && ahead <= MinStride
}

// mayBeWrong reports whether the edge may itself be an outlier.
func (e *Edge) mayBeWrong(now time.Time) bool { return e.lone || farFuture(e.Time, now) }

// Observe takes in the ascending times of some columns. It reports whether the
// edge proved wrong, and went back.
func (e *Edge) Observe(columns [][]int64, now time.Time) (wentBack bool) {
	if e.Known && len(e.Unconfirmed) == 0 && !e.mayBeWrong(now) {
		newest, before := e.Time, e.Time
		for _, times := range columns {
			for _, t := range times[max(len(times)-2, 0):] {
				if t > newest {
					newest, before = t, newest
				} else if t > before && t < newest {
					before = t
				}
			}
		}
		if nanos.Between(e.Time, newest) <= e.stride(now) {
			if newest > e.Time {
				e.Time, e.step, e.moved = newest, newest-before, now
			}
			return false
		}
	}
	return e.confirm(columns, now)
}

func (e *Edge) confirm(columns [][]int64, now time.Time) (wentBack bool) {
	mayBeWrong, earlier := e.Known && e.mayBeWrong(now), e.Unconfirmed
	instants := slices.Clone(earlier)
	for i, times := range columns {
		if i > 0 && slices.Equal(times, columns[i-1]) {
			continue
		}
		for _, t := range times {
			if !e.Known || t > e.Time || mayBeWrong && nanos.Between(t, e.Time) > confirmWithin {
				instants = append(instants, t)
			}
		}
	}
	slices.Sort(instants)
	instants = slices.Compact(instants)

	before := *e
	e.Unconfirmed = nil
	for i, t := range instants {
		confirmed := i+1 < len(instants) && nanos.Between(t, instants[i+1]) <= confirmWithin
		switch {
		case !e.Known && (confirmed || !farFuture(t, now)):
			*e = Edge{Known: true, Time: t, moved: now, lone: !nearWallClock(t, now)}
		case e.Known && t < e.Time && confirmed && instants[i+1] < e.Time:
			*e, wentBack = Edge{Known: true, Time: t, moved: now}, true
		case e.Known && t > e.Time && (confirmed || nanos.Between(e.Time, t) <= e.stride(now)):
			step := nanos.Between(e.Time, t)
			if step > e.stride(now) && confirmed {
				step = 0
			}
			*e = Edge{Known: true, Time: t, step: step, moved: now}
		default:
			e.Unconfirmed = append(e.Unconfirmed, t)
		}
	}
	// A source that carries on where it was shows the earlier unconfirmed times to be wrong.
	if e.Time != before.Time {
		e.Unconfirmed = slices.DeleteFunc(e.Unconfirmed, func(t int64) bool { return slices.Contains(earlier, t) })
	}
	e.Unconfirmed = e.Unconfirmed[:min(len(e.Unconfirmed), MaxUnconfirmed)]
	return wentBack
}

// Find returns the edge from the last few times of each channel of a stored session.
func Find(columns [][]int64, now time.Time) Edge {
	var instants []int64
	for _, times := range columns {
		instants = append(instants, times...)
	}
	slices.Sort(instants)
	instants = slices.Compact(instants)
	for i, t := range slices.Backward(instants) {
		e := Edge{Known: true, Time: t, moved: now, Unconfirmed: slices.Clone(instants[i+1:])}
		if nearWallClock(t, now) {
			e.moved = time.Unix(0, min(t, now.UnixNano()))
		}
		if i == 0 {
			e.lone = !nearWallClock(t, now)
			if farFuture(t, now) {
				return Edge{Unconfirmed: instants}
			}
			return e
		}
		e.step = nanos.Between(instants[i-1], t)
		stride := quietStride
		if i > 1 {
			stride = max(MinStride, 3*min(nanos.Between(instants[i-2], instants[i-1]), confirmWithin))
		}
		if e.step <= stride || nearWallClock(t, now) && nearWallClock(instants[i-1], now) {
			return e
		}
	}
	return Edge{}
}
