package mapping

import (
	"context"
	"iter"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/position"
)

// pairAge is how far apart in time the two halves of a fix may be logged.
const pairAge = int64(10 * time.Second)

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
func (p *pairer) through(t int64) iter.Seq[position.Fix] {
	return func(yield func(position.Fix) bool) {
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
				paired = paired && c.seen > 0 && nanos.Between(c.newest.time, instant) <= pairAge
			}
			if place, ok := p.axes.Scale(p.east.newest.value, p.north.newest.value); paired && ok && !yield(position.Fix{Time: instant, Point: place}) {
				return
			}
		}
	}
}

// fixes yields those in a range, oldest first.
func (v *View) fixes(ctx context.Context, within rta.TimeRange) iter.Seq2[position.Fix, error] {
	return func(yield func(position.Fix, error) bool) {
		p := newPairer(v.axes)
		w := newWindow(newLoader(v.reader, p.cursors(), false), within, 1, v.budget/positionShare)
		for !w.unread.Empty() {
			if err := w.advance(ctx); err != nil {
				yield(position.Fix{}, err)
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

// positionShare is the part of a request's samples that position may take.
const positionShare = 8

// track feeds a vehicle's track from the samples of its axes.
type track struct {
	*pairer
	position.Track
}

func newTrack(a *axes, first *position.Point) *track {
	return &track{newPairer(a), position.Track{Projection: a.Projection, First: first}}
}

func (k *track) advance(t int64) {
	for f := range k.through(t) {
		k.Add(f)
	}
}

// seekTrack returns a track that has taken the fixes up to t.
func (v *View) seekTrack(ctx context.Context, first *position.Point, t int64) (*track, error) {
	const longest = 2*position.HoldTime + pairAge
	for back := position.TrailTime + 8*position.TrailCell; ; back = min(back*windowGrowth, longest) {
		k := newTrack(v.axes, first)
		within := rta.TimeRange{Start: max(nanos.Add(t, -back), v.grid.all().Start), End: t}
		w := newWindow(newLoader(v.reader, k.cursors(), false), within, 1, v.budget/positionShare)
		for w.length = back + 1; !w.unread.Empty(); k.advance(t) {
			if err := w.advance(ctx); err != nil {
				return nil, err
			}
		}
		if k.Complete(t) || back == longest || within.Start == v.grid.all().Start {
			return k, nil
		}
	}
}
