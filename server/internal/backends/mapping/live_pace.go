package mapping

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
)

// slowFrames is how many frames a stream's samples must be apart for it to count as slow.
const slowFrames = 4

// pace tells when a live stream's next sample is due.
type pace struct {
	newest int64
	begun  bool
	// intervals holds the last few, newest first, and 0 for those not yet seen.
	intervals [recentSamples - 1]int64
}

// note takes in those of some ascending times that the live edge has reached.
func (p *pace) note(times []int64, edge int64) {
	end := len(times)
	if end > 0 && times[end-1] > edge {
		end = sort.Search(end, func(i int) bool { return times[i] > edge })
	}
	for _, t := range times[max(0, end-recentSamples):end] {
		if p.begun && t <= p.newest {
			continue
		}
		if p.begun {
			copy(p.intervals[1:], p.intervals[:])
			p.intervals[0] = nanos.Between(p.newest, t)
		}
		p.newest, p.begun = t, true
	}
}

// dueWithin reports whether a sample is due after one time and by another. It goes by the
// longest interval, so that jitter errs towards sending a frame and not towards holding it.
func (p *pace) dueWithin(after, by int64) bool {
	interval := slices.Max(p.intervals[:])
	due := nanos.Add(p.newest, interval)
	return interval > 0 && after < due && due <= by
}

// sendIfComplete sends the frame that the newest samples belong to, ahead of its time, if no
// stream has another due in it. Samples that come after all get the frame after that one.
func (f *follower) sendIfComplete() error {
	period := f.view.grid.period
	own := nanos.Ceil(f.edge.Time, period)
	t := own
	if f.started && t <= f.last {
		t = nanos.Ceil(f.last+1, period)
	}
	// A stream that has missed its turn by more than a frame is not waited for.
	overdue := nanos.Add(t, -2*period)
	if t > nanos.Add(own, period) || slices.ContainsFunc(f.loader.cursors, func(c *cursor) bool { return c.pace.dueWithin(overdue, t) }) {
		return nil
	}
	return f.send(t)
}

// soonest returns the earliest time at which the next sample is likely, if there is any telling.
func (p *pace) soonest() (due int64, known bool) {
	shortest := int64(math.MaxInt64)
	for _, interval := range p.intervals {
		if interval > 0 {
			shortest, known = min(shortest, interval), true
		}
	}
	return nanos.Add(p.newest, shortest), known
}

// idleFrame returns the next frame and when the clock reaches it, if it lies between two
// samples of a slow source. Such frames would otherwise all come ahead of the next sample's.
func (f *follower) idleFrame() (t int64, at time.Time, idle bool) {
	period := f.view.grid.period
	t = nanos.Ceil(f.last+1, period)
	ahead := nanos.Between(f.edge.Time, t)
	if !f.started || !f.unsent.IsZero() || f.moved.IsZero() || t <= f.edge.Time || ahead > longestSilence {
		return t, at, false
	}
	overdue := nanos.Add(f.edge.Time, -2*period)
	for _, c := range f.loader.cursors {
		if due, known := c.pace.soonest(); known && due > overdue {
			if idle = due > t && nanos.Between(c.pace.newest, due)/period > slowFrames; !idle {
				break
			}
		}
	}
	return t, f.moved.Add(time.Duration(ahead)), idle
}

func (f *follower) sendIdleFrames() (err error) {
	for t, at, idle := f.idleFrame(); err == nil && idle && !time.Now().Before(at); t, at, idle = f.idleFrame() {
		err = f.send(t)
	}
	return err
}
