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

// StateAt returns the latest sample of each stream at or before a time in seconds,
// each with its own time, and the scene and tables as they stand then. It returns
// nil for a time before the first frame.
func (v *View) StateAt(ctx context.Context, at float64) (*xviz.StateUpdate, error) {
	before := rta.RangeOfSeconds(math.Inf(-1), at).Intersect(v.grid.all())
	if before.Empty() {
		return nil, nil
	}
	t := before.End
	latest, err := v.latestValid(ctx, t)
	if err != nil {
		return nil, err
	}
	var state xviz.State
	state.Apply(newestSamples(latest, t))
	// Unlike last, all has a frame at any time that a range ends.
	rest := *v
	rest.streams, rest.options.Samples = nil, backend.All
	err = rest.play(ctx, rta.TimeRange{Start: t, End: t}, func(u *xviz.StateUpdate) bool {
		state.Apply(u)
		return true
	})
	if err != nil {
		return nil, err
	}
	if math.IsInf(at, 1) {
		at = rta.Seconds(t)
	}
	return state.Snapshot(at), v.refusal()
}

// newestSamples returns an update at t with each cursor's newest sample, at its own time.
func newestSamples(cursors []*cursor, t int64) *xviz.StateUpdate {
	var all instants
	for _, c := range cursors {
		all.add(c.stream.name, c.stream.text, c.newest)
	}
	return &xviz.StateUpdate{UpdateType: xviz.Incremental, Updates: []xviz.StreamSet{{Timestamp: rta.Seconds(t), TimeSeries: all.take()}}}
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
