// Package servertest holds what the tests of sessions share: logs in memory that a
// test can steer and watch, and a viewer that fails the test on any surprise.
package servertest

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// Backend serves a fixed set of logs.
type Backend []*Log

// List implements backend.Backend.
func (b Backend) List(context.Context) (entries []backend.Entry, _ error) {
	for _, l := range b {
		entries = append(entries, l.Entry())
	}
	return entries, nil
}

// Open implements backend.Backend.
func (b Backend) Open(_ context.Context, name string) (backend.Log, error) {
	for _, l := range b {
		if l.Name == name {
			l.Opened.Add(1)
			return l, nil
		}
	}
	return nil, fmt.Errorf("%w: %q", backend.ErrNotFound, name)
}

// Log is a log in memory. Its metadata shows the options under log_info.options.
type Log struct {
	Name string
	// Stored, if set, makes it a static log whose frames are encoded in that format.
	Stored xviz.Format
	// Before runs before each update of Updates or Follow, and its error takes the update's place.
	Before func(ctx context.Context, t float64) error

	// These count what is open or running now; Follows and Yielded count all there have been.
	Opened, Reading, Following, Unreleased, Follows, Yielded atomic.Int64

	mu       sync.Mutex
	messages []xviz.Message
	live     bool
	date     time.Time
	changed  chan struct{}
}

// NewLog returns a finished log with an [Update] at each time.
func NewLog(name string, times ...float64) *Log {
	l := &Log{Name: name, changed: make(chan struct{})}
	for _, t := range times {
		l.Add(Update(t))
	}
	return l
}

// Update returns an update with a pose, and the series /speed and /rpm.
func Update(t float64) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: xviz.Incremental, Updates: []xviz.StreamSet{{
		Timestamp: t,
		Poses:     map[string]xviz.Pose{backend.PoseStream: {Timestamp: &t}},
		TimeSeries: []xviz.TimeSeries{{
			Timestamp: t, Streams: []string{"/speed", "/rpm"}, Values: xviz.Values{Doubles: []float64{t, 100 * t}},
		}},
	}}}
}

// Persistent returns a PERSISTENT update that puts a circle in a stream.
func Persistent(t float64, stream string) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: xviz.Persistent, Updates: []xviz.StreamSet{{
		Timestamp:  t,
		Primitives: map[string]xviz.Primitives{stream: {Circles: []xviz.Circle{{Radius: 1}}}},
	}}}
}

// Heavy returns an [Update] with an image of some size in /camera.
func Heavy(t float64, image []byte) *xviz.StateUpdate {
	u := Update(t)
	u.Updates[0].Primitives = map[string]xviz.Primitives{"/camera": {Images: []xviz.Image{{Data: image, WidthPx: 1, HeightPx: 1}}}}
	return u
}

func (l *Log) change(edit func()) *Log {
	l.mu.Lock()
	defer l.mu.Unlock()
	edit()
	close(l.changed)
	l.changed = make(chan struct{})
	return l
}

// Add appends updates, or metadata that only followers get.
func (l *Log) Add(messages ...xviz.Message) *Log {
	return l.change(func() { l.messages = append(l.messages, messages...) })
}

// SetLive opens or ends the log.
func (l *Log) SetLive(live bool) *Log { return l.change(func() { l.live = live }) }

// Replace empties a log that has ended, as if another had taken its name.
func (l *Log) Replace() *Log {
	return l.change(func() { l.messages, l.date = nil, l.date.Add(time.Hour) })
}

func (l *Log) look() (messages []xviz.Message, live bool, changed <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.messages, l.live, l.changed
}

func (l *Log) updates(start, end float64) (updates []*xviz.StateUpdate) {
	messages, _, _ := l.look()
	for _, m := range messages {
		if u, ok := m.(*xviz.StateUpdate); ok && Time(u) >= start && Time(u) <= end {
			updates = append(updates, u)
		}
	}
	return updates
}

// Entry implements backend.Log. Its span leaves out persistent updates.
func (l *Log) Entry() backend.Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	entry := backend.Entry{Name: l.Name, Kind: backend.Dynamic, State: "closed", Live: l.live, Date: l.date}
	if l.Stored != 0 {
		entry.Kind = backend.Static
	}
	for _, m := range l.messages {
		if u, ok := m.(*xviz.StateUpdate); ok && u.UpdateType != xviz.Persistent {
			if entry.EndTime = new(Time(u)); entry.StartTime == nil {
				entry.StartTime = entry.EndTime
			}
		}
	}
	return entry
}

// Close implements backend.Log.
func (l *Log) Close() error {
	l.Opened.Add(-1)
	return nil
}

func (l *Log) frame(m xviz.Message) (backend.Frame, error) {
	frame := backend.Frame{Message: m}
	if u, ok := m.(*xviz.StateUpdate); ok {
		frame.Time = Time(u)
	}
	if l.Stored == 0 {
		return frame, nil
	}
	data, err := xviz.Encode(m, l.Stored)
	if l.Stored == xviz.JSON {
		data = append(data, '\n') // Decoding and encoding would lose this.
	}
	return backend.Frame{Time: frame.Time, Encoded: data}, err
}

func metadata(o backend.Options, start, end *float64) *xviz.Metadata {
	return &xviz.Metadata{
		Streams: map[string]xviz.StreamMetadata{
			backend.PoseStream: {Category: xviz.CategoryPose},
			"/speed":           {Category: xviz.CategoryTimeSeries, ScalarType: xviz.ScalarFloat},
			"/rpm":             {Category: xviz.CategoryTimeSeries, ScalarType: xviz.ScalarFloat},
		},
		LogInfo: xviz.LogInfo{StartTime: start, EndTime: end, Extra: xviz.Extra{"options": o, "query": o.Query.Encode()}},
	}
}

// Metadata implements backend.Log. It refuses the child session "absent".
func (l *Log) Metadata(_ context.Context, o backend.Options) (backend.Frame, error) {
	if slices.Contains(o.Children, "absent") {
		return backend.Frame{}, fmt.Errorf("no child session %q", "absent")
	}
	entry := l.Entry()
	return l.frame(metadata(o, entry.StartTime, entry.EndTime))
}

func (l *Log) nextFrame(ctx context.Context, u *xviz.StateUpdate) (backend.Frame, error) {
	if l.Before != nil {
		if err := l.Before(ctx, Time(u)); err != nil {
			return backend.Frame{}, err
		}
	}
	l.Yielded.Add(1)
	return l.frame(u)
}

// Updates implements backend.Log.
func (l *Log) Updates(ctx context.Context, _ backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		l.Reading.Add(1)
		defer l.Reading.Add(-1)
		for _, u := range l.updates(start, end) {
			frame, err := l.nextFrame(ctx, u)
			if err == nil {
				l.Unreleased.Add(1)
				frame.Release = func() {
					clear(frame.Encoded) // Whoever still uses it shows up.
					l.Unreleased.Add(-1)
				}
			}
			if !yield(frame, err) {
				return
			}
		}
	}
}

// StateAt implements backend.Log.
func (l *Log) StateAt(_ context.Context, _ backend.Options, at float64) (*xviz.StateUpdate, error) {
	updates := l.updates(0, at)
	if len(updates) == 0 {
		return nil, nil
	}
	var state xviz.State
	for _, u := range updates {
		state.Apply(u)
	}
	return state.Snapshot(at), nil
}

// Follow implements backend.Follower, with all of the log as its history.
func (l *Log) Follow(ctx context.Context, o backend.Options) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		l.Follows.Add(1)
		l.Following.Add(1)
		defer l.Following.Add(-1)
		more := yield(l.frame(metadata(o, nil, nil)))
		for next := 0; more; {
			messages, live, changed := l.look()
			for ; more && next < len(messages); next++ {
				if u, ok := messages[next].(*xviz.StateUpdate); ok {
					more = yield(l.nextFrame(ctx, u))
				} else {
					more = yield(l.frame(messages[next]))
				}
			}
			if more = more && live; more {
				select {
				case <-changed:
				case <-ctx.Done():
					return
				}
			}
		}
	}
}
