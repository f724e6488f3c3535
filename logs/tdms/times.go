package tdms

import (
	"cmp"
	"encoding/binary"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/logs/internal/channels"
)

// waveform is the timing in a channel's properties. step is 0 if there is none.
type waveform struct {
	start        timestamp
	offset, step float64
}

func waveformOf(p properties) waveform {
	unit := 1.0
	if name := p.text("wf_xunit_string"); name != "" {
		unit = channels.SecondsIn(name) // A spectrum has hertz.
	}
	w := waveform{offset: p.number("wf_start_offset", 0) * unit, step: p.number("wf_increment", 0) * unit}
	if w.start, _ = p["wf_start_time"].(timestamp); !(w.step > 0) || math.IsNaN(w.offset) {
		return waveform{}
	}
	return w
}

// isSure is false for the step of 1 from no date that LabVIEW gives to plain arrays.
func (w waveform) isSure() bool { return w.step > 0 && (w.step != 1 || w.start.dated) }

// even counts from the log's start if the waveform has no date.
func (w waveform) even(logStart int64) channels.Even {
	e := channels.Even{Origin: w.start.nanos, Offset: w.offset, Step: w.step}
	if !w.start.dated && e.Origin != channels.NoTime {
		e.Origin = nanos.Add(e.Origin, logStart)
	}
	return e
}

var (
	timeName = regexp.MustCompile(`(?i)^(?:(?:rel(?:ative)?|abs(?:olute)?|elapsed|system|test|run|sample|date)[ _./]?)?` +
		`(?:t|time|timestamps?|time[ _]stamps?|zeit|temps|seconds)(?:[ _]?(?:channel|elapsed|track))?\*?(?:[ _]*[(\[_ ]([^)\]]+)[)\]]?)?$`)
	ownTimeName = regexp.MustCompile(`(?i)^[ _.-]+(?:time|timestamps?)$`)
)

// secondsIfTime returns the seconds in one of a channel's values if its name and unit are those of a clock, and else 0.
func (c *channel) secondsIfTime(owners map[string]bool) float64 {
	unit := c.Unit
	if m := timeName.FindStringSubmatch(c.Name); m != nil && (m[1] == "" || channels.SecondsIn(m[1]) > 0) {
		unit = cmp.Or(unit, m[1])
	} else if !owners[c.owner()] {
		return 0
	}
	if unit == "" && c.Name != "T" {
		return 1
	}
	return channels.SecondsIn(unit)
}

// owner returns "Speed" for "Speed_Time", and else nothing.
func (c *channel) owner() string {
	if i := strings.LastIndexAny(c.Name, " _.-"); i > 0 && ownTimeName.MatchString(c.Name[i:]) {
		return c.Name[:i]
	}
	return ""
}

// timeTable is where the values of a channel of times are kept, so that any channel can find its own.
type timeTable struct {
	// at is the place of its first value in the spool.
	at, count int64
	// unit is in seconds, and origin is what the values count from.
	unit   float64
	origin int64
	clock  channels.Clock
	// used says that it times another channel, and dated that it has had a timestamp that is a date.
	used, dated bool
}

// spool holds times, in a temporary file if they are many: a channel may come long before or after its times.
type spool struct {
	memory []byte
	file   *os.File
	buffer []byte
}

// spooledInMemory is a variable for tests.
var spooledInMemory int64 = 1 << 20

func newSpool(count int64) (*spool, error) {
	if count <= spooledInMemory {
		return &spool{memory: make([]byte, 8*count)}, nil
	}
	file, err := os.CreateTemp("", "xvizd-times-")
	if err == nil {
		_ = os.Remove(file.Name()) // Where this works, not even a crash leaves the file behind.
	}
	return &spool{file: file}, err
}

func (s *spool) close() {
	if s != nil && s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}

func (s *spool) write(at int64, times []int64) (err error) {
	s.buffer = s.buffer[:0]
	for _, t := range times {
		s.buffer = binary.LittleEndian.AppendUint64(s.buffer, uint64(t))
	}
	if s.file == nil {
		copy(s.memory[8*at:], s.buffer)
	} else {
		_, err = s.file.WriteAt(s.buffer, 8*at)
	}
	return err
}

func (s *spool) read(at int64, times []int64) (err error) {
	s.buffer = slices.Grow(s.buffer[:0], 8*len(times))[:8*len(times)]
	if s.file == nil {
		copy(s.buffer, s.memory[8*at:])
	} else {
		_, err = s.file.ReadAt(s.buffer, 8*at)
	}
	for i := range times {
		times[i] = int64(binary.LittleEndian.Uint64(s.buffer[8*i:]))
	}
	return err
}

// findClocks marks the channels that may time others, and returns how many values they have.
func (l *log) findClocks() (total int64) {
	if !slices.ContainsFunc(l.channels, func(c *channel) bool { return !c.waveform.isSure() }) {
		return 0
	}
	names := map[string]bool{}
	for _, c := range l.channels {
		names[c.Name] = c.Name != ""
	}
	for _, c := range l.channels {
		unit := c.secondsIfTime(names)
		if c.first.dataType == timestampType || c.first.isReal() && unit > 0 {
			c.times = &timeTable{at: total, unit: unit, origin: channels.NoTime}
			total += c.count
		}
	}
	return total
}

// appendTimes converts values to times. The size of the first tells a date from a count since the start.
func (t *timeTable) appendTimes(times []int64, values []float64, logStart int64) []int64 {
	for _, v := range values {
		if t.origin == channels.NoTime && !math.IsNaN(v) {
			for _, unit := range []float64{1e-3, 1e-6, 1e-9} {
				if t.unit == 1 && 1e9 < v*unit && v*unit < 3e9 {
					t.unit = unit
				}
			}
			switch seconds := v * t.unit; {
			case seconds > 2.9e9:
				t.origin = epoch1904 * 1e9
			case seconds > 6e8:
				t.origin = 0
			default:
				t.origin = logStart
			}
		}
		times = append(times, channels.After(t.origin, v*t.unit))
	}
	return times
}

// appendStamps takes the zeros among dates for times that were never set.
func (t *timeTable) appendStamps(times []int64, stamps []timestamp, logStart int64) []int64 {
	t.dated = t.dated || slices.ContainsFunc(stamps, func(s timestamp) bool { return s.dated })
	for _, s := range stamps {
		if s.dated != t.dated {
			s.nanos = channels.NoTime
		} else if !s.dated && s.nanos != channels.NoTime {
			s.nanos = nanos.Add(s.nanos, logStart)
		}
		times = append(times, s.nanos)
	}
	return times
}

// runsForward tells a clock from a channel of durations that is named like one.
func (c *channel) runsForward() bool {
	return c.times != nil && c.times.clock.Falls*10 <= c.times.clock.Advances && (c.times.clock.Advances > 0 || c.count == 1 || c.times.dated)
}

// assignClocks gives each channel without a sure waveform the best channel of times: its own, else
// the nearest before it in its group, with one as long preferred, else the only one that is as long.
func (l *log) assignClocks() {
	byGroup, byCount := map[string][]*channel{}, map[int64][]*channel{}
	for _, c := range l.channels {
		if c.runsForward() {
			byGroup[c.Group], byCount[c.count] = append(byGroup[c.Group], c), append(byCount[c.count], c)
		}
	}
	for _, c := range l.channels {
		if c.waveform.isSure() || c.runsForward() {
			continue
		}
		best := 0
		for _, clock := range byGroup[c.Group] {
			score := 1
			for i, holds := range []bool{clock.place < c.place, clock.owner() == "", clock.count == c.count, clock.owner() == c.Name} {
				if holds {
					score += 2 << i
				}
			}
			if score > best || score == best && clock.place < c.place && l.hasValuesBetween(c.clock, clock) {
				c.clock, best = clock, score
			}
		}
		if same := byCount[c.count]; c.clock == nil && len(same) == 1 {
			c.clock = same[0]
		}
		if c.clock != nil {
			c.clock.times.used = true
		}
	}
	// Further channels of times are values, such as a second clock.
	for _, c := range l.channels {
		if c.runsForward() && !c.times.used && !c.waveform.isSure() {
			c.clock = c
			if i := slices.IndexFunc(byGroup[c.Group], func(o *channel) bool { return o.times.used && o.count == c.count }); i >= 0 {
				c.clock = byGroup[c.Group][i]
			}
		}
	}
}

// hasValuesBetween tells pairs of times and values from two clocks side by side, of which the first is taken.
func (l *log) hasValuesBetween(first, second *channel) bool {
	return slices.ContainsFunc(l.byPlace[first.place:second.place], func(c *channel) bool { return c.count > 0 && c.times == nil })
}
