package static

import (
	"context"
	"os"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// OwnFolder is a folder that this process writes, so that its frames need not
// be read back and its followers need not poll. It is safe for concurrent use.
type OwnFolder struct {
	library *Library
	location
	progress Progress

	mu       sync.Mutex
	finished bool
	// pinned keeps a growing log's records in memory, however many others are viewed.
	pinned *folder
}

// OwnFolder returns the folder of a name directly below an absolute path.
func (l *Library) OwnFolder(root, name string, progress Progress) *OwnFolder {
	return &OwnFolder{library: l, location: location{disk(root), name}, progress: progress}
}

// SetFinished says whether the writing has ended.
func (o *OwnFolder) SetFinished(finished bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.finished = finished; finished {
		o.pinned = nil
	}
}

func (o *OwnFolder) folder() *folder {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.finished {
		return o.library.folder(o.location)
	}
	if o.pinned == nil {
		o.pinned = o.library.folder(o.location)
	}
	return o.pinned
}

// Add takes note of a frame that has been written.
func (o *OwnFolder) Add(file frames.File, update *xviz.StateUpdate) {
	f := o.folder()
	r := recordOf(file, update, &f.keys)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.written = append(f.written, r)
}

// Open returns the folder as a log with an entry, whose span it fills in.
func (o *OwnFolder) Open(ctx context.Context, entry backend.Entry) (backend.Log, error) {
	l, err := o.folder().openLog(ctx, entry.Name)
	if err != nil {
		return nil, err
	}
	entry.StartTime, entry.EndTime = l.entry.StartTime, l.entry.EndTime
	l.entry, l.progress = entry, o.progress
	return l, nil
}

// Index returns the index of the frames so far, and the metadata encoded with their span.
func (o *OwnFolder) Index() (index frames.Index, metadata []byte, err error) {
	f := o.folder()
	f.markIndexStale()
	c, err := f.look(o.library.ctx, fullScan)
	if err != nil {
		return index, nil, err
	}
	f.saveIndex(c.records)
	index = frames.Index{Start: c.summary.Start, End: c.summary.End}
	for _, r := range c.records {
		index.Rows = append(index.Rows, frames.Row{Number: r.File.Number, Start: r.Start, End: r.End})
	}
	slices.SortFunc(index.Rows, func(a, b frames.Row) int { return a.Number - b.Number })
	return index, c.metadata.Encoded, nil
}

// Forget drops what is known of a folder that has been removed.
func (o *OwnFolder) Forget() {
	o.library.mu.Lock()
	o.library.folders.Remove(o.location)
	o.library.mu.Unlock()
	if o.library.options.CacheDir != "" {
		_ = os.Remove(o.library.indexPath(o.location)) // One left behind matches no file.
	}
}

// Options returns the library's options, with their defaults.
func (l *Library) Options() Options { return l.options }

// Decode checks a message as a stored one is checked, and returns it with the bytes to send for it.
func (l *Library) Decode(data []byte) (xviz.Message, []byte, error) {
	if err := l.checkSize(int64(len(data))); err != nil {
		return nil, nil, err
	}
	message, wire, err := decode(data)
	if update, ok := message.(*xviz.StateUpdate); ok {
		err = checkTimes(update)
	}
	return message, wire, err
}
