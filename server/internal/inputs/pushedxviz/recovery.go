package pushedxviz

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/static"
	"github.com/xvizd/xvizd/xviz"
)

// lock makes this process the folder's one writer, and takes up what others have written.
func (p *publication) lock() (err error) {
	if p.unlock != nil {
		return nil
	}
	parent := filepath.Dir(p.dir)
	if err := durable.MakeFolder(parent); err != nil {
		return fmt.Errorf("cannot record %q: %w", p.name, static.Cause(err))
	}
	// A hash keeps the file's name short, and the dot keeps it from being a log's.
	if p.unlock, err = durable.Lock(filepath.Join(parent, fmt.Sprintf(".%x.lock", sha256.Sum256([]byte(p.name))))); err != nil {
		return fmt.Errorf("cannot record %q: %w", p.name, static.Cause(err))
	}
	if err = p.load(); err != nil {
		p.release()
	}
	return err
}

func (p *publication) release() {
	if p.unlock != nil {
		p.unlock()
	}
	p.unlock, p.metadata = nil, nil
}

// adopt takes up a folder, and mends it unless it is finished or another process is writing it.
func (p *publication) adopt() error {
	if err := p.load(); err != nil || !p.status().State.Live() || p.lock() != nil {
		return err
	}
	p.release()
	return nil
}

// load reads how the folder stands.
func (p *publication) load() error {
	var s status
	if data, err := os.ReadFile(filepath.Join(p.dir, statusFile)); err == nil && json.Unmarshal(data, &s) == nil && s.State.Finished() {
		p.announce(s)
		return nil
	}
	if _, err := os.Stat(filepath.Join(p.dir, metadataFile)); errors.Is(err, fs.ErrNotExist) {
		p.announce(status{}) // It has been removed, or its first batch never got to the disk.
		return nil
	}
	return p.reopen()
}

// reopen reads an open folder. With the lock it also readies that for writing: it undoes
// any finishing, and removes what a batch that was cut short left behind.
func (p *publication) reopen() error {
	v := os.DirFS(p.dir)
	listing, err := frames.List(v)
	if err != nil {
		return err
	}
	stored, err := p.library.ReadMetadata(v, listing.Metadata)
	if err != nil {
		return err
	}
	if uncommitted := cutUncommitted(listing); p.unlock != nil {
		if err := p.unfinish(uncommitted, stored.Decoded); err != nil {
			return err
		}
	}
	summary := p.library.Summarize(v, listing)
	s := status{State: rta.Open, Changed: summary.Modified, Frames: len(listing.Updates), Start: summary.Start, End: summary.End}
	for _, file := range listing.Updates {
		s.Bytes, s.Format, s.Frames = s.Bytes+file.Size, file.Format.String(), file.Number-frames.FirstNumber+1
	}
	p.announce(s)
	return nil
}

// cutUncommitted takes any batch that is not whole out of a listing, and returns its files.
// The first frame of a batch gets its name last, so the temporary file of that frame
// marks where the uncommitted ones begin.
func cutUncommitted(listing *frames.Listing) (names []string) {
	var temporaries []string
	committed := len(listing.Updates)
	for _, entry := range listing.Others {
		name, temporary := strings.CutSuffix(entry.Name(), durable.TemporarySuffix)
		if !temporary {
			continue
		}
		temporaries = append(temporaries, entry.Name())
		if number, _, ok := frames.ParseName(name); ok && number >= frames.FirstNumber {
			if i, found := slices.BinarySearchFunc(listing.Updates, number, func(f frames.File, n int) int { return f.Number - n }); !found {
				committed = min(committed, i)
			}
		}
	}
	for _, file := range listing.Updates[committed:] {
		names = append(names, file.Name())
	}
	listing.Updates = listing.Updates[:committed]
	return append(names, temporaries...)
}

// unfinish removes the marks of a finished log, and some other files.
func (p *publication) unfinish(others []string, stored *xviz.Metadata) error {
	for _, name := range append([]string{statusFile, indexFile}, others...) {
		if err := os.Remove(filepath.Join(p.dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	metadata := supersede(nil, stored)
	if info := stored.LogInfo; info.StartTime != nil || info.EndTime != nil {
		if err := p.commitMetadata(metadata); err != nil {
			return err
		}
	}
	p.metadata = metadata
	return nil
}
