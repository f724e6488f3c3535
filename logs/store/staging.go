package store

import (
	"os"

	"github.com/xvizd/xvizd/internal/durable"
)

// seal writes out all that a staged recording has in memory, and syncs the file.
func (f *sessionFile) seal() error {
	if f.broken != nil {
		return f.broken
	}
	if f.recording.current().Revision == 0 {
		empty := &write{}
		if f.commit([]*write{empty}); empty.err != nil {
			return empty.err
		}
	}
	if err := f.db.script(`PRAGMA synchronous = FULL`); err != nil {
		return err
	}
	return f.flush(true)
}

// publish makes a sealed file the session's recording.
func (w *Writer) publish(staging string) error {
	folder, key := w.store.folder, fileKey(w.identity)
	path, err := folder.next(key)
	if err != nil {
		return err
	}
	if err := os.Rename(staging, path); err != nil {
		return classify(err)
	}
	_ = durable.SyncFolder(string(folder)) // Not every file system can.
	// On Windows a reader keeps the old file alive until a later sweep.
	_ = folder.prune(key, 1)
	return nil
}
