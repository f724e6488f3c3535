package backend

import (
	"context"
	"net/url"

	"github.com/xvizd/xvizd/xviz"
)

// PoseStream is the stream that every filter keeps, because stock viewers draw
// nothing without it.
const PoseStream = "/vehicle_pose"

// Options is a session's options document: a named profile, then URL
// parameters, then reconfigure. A backend gets it complete and valid.
type Options struct {
	// Streams holds names or globs; empty means all.
	Streams []string `json:"streams"`
	// Rate is in frames per second of data time.
	Rate    float64    `json:"rate"`
	Samples SampleMode `json:"samples"`
	// History is the seconds of the past that a LIVE session gets first.
	History float64 `json:"history"`
	// Supersede makes a new transform_log end the running one.
	Supersede bool `json:"supersede"`
	// Speed and Loop steer the replay of a finished log in a LIVE session.
	Speed float64 `json:"speed"`
	Loop  bool    `json:"loop"`
	// Children names the child sessions to load; nil means the default ones.
	Children []string `json:"children"`
	Position Position `json:"position"`
	Frames   Frames   `json:"frames"`
	// Derive holds the channels to compute, by name. Each is the stream /derived/NAME.
	Derive map[string]Derived `json:"derive"`

	// Requested is one request's own stream filter, which narrows Streams.
	Requested []string `json:"-"`
	// Placing holds the poses that pass the filter because they place a stream
	// that does. See [Options.WithLinks].
	Placing map[string]bool `json:"-"`
	// Query is the session's URL parameters, less the token.
	Query url.Values `json:"-"`
}

// Position names the parameters that place a vehicle, where their names and
// units do not give them away. Set Latitude and Longitude, or X and Y.
type Position struct {
	Latitude  string `json:"latitude,omitempty"`
	Longitude string `json:"longitude,omitempty"`
	X         string `json:"x,omitempty"`
	Y         string `json:"y,omitempty"`
	// Scale is metres per unit of X and Y; 0 goes by their unit.
	Scale float64 `json:"scale,omitempty"`
}

// Frames names frames of a robot's transform tree. What is empty is chosen by the log.
type Frames struct {
	// Fixed is the frame that geometry is sent in. "vehicle" stands for the vehicle's.
	Fixed string `json:"fixed,omitempty"`
	// Vehicle is the frame whose pose is the vehicle's.
	Vehicle string `json:"vehicle,omitempty"`
}

// Derived is a channel that is computed from others.
type Derived struct {
	// Formula is empty for a profile's channel that has been turned off.
	Formula string `json:"formula"`
	Unit    string `json:"unit,omitempty"`
	// Optional says that a log which lacks the formula's inputs goes without the channel,
	// and that this is no mistake. It is set for a profile's.
	Optional bool `json:"-"`
}

// SampleMode says which samples of a channel a frame carries.
type SampleMode string

// The sample modes.
const (
	Last   SampleMode = "last"   // one value per stream, at the frame's time
	All    SampleMode = "all"    // every sample once, at its own time
	MinMax SampleMode = "minmax" // the frame's extremes, at their own times
)

// DefaultOptions returns the options of the profile "default".
func DefaultOptions() Options {
	return Options{Rate: 20, Samples: Last, History: 10, Speed: 1}
}

// Filter returns the test that a stream must pass, or nil if all do. A pattern
// matches the stream of that name; otherwise * stands for any text, slashes
// included, and ? for one character.
func (o Options) Filter() func(stream string) bool {
	if len(o.Streams) == 0 && len(o.Requested) == 0 {
		return nil
	}
	session, request := newMatcher(o.Streams), newMatcher(o.Requested)
	return func(stream string) bool {
		return stream == PoseStream || o.Placing[stream] || session.matches(stream) && request.matches(stream)
	}
}

// WithLinks returns the options with a filter that also passes the poses which
// place its streams, if the log is a [Linker].
func (o Options) WithLinks(ctx context.Context, log Log) Options {
	o.Placing = nil
	linker, links := log.(Linker)
	if keep := o.Filter(); links && keep != nil {
		o.Placing = xviz.Placing(linker.Links(ctx), keep)
	}
	return o
}
