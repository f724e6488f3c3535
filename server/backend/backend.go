// Package backend is what the server asks of a provider of XVIZ logs. Implement
// [Backend] to serve logs of your own: the server does the session protocol,
// stream filters, formats, replay and fan-out.
//
// Times are XVIZ's: seconds, with inclusive bounds.
package backend

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/xvizd/xvizd/xviz"
)

// ErrNotFound is wrapped by the error for a name that a backend does not have.
var ErrNotFound = errors.New("no such log")

// Backend is a collection of logs. It is safe for concurrent use.
type Backend interface {
	// List returns every log. It may return some with an error.
	List(ctx context.Context) ([]Entry, error)
	// Open returns the named log; the empty name is a served folder that is
	// itself a log. The context bounds only the call.
	Open(ctx context.Context, name string) (Log, error)
}

// Log is an open log. It is safe for concurrent use.
type Log interface {
	// Entry describes the log as it stood when opened.
	Entry() Entry
	// Metadata returns a frame that holds the log's metadata message.
	Metadata(ctx context.Context, options Options) (Frame, error)
	// Updates yields the state updates from start to end, oldest first; either
	// bound may be infinite. An error is sent to the viewer, and the request
	// goes on for as long as the sequence does.
	Updates(ctx context.Context, options Options, start, end float64) iter.Seq2[Frame, error]
	// StateAt returns one COMPLETE_STATE update equal to a replay up to the
	// time, or nil if nothing has happened by then. It may return a state with
	// an error, which then names what is missing from it.
	StateAt(ctx context.Context, options Options, at float64) (*xviz.StateUpdate, error)
	Close() error
}

// Follower is a [Log] that can be watched as it grows. A LIVE session follows a
// log whose entry is Live, and replays any other.
type Follower interface {
	// Follow yields metadata without an end time, then what persists and the
	// last options.History seconds, then updates and fresh metadata as they
	// come. Times never go back. It ends when the source or ctx does. Errors
	// are as for Updates. Viewers with equal options share one call, and keep
	// the frames.
	Follow(ctx context.Context, options Options) iter.Seq2[Frame, error]
}

// Linker is a [Log] that may link a stream to a pose in one update, and send the
// pose in others. Links within one update need no Linker.
type Linker interface {
	// Links returns, by stream, every pose that it is known to be linked to.
	Links(ctx context.Context) map[string][]string
}

// Frame is one message: decoded, encoded or both. It is read-only once yielded.
type Frame struct {
	// Time is an update's latest timestamp, and 0 for metadata.
	Time float64
	// Message is an *xviz.StateUpdate or *xviz.Metadata, or nil if Encoded is set.
	Message xviz.Message
	// Encoded is the message as stored, in any format. It goes out untouched
	// unless the viewer asks for a filter or another format.
	Encoded []byte
	// Filtered says that the options' stream filters are already applied.
	Filtered bool
	// Release, if set, may be called once to hand back the memory of Encoded,
	// and of any message decoded from it, when they are no longer in use.
	Release func()
}

// Kind says how a log's updates come to be.
type Kind string

// The kinds of log.
const (
	// Static is stored XVIZ. It refuses reconfigure in a LOG session.
	Static Kind = "static-log"
	// Dynamic is made on demand, according to the options.
	Dynamic Kind = "dynamic-log"
)

// Entry is a log's line in /api/logs.
type Entry struct {
	Name  string `json:"name"`
	Title string `json:"title,omitempty"`
	Kind  Kind   `json:"kind"`
	// State is an RTA session state, such as open, closed or failed.
	State string `json:"state"`
	// Live says that the log is still growing.
	Live      bool           `json:"live"`
	Date      time.Time      `json:"date,omitzero"`
	StartTime *float64       `json:"start_time,omitempty"`
	EndTime   *float64       `json:"end_time,omitempty"`
	Laps      int            `json:"laps,omitempty"`
	Details   map[string]any `json:"details,omitempty"`
	// Alternates names logs that can be opened in place of this one.
	Alternates []string `json:"alternates,omitempty"`
	// Error says why the log cannot be read.
	Error string `json:"error,omitempty"`
}
