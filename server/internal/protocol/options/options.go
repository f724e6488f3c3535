// Package options reads a session's options document: from a profile, URL
// parameters or a reconfigure message.
package options

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/limits"
)

const (
	// minRate keeps a frame's period, in nanoseconds, well inside an int64.
	minRate = 1e-6
	// A replay runs from a frame a quarter of an hour to as fast as it can be read.
	minSpeed, maxSpeed = 1e-3, 1e6
)

var (
	names         = []string{"streams", "rate", "samples", "history", "supersede", "speed", "loop", "children", "position", "frames", "derive"}
	positionNames = []string{"latitude", "longitude", "x", "y", "scale"}
	framesNames   = []string{"fixed", "vehicle"}
)

// Error is a fault in one option.
type Error struct {
	// Key is the option's path, such as position.x.
	Key string
	Err error
}

func (e *Error) Error() string { return fmt.Sprintf("option %.60s: %v", e.Key, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Apply returns base with a profile's options set. A value may be a string that
// spells it, and null leaves an option as it is.
func Apply(base backend.Options, profile map[string]any, bounds limits.Limits) (backend.Options, error) {
	o, err := apply(base, profile, bounds)
	for name, d := range o.Derive {
		d.Optional = true
		o.Derive[name] = d
	}
	return o, err
}

func apply(base backend.Options, document map[string]any, bounds limits.Limits) (backend.Options, error) {
	base.Derive = maps.Clone(base.Derive)
	for _, key := range slices.Sorted(maps.Keys(document)) {
		if err := set(&base, key, document[key], bounds); err != nil {
			return base, err
		}
	}
	return base, cmp.Or(checkPosition(base.Position), checkDerive(base.Derive, bounds))
}

// ApplyQuery returns base with the options that URL parameters set. It ignores
// other parameters.
func ApplyQuery(base backend.Options, query url.Values, bounds limits.Limits) (backend.Options, error) {
	document := map[string]any{}
	for key, values := range query {
		switch {
		case key == "streams" || key == "children":
			document[key] = strings.Join(values, ",")
		case IsParameter(key):
			document[key] = values[len(values)-1]
		}
	}
	base.Query = query
	return apply(base, document, bounds)
}

// IsParameter reports whether a URL parameter sets an option.
func IsParameter(key string) bool {
	if member, ok := strings.CutPrefix(key, "position."); ok {
		return slices.Contains(positionNames, member)
	}
	if member, ok := strings.CutPrefix(key, "frames."); ok {
		return slices.Contains(framesNames, member)
	}
	return strings.HasPrefix(key, derivePrefix) || key != "position" && key != "derive" && slices.Contains(names, key)
}

func set(o *backend.Options, key string, value any, bounds limits.Limits) (err error) {
	if value == nil && (key == "position" || key == "derive" || IsParameter(key)) {
		return nil
	}
	if key == "derive" || strings.HasPrefix(key, derivePrefix) {
		return setDerive(o, key, value, bounds)
	}
	switch key {
	case "streams":
		if o.Streams, err = list(value); err == nil {
			err = CheckStreams(o.Streams, bounds)
		}
	case "rate":
		o.Rate, err = number(value, minRate, bounds.Rate, "limits.rate")
	case "samples":
		o.Samples, err = sampleMode(value)
	case "history":
		o.History, err = number(value, 0, bounds.History.Seconds(), "limits.history")
	case "supersede":
		o.Supersede, err = boolean(value)
	case "speed":
		o.Speed, err = number(value, minSpeed, maxSpeed, "")
	case "loop":
		o.Loop, err = boolean(value)
	case "children":
		o.Children, err = list(value)
	case "frames":
		if members, ok := value.(map[string]any); ok {
			o.Frames = backend.Frames{}
			return setMembers(o, key, members, bounds)
		}
		o.Frames, err = frames(value)
	case "frames.fixed":
		o.Frames.Fixed, err = text(value)
	case "frames.vehicle":
		o.Frames.Vehicle, err = text(value)
	case "position":
		return setPosition(o, value, bounds)
	case "position.latitude":
		o.Position.Latitude, err = text(value)
	case "position.longitude":
		o.Position.Longitude, err = text(value)
	case "position.x":
		o.Position.X, err = text(value)
	case "position.y":
		o.Position.Y, err = text(value)
	case "position.scale":
		o.Position.Scale, err = number(value, 0, math.MaxFloat32, "")
	default:
		known := names
		if strings.HasPrefix(key, "position.") {
			known = positionNames
		} else if strings.HasPrefix(key, "frames.") {
			known = framesNames
		}
		err = fmt.Errorf("no such option; there are %s", strings.Join(known, ", "))
	}
	if err != nil {
		return &Error{Key: key, Err: err}
	}
	return nil
}

func setPosition(o *backend.Options, value any, bounds limits.Limits) error {
	members, ok := value.(map[string]any)
	if !ok {
		return &Error{Key: "position", Err: unwanted("an object", value)}
	}
	o.Position = backend.Position{}
	return setMembers(o, "position", members, bounds)
}

func setMembers(o *backend.Options, key string, members map[string]any, bounds limits.Limits) error {
	for _, member := range slices.Sorted(maps.Keys(members)) {
		if err := set(o, key+"."+member, members[member], bounds); err != nil {
			return err
		}
	}
	return nil
}

func checkPosition(p backend.Position) error {
	if (p.Latitude == "") != (p.Longitude == "") || (p.X == "") != (p.Y == "") {
		return &Error{Key: "position", Err: errors.New("set both latitude and longitude, or both x and y")}
	}
	return nil
}

// CheckStreams refuses a filter with too many globs.
func CheckStreams(patterns []string, bounds limits.Limits) error {
	globs := 0
	for _, pattern := range patterns {
		if strings.ContainsAny(pattern, "*?") {
			globs++
		}
	}
	if globs > bounds.Globs {
		return fmt.Errorf("%d globs are over the limit of %d (limits.globs)", globs, bounds.Globs)
	}
	return nil
}
