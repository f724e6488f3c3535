package static

import (
	"math"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// leap is how many seconds a timestamp may stray, beyond the source's usual
	// step and the time that has really passed, before it is doubted. It is how
	// far ahead the stock live loader looks.
	leap = 10
	// patience is how many updates in a row may be wholly out of date before it
	// is the clock that is taken to be wrong.
	patience = 2
	// nudge keeps a restamped update from replacing the one before, in seconds.
	nudge = 1e-6
)

// clock stamps a source's updates so that a live playhead only moves forward: a
// stock viewer empties its buffer when it does not.
type clock struct {
	// now is the last time sent. It is set by any update, and runs from the
	// first ordinary one.
	now          float64
	set, running bool
	step         float64
	ticked       time.Time
	// offset is added to the times of a source that started over.
	offset float64
	// doubted is an update that leapt, held until the next one bears it out.
	doubted  *backend.Frame
	newest   map[string]float64 // by stream
	outdated int
}

// admit returns what to send for a frame whose Message is an update, which it
// may change.
func (c *clock) admit(frame backend.Frame, wall time.Time) []backend.Frame {
	update := frame.Message.(*xviz.StateUpdate)
	if update.UpdateType == xviz.Persistent {
		if !c.set {
			c.now, c.set = frame.Time, true
		}
		return []backend.Frame{restamp(frame, c.now)}
	}
	if !c.running {
		return c.begin(frame, wall)
	}
	ahead := frame.Time + c.offset - c.now
	allowed := leap + 4*c.step
	if ahead < -allowed || ahead > allowed+wall.Sub(c.ticked).Seconds() {
		return c.leapt(frame, wall)
	}
	c.doubted = nil
	if ahead < 0 {
		return c.late(frame)
	}
	c.step = ahead
	return []backend.Frame{c.tick(frame, wall)}
}

func (c *clock) begin(frame backend.Frame, wall time.Time) []backend.Frame {
	c.running, c.newest, c.ticked = true, map[string]float64{}, wall
	switch {
	case !c.set || frame.Time >= c.now:
		c.now, c.set = frame.Time, true
	case frame.Time >= c.now-leap:
		return c.late(frame)
	default:
		c.offset = c.now - frame.Time
	}
	return []backend.Frame{c.tick(frame, wall)}
}

// tick moves the clock to an update that is on time.
func (c *clock) tick(frame backend.Frame, wall time.Time) backend.Frame {
	own := frame.Time + c.offset
	c.now, c.ticked, c.outdated = max(c.now, own), wall, 0
	frame.Message.(*xviz.StateUpdate).Filter(func(stream string) bool {
		c.newest[stream] = own
		return false
	})
	return shift(frame, c.now)
}

// leapt drops a lone wild timestamp, and goes along with two that agree.
func (c *clock) leapt(frame backend.Frame, wall time.Time) []backend.Frame {
	first := c.doubted
	if first == nil || frame.Time < first.Time || frame.Time-first.Time > math.Abs(frame.Time+c.offset-c.now) {
		c.doubted = &frame
		return nil
	}
	c.doubted, c.step = nil, frame.Time-first.Time
	if first.Time+c.offset < c.now {
		c.offset = c.now + max(c.step, nudge) - first.Time
	}
	return []backend.Frame{c.tick(*first, wall), c.tick(frame, wall)}
}

// late sends, at the present time, those streams of a late update that have
// nothing newer: a camera's frames may always trail the pose's.
func (c *clock) late(frame backend.Frame) []backend.Frame {
	if c.outdated >= patience {
		clear(c.newest)
	}
	own, useful := frame.Time+c.offset, false
	update := *frame.Message.(*xviz.StateUpdate).Filter(func(stream string) bool {
		if newest, seen := c.newest[stream]; seen && newest > own {
			return false
		}
		c.newest[stream], useful = own, true
		return true
	})
	if !useful {
		c.outdated++
		return nil
	}
	update.UpdateType = xviz.Incremental
	c.now, c.outdated = c.now+nudge, 0
	return []backend.Frame{shift(backend.Frame{Time: frame.Time, Message: &update}, c.now)}
}

// shift moves an update so that it ends at a time.
func shift(frame backend.Frame, to float64) backend.Frame {
	if frame.Time == to {
		return frame
	}
	update := frame.Message.(*xviz.StateUpdate)
	for i := range update.Updates {
		set := &update.Updates[i]
		move(set, to+(set.Timestamp-frame.Time))
	}
	return backend.Frame{Time: to, Message: update}
}

// restamp puts all of an update at a time.
func restamp(frame backend.Frame, to float64) backend.Frame {
	update := frame.Message.(*xviz.StateUpdate)
	if start, end := update.TimeBounds(); start == to && end == to {
		return frame
	}
	for i := range update.Updates {
		move(&update.Updates[i], to)
	}
	return backend.Frame{Time: to, Message: update}
}

// move changes a stream set's time, and those within it by as much.
func move(set *xviz.StreamSet, to float64) {
	from := set.Timestamp
	moved := func(t float64) float64 { return to + (t - from) }
	set.Timestamp = to
	for stream, pose := range set.Poses {
		if pose.Timestamp != nil {
			pose.Timestamp = new(moved(*pose.Timestamp))
			set.Poses[stream] = pose
		}
	}
	for i := range set.TimeSeries {
		set.TimeSeries[i].Timestamp = moved(set.TimeSeries[i].Timestamp)
	}
	for _, futures := range set.FutureInstances {
		for i, t := range futures.Timestamps {
			futures.Timestamps[i] = moved(t)
		}
	}
}
