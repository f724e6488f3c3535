package store

import (
	"errors"
	"fmt"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/xvizd/xvizd/rta"
)

// Writer adds to one session. It is safe for concurrent use.
type Writer struct {
	store    *Store
	identity string
	staged   bool
	unlock   func()
	queue    *writeQueue
	// file belongs to the writer's goroutine until stopped is closed.
	file    *sessionFile
	stopped chan struct{}

	finishing sync.Once
	// outcome is what the first of Close and Commit returned.
	outcome   error
	committed bool
}

// Append returns a live writer, whose writes are visible at once, and then synced.
// It carries on an existing recording, whatever its state. Otherwise the first
// write makes one, which starts as open, dated now and named by its identity.
func (s *Store) Append(identity string) (*Writer, error) {
	return s.newWriter(identity, false, pageBytes)
}

// Stage returns a writer of a new recording, which starts as closed. Nothing is
// synced or visible until [Writer.Commit].
func (s *Store) Stage(identity string) (*Writer, error) {
	return s.newWriter(identity, true, pageBytes)
}

// StageLarge is [Store.Stage] for tens of megabytes or more. It writes faster, but even an empty recording takes 250 kB.
func (s *Store) StageLarge(identity string) (*Writer, error) {
	return s.newWriter(identity, true, largePageBytes)
}

func (s *Store) newWriter(identity string, staged bool, pageSize int64) (*Writer, error) {
	if identity == "" || !utf8.ValidString(identity) {
		return nil, named(identity, fmt.Errorf("%w: a name must be UTF-8 text, and not empty", ErrInvalid))
	}
	unlock, err := s.folder.lock(fileKey(identity))
	if err != nil {
		return nil, named(identity, err)
	}
	w := &Writer{store: s, identity: identity, staged: staged, unlock: unlock, queue: newWriteQueue(staged), stopped: make(chan struct{})}
	if err := w.openFile(pageSize); err != nil {
		unlock()
		return nil, named(identity, err)
	}
	go w.run()
	if err := s.admit(w); err != nil {
		return nil, errors.Join(named(identity, err), w.Close())
	}
	return w, nil
}

func (s *Store) admit(w *Writer) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return ErrClosed
	}
	if !w.staged {
		if limit := s.options.MaxWriters; limit > 0 && s.liveWriters.Load() >= int64(limit) {
			return fmt.Errorf("%w: %d sessions are being recorded already (limits.open_sessions)", ErrLimit, limit)
		}
		// Each doubling has the idle writers give up what is over their new share.
		if n := s.liveWriters.Add(1); n&(n-1) == 0 {
			for other := range s.writers {
				other.queue.wake()
			}
		}
	}
	s.writers[w] = true
	return nil
}

func (s *Store) dismiss(w *Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writers[w] && !w.staged {
		s.liveWriters.Add(-1)
	}
	delete(s.writers, w)
	s.catalog.forget(w.file.recording.path)
}

func (w *Writer) openFile(pageSize int64) (err error) {
	folder, key := w.store.folder, fileKey(w.identity)
	initial := rta.Session{Identity: w.identity, Identifier: w.identity, State: rta.Open, Timestamp: time.Now().Truncate(time.Millisecond)}
	// Only the holder of the lock can have a staging file, so any there now is a crash's.
	path := folder.stagingPath(key)
	if err := removeDatabase(path); err != nil {
		return err
	}
	if w.staged {
		initial.State = rta.Closed
	} else if path, err = folder.current(key); err == nil && path == "" {
		path, err = folder.next(key)
	}
	if err != nil {
		return err
	}
	isNew := !exists(path)
	if w.file, err = openSessionFile(w.store, path, initial, w.staged, pageSize); err != nil && isNew {
		_ = removeDatabase(path)
	}
	return err
}

func (w *Writer) run() {
	defer close(w.stopped)
	for group, open := w.queue.take(); open; group, open = w.queue.take() {
		w.file.commit(group)
		if w.staged {
			for _, write := range group {
				write.pending.finish(named(w.identity, write.err))
			}
		} else if len(group) > 0 {
			w.file.syncer.acknowledge(group)
		}
		w.file.flushIfDue()
	}
}

// Write applies a change, and returns when it is on disk.
func (w *Writer) Write(change Change) error { return w.Submit(change).Wait() }

// Submit queues a change, and waits only if much is already queued. Changes
// apply in the order submitted, and those queued together share a commit. One
// that fails does not stop those after it.
func (w *Writer) Submit(change Change) *Pending { return w.submit(nil, change) }

func (w *Writer) submit(series []Series, change Change) *Pending {
	pending := &Pending{done: make(chan struct{}), warnings: new([]string)}
	write, err := newWrite(series, change)
	if err == nil {
		write.pending = pending
		err = w.queue.add(write)
	}
	if err != nil {
		pending.finish(named(w.identity, err))
	}
	return pending
}

// Info describes the recording as of the last commit. Before a new
// recording's first, Modified is zero.
func (w *Writer) Info() Info {
	r := w.file.recording
	return r.current().info(r.path)
}

// Commit publishes a staged recording, atomically replacing any with the same
// identity, and closes the writer. On a live writer it is Close.
func (w *Writer) Commit() error {
	w.finishing.Do(func() { w.finish(w.staged) })
	if w.staged && !w.committed && w.outcome == nil {
		return named(w.identity, ErrClosed)
	}
	return w.outcome
}

// Close finishes the queued writes and leaves the session's state as it is. It
// discards a staged recording that was not committed. It may be called again.
func (w *Writer) Close() (err error) {
	w.finishing.Do(func() {
		w.finish(false)
		err = w.outcome
	})
	return err
}

func (w *Writer) finish(publish bool) {
	w.queue.close()
	<-w.stopped
	var err error
	if publish {
		err = w.file.seal()
	} else if !w.staged {
		w.file.flushAll()
	}
	path, unwritten := w.file.recording.path, w.file.recording.current().Revision == 0
	if err = errors.Join(err, w.file.close()); publish && err == nil {
		err = w.publish(path)
		w.committed = err == nil
	}
	if w.staged || unwritten {
		// A file that stays is passed over by readers, and reused or swept later.
		_ = removeDatabase(path)
	}
	w.store.dismiss(w)
	w.unlock()
	w.outcome = named(w.identity, err)
}

// Pending is a submitted write.
type Pending struct {
	done     chan struct{}
	err      error
	warnings *[]string // a pointer, so that Pending is comparable
}

// Wait returns when the write is on disk, or has failed and kept nothing. Only if
// the sync itself fails may readers go on seeing it. Followers may have had its samples either way.
func (p *Pending) Wait() error {
	<-p.done
	return p.err
}

// Warnings waits, and says what the write kept otherwise than it was given.
func (p *Pending) Warnings() []string {
	<-p.done
	return *p.warnings
}

func (p *Pending) finish(err error) {
	p.err = err
	close(p.done)
}
