package mapping

import (
	"context"
	"iter"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// pairAge is how far apart in time the two halves of a fix may be logged.
const pairAge = int64(10 * time.Second)

// fix is a place at a time.
type fix struct {
	time int64
	point
}

// pairer joins the samples of two axes into fixes.
type pairer struct {
	axes        *axes
	east, north cursor
}

func newPairer(a *axes) *pairer {
	return &pairer{axes: a, east: cursor{stream: a.east}, north: cursor{stream: a.north}}
}

func (p *pairer) cursors() []*cursor { return []*cursor{&p.east, &p.north} }

// through takes the pending samples up to t, and yields a fix for each instant.
func (p *pairer) through(t int64) iter.Seq[fix] {
	return func(yield func(fix) bool) {
		both := [...]*cursor{&p.east, &p.north}
		for {
			instant, found := t, false
			for _, c := range both {
				if c.next < c.pending.len() && c.pending.times[c.next] <= instant {
					instant, found = c.pending.times[c.next], true
				}
			}
			if !found {
				return
			}
			paired := true
			for _, c := range both {
				if c.next < c.pending.len() && c.pending.times[c.next] == instant {
					c.newest, c.seen = c.pending.at(c.next), 1
					c.next++
				}
				paired = paired && c.seen > 0 && distance(c.newest.time, instant) <= pairAge
			}
			if place, ok := p.axes.fix(p.east.newest.value, p.north.newest.value); paired && ok && !yield(fix{instant, place}) {
				return
			}
		}
	}
}

// fixes yields those in a range, oldest first.
func (v *View) fixes(ctx context.Context, within rta.TimeRange) iter.Seq2[fix, error] {
	return func(yield func(fix, error) bool) {
		p := newPairer(v.axes)
		w := newWindow(newLoader(v.reader, p.cursors(), false), within, 1, v.budget/positionShare)
		for !w.unread.Empty() {
			if err := w.advance(ctx); err != nil {
				yield(fix{}, err)
				return
			}
			for f := range p.through(within.End) {
				if !yield(f, nil) {
					return
				}
			}
		}
	}
}
