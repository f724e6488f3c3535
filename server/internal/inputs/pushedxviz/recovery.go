package pushedxviz

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
)

// load takes up a folder that an earlier process wrote.
func (p *publication) load() error {
	var s status
	if data, err := os.ReadFile(filepath.Join(p.dir, statusFile)); err == nil && json.Unmarshal(data, &s) == nil && s.State.Finished() {
		p.announce(s)
		return nil
	}
	if _, err := os.Stat(filepath.Join(p.dir, metadataFile)); errors.Is(err, fs.ErrNotExist) {
		return nil // Its first batch never got to the disk.
	}
	return p.reopen()
}

// reopen readies a folder for writing: it undoes any finishing, and removes what
// a batch that was cut short left behind.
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
	if err := p.unfinish(listing); err != nil {
		return err
	}
	metadata := supersede(nil, stored.Decoded)
	if info := stored.Decoded.LogInfo; info.StartTime != nil || info.EndTime != nil {
		if err := p.commitMetadata(metadata); err != nil {
			return err
		}
	}
	summary := p.library.Summarize(v, listing)
	s := status{State: rta.Open, Changed: summary.Modified, Frames: len(listing.Updates), Start: summary.Start, End: summary.End}
	for _, file := range listing.Updates {
		s.Bytes, s.Format, s.Frames = s.Bytes+file.Size, file.Format.String(), file.Number-frames.FirstNumber+1
	}
	p.metadata = metadata
	p.announce(s)
	return nil
}

// unfinish removes the marks of a finished log, and any batch cut short. The
// first frame of a batch gets its name last, so the temporary file of that frame
// marks where the uncommitted ones begin.
func (p *publication) unfinish(listing *frames.Listing) error {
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
	names := []string{statusFile, indexFile}
	for _, file := range listing.Updates[committed:] {
		names = append(names, file.Name())
	}
	listing.Updates = listing.Updates[:committed]
	for _, name := range append(names, temporaries...) {
		if err := os.Remove(filepath.Join(p.dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
