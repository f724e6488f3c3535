package channels

import (
	"math"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/logs/internal/zone"
	"github.com/xvizd/xvizd/rta"
)

const (
	// NoTime is the time of a sample that has none.
	NoTime = math.MinInt64
	// mostSeconds, in the year 2255, leaves room to move any time on.
	mostSeconds = 9e9
	// repeatStep parts samples that share a time. It is the least that survives as float64 seconds.
	repeatStep = int64(time.Microsecond)
)

// After returns the time so many seconds after another, or [NoTime] if that is out of range.
func After(origin int64, seconds float64) int64 {
	if origin == NoTime || !(math.Abs(seconds) < mostSeconds) {
		return NoTime
	}
	if t := nanos.Add(origin, rta.Nanos(seconds)); -mostSeconds*1e9 < t && t < mostSeconds*1e9 {
		return t
	}
	return NoTime
}

// SecondsIn returns the seconds in one of a unit of time, or 0 for another unit.
func SecondsIn(unit string) float64 {
	switch strings.ToLower(strings.Trim(unit, " []()")) {
	case "s", "sec", "secs", "second", "seconds", "sek":
		return 1
	case "ms", "msec", "millisecond", "milliseconds":
		return 1e-3
	case "us", "µs", "μs", "usec", "microsecond", "microseconds":
		return 1e-6
	case "ns", "nsec", "nanosecond", "nanoseconds":
		return 1e-9
	case "min", "minute", "minutes":
		return 60
	case "h", "hr", "hour", "hours":
		return 3600
	}
	return 0
}

// Clock keeps a run of times from losing samples, as a channel has only one
// sample at a time. The zero value is ready to use.
type Clock struct {
	// Advances and Falls count the steps forward and back.
	Advances, Falls   int64
	restarts, missing int64

	started bool
	// first and given are as the file has them; shift and stored are after any restarts.
	first, given, shift, stored int64
}

// Separate moves repeated times on, and puts a run that starts again after the one before.
// It returns which samples have a time, or nil if all do.
func (c *Clock) Separate(times []int64) (valid []bool) {
	missing := c.missing
	for i, given := range times {
		t := nanos.Add(given, c.shift)
		switch {
		case given == NoTime || t > mostSeconds*1e9:
			times[i] = NoTime
			c.missing++
			continue
		case !c.started:
			c.started, c.first = true, given
		case given > c.given:
			c.Advances++
			t = max(t, c.stored+1)
		case given == c.given:
			t = c.stored + repeatStep
		case given <= c.first && i+1 < len(times) && given < times[i+1] && times[i+1] <= c.given:
			t = min(nanos.Add(c.stored, nanos.Between(given, times[i+1])), mostSeconds*1e9)
			c.shift = nanos.Between(given, t)
			c.restarts++
		default:
			c.Falls++
		}
		c.given, c.stored, times[i] = given, t, t
	}
	if c.missing > missing {
		return Timed(times)
	}
	return nil
}

// Timed returns which of some times are not [NoTime].
func Timed(times []int64) []bool {
	valid := make([]bool, len(times))
	for i, t := range times {
		valid[i] = t != NoTime
	}
	return valid
}

// Report warns of what was irregular in the times of something.
func (c *Clock) Report(h *Header, of string) {
	if c.restarts > 0 {
		h.Warn("restarts of the time of %q: %d; each run was put after the one before", of, c.restarts)
	}
	if c.Falls > 0 {
		h.Warn("samples of %q that are earlier than the one before: %d; they were put in order of time, and of two at one time the later is kept", of, c.Falls)
	}
	if c.missing > 0 {
		h.Warn("samples of %q that were left out, as they have no valid time: %d", of, c.missing)
	}
}

// Even times samples at a steady rate.
type Even struct {
	Origin int64
	// Offset and Step are in seconds.
	Offset, Step float64
}

// At returns the time of sample i.
func (e Even) At(i int64) int64 { return After(e.Origin, e.Offset+float64(i)*e.Step) }

// Fill sets the times of the samples from first on.
func (e Even) Fill(times []int64, first int64) {
	for i := range times {
		times[i] = e.At(first + int64(i))
	}
}

// Untimed returns times for so many samples that have none, with a warning that names them.
// They are a second apart, or closer if that would outlast what has been written.
func (w *Writer) Untimed(name string, count int64) Even {
	e := Even{Origin: w.Start, Step: 1}
	if w.timed == nil {
		w.timed = new(w.span)
	}
	if span := *w.timed; span.End > span.Start {
		e.Origin = span.Start
		for places := 1; places <= 6 && e.Step*float64(count-1) > rta.Seconds(span.End)-rta.Seconds(span.Start); places++ {
			e.Step = math.Pow10(-places)
		}
	}
	w.list("the file gives no times for these, so their samples were put "+time.Duration(rta.Nanos(e.Step)).String()+" apart", name)
	return e
}

// InZone returns the instant at which a zone's clocks showed what UTC's did at a time. It leaves 0, for no date, as it is.
func InZone(t int64, name string) (int64, error) {
	location, err := zone.Parse(name)
	if location == nil || t == 0 {
		return t, err
	}
	u := time.Unix(0, t).UTC()
	return time.Date(u.Year(), u.Month(), u.Day(), u.Hour(), u.Minute(), u.Second(), u.Nanosecond(), location).UnixNano(), nil
}
