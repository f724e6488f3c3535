package check

import (
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// lifetime is how long the stock viewer shows data that is not persistent, in seconds.
	lifetime = 0.4
	// loaderWindow is how much of a log the stream loader holds, in seconds.
	loaderWindow = 30
	// tolerance covers the rounding of times to ten decimals, and of today's dates to float64.
	tolerance = 1e-6
	// latestSeconds is in the year 5138; as milliseconds it is in 1973.
	latestSeconds = 1e11
	// steadyGaps is how many gaps in a row tell a slow stream from one that comes and goes.
	steadyGaps = 3
)

// timeline is what the checker remembers from one update to the next.
type timeline struct {
	// now is the time at which the viewer files the current update.
	now        float64
	persistent bool
	// previous is the time of the last update that was not persistent.
	previous *float64

	poseTime       *float64
	posePersistent bool
	otherPose      string
	// poseless is the first update that had no pose to be drawn at.
	poseless string

	lastSent map[string]float64
	gaps     map[string]int
}

func (c *checker) advance(u *xviz.StateUpdate) {
	before := c.now
	_, c.now = u.TimeBounds()
	c.persistent = u.UpdateType == xviz.Persistent
	at := site{field: "updates"}.index(len(u.Updates) - 1).key("timestamp")
	if c.now > latestSeconds {
		c.warn("time-unit", at, "%s is too large for seconds, which is what the viewer takes it for", seconds(c.now))
	}
	switch {
	case c.report.Updates > 1 && c.now < before && (c.live || !c.persistent):
		c.fail("time-backwards", at, "%s comes after %s: the viewer needs ascending times, and a live one empties its buffer", seconds(c.now), seconds(before))
	case !c.persistent && c.previous != nil && c.now == *c.previous && u.UpdateType == xviz.CompleteState:
		c.warn("time-repeated", at, "a COMPLETE_STATE at %s replaces the update before it, which has the same time", seconds(c.now))
	}
	if !c.persistent {
		c.previous = new(c.now)
	}
	c.withinLog(at)
}

func (c *checker) withinLog(at site) {
	if c.live || c.metadata == nil || c.metadata.LogInfo.StartTime == nil || c.metadata.LogInfo.EndTime == nil {
		return
	}
	start, end := *c.metadata.LogInfo.StartTime, *c.metadata.LogInfo.EndTime
	switch {
	case c.now < start-tolerance || c.now > end+tolerance:
		c.fail("outside-log", at, "%s is outside log_info (%s to %s), so the viewer never shows it", seconds(c.now), seconds(start), seconds(end))
	case c.persistent && !c.wire && end-start > loaderWindow:
		c.warn("persistent", site{field: "update_type"}, "a viewer that starts more than %d s from this update never gets it, unless the server sends it again", loaderWindow/2)
	}
}

func (c *checker) sawPose(at site) {
	if at.stream != backend.PoseStream {
		c.otherPose = at.stream
		return
	}
	if c.poseTime != nil && !c.posePersistent && c.now-*c.poseTime > lifetime+tolerance {
		c.warn("pose-gap", at, "comes %.3g s after the last: the whole scene goes blank %g s after a pose that is not PERSISTENT", c.now-*c.poseTime, lifetime)
	}
	c.poseTime, c.posePersistent = new(c.now), c.posePersistent || c.persistent
}

// needPose checks that the viewer has a pose to draw the current update at.
func (c *checker) needPose() {
	switch {
	case c.persistent || c.posePersistent:
	case c.poseTime == nil:
		if c.poseless == "" {
			c.poseless = c.place
		}
	case c.now-*c.poseTime > lifetime+tolerance:
		c.fail("no-pose", site{backend.PoseStream, "updates[0].poses"}, "the last pose is %.3g s old, and the viewer draws nothing %g s after one", c.now-*c.poseTime, lifetime)
	}
}

// repeated notes a stream that is drawn, and finds those that come too slowly to stay in view.
func (c *checker) repeated(at site) {
	last, seen := c.lastSent[at.stream]
	if c.persistent || !seen || c.now-last <= lifetime+tolerance {
		delete(c.gaps, at.stream)
	} else if c.gaps[at.stream]++; c.gaps[at.stream] >= steadyGaps {
		c.warn("slow-stream", at, "comes every %.3g s but shows for %g s, so it flickers: repeat it, or send it as PERSISTENT", c.now-last, lifetime)
	}
	c.lastSent[at.stream] = c.now
}

// finish adds what shows only at the end, and returns the report.
func (c *checker) finish() *Report {
	if c.poseless == "" && (c.poseTime != nil || c.report.Updates == 0) {
		return &c.report
	}
	at := site{backend.PoseStream, "updates[0].poses"}
	if c.poseless != "" {
		c.place = c.poseless
	}
	switch {
	case c.poseTime != nil:
		c.warn("no-pose", at, "the viewer draws nothing until the first pose, which comes later")
	case c.otherPose != "":
		c.fail("no-pose", at, "the viewer draws nothing without a pose of this name; the one here is %.80q", c.otherPose)
	default:
		c.fail("no-pose", at, "no update has this pose, and the viewer draws nothing without it; a fixed one will do")
	}
	return &c.report
}
