package store

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/xvizd/xvizd/rta"
)

var errPending = errors.New("the store is not built yet")

// Options configures a [Store]. A bound of 0 means none.
type Options struct {
	// MaxChannels bounds the channels of one session.
	MaxChannels int
	// MaxWriters bounds the live writers that are open at once.
	MaxWriters int
	// MaxFileBytes bounds one recording. Past it, writes fail with [ErrFull].
	MaxFileBytes int64
	// Logger defaults to slog's.
	Logger *slog.Logger
}

// Store is a folder of recordings. It is safe for concurrent use.
type Store struct{}

// Info describes a recording.
type Info struct {
	Session rta.Session
	// Notes holds what [Change.Notes] set.
	Notes map[string]string
	// Bytes is its size on disk, and Modified the time of its last write.
	Bytes    int64
	Modified time.Time
}

// Open returns the store in a folder, which is made by the first write.
func Open(dir string, options Options) (*Store, error) { return &Store{}, nil }

// Close flushes and closes every writer and reader.
func (s *Store) Close() error { return nil }

// Sessions lists the recordings, by identity.
func (s *Store) Sessions(ctx context.Context) ([]rta.Session, error) { return nil, nil }

// Open returns a reader that is also an [rta.Follower] and an [rta.Summarizer].
func (s *Store) Open(ctx context.Context, identity string) (rta.Reader, error) {
	return nil, rta.ErrNotFound
}

// List describes every recording, by identity.
func (s *Store) List() ([]Info, error) { return nil, nil }

// Stat describes one recording.
func (s *Store) Stat(identity string) (Info, error) { return Info{}, rta.ErrNotFound }

// Remove deletes a recording that has no writer.
func (s *Store) Remove(identity string) error { return errPending }

// Append returns a live writer, whose writes are durable and visible at once.
// It carries on an existing recording, whatever its state. Otherwise the first
// write makes one, which starts as open, dated now and named by its identity.
func (s *Store) Append(identity string) (*Writer, error) { return nil, errPending }

// Stage returns a writer of a new recording, which starts as closed. Nothing is
// synced or visible until [Writer.Commit].
func (s *Store) Stage(identity string) (*Writer, error) { return nil, errPending }

// Writer adds to one session. It is safe for concurrent use.
type Writer struct{}

// Write applies a change, and returns when it is on disk.
func (w *Writer) Write(change Change) error { return w.Submit(change).Wait() }

// Submit queues a change, and waits only if much is already queued. Changes
// apply in the order submitted, and those queued together share a commit.
func (w *Writer) Submit(change Change) *Pending { return &Pending{} }

// Info describes the recording as of the last finished write.
func (w *Writer) Info() Info { return Info{} }

// Commit publishes a staged recording, atomically replacing any with the same
// identity, and closes the writer. On a live writer it is Close.
func (w *Writer) Commit() error { return errPending }

// Close finishes the queued writes and leaves the session's state as it is. It
// discards a staged recording that was not committed. It may be called again.
func (w *Writer) Close() error { return nil }

// Pending is a submitted write.
type Pending struct{}

// Wait returns when the write is on disk, or has failed and kept nothing.
func (p *Pending) Wait() error { return errPending }

// Recorder makes channels and bindings for named values. It is safe for concurrent use.
type Recorder struct{}

// NewRecorder returns a recorder that carries on from the fields that the
// writer's session has. A writer takes one recorder, and closes it with itself.
func NewRecorder(w *Writer) (*Recorder, error) { return &Recorder{}, nil }

// Write records the series and the rest of a change as one write. The caller
// may reuse the memory of the series once it returns.
func (r *Recorder) Write(series []Series, rest Change) error { return r.Submit(series, rest).Wait() }

// Submit is to Write as [Writer.Submit] is to [Writer.Write].
func (r *Recorder) Submit(series []Series, rest Change) *Pending { return &Pending{} }
