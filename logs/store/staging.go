package store

import (
	"os"

	"github.com/xvizd/xvizd/internal/durable"
)

// earlySyncBytes of a staged file are worth a sync of their own.
const earlySyncBytes = 32 << 20

// syncEarly has the disk work beside the writer, so that little is left to sync when the file is sealed.
func (f *sessionFile) syncEarly() {
	path := f.recording.path
	if size := fileSize(path); size >= f.syncedEarly+earlySyncBytes && f.syncingEarly.TryLock() {
		f.syncedEarly = size
		go func() {
			defer f.syncingEarly.Unlock()
			// It is only for speed, and the sync that seals the file is told of any failure too.
			if file, err := os.OpenFile(path, os.O_WRONLY, 0); err == nil {
				_, _ = file.Sync(), file.Close()
			}
		}()
	}
}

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
