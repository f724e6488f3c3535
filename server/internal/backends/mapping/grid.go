package mapping

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/liveedge"
)

const (
	// A float64 of Unix seconds cannot tell closer frames apart.
	shortestPeriod = int64(time.Microsecond)
	longestPeriod  = int64(365 * 24 * time.Hour)
	// spanTail is how far frames run into a long silence.
	spanTail = int64(time.Minute)
)

// grid gives the times of a session's frames. They lie on absolute multiples of
// the period, so that no frame depends on where a request starts, and also at
// each end of the data, so that a viewer is never blank there.
type grid struct {
	period int64
	// spans is empty for a session with no data.
	spans []rta.TimeRange
}

func newGrid(session rta.Session, rate float64) grid {
	period := min(max(math.Round(1e9/rate), float64(shortestPeriod)), float64(longestPeriod))
	return grid{int64(period), spansOf(session)}
}

func spansOf(session rta.Session) []rta.TimeRange {
	all := session.TimeRange
	if all == nil || all.Empty() {
		return nil
	}
	spans := slices.Clone(session.Spans)
	if len(spans) == 0 {
		return []rta.TimeRange{*all}
	}
	// The range may have grown since the spans were worked out.
	spans[0].Start = min(spans[0].Start, all.Start)
	spans[len(spans)-1].End = max(spans[len(spans)-1].End, all.End)
	return spans
}

// Extent returns the span to show a viewer: the session's, less any lone
// instant that is far from the rest. Requests still reach those.
func Extent(session rta.Session) (rta.TimeRange, bool) {
	spans := spansOf(session)
	if len(spans) == 0 {
		return rta.TimeRange{}, false
	}
	lone := func(span rta.TimeRange) bool { return span.Start == span.End }
	if slices.ContainsFunc(spans, func(span rta.TimeRange) bool { return !lone(span) }) {
		for lone(spans[0]) && nanos.Between(spans[0].End, spans[1].Start) > liveedge.OutlierDistance {
			spans = spans[1:]
		}
		for n := len(spans) - 1; lone(spans[n]) && nanos.Between(spans[n-1].End, spans[n].Start) > liveedge.OutlierDistance; n-- {
			spans = spans[:n]
		}
	}
	return rta.TimeRange{Start: spans[0].Start, End: spans[len(spans)-1].End}, true
}

// all returns the range from the first frame to the last, which may be empty.
func (g grid) all() rta.TimeRange {
	if len(g.spans) == 0 {
		return rta.TimeRange{Start: 1}
	}
	return rta.TimeRange{Start: g.spans[0].Start, End: g.spans[len(g.spans)-1].End}
}

// spanAt returns the index of the last span that starts by t, or -1.
func (g grid) spanAt(t int64) int {
	return sort.Search(len(g.spans), func(i int) bool { return g.spans[i].Start > t }) - 1
}

// lastOf returns the time of a span's last frame.
func (g grid) lastOf(span int) int64 {
	if span == len(g.spans)-1 {
		return g.spans[span].End
	}
	return nanos.Ceil(nanos.Add(g.spans[span].End, spanTail), g.period)
}

// next returns the first frame time at or after t, which must not be past the end.
func (g grid) next(t int64) int64 {
	span := g.spanAt(t)
	if span < 0 || t > g.lastOf(span) {
		return g.spans[span+1].Start
	}
	if t == g.spans[span].Start {
		return t
	}
	tick := min(nanos.Ceil(t, g.period), g.lastOf(span))
	if span+1 < len(g.spans) {
		return min(tick, g.spans[span+1].Start)
	}
	return tick
}

// previous returns the last frame time at or before t, which must not be before the start.
func (g grid) previous(t int64) int64 {
	span := g.spanAt(t)
	if t >= g.lastOf(span) {
		return g.lastOf(span)
	}
	return max(nanos.Floor(t, g.period), g.spans[span].Start)
}

// nextDistinct is next for a range that ends with a frame, passing over frames
// whose time in seconds is also that of their successor.
func (g grid) nextDistinct(t, end int64) int64 {
	tick := min(g.next(t), end)
	for tick < end {
		following := min(g.next(tick+1), end)
		if rta.Seconds(following) != rta.Seconds(tick) {
			break
		}
		tick = following
	}
	return tick
}
