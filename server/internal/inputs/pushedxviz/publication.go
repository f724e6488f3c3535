package pushedxviz

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/static"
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
	library   *static.Library
	folder    *static.OwnFolder
	name, dir string

	// writing is held across each change on disk, and guards the next three.
	writing  sync.Mutex
	metadata *xviz.Metadata // nil until the folder is ready for writing
	dropped  bool
	// unlock is set while this process is the folder's one writer.
	unlock func()

	mu      sync.Mutex
	current status
	signal  chan struct{}
}

func (p *Publisher) newPublication(name string) *publication {
	pub := &publication{library: p.library, name: name, dir: filepath.Join(p.dir, FolderName(name)), signal: make(chan struct{})}
	pub.folder = p.library.OwnFolder(p.dir, FolderName(name), pub.progress)
	return pub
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
	p.current = s
	p.folder.SetFinished(s.State.Finished())
	close(p.signal)
	p.signal = make(chan struct{})
}

func (p *publication) progress() (end int, changed <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return frames.FirstNumber + p.current.Frames, p.signal
}

func (p *publication) recording() Recording {
	s := p.status()
	return Recording{Name: p.name, State: s.State, Changed: s.Changed, Bytes: s.Bytes}
}

func (p *publication) entry() backend.Entry {
	s := p.status()
	entry := backend.Entry{
		Name: p.name, Kind: backend.Static, State: string(s.State), Live: s.State.Live(),
		Date:      static.DateOf(s.Start, s.Changed),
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
	return durable.MakeFolder(p.dir)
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
	var files []durable.File
	if b.metadata != nil {
		metadata = supersede(metadata, b.metadata)
		data, err := xviz.Encode(metadata, xviz.JSON)
		if err != nil {
			return err
		}
		files = append(files, durable.File{Name: metadataFile, Data: data, Replaces: s.exists()})
	}
	first := frames.FirstNumber + s.Frames
	for i, u := range slices.Backward(b.updates) {
		data, err := u.in(format)
		if err != nil {
			return err
		}
		files = append(files, durable.File{Name: frames.Name(first+i, format), Data: data})
	}
	if err := durable.Commit(p.dir, files); err != nil {
		if !s.exists() {
			_ = os.Remove(p.dir) // It goes only if empty.
		}
		return fmt.Errorf("cannot record %q: %w", p.name, static.Cause(err))
	}
	p.metadata = metadata
	p.announce(p.account(s, b, format))
	return nil
}

// account adds a committed batch to a status and to the folder's records.
func (p *publication) account(s status, b *batch, format xviz.Format) status {
	for _, u := range b.updates {
		file := frames.Stat(os.DirFS(p.dir), frames.FirstNumber+s.Frames, format)
		p.folder.Add(file, u.update)
		s.Frames, s.Bytes = s.Frames+1, s.Bytes+file.Size
		if start, end := u.update.TimeBounds(); u.update.UpdateType != xviz.Persistent {
			s.Start, s.End = new(min(start, *cmp.Or(s.Start, &start))), new(max(end, *cmp.Or(s.End, &end)))
		}
	}
	s.State, s.Changed = rta.Open, time.Now()
	return s
}

func (p *publication) commitMetadata(metadata *xviz.Metadata) error {
	data, err := xviz.Encode(metadata, xviz.JSON)
	if err != nil {
		return err
	}
	return durable.Commit(p.dir, []durable.File{{Name: metadataFile, Data: data, Replaces: true}})
}

func (p *publication) finish(state rta.State) error {
	s := p.status()
	if s.State.Finished() && s.State != rta.Abandoned {
		return nil
	}
	var files []durable.File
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
		err = durable.Commit(p.dir, append(files, durable.File{Name: statusFile, Data: data, Replaces: true}))
	}
	if err != nil {
		return fmt.Errorf("cannot finish %q: %w", p.name, static.Cause(err))
	}
	p.announce(s)
	return nil
}

// closingFiles returns the index and the metadata with the log's span, which it
// also puts in the status.
func (p *publication) closingFiles(s *status) ([]durable.File, error) {
	index, metadata, err := p.folder.Index()
	if err != nil {
		return nil, err
	}
	data, err := index.MarshalJSON()
	s.Start, s.End, s.Bytes = index.Start, index.End, s.Bytes+int64(len(data)+len(metadata))
	return []durable.File{{Name: indexFile, Data: data, Replaces: true}, {Name: metadataFile, Data: metadata, Replaces: true}}, err
}
