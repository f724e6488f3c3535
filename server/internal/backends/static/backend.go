package static

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
)

// lookupTime bounds how long a bucket that does not answer holds up the opening
// of logs that are elsewhere.
const lookupTime = 5 * time.Second

// Backend serves the XVIZ folders at any depth of some trees. Of two logs with
// one name it serves that of the tree added first.
type Backend struct {
	library *Library
	trees   []*tree
}

// NewBackend returns a backend with no trees yet. Add them before using it.
func NewBackend(library *Library) *Backend { return &Backend{library: library} }

// AddDirectory serves the logs in and under a directory, which is never written to.
func (b *Backend) AddDirectory(dir string) error {
	info, err := os.Stat(dir)
	if err != nil {
		return fmt.Errorf("cannot serve directory: %w", err)
	}
	if !info.IsDir() {
		return fmt.Errorf("cannot serve %s: it is not a directory", dir)
	}
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	b.add(disk(absolute))
	return nil
}

func (b *Backend) add(s storage) {
	b.trees = append(b.trees, &tree{library: b.library, storage: s})
}

// List implements backend.Backend.
func (b *Backend) List(ctx context.Context) ([]backend.Entry, error) {
	var entries []backend.Entry
	var failures []error
	for _, t := range b.trees {
		found, err := t.list(ctx)
		entries, failures = append(entries, found...), append(failures, err)
	}
	slices.SortStableFunc(entries, func(a, b backend.Entry) int { return strings.Compare(a.Name, b.Name) })
	entries = slices.CompactFunc(entries, func(a, b backend.Entry) bool { return a.Name == b.Name })
	return entries, errors.Join(failures...)
}

// Open implements backend.Backend.
func (b *Backend) Open(ctx context.Context, name string) (backend.Log, error) {
	path, ok := pathOf(name)
	if !ok {
		return nil, notFound(name)
	}
	var unreachable error
	for _, t := range b.trees {
		at := location{t.storage, path}
		switch found, err := b.library.holdsLog(ctx, at); {
		case found:
			l, err := b.library.folder(at).openLog(ctx, name)
			if err != nil {
				return nil, err
			}
			return l, nil
		case err != nil && unreachable == nil:
			// Later trees and backends still get their turn.
			unreachable = fmt.Errorf("%w (%w)", notFound(name), err)
		}
	}
	if unreachable != nil {
		return nil, unreachable
	}
	return nil, notFound(name)
}

func notFound(name string) error { return fmt.Errorf("%w: %q", backend.ErrNotFound, name) }

// pathOf takes only a log's one true name, as access rights go by name.
func pathOf(name string) (path string, ok bool) {
	if name == "" {
		return ".", true
	}
	_, err := filepath.Localize(name)
	return name, name != "." && err == nil
}

// holdsLog reports whether there is a log, even a faulty one, at a location. An
// error says why that cannot be told.
func (l *Library) holdsLog(ctx context.Context, at location) (bool, error) {
	if at.storage.remote() && l.hasFreshCatalog(at) {
		return true, nil
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTime)
	defer cancel()
	v, err := at.storage.open(ctx, at.path)
	if errors.Is(err, fs.ErrPermission) {
		return false, Cause(err)
	} else if err != nil {
		return false, nil // It is absent, a file, or a link that leads outside.
	}
	defer v.Close()
	for _, number := range []int{frames.MetadataNumber, frames.FirstNumber} {
		if found, err := v.has(number); err != nil {
			return false, fmt.Errorf("%v: %w", at.storage, Cause(err))
		} else if found {
			return true, nil
		}
	}
	return false, nil
}

func (l *Library) hasFreshCatalog(at location) bool {
	l.mu.Lock()
	f, ok := l.folders.Peek(at)
	l.mu.Unlock()
	return ok && f.current.Load().unexpired()
}

// Cause strips an error of its path, which viewers have no business seeing.
func Cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	if linkError, ok := errors.AsType[*os.LinkError](err); ok {
		return linkError.Err
	}
	return err
}
