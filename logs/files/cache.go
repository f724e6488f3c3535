package files

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// DetailImported is the key in a listed session's details that gives, while its file is imported, the percentage read.
const DetailImported = "imported_percent"

const (
	// versionNote is the note in which an import records what it was made from.
	versionNote = "source"
	// busyPause is the wait for another process that is importing the same file.
	busyPause = 100 * time.Millisecond
)

// job is an import that callers wait for.
type job struct {
	done chan struct{}
	err  error
	// percent is how much of the file has been read.
	percent atomic.Int32
}

func jobKey(name string, e entry) string { return name + "\x00" + e.version }

// listed returns a file's session, with the progress of an import that is under way.
func (f *Folder) listed(name string, e entry) rta.Session {
	f.mu.Lock()
	defer f.mu.Unlock()
	if j := f.jobs[jobKey(name, e)]; j != nil {
		details := map[string]any{}
		maps.Copy(details, e.session.Details)
		details[DetailImported] = float64(j.percent.Load())
		e.session.Details = details
	}
	return e.session
}

// readable returns what is known of a file, or why it cannot be opened.
func (f *Folder) readable(ctx context.Context, identity string) (entry, error) {
	notFound := fmt.Errorf("file %q: %w", identity, rta.ErrNotFound)
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return entry{}, notFound
	}
	e, _ := f.examine(ctx, root, identity)
	_ = root.Close()
	switch {
	case ctx.Err() != nil:
		return e, ctx.Err()
	case !e.listed:
		return e, notFound
	case e.fault != nil:
		return e, fmt.Errorf("%s: %w", identity, e.fault)
	}
	return e, nil
}

// Open returns a reader of a file, after importing it if that is due.
func (f *Folder) Open(ctx context.Context, identity string) (rta.Reader, error) {
	e, err := f.readable(ctx, identity)
	if err != nil {
		return nil, err
	}
	if !f.isCached(identity, e.version) {
		j := f.startImport(identity, e)
		select {
		case <-j.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if j.err != nil {
			return nil, fmt.Errorf("%s: %w", identity, j.err)
		}
	}
	return f.cache.Open(ctx, identity)
}

func (f *Folder) isCached(name, version string) bool {
	info, err := f.cache.Stat(name)
	return err == nil && info.Notes[versionNote] == version
}

// startImport returns the import of a version of a file, which may be under way.
func (f *Folder) startImport(name string, e entry) *job {
	f.mu.Lock()
	defer f.mu.Unlock()
	key := jobKey(name, e)
	if j := f.jobs[key]; j != nil {
		return j
	}
	j := &job{done: make(chan struct{})}
	if f.life.Err() != nil {
		j.err = store.ErrClosed
		close(j.done)
		return j
	}
	f.jobs[key] = j
	f.running.Go(func() {
		defer close(j.done)
		j.err = f.runImport(name, e, func(share float64) { j.percent.Store(int32(100 * share)) })
		// A fault in the file is remembered; trouble with the cache is tried again.
		if fault, ok := errors.AsType[Fault](j.err); ok && f.life.Err() == nil {
			e.fail(fault)
		} else if info, err := f.cache.Stat(name); j.err == nil && err == nil {
			e.session = info.Session
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.jobs, key)
		if f.entries[name].version == e.version {
			f.entries[name] = e
		}
	})
	return j
}

func (f *Folder) runImport(name string, e entry, progress func(share float64)) error {
	select {
	case f.slots <- struct{}{}:
		defer func() { <-f.slots }()
	case <-f.life.Done():
		return store.ErrClosed
	}
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	opened, err := root.Open(e.first)
	if err != nil {
		return err
	}
	defer func() { _ = opened.Close() }()
	file := File{ReaderAt: opened, Name: e.path, Folder: root.FS(), Progress: progress}
	if file.Info, err = opened.Stat(); err != nil {
		return err
	}
	log := f.log.With("file", name)
	for !f.isCached(name, e.version) {
		began := time.Now()
		report, err := e.format.Import(f.life, f.cache, name, file, map[string]string{versionNote: e.version})
		if errors.Is(err, store.ErrBusy) {
			time.Sleep(busyPause)
			continue
		}
		if err != nil {
			return err
		}
		log.Info("imported", "rows", report.Rows, "channels", report.Channels, "took", time.Since(began).Round(time.Millisecond))
		for _, warning := range report.Warnings {
			log.Warn(warning)
		}
		break
	}
	return nil
}
