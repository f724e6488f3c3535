package store

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

const (
	// timeGrain is the coarsest step of modification times, that of FAT. A second
	// change within it may leave a folder's time as it was.
	timeGrain = 2 * time.Second
	// scanLife bounds how long a file that is overwritten in place is listed as it was.
	scanLife = time.Minute
)

// scan is the folder's recordings at one moment. A writer, in any process, adds
// and removes files beside its recording, so a scan holds while the folder's time does.
type scan struct {
	// files has each key's newest generation.
	files             map[string]storedFile
	modified, expires time.Time

	listing sync.Once
	// atRest is by identity, and others holds the keys of the files that each listing must look at.
	atRest []*Info
	others []string
}

type storedFile struct {
	name       string
	generation int64
	// inUse says that it has a lock or a write-ahead log.
	inUse bool
}

// scanFolder returns the last scan if that still holds.
func (s *Store) scanFolder() (*scan, error) {
	now, next := time.Now(), &scan{}
	if info, err := os.Stat(string(s.folder)); err == nil {
		if last := s.lastScan.Load(); last != nil && last.modified.Equal(info.ModTime()) && now.Before(last.expires) {
			return last, nil
		}
		if next.modified = info.ModTime(); now.Sub(next.modified) > timeGrain {
			next.expires = now.Add(scanLife)
		}
	}
	names, err := s.folder.names()
	next.files = make(map[string]storedFile, len(names))
	for _, name := range names {
		key, generation, isRecording := parseName(name)
		file := next.files[key]
		if isRecording && (file.name == "" || generation > file.generation) {
			file.name, file.generation = name, generation
		}
		file.inUse = file.inUse || strings.HasSuffix(name, lockSuffix) || strings.HasSuffix(name, "-wal")
		next.files[key] = file
	}
	if err == nil {
		s.lastScan.Store(next)
	}
	return next, err
}

// pathOf returns the path of a key's recording, or "" if it has none.
func (s *Store) pathOf(found *scan, key string) string {
	if name := found.files[key].name; name != "" {
		return filepath.Join(string(s.folder), name)
	}
	return ""
}
