// Package static serves stored XVIZ: folders of frames in directories and buckets.
package static

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/xvizd/xvizd/server/limits"
)

// Options configures a [Library].
type Options struct {
	// CacheDir keeps what was learnt of each folder across restarts, if set.
	CacheDir string
	// Unlisted is the absolute path of a folder whose logs are served in another way.
	Unlisted string
	// LiveWindow is how long after its last change a folder with no index counts
	// as still being written; zero means [DefaultLiveWindow].
	LiveWindow time.Duration
	Limits     limits.Limits
	Logger     *slog.Logger
}

// DefaultLiveWindow outlasts the pauses of a converter or a simulator.
const DefaultLiveWindow = 30 * time.Second

// openFolders bounds the catalogs kept in memory. Others come back from CacheDir.
const openFolders = 64

var errClosed = errors.New("the server is shutting down")

// Library is what all stored logs share: one cache of frames, their catalogs,
// and the work done in the background.
type Library struct {
	options Options
	cache   *cache
	ctx     context.Context
	cancel  context.CancelFunc
	work    sync.WaitGroup
	readers atomic.Int64

	mu      sync.Mutex
	folders *simplelru.LRU[location, *folder]
	lastID  uint64
}

// location is where a folder is.
type location struct {
	storage storage
	path    string
}

// NewLibrary returns a library, which must be closed.
func NewLibrary(options Options) *Library {
	if options.LiveWindow == 0 {
		options.LiveWindow = DefaultLiveWindow
	}
	if options.Limits == (limits.Limits{}) {
		options.Limits = limits.Default()
	}
	if options.Logger == nil {
		options.Logger = slog.Default()
	}
	l := &Library{options: options, cache: newCache(options.Limits.CacheBytes)}
	l.folders, _ = simplelru.NewLRU[location, *folder](openFolders, nil) // Only a size below 1 fails.
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l
}

// Close ends the background work and waits for it.
func (l *Library) Close() error {
	l.mu.Lock()
	l.cancel()
	l.mu.Unlock()
	l.work.Wait()
	return nil
}

// spawn runs a task in the background, or at once if the library is closed.
func (l *Library) spawn(task func()) {
	l.mu.Lock()
	open := l.ctx.Err() == nil
	if open {
		l.work.Go(task)
	}
	l.mu.Unlock()
	if !open {
		task()
	}
}

func (l *Library) folder(at location) *folder {
	l.mu.Lock()
	defer l.mu.Unlock()
	f, ok := l.folders.Get(at)
	if !ok {
		l.lastID++
		f = &folder{library: l, location: at, id: l.lastID}
		l.folders.Add(at, f)
	}
	return f
}

// open returns a view that lives as long as the library does, because other
// requests may come to wait for what is read through it.
func (l *Library) open(at location) (view, error) {
	if l.ctx.Err() != nil {
		return nil, errClosed
	}
	return at.storage.open(l.ctx, at.path)
}
