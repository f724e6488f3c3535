package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// Info describes a recording. Its maps and slices are shared: do not change them.
type Info struct {
	Session rta.Session
	// Notes holds what [Change.Notes] set.
	Notes map[string]string
	// Bytes is its size on disk, and Modified the time of its last write.
	Bytes    int64
	Modified time.Time
}

// listing saves opening a file that has not changed.
type listing struct {
	size     int64
	modified time.Time
	head     *head
}

// Sessions lists the recordings, by identity. The error names any file that cannot be read.
func (s *Store) Sessions(context.Context) ([]rta.Session, error) {
	infos, err := s.List()
	sessions := make([]rta.Session, len(infos))
	for i, info := range infos {
		sessions[i] = info.Session
	}
	return sessions, err
}

// List describes every recording, by identity. The error names any file that cannot be read.
func (s *Store) List() ([]Info, error) {
	found, err := s.folder.generations("")
	errs := []error{err}
	var infos []Info
	paths := map[string]bool{}
	for _, key := range slices.Sorted(maps.Keys(found)) {
		path := s.folder.path(key, slices.Max(found[key]))
		paths[path] = true
		h, err := s.headOf(path)
		if err == nil && fileKey(h.description.Identity) != key {
			err = fmt.Errorf("the file was renamed: its name must start with %s", fileKey(h.description.Identity))
		}
		if err == nil {
			infos = append(infos, h.info(path))
		} else if !errors.Is(err, rta.ErrNotFound) && exists(path) {
			errs = append(errs, fmt.Errorf("recording %s: %w", path, err))
		}
	}
	s.mu.Lock()
	maps.DeleteFunc(s.listings, func(path string, _ listing) bool { return !paths[path] })
	s.mu.Unlock()
	slices.SortFunc(infos, func(a, b Info) int { return strings.Compare(a.Session.Identity, b.Session.Identity) })
	return infos, errors.Join(errs...)
}

// Stat describes one recording.
func (s *Store) Stat(identity string) (info Info, err error) {
	err = s.withCurrentFile(identity, func(path string) error {
		h, err := s.headOf(path)
		if err == nil {
			info = h.info(path)
		}
		return err
	})
	return info, err
}

func (s *Store) headOf(path string) (*head, error) {
	s.mu.Lock()
	open, known := s.recordings[path], s.listings[path]
	s.mu.Unlock()
	if open != nil && open.written.Load() {
		return existing(open.current())
	}
	// Commits in a -wal leave the file's size and time as they were.
	atRest := fileSize(path+"-wal") == 0
	stat, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if atRest && known.head != nil && known.size == stat.Size() && known.modified.Equal(stat.ModTime()) {
		return existing(known.head)
	}
	db, _, err := openForReading(path)
	if err != nil {
		return nil, err
	}
	h, err := loadHead(db)
	if err := errors.Join(err, db.close()); err != nil {
		return nil, err
	}
	if atRest {
		s.mu.Lock()
		s.listings[path] = listing{stat.Size(), stat.ModTime(), h}
		s.mu.Unlock()
	}
	return existing(h)
}

func existing(h *head) (*head, error) {
	if h.Revision == 0 {
		return nil, rta.ErrNotFound
	}
	return h, nil
}
