// Package pushedxviz records the XVIZ messages that a running system pushes, as
// frame folders that package static serves while they grow.
package pushedxviz

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/static"
)

// Why a [Publisher] refuses. Its other errors are the disk's.
var (
	ErrBadName  = errors.New("not a name for a log")
	ErrFinished = errors.New("the log is finished")
	ErrTooMany  = errors.New("too many logs are open")
)

// MessageError says which of the published messages is at fault.
type MessageError struct {
	// Index counts from 0.
	Index int
	Err   error
}

func (e *MessageError) Error() string { return fmt.Sprintf("message %d: %v", e.Index+1, e.Err) }
func (e *MessageError) Unwrap() error { return e.Err }

// Recording describes a published log.
type Recording struct {
	Name  string
	State rta.State
	// Changed is when it was last published to.
	Changed time.Time
	Bytes   int64
}

// Publisher records ready-made XVIZ messages as frame folders, and serves them
// as they grow. It is safe for concurrent use.
type Publisher struct {
	library *static.Library
	dir     string

	mu   sync.Mutex
	logs map[string]*publication
}

// NewPublisher takes up the logs in dir, which is made when first needed. Those
// that were open stay open.
func NewPublisher(library *static.Library, dir string) (*Publisher, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	p := &Publisher{library: library, dir: dir, logs: map[string]*publication{}}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), removedPrefix) {
			_ = os.RemoveAll(filepath.Join(dir, entry.Name())) // The next start tries again.
			continue
		}
		name, err := url.PathUnescape(entry.Name())
		if err != nil || !entry.IsDir() || FolderName(name) != entry.Name() {
			continue
		}
		p.adopt(name)
	}
	return p, nil
}

// adopt takes up the folder of a name, if an earlier process or another server has made one.
func (p *Publisher) adopt(name string) {
	if _, err := os.Stat(filepath.Join(p.dir, FolderName(name))); err != nil || checkName(name) != nil {
		return
	}
	pub := p.newPublication(name)
	if err := pub.adopt(); err != nil {
		p.library.Options().Logger.Warn("cannot take up a published log", "log", name, "error", err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if pub.status().exists() && p.logs[name] == nil {
		p.logs[name] = pub
	}
}

// Close lets other servers write to the logs that are open.
func (p *Publisher) Close() error {
	for _, pub := range p.all() {
		pub.writing.Lock()
		pub.release()
		pub.writing.Unlock()
	}
	return nil
}

// FolderName returns the folder of a published log. It lies directly in the
// publisher's folder, and is valid on every system.
func FolderName(name string) string {
	escaped := strings.ReplaceAll(url.PathEscape(name), ":", "%3A")
	if rest, hidden := strings.CutPrefix(escaped, "."); hidden {
		return "%2E" + rest
	}
	return escaped
}

func checkName(name string) error {
	const longestFileName = 255
	if name == "." || !fs.ValidPath(name) || strings.ContainsFunc(name, unicode.IsControl) ||
		len(FolderName(name)) > longestFileName || !filepath.IsLocal(FolderName(name)) {
		return fmt.Errorf("%q is %w", name, ErrBadName)
	}
	return nil
}

// Publish adds encoded messages to a log, which starts with metadata, and returns
// once they are on disk. After an error none is kept. An abandoned log opens
// again; one that ended otherwise gives [ErrFinished], and one that another server is
// writing [durable.ErrLocked].
func (p *Publisher) Publish(name string, messages ...[]byte) error {
	if err := checkName(name); err != nil {
		return err
	}
	batch, err := parseBatch(p.library, messages)
	if err != nil || len(messages) == 0 {
		return err
	}
	for {
		pub, err := p.claim(name)
		if err != nil {
			return err
		}
		if err := p.write(pub, func(pub *publication) error { return pub.publish(batch) }); !errors.Is(err, errDropped) {
			return err
		}
	}
}

var errDropped = fmt.Errorf("%w: it has just been removed", backend.ErrNotFound)

// write runs an action as a log's only writer. The lock is kept while the log is open.
func (p *Publisher) write(pub *publication, action func(*publication) error) error {
	pub.writing.Lock()
	defer pub.writing.Unlock()
	if pub.dropped {
		return errDropped
	}
	err := pub.lock()
	if err == nil {
		err = action(pub)
	}
	if !pub.status().State.Live() {
		pub.release()
	}
	if !pub.status().exists() {
		pub.dropped = true
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.logs, pub.name)
	}
	return err
}

// claim returns the publication to write to, within the limit on open ones.
func (p *Publisher) claim(name string) (*publication, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	pub := p.logs[name]
	if pub != nil && pub.status().State != rta.Abandoned {
		return pub, nil
	}
	open := 0
	for _, other := range p.logs {
		if !other.status().State.Finished() {
			open++
		}
	}
	if limit := p.library.Options().Limits.OpenSessions; open >= limit {
		return nil, fmt.Errorf("%w: the limit open_sessions is %d", ErrTooMany, limit)
	}
	if pub == nil {
		pub = p.newPublication(name)
		p.logs[name] = pub
	}
	return pub, nil
}

func (p *Publisher) find(name string) (*publication, error) {
	if p.known(name) == nil {
		p.adopt(name)
	}
	if pub := p.known(name); pub != nil && pub.status().exists() {
		return pub, nil
	}
	return nil, fmt.Errorf("%w: %q", backend.ErrNotFound, name)
}

// change is write for a log that must exist.
func (p *Publisher) change(name string, action func(*publication) error) error {
	pub, err := p.find(name)
	if err != nil {
		return err
	}
	return p.write(pub, func(pub *publication) error {
		if !pub.status().exists() {
			return errDropped
		}
		return action(pub)
	})
}

// Finish ends a log in a final state, and writes the index that the official
// readers need. Of finished logs, only an abandoned one takes the new state.
func (p *Publisher) Finish(name string, state rta.State) error {
	if !state.Finished() {
		return fmt.Errorf("%q is not a final state", state)
	}
	return p.change(name, func(pub *publication) error { return pub.finish(state) })
}

// Remove deletes a finished log.
func (p *Publisher) Remove(name string) error {
	return p.change(name, func(pub *publication) error {
		if !pub.status().State.Finished() {
			return fmt.Errorf("cannot remove %q: it is still open", name)
		}
		// Moving it aside first leaves no half of a log after a crash.
		aside := filepath.Join(p.dir, removedPrefix+rand.Text())
		if err := os.Rename(pub.dir, aside); err != nil {
			return err
		}
		pub.folder.Forget()
		pub.announce(status{})
		return os.RemoveAll(aside)
	})
}

const removedPrefix = ".removed-"

// Recording describes a log, if there is one of that name.
func (p *Publisher) Recording(name string) (Recording, bool) {
	pub, err := p.find(name)
	if err != nil {
		return Recording{}, false
	}
	return pub.recording(), true
}

// Recordings describes every log, in order of name.
func (p *Publisher) Recordings() []Recording {
	var recordings []Recording
	for _, pub := range p.all() {
		recordings = append(recordings, pub.recording())
	}
	return recordings
}

func (p *Publisher) all() []*publication {
	p.mu.Lock()
	all := slices.Collect(maps.Values(p.logs))
	p.mu.Unlock()
	slices.SortFunc(all, func(a, b *publication) int { return strings.Compare(a.name, b.name) })
	return slices.DeleteFunc(all, func(pub *publication) bool { return !pub.status().exists() })
}

// List implements backend.Backend.
func (p *Publisher) List(context.Context) ([]backend.Entry, error) {
	var entries []backend.Entry
	for _, pub := range p.all() {
		entries = append(entries, pub.entry())
	}
	return entries, nil
}

// Open implements backend.Backend.
func (p *Publisher) Open(ctx context.Context, name string) (backend.Log, error) {
	pub, err := p.find(name)
	if err != nil {
		return nil, err
	}
	return pub.folder.Open(ctx, pub.entry())
}

func (p *Publisher) known(name string) *publication {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.logs[name]
}
