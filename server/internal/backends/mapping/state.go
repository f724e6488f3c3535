package mapping

import (
	"context"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// StateAt returns what a replay up to a time in seconds leaves, or nil if that
// is before the first frame.
func (v *View) StateAt(ctx context.Context, at float64) (*xviz.StateUpdate, error) {
	before := rta.RangeOfSeconds(math.Inf(-1), at).Intersect(v.grid.all())
	if before.Empty() {
		return nil, nil
	}
	var state xviz.State
	apply := func(u *xviz.StateUpdate) bool {
		state.Apply(u)
		return true
	}
	t, rest := before.End, *v
	if v.options.Samples == backend.Last {
		t = v.grid.previous(t)
	} else {
		if err := v.lastSamples(ctx, t, apply); err != nil {
			return nil, err
		}
		rest.streams = nil
	}
	if err := rest.play(ctx, rta.TimeRange{Start: t, End: t}, apply); err != nil {
		return nil, err
	}
	if math.IsInf(at, 1) {
		at = rta.Seconds(t)
	}
	return state.Snapshot(at), v.refusal()
}

// lastSamples applies the last sample that a replay up to t sends of each stream.
func (v *View) lastSamples(ctx context.Context, t int64, apply func(*xviz.StateUpdate) bool) error {
	latest, err := v.latestValid(ctx, t)
	if err != nil {
		return err
	}
	if v.options.Samples == backend.All {
		var all instants
		for _, c := range latest {
			all.add(c.stream.name, c.stream.text, c.newest)
		}
		apply(&xviz.StateUpdate{Updates: []xviz.StreamSet{{TimeSeries: all.take()}}})
		return nil
	}
	// The last extreme lies in the frame of the last sample.
	frames := map[int64][]*stream{}
	for _, c := range latest {
		end := v.grid.nextDistinct(c.newest.time, t)
		frames[end] = append(frames[end], c.stream)
	}
	for end, streams := range frames {
		within := rta.TimeRange{Start: v.grid.all().Start, End: end}
		if earlier := rta.RangeOfSeconds(rta.Seconds(end), math.Inf(1)).Start; earlier > within.Start {
			within.Start = v.grid.previous(earlier-1) + 1
		}
		// This view has no position, laps or events: only the streams.
		part := *v
		part.streams, part.axes, part.filter = streams, nil, func(string) bool { return false }
		if err := part.play(ctx, within, apply); err != nil {
			return err
		}
	}
	return nil
}

// latestValid returns a cursor on the latest valid sample of each stream that has one.
func (v *View) latestValid(ctx context.Context, t int64) (found []*cursor, err error) {
	const first, growth = 4, 32
	type search struct {
		cursors []*cursor
		at      int64
		count   int
	}
	for searches := []search{{cursorsOf(v.streams), t, first}}; len(searches) > 0; searches = searches[1:] {
		s := searches[0]
		if err := newLoader(v.reader, s.cursors, false).loadLatest(ctx, s.at, s.count); err != nil {
			return nil, err
		}
		further := map[int64][]*cursor{}
		for _, c := range s.cursors {
			for i, value := range slices.Backward(c.pending.values) {
				if number.Finite(value) {
					c.newest, c.seen, found = c.pending.at(i), 1, append(found, c)
					break
				}
			}
			if c.seen == 0 && c.pending.len() == s.count && c.pending.times[0] > math.MinInt64 {
				further[c.pending.times[0]-1] = append(further[c.pending.times[0]-1], c)
			}
			c.pending = series{}
		}
		for at, cursors := range further {
			searches = append(searches, search{cursors, at, max(min(s.count*growth, v.budget/len(cursors)), first)})
		}
	}
	return found, nil
}
