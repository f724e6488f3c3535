package robot

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/numbers"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// Scratch is a store of one process's own, which goes when it is closed.
type Scratch struct {
	*store.Store
	dir string
}

// OpenScratch returns a store below a folder, from which it removes those that crashes have left.
func OpenScratch(parent string, options store.Options) (*Scratch, error) {
	others, _ := os.ReadDir(parent) // There may be no such folder yet.
	for _, other := range others {
		removeIfAbandoned(filepath.Join(parent, other.Name()), options)
	}
	dir := filepath.Join(parent, rand.Text())
	opened, err := store.Open(dir, options)
	if err != nil {
		return nil, err
	}
	return &Scratch{opened, dir}, nil
}

// removeIfAbandoned spares the store of a running process, as its sessions have writers.
func removeIfAbandoned(dir string, options store.Options) {
	other, err := store.Open(dir, options)
	if err != nil {
		return
	}
	sessions, err := other.List()
	for _, info := range sessions {
		err = errors.Join(err, other.Remove(info.Session.Identity))
	}
	if errors.Join(err, other.Close()) == nil && len(sessions) > 0 {
		_ = os.RemoveAll(dir) // The next start tries again.
	}
}

// Close closes the store, and removes it.
func (s *Scratch) Close() error { return errors.Join(s.Store.Close(), os.RemoveAll(s.dir)) }

// scratchSession records numbers that are not kept: a running robot's, or those
// of the parts of a bag that are seen before its import. One goroutine may use it at a time.
type scratchSession struct {
	store    *store.Store
	identity string
	writer   *store.Writer
	recorder *store.Recorder
	// warned is what the session's details say is left out.
	warned    string
	hasEvents bool
}

func newScratchSession(in *store.Store, identity string, describe func(*rta.Session)) (*scratchSession, error) {
	writer, err := in.Append(identity)
	if err != nil {
		return nil, err
	}
	s := &scratchSession{store: in, identity: identity, writer: writer}
	if s.recorder, err = store.NewRecorder(writer); err == nil {
		err = writer.Write(store.Change{Session: describe})
	}
	if err != nil {
		return nil, errors.Join(err, s.remove())
	}
	return s, nil
}

// submit queues a batch, with the warnings as they stand.
func (s *scratchSession) submit(batch numbers.Batch, warnings []string, more ...store.Series) *store.Pending {
	series := make([]store.Series, len(batch.Series))
	for i, one := range batch.Series {
		series[i] = store.Series{Field: store.Field{Name: one.Name, Group: one.Group, Unit: one.Unit}, Times: one.Times, Numbers: one.Numbers, Texts: one.Texts, Distinct: true}
	}
	change := store.Change{Columns: batch.Ticks, Events: batch.Events}
	if len(batch.Events) > 0 && !s.hasEvents {
		change.Bind, s.hasEvents = []store.BoundConfig{{Config: numbers.EventConfig()}}, true
	}
	if text := strings.Join(warnings, "\n"); text != s.warned {
		s.warned, change.Session = text, func(session *rta.Session) { session.Details[bag.DetailWarning] = text }
	}
	return s.recorder.Submit(append(series, more...), change)
}

func (s *scratchSession) remove() error {
	err := s.writer.Close()
	if removal := s.store.Remove(s.identity); !errors.Is(removal, rta.ErrNotFound) {
		err = errors.Join(err, removal)
	}
	return err
}
