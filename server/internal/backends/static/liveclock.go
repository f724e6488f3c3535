package static

import (
	"math"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/retime"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// maxJump is how many seconds a timestamp may jump, beyond the source's usual
	// step and the time that has really passed, before it needs confirming. It is how
	// far ahead the stock live loader looks.
	maxJump = 10
	// maxOutdated is how many updates in a row may be wholly out of date before it
	// is the clock that is taken to be wrong.
	maxOutdated = 2
	// minStep keeps a restamped update from replacing the one before, in seconds.
	minStep = 1e-6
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
	// unconfirmed is an update that jumped, held until the next one agrees with it.
	unconfirmed *backend.Frame
	newest      map[string]float64 // by stream
	outdated    int
}

// admit returns what to send for a frame whose Message is an update.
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
	allowed := maxJump + 4*c.step
	if ahead < -allowed || ahead > allowed+wall.Sub(c.ticked).Seconds() {
		return c.jumped(frame, wall)
	}
	c.unconfirmed = nil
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
	case frame.Time >= c.now-maxJump:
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

// jumped drops a lone outlier, and follows two that agree.
func (c *clock) jumped(frame backend.Frame, wall time.Time) []backend.Frame {
	first := c.unconfirmed
	if first == nil || frame.Time < first.Time || frame.Time-first.Time > math.Abs(frame.Time+c.offset-c.now) {
		c.unconfirmed = &frame
		return nil
	}
	c.unconfirmed, c.step = nil, frame.Time-first.Time
	if first.Time+c.offset < c.now {
		c.offset = c.now + max(c.step, minStep) - first.Time
	}
	return []backend.Frame{c.tick(*first, wall), c.tick(frame, wall)}
}

// late sends, at the present time, those streams of a late update that have
// nothing newer: a camera's frames may always trail the pose's.
func (c *clock) late(frame backend.Frame) []backend.Frame {
	if c.outdated >= maxOutdated {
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
	c.now, c.outdated = c.now+minStep, 0
	return []backend.Frame{shift(backend.Frame{Time: frame.Time, Message: &update}, c.now)}
}

// shift moves an update so that it ends at a time.
func shift(frame backend.Frame, to float64) backend.Frame {
	if frame.Time == to {
		return frame
	}
	return backend.Frame{Time: to, Message: retime.Sets(frame.Message.(*xviz.StateUpdate), func(t float64) float64 { return to + (t - frame.Time) })}
}

// restamp puts all of an update at a time.
func restamp(frame backend.Frame, to float64) backend.Frame {
	update := frame.Message.(*xviz.StateUpdate)
	if start, end := update.TimeBounds(); start == to && end == to {
		return frame
	}
	return backend.Frame{Time: to, Message: retime.Sets(update, func(float64) float64 { return to })}
}
