package scenario

import (
	"fmt"
	"net/url"
	"strconv"
)

// scene is a scenario with its URL parameters. It is a pure function of time.
type scene struct {
	epoch  float64
	curved bool
	// The units are seconds, frames per second, metres per second and metres.
	duration, hz, speed, radius float64
}

func (l *log) scene(query url.Values) (*scene, error) {
	s := &scene{epoch: l.epoch, curved: l.curved, duration: 30, hz: 10, speed: 10, radius: 30}
	for _, parameter := range []struct {
		name        string
		value       *float64
		least, most float64
	}{
		{"duration", &s.duration, 0.001, 1e6},
		{"hz", &s.hz, 0.001, l.maxRate},
		{"speed", &s.speed, 0, 1000},
		{"radius", &s.radius, 1, 1e5},
	} {
		text := query.Get(parameter.name)
		if text == "" {
			continue
		}
		value, err := strconv.ParseFloat(text, 64)
		if inRange := value >= parameter.least && value <= parameter.most; err != nil || !inRange {
			return nil, fmt.Errorf("%s: %q is not a number from %s to %s",
				parameter.name, text, plain(parameter.least), plain(parameter.most))
		}
		*parameter.value = value
	}
	return s, nil
}

func plain(number float64) string { return strconv.FormatFloat(number, 'f', -1, 64) }

func (s *scene) timeOf(frame int64) float64 { return s.epoch + float64(frame)/s.hz }

// frameAt returns the last frame at or before a time, or -1.
func (s *scene) frameAt(t float64) int64 {
	if t < s.epoch {
		return -1
	}
	// The product may be rounded to either side of a whole number.
	frame := int64((t-s.epoch)*s.hz) + 1
	for s.timeOf(frame) > t {
		frame--
	}
	return frame
}
