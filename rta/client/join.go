package client

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

const (
	// disorder is how far back a refill looks for samples that were overtaken by later ones.
	disorder = time.Second
	// recentSpan outlasts the 30 s by which a service's REST side may lag.
	recentSpan   = time.Minute
	recentEvents = 10_000
)

// join passes on each sample and event once, whether it comes from REST,
// back-fill or the live edge, and in whatever order. It does so by holding what
// it has recently passed on. One that is too old to be checked is passed on
// again, as a repeat does less harm than a loss.
type join struct {
	tracks map[uint32]*track
	// order lists a track for each held column, oldest first.
	order       []*track
	size, limit int64
	// edge is the newest sample's time.
	edge int64

	events     []rta.Event
	eventKeys  map[eventKey]bool
	eventMarks marks
}

// marks say how far a channel, or the events, have got.
type marks struct {
	// newest is the last time passed on. Nothing is held at or before floor.
	newest, floor int64
}

// resumeAt returns where a refill starts.
func (m marks) resumeAt() int64 {
	return min(max(m.floor, nanos.Add(m.newest, -int64(disorder))), math.MaxInt64-1) + 1
}

type track struct {
	marks
	held []rta.Column
}

// newJoin returns a join that is responsible for the events after a time.
func newJoin(limit, origin int64) *join {
	return &join{
		tracks: map[uint32]*track{}, limit: limit, edge: math.MinInt64,
		eventKeys: map[eventKey]bool{}, eventMarks: marks{origin, origin},
	}
}

// track makes the join responsible for a channel's samples after a time.
func (j *join) track(id uint32, origin int64) {
	if j.tracks[id] == nil {
		j.tracks[id] = &track{marks: marks{origin, origin}}
	}
}

// add returns what is new in some strictly ascending columns, of which it takes ownership.
func (j *join) add(columns []rta.Column) []rta.Column {
	fresh := columns[:0]
	for _, column := range columns {
		t := j.tracks[column.Channel]
		if t == nil || column.Len() == 0 {
			continue
		}
		if column.Times[0] <= t.newest {
			if column = t.unseen(column); column.Len() == 0 {
				continue
			}
		}
		t.held, t.newest = append(t.held, column), max(t.newest, lastTime(column))
		j.order, j.size, j.edge = append(j.order, t), j.size+sizeOf(column), max(j.edge, t.newest)
		fresh = append(fresh, column)
	}
	j.forget()
	return fresh
}

// unseen returns the samples of a column that are not held.
func (t *track) unseen(column rta.Column) rta.Column {
	var seen []bool
	for _, held := range t.held {
		if spanOf(held).Intersect(spanOf(column)).Empty() {
			continue
		}
		if seen == nil {
			seen = make([]bool, column.Len())
		}
		i, _ := slices.BinarySearch(column.Times, held.Times[0])
		for _, at := range held.Within(spanOf(column)).Times {
			for column.Times[i] < at {
				i++
			}
			seen[i] = seen[i] || column.Times[i] == at
		}
	}
	if seen == nil {
		return column
	}
	var rest rta.Column
	for start := 0; start < len(seen); start++ {
		end := start
		for end < len(seen) && !seen[end] {
			end++
		}
		if end > start {
			rest, start = concat(rest, column.Slice(start, end)), end
		}
	}
	return rest
}

// forget lets go of the columns that came first, once they are old or too many.
func (j *join) forget() {
	for len(j.order) > 0 {
		t := j.order[0]
		oldest := t.held[0]
		if j.size <= j.limit && lastTime(oldest) >= nanos.Add(j.edge, -int64(recentSpan)) {
			return
		}
		t.held[0] = rta.Column{}
		t.held, t.floor = t.held[1:], max(t.floor, lastTime(oldest))
		j.order, j.size = j.order[1:], j.size-sizeOf(oldest)
	}
}

// addEvents returns the events that are new.
func (j *join) addEvents(events []rta.Event) (fresh []rta.Event) {
	for _, event := range events {
		if key := keyOf(event); !j.eventKeys[key] {
			j.eventKeys[key], j.eventMarks.newest = true, max(j.eventMarks.newest, event.Time)
			j.events, fresh = append(j.events, event), append(fresh, event)
		}
	}
	for ; len(j.events) > recentEvents; j.events = j.events[1:] {
		delete(j.eventKeys, keyOf(j.events[0]))
		j.eventMarks.floor = max(j.eventMarks.floor, j.events[0].Time)
	}
	return fresh
}

// heldSamples returns a copy of what is held of some channels.
func (j *join) heldSamples(ids []uint32, within rta.TimeRange) map[uint32]rta.Column {
	columns := map[uint32]rta.Column{}
	for _, id := range ids {
		var column rta.Column
		if t := j.tracks[id]; t != nil {
			for _, held := range t.held {
				if !spanOf(held).Intersect(within).Empty() {
					column = concat(column, held.Within(within))
				}
			}
		}
		if column.Len() > 0 {
			columns[id] = column.Sorted()
		}
	}
	return columns
}

func (j *join) heldEvents(within rta.TimeRange) []rta.Event {
	events := slices.DeleteFunc(slices.Clone(j.events), func(e rta.Event) bool { return !within.Contains(e.Time) })
	slices.SortStableFunc(events, func(a, b rta.Event) int { return cmp.Compare(a.Time, b.Time) })
	return events
}

// gaps holds, by channel, the span in which samples may be missing.
type gaps map[uint32]rta.TimeRange

// gapsOf returns what some channels may have missed while they were not streamed.
func (j *join) gapsOf(ids []uint32) gaps {
	g := make(gaps, len(ids))
	for _, id := range ids {
		g[id] = rta.TimeRange{Start: j.tracks[id].resumeAt(), End: math.MaxInt64}
	}
	return g
}

// seamOf returns what may lie between what some channels have, and what the stream will bring.
func (j *join) seamOf(ids []uint32) gaps {
	g := make(gaps, len(ids))
	for _, id := range ids {
		if newest := j.tracks[id].newest; newest < math.MaxInt64 {
			g[id] = rta.TimeRange{Start: newest + 1, End: math.MaxInt64}
		}
	}
	return g
}

// narrow ends each gap where the stream takes over.
func (g gaps) narrow(streamed []rta.Column) {
	for _, column := range streamed {
		if gap, ok := g[column.Channel]; !ok {
			continue
		} else if first := column.Times[0]; first <= gap.Start {
			delete(g, column.Channel)
		} else {
			g[column.Channel] = rta.TimeRange{Start: gap.Start, End: min(gap.End, first-1)}
		}
	}
}

func (j *join) tracked() []uint32 { return slices.Sorted(maps.Keys(j.tracks)) }
