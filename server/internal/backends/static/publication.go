package static

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// statusFile is in the folder of a finished log only, and is written last.
const statusFile = "status.json"

// The metadata is always JSON, which the readers of every format fall back to.
var (
	metadataFile = frames.Name(frames.MetadataNumber, xviz.JSON)
	indexFile    = frames.Name(frames.IndexNumber, xviz.JSON)
)

// status is how a published log stands.
type status struct {
	// State is empty until the first metadata is on disk.
	State   rta.State `json:"state"`
	Changed time.Time `json:"changed"`
	Frames  int       `json:"frames"`
	Bytes   int64     `json:"bytes"`
	// Format is that of the first update.
	Format string   `json:"format,omitempty"`
	Start  *float64 `json:"start_time,omitempty"`
	End    *float64 `json:"end_time,omitempty"`
}

func (s status) exists() bool { return s.State != "" }

// publication is one published log.
type publication struct {
	library *Library
	location
	name, dir string

	// writing is held across each change on disk, and guards the next two.
	writing  sync.Mutex
	metadata *xviz.Metadata // nil until the folder is ready for writing
	dropped  bool

	mu      sync.Mutex
	current status
	signal  chan struct{}
	// pinned keeps an open log's records, however many others are viewed.
	pinned *folder
}

func (p *Publisher) newPublication(name string) *publication {
	at := location{p.dir, FolderName(name)}
	return &publication{
		library: p.library, location: at, name: name,
		dir: filepath.Join(string(p.dir), at.path), signal: make(chan struct{}),
	}
}

func (p *publication) status() status {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.current
}

// announce sets the status, and wakes the followers.
func (p *publication) announce(s status) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current = s; s.State.Finished() {
		p.pinned = nil
	}
	close(p.signal)
	p.signal = make(chan struct{})
}

func (p *publication) progress() (end int, changed <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return frames.FirstNumber + p.current.Frames, p.signal
}

func (p *publication) folder() *folder {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current.State.Finished() {
		return p.library.folder(p.location)
	}
	if p.pinned == nil {
		p.pinned = p.library.folder(p.location)
	}
	return p.pinned
}

func (p *publication) recording() Recording {
	s := p.status()
	return Recording{Name: p.name, State: s.State, Changed: s.Changed, Bytes: s.Bytes}
}

func (p *publication) entry() backend.Entry {
	s := p.status()
	entry := backend.Entry{
		Name: p.name, Kind: backend.Static, State: string(s.State), Live: s.State.Live(),
		Date:      (&summary{start: s.Start, modified: s.Changed}).date(),
		StartTime: s.Start, EndTime: s.End, Details: map[string]any{"frames": s.Frames},
	}
	if s.Format != "" {
		entry.Details["format"] = s.Format
	}
	return entry
}

func (p *publication) prepare(b *batch) error {
	switch s := p.status(); {
	case s.State.Finished() && s.State != rta.Abandoned:
		return fmt.Errorf("%w: %q is %s, so publish under another name", ErrFinished, p.name, s.State)
	case s.exists() && p.metadata == nil:
		return p.reopen()
	case s.exists():
		return nil
	case !b.metadataFirst:
		return &MessageError{0, errMetadataFirst}
	}
	return makeFolder(p.dir)
}

func (p *publication) publish(b *batch) error {
	if err := p.prepare(b); err != nil {
		return err
	}
	s, metadata := p.status(), p.metadata
	if s.Format == "" && len(b.updates) > 0 {
		s.Format = xviz.Sniff(b.updates[0].wire).String()
	}
	format, _ := xviz.ParseFormat(s.Format) // With no update it is not used.
	var files []newFile
	if b.metadata != nil {
		metadata = supersede(metadata, b.metadata)
		data, err := xviz.Encode(metadata, xviz.JSON)
		if err != nil {
			return err
		}
		files = append(files, newFile{name: metadataFile, data: data, replaces: s.exists()})
	}
	first := frames.FirstNumber + s.Frames
	for i, u := range slices.Backward(b.updates) {
		data, err := u.in(format)
		if err != nil {
			return err
		}
		files = append(files, newFile{name: frames.Name(first+i, format), data: data})
	}
	if err := commit(p.dir, files); err != nil {
		if !s.exists() {
			_ = os.Remove(p.dir) // It goes only if empty.
		}
		return fmt.Errorf("cannot record %q: %w", p.name, cause(err))
	}
	p.metadata = metadata
	p.announce(p.account(s, b, format))
	return nil
}

// account adds a committed batch to a status and to the folder's records.
func (p *publication) account(s status, b *batch, format xviz.Format) status {
	f, stored := p.folder(), os.DirFS(p.dir)
	records := make([]record, len(b.updates))
	for i, u := range b.updates {
		r := recordOf(frames.Stat(stored, frames.FirstNumber+s.Frames, format), u.update, &f.keys)
		records[i], s.Frames, s.Bytes = r, s.Frames+1, s.Bytes+r.File.Size
		if r.Effect != persists && (s.Start == nil || r.Start < *s.Start) {
			s.Start = &r.Start
		}
		if r.Effect != persists && (s.End == nil || r.End > *s.End) {
			s.End = &r.End
		}
	}
	f.wrote(records)
	s.State, s.Changed = rta.Open, time.Now()
	return s
}

func (p *publication) commitMetadata(metadata *xviz.Metadata) error {
	data, err := xviz.Encode(metadata, xviz.JSON)
	if err != nil {
		return err
	}
	return commit(p.dir, []newFile{{name: metadataFile, data: data, replaces: true}})
}

func (p *publication) finish(state rta.State) error {
	s := p.status()
	if s.State.Finished() && s.State != rta.Abandoned {
		return nil
	}
	var files []newFile
	if !s.State.Finished() {
		var err error
		if files, err = p.closingFiles(&s); err != nil {
			return fmt.Errorf("cannot finish %q: %w", p.name, err)
		}
	}
	s.State = state
	data, err := json.Marshal(s)
	if err == nil {
		p.metadata = nil // After a failure too, the next write must look at the folder.
		err = commit(p.dir, append(files, newFile{name: statusFile, data: data, replaces: true}))
	}
	if err != nil {
		return fmt.Errorf("cannot finish %q: %w", p.name, cause(err))
	}
	p.announce(s)
	return nil
}

// closingFiles returns the index and the metadata with the log's span, which it
// also puts in the status.
func (p *publication) closingFiles(s *status) ([]newFile, error) {
	f := p.folder()
	f.doubt()
	c, err := f.look(p.library.ctx, surveyed)
	if err != nil {
		return nil, err
	}
	f.saveSurvey(c.records)
	s.Start, s.End = c.summary.start, c.summary.end
	index := frames.Index{Start: s.Start, End: s.End}
	for _, r := range c.records {
		index.Rows = append(index.Rows, frames.Row{Number: r.File.Number, Start: r.Start, End: r.End})
	}
	slices.SortFunc(index.Rows, func(a, b frames.Row) int { return a.Number - b.Number })
	data, err := index.MarshalJSON()
	s.Bytes += int64(len(data) + len(c.metadata.Encoded))
	return []newFile{
		{name: indexFile, data: data, replaces: true},
		{name: metadataFile, data: c.metadata.Encoded, replaces: true},
	}, err
}
