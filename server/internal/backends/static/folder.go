package static

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
)

// folder keeps one log's catalog up to date for all who have it open.
type folder struct {
	library *Library
	location
	// id tells this folder's frames from others in the cache.
	id   uint64
	keys keyTable

	current atomic.Pointer[catalog]
	// staleSince is when a file was last found to differ from its record.
	staleSince atomic.Pointer[time.Time]
	// indexWrong says that the index disagreed with a frame, and is not to be relied on.
	indexWrong atomic.Bool
	// viewed is when a viewer last opened the log or read a file of it, in Unix nanoseconds.
	viewed atomic.Int64
	// awaitingScan counts the callers that wait for a full scan.
	awaitingScan atomic.Int32

	mu     sync.Mutex
	builds [2]*build // by depth
	// written holds the records of frames that this process wrote, and need not read.
	written []record
}

// depth is how much a catalog must know.
type depth int

const (
	// fromIndex catalogs may take a long log's times from its index.
	fromIndex depth = iota
	// fullScan catalogs come from reading every frame.
	fullScan
)

// build is a catalog in the making.
type build struct {
	done    chan struct{}
	catalog *catalog
	err     error
}

// catalog returns a catalog that reflects the changes made before the call.
func (f *folder) catalog(ctx context.Context, v view, d depth) (*catalog, error) {
	asked := time.Now()
	for c := f.current.Load(); ; {
		if c != nil && c.depth >= d && (!c.listed.Before(asked) || !f.isStale(c) && c.holds(v)) {
			return c, nil
		}
		// The build goes on if ctx ends, so that the next viewer need not start over.
		b := f.startBuild(d)
		if d == fullScan {
			f.awaitingScan.Add(1)
			defer f.awaitingScan.Add(-1)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-b.done:
		}
		if b.err != nil {
			return nil, b.err
		}
		c = b.catalog
	}
}

// catalogAtOnce is catalog for a request in mid-session, which does not wait for
// a routine listing: that takes as long as the log is.
func (f *folder) catalogAtOnce(ctx context.Context, v view, d depth) (*catalog, error) {
	c := f.current.Load()
	if c == nil || c.depth < d || !c.stable || f.isStale(c) || !c.looksUnchanged(v) {
		return f.catalog(ctx, v, d)
	}
	if c.expired() {
		f.startBuild(fromIndex)
	}
	return c, nil
}

func (f *folder) noteViewing() { f.viewed.Store(time.Now().UnixNano()) }

// yieldToViewers pauses a full scan that nobody waits for while viewers read the
// folder, for many times as long as it has worked.
func (f *folder) yieldToViewers(worked time.Duration) {
	const pausePerWork, glance, quiet = 50, 5 * time.Millisecond, 50 * time.Millisecond
	for until := time.Now().Add(pausePerWork * worked); time.Now().Before(until); {
		if f.awaitingScan.Load() > 0 || time.Since(time.Unix(0, f.viewed.Load())).Abs() > quiet || wait.Sleep(f.library.ctx, glance) != nil {
			return
		}
	}
}

func (f *folder) markIndexStale() {
	now := time.Now()
	f.staleSince.Store(&now)
}

func (f *folder) isStale(c *catalog) bool {
	staleSince := f.staleSince.Load()
	return staleSince != nil && !staleSince.Before(c.listed)
}

// startBuild returns the running build of a depth, which it starts if need be.
func (f *folder) startBuild(d depth) *build {
	f.mu.Lock()
	b, running := f.builds[d], f.builds[d] != nil
	if !running {
		b = &build{done: make(chan struct{})}
		f.builds[d] = b
	}
	f.mu.Unlock()
	if !running {
		f.library.spawn(func() { f.run(b, d) })
	}
	return b
}

func (f *folder) run(b *build, d depth) {
	b.catalog, b.err = f.build(d)
	f.mu.Lock()
	f.builds[d] = nil
	if b.err == nil {
		f.current.Store(b.catalog)
	}
	f.mu.Unlock()
	close(b.done)
	// A bucket is not downloaded whole unless point in time needs it.
	if b.err == nil && b.catalog.depth == fromIndex && !f.storage.remote() {
		f.noteViewing()
		f.startBuild(fullScan)
	}
}
