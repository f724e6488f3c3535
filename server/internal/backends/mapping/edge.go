package mapping

import (
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

const (
	// leastStride is a step that is plausible for any source.
	leastStride = int64(2 * time.Second)
	// A longer step, up to quietStride, is believed once the source has said
	// nothing else for quietTime.
	quietStride = int64(time.Minute)
	quietTime   = time.Second
	// Beyond that it takes a second instant, within agreement of the first.
	agreement = int64(rta.SpanGap)
	// mostSuspects bounds the instants that wait to be believed.
	mostSuspects = 64
)

// edge is the newest time that a live source can be believed to have reached.
// One wild timestamp must not move it, or all that follows would be late.
type edge struct {
	known bool
	time  int64
	// step is the source's last advance, and moved the wall time of it.
	step  int64
	moved time.Time
	// lone says that a single instant, off the wall clock, set the edge.
	lone bool
	// suspects ascend. They are ahead of the edge, or far behind a doubtful one.
	suspects []int64
}

// stride is the longest step to believe on one instant's word.
func (e *edge) stride(now time.Time) int64 {
	quiet := now.Sub(e.moved)
	stride := max(leastStride, 3*min(e.step, agreement)) + 2*int64(min(quiet, time.Duration(longestPeriod)))
	if quiet >= max(quietTime, 2*time.Duration(min(e.step, quietStride))) {
		return max(stride, quietStride)
	}
	return stride
}

// waiting reports whether silence alone would move the edge.
func (e *edge) waiting() bool {
	return e.known && slices.ContainsFunc(e.suspects, func(t int64) bool { return t > e.time && distance(e.time, t) <= quietStride })
}

func farFuture(t int64, now time.Time) bool { return distance(now.UnixNano(), t) > wildDistance }

func nearWallClock(t int64, now time.Time) bool {
	ahead := distance(now.UnixNano(), t)
	return -wildDistance <= ahead && ahead <= leastStride
}

// doubtful reports whether the edge may itself be the wild one.
func (e *edge) doubtful(now time.Time) bool { return e.lone || farFuture(e.time, now) }

// observe takes in the ascending times of some columns. It reports whether the
// edge proved wild, and went back.
func (e *edge) observe(columns [][]int64, now time.Time) (wentBack bool) {
	if e.known && len(e.suspects) == 0 && !e.doubtful(now) {
		newest, before := e.time, e.time
		for _, times := range columns {
			for _, t := range times[max(len(times)-2, 0):] {
				if t > newest {
					newest, before = t, newest
				} else if t > before && t < newest {
					before = t
				}
			}
		}
		if distance(e.time, newest) <= e.stride(now) {
			if newest > e.time {
				e.time, e.step, e.moved = newest, newest-before, now
			}
			return false
		}
	}
	return e.weigh(columns, now)
}

func (e *edge) weigh(columns [][]int64, now time.Time) (wentBack bool) {
	doubtful, earlier := e.known && e.doubtful(now), e.suspects
	instants := slices.Clone(earlier)
	for i, times := range columns {
		if i > 0 && slices.Equal(times, columns[i-1]) {
			continue
		}
		for _, t := range times {
			if !e.known || t > e.time || doubtful && distance(t, e.time) > agreement {
				instants = append(instants, t)
			}
		}
	}
	slices.Sort(instants)
	instants = slices.Compact(instants)

	before := *e
	e.suspects = nil
	for i, t := range instants {
		seconded := i+1 < len(instants) && distance(t, instants[i+1]) <= agreement
		switch {
		case !e.known && (seconded || !farFuture(t, now)):
			*e = edge{known: true, time: t, moved: now, lone: !nearWallClock(t, now)}
		case e.known && t < e.time && seconded && instants[i+1] < e.time:
			*e, wentBack = edge{known: true, time: t, moved: now}, true
		case e.known && t > e.time && (seconded || distance(e.time, t) <= e.stride(now)):
			step := distance(e.time, t)
			if step > e.stride(now) && seconded {
				step = 0
			}
			*e = edge{known: true, time: t, step: step, moved: now}
		default:
			e.suspects = append(e.suspects, t)
		}
	}
	// A source that carries on where it was has disowned the earlier suspects.
	if e.time != before.time {
		e.suspects = slices.DeleteFunc(e.suspects, func(t int64) bool { return slices.Contains(earlier, t) })
	}
	e.suspects = e.suspects[:min(len(e.suspects), mostSuspects)]
	return wentBack
}

// findEdge judges the last few instants of each channel of a stored session.
func findEdge(columns [][]int64, now time.Time) edge {
	var instants []int64
	for _, times := range columns {
		instants = append(instants, times...)
	}
	slices.Sort(instants)
	instants = slices.Compact(instants)
	for i, t := range slices.Backward(instants) {
		e := edge{known: true, time: t, moved: now, suspects: slices.Clone(instants[i+1:])}
		if nearWallClock(t, now) {
			e.moved = time.Unix(0, min(t, now.UnixNano()))
		}
		if i == 0 {
			e.lone = !nearWallClock(t, now)
			if farFuture(t, now) {
				return edge{suspects: instants}
			}
			return e
		}
		e.step = distance(instants[i-1], t)
		stride := quietStride
		if i > 1 {
			stride = max(leastStride, 3*min(distance(instants[i-2], instants[i-1]), agreement))
		}
		if e.step <= stride || nearWallClock(t, now) && nearWallClock(instants[i-1], now) {
			return e
		}
	}
	return edge{}
}
