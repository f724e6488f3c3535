package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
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

// Sessions lists the recordings, by identity. One that ended with no data has an
// empty list of spans. One that cannot be read is failed, and goes by its file's name.
func (s *Store) Sessions(context.Context) ([]rta.Session, error) {
	infos, unreadable, err := s.list()
	sessions := make([]rta.Session, len(infos))
	for i, info := range infos {
		if sessions[i] = info.Session; info.Session.TimeRange == nil && info.Session.State.Finished() {
			sessions[i].Spans = []rta.TimeRange{}
		}
	}
	for _, u := range unreadable {
		name := filepath.Base(u.path)
		sessions = append(sessions, rta.Session{Identity: name, Identifier: name, State: rta.Failed, Details: map[string]any{rta.DetailError: u.cause.Error()}})
		err = errors.Join(err, u)
	}
	return sessions, err
}

// unreadableFile is a file that should hold a recording.
type unreadableFile struct {
	path  string
	cause error
}

func (u unreadableFile) Error() string { return fmt.Sprintf("recording %s: %v", u.path, u.cause) }
func (u unreadableFile) Unwrap() error { return u.cause }

// List describes every recording, by identity. The error names any file that cannot be read.
func (s *Store) List() ([]Info, error) {
	infos, unreadable, err := s.list()
	for _, u := range unreadable {
		err = errors.Join(err, u)
	}
	return infos, err
}

func (s *Store) list() (infos []Info, unreadable []unreadableFile, err error) {
	found, err := s.folder.generations("")
	paths := map[string]bool{}
	for _, key := range slices.Sorted(maps.Keys(found)) {
		path := s.folder.path(key, slices.Max(found[key]))
		paths[path] = true
		h, err := s.headOf(path)
		if err == nil && fileKey(h.description.Identity) != key {
			err = fmt.Errorf("the file was renamed: its name must start with %s", fileKey(h.description.Identity))
		}
		// A writer's file is empty for an instant, and a crash then leaves its lock.
		if errors.Is(err, rta.ErrNotFound) && databaseBytes(path) == 0 && !exists(s.folder.lockPath(key)) {
			err = errors.New("the file is empty")
		}
		if err == nil {
			infos = append(infos, h.info(path))
		} else if !errors.Is(err, rta.ErrNotFound) && exists(path) {
			unreadable = append(unreadable, unreadableFile{path, err})
		}
	}
	s.mu.Lock()
	maps.DeleteFunc(s.listings, func(path string, _ listing) bool { return !paths[path] })
	s.mu.Unlock()
	slices.SortFunc(infos, func(a, b Info) int { return strings.Compare(a.Session.Identity, b.Session.Identity) })
	return infos, unreadable, err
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
	var h *head
	err = db.snapshot(func() (err error) {
		h, err = loadHead(db, &head{})
		return err
	})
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
