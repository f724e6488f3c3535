// Package notes keeps what people write about a log, and serves it as /api/notes.
package notes

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/internal/wait"
)

// lockPause is the wait between tries for a log's notes while another request, of any server, changes them.
const lockPause = 5 * time.Millisecond

// note is at Time, or from there to EndTime.
type note struct {
	ID      string    `json:"id"`
	Time    *float64  `json:"time"`
	EndTime *float64  `json:"end_time,omitempty"`
	Text    string    `json:"text"`
	Author  string    `json:"author,omitempty"`
	Created time.Time `json:"created"`
	Updated time.Time `json:"updated"`
}

// document is what a file holds.
type document struct {
	// Log is for people who look in the folder.
	Log   string `json:"log"`
	Notes []note `json:"notes"`
}

// file is the path of one log's notes. It is replaced whole, so reading needs no lock.
type file string

// fileOf goes by a hash, as a log's name may be longer than a file's, or differ from another only by case.
func fileOf(dir, log string) file {
	sum := sha256.Sum256([]byte(log))
	return file(filepath.Join(dir, fmt.Sprintf("%x.json", sum[:16])))
}

func (f file) size() int64 {
	info, err := os.Stat(string(f))
	if err != nil {
		return 0
	}
	return info.Size()
}

// read returns nothing for a log with no notes.
func (f file) read() ([]byte, error) {
	data, err := os.ReadFile(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

func (f file) decode(data []byte) ([]note, error) {
	d := document{Notes: []note{}}
	if len(data) == 0 {
		return d.Notes, nil
	}
	err := json.Unmarshal(data, &d)
	for _, n := range d.Notes {
		if err == nil && n.Time == nil {
			err = errors.New("a note has no time")
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s in the data folder's notes is damaged: %w", filepath.Base(string(f)), err)
	}
	return d.Notes, nil
}

// change returns once the edited notes are on disk.
func (f file) change(ctx context.Context, log string, edit func([]note) ([]note, error)) error {
	dir := filepath.Dir(string(f))
	if err := durable.MakeFolder(dir); err != nil {
		return err
	}
	unlock, err := f.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	data, err := f.read()
	if err != nil {
		return err
	}
	notes, err := f.decode(data)
	if err != nil {
		return err
	}
	if notes, err = edit(notes); err != nil {
		return err
	}
	if len(notes) == 0 {
		return errors.Join(os.Remove(string(f)), durable.SyncFolder(dir))
	}
	if data, err = json.MarshalIndent(document{log, notes}, "", " "); err != nil {
		return err
	}
	return durable.Commit(dir, []durable.File{{Name: filepath.Base(string(f)), Data: data, Replaces: true}})
}

func (f file) lock(ctx context.Context) (unlock func(), err error) {
	for {
		if unlock, err = durable.Lock(string(f) + ".lock"); !errors.Is(err, durable.ErrLocked) {
			return unlock, err
		}
		if err := wait.Sleep(ctx, lockPause); err != nil {
			return nil, err
		}
	}
}
