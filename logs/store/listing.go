package store

import (
	"context"
	"errors"
	"fmt"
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
	found, unreadable, err := s.list()
	for _, u := range unreadable {
		err = errors.Join(err, u)
	}
	infos := slices.Grow([]Info(nil), len(found))
	for _, info := range found {
		infos = append(infos, *info)
	}
	return infos, err
}

func (s *Store) list() (infos []*Info, unreadable []unreadableFile, err error) {
	found, err := s.scanFolder()
	found.listing.Do(func() { s.listAtRest(found) })
	infos = slices.Grow(slices.Clip(found.atRest), len(found.others))
	for _, key := range found.others {
		path := s.pathOf(found, key)
		info, err := s.infoOf(path, found.files[key].inUse)
		if err == nil && fileKey(info.Session.Identity) != key {
			err = fmt.Errorf("the file was renamed: its name must start with %s", fileKey(info.Session.Identity))
		}
		// A writer's file is empty for an instant, and a crash then leaves its lock.
		if errors.Is(err, rta.ErrNotFound) && databaseBytes(path) == 0 && !exists(s.folder.lockPath(key)) {
			err = errors.New("the file is empty")
		}
		if err == nil {
			at, _ := slices.BinarySearchFunc(infos, info, byIdentity)
			infos = slices.Insert(infos, at, info)
		} else if !errors.Is(err, rta.ErrNotFound) && exists(path) {
			unreadable = append(unreadable, unreadableFile{path, err})
		}
	}
	return infos, unreadable, err
}

func byIdentity(a, b *Info) int { return strings.Compare(a.Session.Identity, b.Session.Identity) }

// listAtRest describes the recordings that cannot change while a scan holds.
func (s *Store) listAtRest(found *scan) {
	// Listings that start together would each open the files that the catalog lacks.
	s.listing.Lock()
	defer s.listing.Unlock()
	for key, file := range found.files {
		if file.name == "" {
			continue
		}
		if !file.inUse {
			if info, err := s.infoOf(s.pathOf(found, key), false); err == nil && fileKey(info.Session.Identity) == key {
				found.atRest = append(found.atRest, info)
				continue
			}
		}
		found.others = append(found.others, key)
	}
	slices.SortFunc(found.atRest, byIdentity)
	slices.Sort(found.others)
	s.catalog.keepOnly(found.files)
}

// Stat describes one recording.
func (s *Store) Stat(identity string) (info Info, err error) {
	err = s.withCurrentFile(identity, func(path string) error {
		found, err := s.infoOf(path, true)
		if err == nil {
			info = *found
		}
		return err
	})
	return info, err
}

// infoOf opens a file only if neither its writer nor the catalog knows it.
func (s *Store) infoOf(path string, mayHaveLog bool) (*Info, error) {
	s.mu.Lock()
	open := s.recordings[path]
	s.mu.Unlock()
	if open != nil && open.written.Load() {
		return describe(open.current(), path)
	}
	// Commits in a -wal leave the file's size and time as they were.
	atRest := !mayHaveLog || fileSize(path+"-wal") == 0
	file, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if known := s.catalog.find(file); known != nil && atRest {
		return known, nil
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
	info, err := describe(h, path)
	if err == nil && atRest {
		info = s.catalog.add(file, *info)
	}
	return info, err
}

func describe(h *head, path string) (*Info, error) {
	if h.Revision == 0 {
		return nil, rta.ErrNotFound
	}
	return new(h.info(path)), nil
}
