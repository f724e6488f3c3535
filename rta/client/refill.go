package client

import (
	"cmp"
	"context"
	"maps"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// seam is where REST data ended and a subscription began. A service may store
// what lies between only later, so it is read again at each of seamAges.
type seam struct {
	gaps       gaps
	eventsFrom int64
	made       time.Time
	reads      int
}

var seamAges = []time.Duration{time.Second, 5 * time.Second, 15 * time.Second, 40 * time.Second}

// catchUp fills in what some channels, and the events, have missed.
func (h *hub) catchUp(ctx context.Context, ids []uint32) error {
	h.mu.Lock()
	missed, eventsFrom := h.join.gapsOf(ids), h.join.eventMarks.resumeAt()
	h.mu.Unlock()
	return h.refill(ctx, missed, eventsFrom)
}

// openSeam notes that the stream is to carry on from where some channels now end.
func (h *hub) openSeam(ids []uint32) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.seams = append(h.seams, &seam{gaps: h.join.seamOf(ids), eventsFrom: h.join.eventMarks.resumeAt(), made: time.Now()})
}

// firstKnown returns the time of the oldest event that has come before. The stream
// cannot say whether that happened twice or was sent twice, but REST can.
func (h *hub) firstKnown(events []rta.Event) (at int64, ok bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	seen := map[eventKey]bool{}
	for _, event := range events {
		key := keyOf(event)
		if seen[key] || h.join.eventKeys[key] {
			return event.Time, true
		}
		seen[key] = true
	}
	return 0, false
}

// rereadEvents has the events from a time on read again, by a seam that is yet to be read.
func (h *hub) rereadEvents(from int64) {
	if len(h.seams) == 0 || h.seams[len(h.seams)-1].reads > 0 {
		h.openSeam(nil)
	}
	s := h.seams[len(h.seams)-1]
	s.eventsFrom = min(s.eventsFrom, from)
}

// refillSeams reads the seams that are due, or all of them for the last time.
func (h *hub) refillSeams(ctx context.Context, last bool) error {
	for _, s := range h.seams {
		if !last && time.Since(s.made) < seamAges[s.reads] {
			continue
		}
		if err := h.refill(ctx, s.gaps, s.eventsFrom); err != nil {
			return err
		}
		s.reads = min(s.reads+1, len(seamAges)-1)
		if last || time.Since(s.made) >= seamAges[len(seamAges)-1] {
			s.gaps = nil
		}
	}
	h.seams = slices.DeleteFunc(h.seams, func(s *seam) bool { return s.gaps == nil })
	return nil
}

// refill reads gaps over REST a slice of time after another, so that consumers
// get the channels in step, as they would have live.
func (h *hub) refill(ctx context.Context, missed gaps, eventsFrom int64) error {
	h.mu.Lock()
	bounds, eventsFrom := h.session.TimeRange, max(eventsFrom, h.join.eventMarks.floor)
	h.mu.Unlock()
	var events []rta.Event
	if err := h.fetchEvents(ctx, rta.TimeRange{Start: eventsFrom, End: math.MaxInt64}, func(e rta.Event) bool {
		events = append(events, e)
		return true
	}); err != nil {
		return err
	}
	if bounds == nil {
		bounds = &rta.TimeRange{Start: math.MinInt64, End: math.MinInt64}
	}
	ids, step := slices.Sorted(maps.Keys(missed)), time.Second
	for from := int64(math.MinInt64); ; {
		slice, due := nextSlice(missed, ids, *bounds, from, step)
		n := len(events)
		if i := slices.IndexFunc(events, func(e rta.Event) bool { return e.Time > slice.End }); i >= 0 {
			n = i
		}
		size, err := h.refillSlice(ctx, missed, due, slice, events[:n])
		if err != nil || slice.End == math.MaxInt64 {
			return err
		}
		from, events = slice.End+1, events[n:]
		if size < gatherBytes/8 {
			step = min(step, math.MaxInt64/4) * 4
		} else if size > gatherBytes {
			step = max(step/2, time.Second)
		}
	}
}

// nextSlice returns the first range from a time on that gaps reach into, and
// their channels. It lasts about a step, or for ever if it passes the session's end.
func nextSlice(missed gaps, ids []uint32, bounds rta.TimeRange, from int64, step time.Duration) (slice rta.TimeRange, due []uint32) {
	hull := rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64}
	for _, gap := range missed {
		if gap.End >= from {
			hull = hull.Union(rta.TimeRange{Start: max(from, roundedStart(gap.Start, bounds.End)), End: gap.End})
		}
	}
	if hull.Empty() {
		return rta.AllTime(), nil
	}
	slice = rta.TimeRange{Start: hull.Start, End: math.MaxInt64}
	if start := max(slice.Start, bounds.Start); start < nanos.Add(bounds.End, -int64(step)) {
		slice.End = start + int64(step)
	}
	for _, id := range ids {
		switch gap, start := missed[id], roundedStart(missed[id].Start, bounds.End); {
		case gap.End < slice.Start:
		case start <= slice.Start:
			due = append(due, id)
		default:
			slice.End = min(slice.End, start-1)
		}
	}
	return slice, due
}

// roundedStart moves a start back to 2, 4, 8 or more seconds before the end,
// so that thousands of different starts make only a few slices.
func roundedStart(start, end int64) int64 {
	for back := 2 * disorder; back > 0; back *= 2 {
		if t := nanos.Add(end, -int64(back)); t <= start {
			return t
		}
	}
	return math.MinInt64
}

// refillSlice delivers one slice of some gaps, and returns the size of what it read.
func (h *hub) refillSlice(ctx context.Context, missed gaps, ids []uint32, slice rta.TimeRange, events []rta.Event) (total int64, err error) {
	var columns []rta.Column
	var delivered int64
	for _, group := range byEnd(missed, ids, slice.End) {
		asked := rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64}
		for _, id := range group {
			asked = asked.Union(missed[id])
		}
		if asked = asked.Intersect(slice); asked.Empty() {
			continue
		}
		if _, errFetch := h.fetchSamples(ctx, h.channels, group, asked, func(column rta.Column) bool {
			total += sizeOf(column)
			// The copy lets go of what was over-fetched.
			columns = append(columns, column.Within(missed[column.Channel].Intersect(slice)).Clone())
			if total-delivered > feedBytes/2 {
				columns, delivered, err = nil, total, h.deliverRead(ctx, columns, nil)
			}
			return err == nil
		}); err != nil || errFetch != nil {
			return total, cmp.Or(err, errFetch)
		}
	}
	return total, h.deliverRead(ctx, columns, events)
}

// deliverRead delivers what REST gave, behind the bindings that it may need and the stream is yet to bring.
func (h *hub) deliverRead(ctx context.Context, columns []rta.Column, events []rta.Event) error {
	if len(columns)+len(events) == 0 {
		return nil
	}
	session, err := h.fetchSession(ctx)
	if err != nil {
		return err
	}
	current := h.currentSession()
	// In all else REST may be behind the stream.
	current.ConfigBindings, current.TimeRange = session.ConfigBindings, session.TimeRange
	if err := h.update(ctx, current); err != nil {
		return err
	}
	h.deliver(columns, events)
	return nil
}

// byEnd groups channels whose gaps end at about the same time, so that the
// endless gap of a silent channel does not bring in all of a busy one.
func byEnd(missed gaps, ids []uint32, limit int64) map[int][]uint32 {
	first, groups := limit, map[int][]uint32{}
	for _, id := range ids {
		first = min(first, missed[id].End)
	}
	for _, id := range ids {
		magnitude := bits.Len64(uint64(min(missed[id].End, limit)-first) / uint64(time.Second))
		groups[magnitude] = append(groups[magnitude], id)
	}
	return groups
}
