package store

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/durable"
)

const (
	recordingSuffix = ".xvrec"
	stagingSuffix   = ".staging"
	lockSuffix      = ".lock"

	maxSlugBytes = 48
)

// fileKey maps an identity to a name that is safe on every file system. The
// slug is for people; the hash tells identities apart.
func fileKey(identity string) string {
	slug := strings.Map(func(r rune) rune {
		switch {
		case 'a' <= r && r <= 'z', '0' <= r && r <= '9', r == '-':
			return r
		case 'A' <= r && r <= 'Z':
			return r - 'A' + 'a'
		}
		return '_'
	}, identity)
	hash := sha256.Sum256([]byte(identity))
	return slug[:min(len(slug), maxSlugBytes)] + "-" + hex.EncodeToString(hash[:10])
}

// folder is the store's directory. A recording's file is KEY.GENERATION.xvrec.
// Replacing one adds a generation, so no name is used twice: the new file never
// meets the old one's -wal, and nothing is renamed over an open file.
type folder string

func (f folder) path(key string, generation int64) string {
	return filepath.Join(string(f), key+"."+strconv.FormatInt(generation, 10)+recordingSuffix)
}

func (f folder) stagingPath(key string) string { return filepath.Join(string(f), key+stagingSuffix) }

func (f folder) lockPath(key string) string { return filepath.Join(string(f), key+lockSuffix) }

func (f folder) names() ([]string, error) { return f.firstNames(0) }

// firstNames returns at most so many, or with 0 all.
func (f folder) firstNames(most int) ([]string, error) {
	dir, err := os.Open(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer dir.Close()
	names, err := dir.Readdirnames(most)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return names, err
}

// parseName returns the key of any of a recording's files, and the generation of the recording itself.
func parseName(name string) (key string, generation int64, isRecording bool) {
	key, rest, _ := strings.Cut(name, ".")
	number, isRecording := strings.CutSuffix(rest, recordingSuffix)
	generation, err := strconv.ParseInt(number, 10, 64)
	return key, generation, isRecording && err == nil
}

// generations returns a key's, oldest first.
func (f folder) generations(key string) (found []int64, err error) {
	names, err := f.names()
	for _, name := range names {
		if !strings.HasPrefix(name, key) {
			continue
		}
		if its, generation, isRecording := parseName(name); isRecording && its == key {
			found = append(found, generation)
		}
	}
	slices.Sort(found)
	return found, err
}

// current returns the path of a key's recording, or "" if it has none.
func (f folder) current(key string) (string, error) {
	found, err := f.generations(key)
	if len(found) == 0 {
		return "", err
	}
	return f.path(key, slices.Max(found)), err
}

// next returns an unused path that outranks the key's others.
func (f folder) next(key string) (string, error) {
	found, err := f.generations(key)
	return f.path(key, max(time.Now().UnixMicro(), slices.Max(append(found, 0))+1)), err
}

// prune deletes a key's generations but the newest keep. It goes oldest first
// and stops at a failure, so that an old one never becomes current again.
func (f folder) prune(key string, keep int) error {
	found, err := f.generations(key)
	if err != nil {
		return err
	}
	for _, generation := range found[:max(0, len(found)-keep)] {
		if err := removeDatabase(f.path(key, generation)); err != nil {
			return err
		}
	}
	return nil
}

// sweep deletes what a crash, or a reader on Windows, kept from being deleted.
// Whatever it cannot delete waits for the next sweep.
func (f folder) sweep(names []string) {
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		switch key, _, isRecording := parseName(name); {
		case isRecording && seen[key]:
			_ = f.prune(key, 1)
		case isRecording:
			seen[key] = true
		case name == key+lockSuffix && exists(f.stagingPath(key)):
			if unlock, err := f.lock(key); err == nil {
				_ = removeDatabase(f.stagingPath(key))
				unlock()
			}
		}
	}
}

// lock claims a key against every other writer.
func (f folder) lock(key string) (unlock func(), err error) {
	if err = os.MkdirAll(string(f), 0o755); err == nil {
		unlock, err = durable.Lock(f.lockPath(key))
	}
	return unlock, classify(err)
}

func removeDatabase(path string) error {
	for _, suffix := range []string{"", "-wal", "-shm", "-journal"} {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}

func databaseBytes(path string) int64 { return fileSize(path) + fileSize(path+"-wal") }
