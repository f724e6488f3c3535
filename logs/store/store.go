package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/xvizd/xvizd/rta"
)

// Options configures a [Store]. A bound of 0 means none.
type Options struct {
	// MaxChannels bounds the channels of one session.
	MaxChannels int
	// MaxWriters bounds the live writers that are open at once.
	MaxWriters int
	// MaxFileBytes bounds one recording. Past it, writes fail with [ErrFull].
	MaxFileBytes int64
	// CacheBytes bounds the memory kept for recently read samples. The default is 48 MiB.
	CacheBytes int64
	// BufferBytes bounds the samples that the live writers together hold in memory until they make up chunks.
	BufferBytes int64
	// Logger defaults to slog's.
	Logger *slog.Logger
}

// Store is a folder of recordings. It is safe for concurrent use.
type Store struct {
	folder   folder
	options  Options
	cache    *blockCache
	catalog  catalog
	lastScan atomic.Pointer[scan]
	listing  sync.Mutex
	sweeping sync.WaitGroup

	mu     sync.Mutex
	closed bool
	// recordings is keyed by path.
	recordings  map[string]*recording
	writers     map[*Writer]bool
	liveWriters atomic.Int64
}

// promptSweep is the count of files from which the start does not wait for a crash's leftovers to be removed.
const promptSweep = 500

// Open returns the store in a folder, which is made by the first writer.
func Open(dir string, options Options) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	names, err := folder(dir).firstNames(promptSweep)
	if err != nil {
		return nil, fmt.Errorf("opening the recordings: %w", err)
	}
	if options.Logger == nil {
		options.Logger = slog.Default()
	}
	if options.CacheBytes <= 0 {
		options.CacheBytes = 48 << 20
	}
	s := &Store{
		folder:     folder(dir),
		options:    options,
		cache:      newBlockCache(options.CacheBytes),
		recordings: map[string]*recording{},
		catalog:    catalog{folder: folder(dir)},
		writers:    map[*Writer]bool{},
	}
	if len(names) < promptSweep {
		s.folder.sweep(names)
		return s, nil
	}
	s.sweeping.Go(func() {
		all, _ := s.folder.names() // What is missed is swept at the next start.
		s.folder.sweep(all)
	})
	return s, nil
}

// Close flushes and closes every writer and reader.
func (s *Store) Close() error {
	s.sweeping.Wait()
	s.mu.Lock()
	s.closed = true
	writers := slices.Collect(maps.Keys(s.writers))
	s.mu.Unlock()
	var errs []error
	for _, w := range writers {
		errs = append(errs, w.Close())
	}
	s.mu.Lock()
	recordings := slices.Collect(maps.Values(s.recordings))
	s.mu.Unlock()
	for _, r := range recordings {
		errs = append(errs, r.close())
	}
	return errors.Join(errs...)
}

// Open returns a reader that is also an [rta.Follower] and an [rta.Summarizer].
// It goes on reading the same recording if that is replaced or removed.
func (s *Store) Open(ctx context.Context, identity string) (rta.Reader, error) {
	var opened *reader
	err := s.withCurrentFile(identity, func(path string) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		r, err := s.acquire(path)
		if err != nil {
			return err
		}
		if err = r.refresh(); err == nil && r.current().Revision == 0 {
			err = rta.ErrNotFound
		}
		if err != nil {
			return errors.Join(err, r.release())
		}
		opened = &reader{recording: r}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return opened, nil
}

// withCurrentFile calls use with a recording's path, and again if the file was
// replaced under it.
func (s *Store) withCurrentFile(identity string, use func(path string) error) error {
	for tried := ""; ; {
		found, err := s.scanFolder()
		path := s.pathOf(found, fileKey(identity))
		if err == nil && (path == "" || path == tried) {
			err = rta.ErrNotFound
		}
		if err != nil {
			return named(identity, err)
		}
		if err = use(path); err == nil || exists(path) {
			return named(identity, err)
		}
		tried = path
	}
}

// Remove deletes a recording that has no writer. On Windows it fails while the
// recording is being read.
func (s *Store) Remove(identity string) error {
	key := fileKey(identity)
	return s.withCurrentFile(identity, func(string) error {
		unlock, err := s.folder.lock(key)
		if err != nil {
			return err
		}
		defer unlock()
		return s.folder.prune(key, 0)
	})
}

// acquire returns the state shared by all who use a file. Release it when done.
func (s *Store) acquire(path string) (*recording, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, ErrClosed
	}
	r := s.recordings[path]
	if r == nil {
		r = newRecording(s, path)
		s.recordings[path] = r
	}
	r.users++
	return r, nil
}

func named(identity string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("recording %q: %w", identity, err)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, os.ErrNotExist)
}
