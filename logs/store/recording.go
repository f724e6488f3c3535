package store

import (
	"cmp"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/xvizd/xvizd/rta"
)

// parsedConfigs bounds the configurations that a recording's readers share.
const parsedConfigs = 256

// recording is what the readers and the writer of one file share.
type recording struct {
	store *Store
	path  string
	// users is guarded by the store's mutex.
	users int
	// written says that a writer in this process keeps head and tail current.
	written       atomic.Bool
	eventsChecked atomic.Bool
	configs       *lru.Cache[string, rta.Config]

	// committing is held from an early relay to the end of its commit.
	committing sync.RWMutex

	// dbMu comes before mu, and is never held while a consumer runs.
	dbMu   sync.Mutex
	db     *database
	frozen bool
	closed bool

	mu    sync.RWMutex
	head  *head
	tail  tail
	feeds map[*feed]bool
}

func newRecording(s *Store, path string) *recording {
	configs, _ := lru.New[string, rta.Config](parsedConfigs)
	return &recording{store: s, path: path, configs: configs, head: &head{}, feeds: map[*feed]bool{}}
}

func (r *recording) release() error {
	s := r.store
	s.mu.Lock()
	r.users--
	last := r.users == 0
	if last && s.recordings[r.path] == r {
		delete(s.recordings, r.path)
	}
	s.mu.Unlock()
	if !last {
		return nil
	}
	return r.close()
}

func (r *recording) close() error {
	r.dbMu.Lock()
	defer r.dbMu.Unlock()
	r.closed = true
	r.mu.RLock()
	for f := range r.feeds {
		f.queue.End(ErrClosed)
	}
	r.mu.RUnlock()
	return r.disconnect()
}

func (r *recording) disconnect() error {
	db := r.db
	if r.db = nil; db == nil {
		return nil
	}
	return db.close()
}

func (r *recording) current() *head {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.head
}

// view runs work on one snapshot of the file.
func (r *recording) view(work func(*database) error) (err error) {
	r.dbMu.Lock()
	defer r.dbMu.Unlock()
	if r.closed {
		return ErrClosed
	}
	if r.db == nil {
		if r.db, r.frozen, err = openForReading(r.path); err != nil {
			return err
		}
	}
	r.db.ends = r.current().ends
	return r.db.snapshot(func() error { return work(r.db) })
}

// attachWriter catches up with the file, and leaves the rest to the caller.
func (r *recording) attachWriter() (err error) {
	r.dbMu.Lock()
	if r.frozen {
		err = r.disconnect()
	}
	r.dbMu.Unlock()
	return errors.Join(err, r.view(func(db *database) error {
		err := r.catchUp(db)
		// Writing on would pass the damaged head off as sound.
		err = cmp.Or(err, r.current().damage)
		r.written.Store(err == nil)
		return err
	}))
}

// refresh takes in what another process has written.
func (r *recording) refresh() error {
	if r.written.Load() {
		return nil
	}
	return r.view(func(db *database) error {
		if r.written.Load() {
			return nil
		}
		return r.catchUp(db)
	})
}

func (r *recording) catchUp(db *database) error {
	old := r.current()
	if now, err := loadProgress(db); err != nil || now.Revision == old.Revision {
		return err
	}
	h, err := loadHead(db, old)
	if err != nil {
		return err
	}
	batch := rta.Batch{Missed: h.Flushes != old.Flushes}
	if !batch.Missed {
		h.damage = cmp.Or(h.damage, old.damage)
	}
	if batch.Columns, err = loadJournal(db, max(old.Journal, h.Flushed), h.Journal); errors.Is(err, ErrDamaged) {
		h.damage = errors.Join(h.damage, err)
	} else if err != nil {
		return err
	}
	if old.Revision > 0 {
		if batch.Events, err = eventsAdded(db, old.Event); err != nil {
			return err
		}
		batch.Missed = batch.Missed || int64(len(batch.Events)) < h.Event-old.Event
	}
	r.publish(h, batch, false)
	return nil
}

// relayEarly gives followers a batch ahead of its transaction, which takes longer than
// all else between a sender and a viewer. Reads wait until end is called, so that they
// find whatever a feed has had, or began too late to get.
func (r *recording) relayEarly(batch rta.Batch) (end func()) {
	r.committing.Lock()
	r.relay(batch)
	// The follower that was woken runs sooner on this thread than on one that sleeps.
	runtime.Gosched()
	return r.committing.Unlock
}

func (r *recording) awaitCommit() {
	r.committing.RLock()
	defer r.committing.RUnlock()
}

func (r *recording) followed() bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return len(r.feeds) > 0
}

// publish makes a commit visible to readers, and at the same instant to feeds, less
// any samples that were relayed early.
func (r *recording) publish(h *head, batch rta.Batch, relayed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if h.Edits != r.head.Edits {
		session := h.session()
		batch.Session = &session
	}
	if h.Flushes != r.head.Flushes {
		r.tail = tail{}
	}
	r.head = h
	if r.tail.add(batch.Columns); relayed {
		batch.Columns = nil
	}
	r.relayLocked(batch)
}

// publishFlush swaps the tail for what a flush left of it.
func (r *recording) publishFlush(h *head, rest tail) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.head, r.tail = h, rest
}

func (r *recording) relay(batch rta.Batch) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.relayLocked(batch)
}

func (r *recording) relayLocked(batch rta.Batch) {
	if len(r.feeds) == 0 || batch.Session == nil && !batch.Missed && len(batch.Columns)+len(batch.Events) == 0 {
		return
	}
	size := batchBytes(batch)
	for f := range r.feeds {
		f.push(batch, size)
	}
}

// recent returns each channel's samples in the tail. Take them before reading
// chunks: a flush in between then repeats samples rather than hiding them.
func (r *recording) recent(channels []uint32, within rta.TimeRange) map[uint32]rta.Column {
	r.mu.RLock()
	defer r.mu.RUnlock()
	found := make(map[uint32]rta.Column, min(len(channels), len(r.tail.columns)))
	for _, channel := range channels {
		if c := r.tail.columns[channel].Within(within); c.Len() > 0 {
			found[channel] = c
		}
	}
	return found
}
