package mapping

import (
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/number"
)

// A channel is stale once it has been silent for several of its own intervals.
const (
	staleIntervals = 5
	soonestStale   = int64(time.Second)
	latestStale    = int64(10 * time.Minute)
	// firstStale applies to a first sample, whose interval is not yet known.
	firstStale = int64(10 * time.Second)
	// recentSamples give the interval: enough that one long silence does not set it.
	recentSamples = 5
)

// cursor walks one stream, frame by frame.
type cursor struct {
	stream *stream
	// pending holds, from next on, the samples that no frame has taken.
	pending series
	next    int
	// newest is the latest sample taken, and recent ends in its time.
	newest sample
	recent [recentSamples]int64
	seen   int

	// The rest is for live sessions.
	sent sentTimes
	pace pace
	// hidden holds the stream back until metadata has declared it.
	hidden bool
}

// take returns the bounds in pending of the samples up to t, and passes them.
func (c *cursor) take(t int64) (from, to int) {
	from, to = c.next, c.pending.after(c.next, t)
	c.next = to
	return from, to
}

// held returns the value to show at t: the latest, until it goes stale. Text is
// a state, which is sent only when it changes, and never does.
func (c *cursor) held(t, period int64) (sample, bool) {
	from, to := c.take(t)
	if to > from {
		times := c.pending.times[max(from, to-recentSamples):to]
		copy(c.recent[:], c.recent[len(times):])
		copy(c.recent[recentSamples-len(times):], times)
		c.seen = min(c.seen+len(times), recentSamples)
		c.newest = c.pending.at(to - 1)
	}
	if c.seen == 0 || !c.newest.valid() {
		return sample{}, false
	}
	// However slow the frames, each sample gets the one that follows it.
	age := nanos.Between(c.newest.time, t)
	return c.newest, c.stream.text || age <= soonestStale || age < period || age <= c.lifetime()
}

func (c *cursor) lifetime() int64 {
	if c.seen < 2 {
		return firstStale
	}
	var space [recentSamples - 1]int64
	gaps := space[:0]
	for i := recentSamples - c.seen + 1; i < recentSamples; i++ {
		gaps = append(gaps, min(nanos.Between(c.recent[i-1], c.recent[i]), latestStale))
	}
	slices.Sort(gaps)
	return min(staleIntervals*gaps[len(gaps)/2], latestStale)
}

// extremes returns the indexes of the first lowest and first highest valid
// sample between two bounds, or -1. Texts go by alphabet, so that a frame in
// which a state changed shows two of them.
func (c *cursor) extremes(from, to int) (low, high int) {
	low, high = -1, -1
	values, texts := c.pending.values, c.pending.texts
	for i := from; i < to; i++ {
		switch {
		case !number.Finite(values[i]):
		case low < 0:
			low, high = i, i
		case c.stream.text && texts[i] < texts[low], !c.stream.text && values[i] < values[low]:
			low = i
		case c.stream.text && texts[i] > texts[high], !c.stream.text && values[i] > values[high]:
			high = i
		}
	}
	return low, high
}

// keepExtremes thins what is pending, all of which belongs to one frame.
func (c *cursor) keepExtremes() {
	low, high := c.extremes(c.next, c.pending.len())
	var kept series
	if low >= 0 {
		kept.push(c.pending.at(min(low, high)), c.stream.text)
	}
	if low != high {
		kept.push(c.pending.at(max(low, high)), c.stream.text)
	}
	c.pending, c.next = kept, 0
}

// compact frees the room of the samples that frames have taken.
func (c *cursor) compact() {
	c.pending.cut(0, c.next)
	c.next = 0
}

// shrink gives up the room that a window of history took.
func (c *cursor) shrink() {
	c.compact()
	c.pending = series{slices.Clone(c.pending.times), slices.Clone(c.pending.values), slices.Clone(c.pending.texts)}
}
