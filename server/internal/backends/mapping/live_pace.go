package mapping

import (
	"slices"
	"sort"

	"github.com/xvizd/xvizd/internal/nanos"
)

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
