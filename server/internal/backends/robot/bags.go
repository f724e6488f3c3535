// Package robot serves ROS bags, MCAP files and running robots as XVIZ logs. Their numbers
// are telemetry, which the dynamic backend maps; this one lays the scene over those frames.
package robot

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/dynamic"
	"github.com/xvizd/xvizd/server/internal/backends/robot/scene"
)

const (
	// headBytes is how much of a bag is read before its first frame, and all of a smaller one, which is imported first.
	headBytes = 24 << 20
	// shortestHead lets a heavy bag's slower transforms show.
	shortestHead = int64(1200 * time.Millisecond)
	// idleBags is how many stay open with no viewer.
	idleBags          = 4
	previewCacheBytes = 4 << 20
	eventsStream      = "/events"
)

// Finder is a source of sessions that are files, such as a [files.Folder].
type Finder interface {
	rta.Source
	Find(ctx context.Context, identity string) (files.Found, error)
}

// Options is what the logs of bags need.
type Options struct {
	// Finders returns the sources that may have a bag, in order.
	Finders func() []Finder
	// Numbers returns the backend that maps those sources.
	Numbers func() backend.Backend
	// ScratchDir is where numbers that are not kept may be put.
	ScratchDir string
	CacheBytes int64
	Logger     *slog.Logger
}

// Bags is the backend of the recordings among some files. It lists none, as their sources do.
type Bags struct {
	options Options
	cache   *bag.Cache
	// life ends with Close.
	life    context.Context
	end     context.CancelFunc
	running sync.WaitGroup

	mu sync.Mutex
	// previews is opened when it is first needed.
	previews *Scratch
	// open ends with the one that was used last.
	open []*recording
}

// NewBags returns a backend, which must be closed.
func NewBags(options Options) *Bags {
	b := &Bags{options: options, cache: bag.NewCache(options.CacheBytes)}
	b.life, b.end = context.WithCancel(context.Background())
	return b
}

// List returns nothing.
func (b *Bags) List(context.Context) ([]backend.Entry, error) { return nil, nil }

// recording is one version of a bag, which its viewers share.
type recording struct {
	found  files.Found
	finder Finder
	// users is guarded by the backend.
	users int

	// The rest is set when ready is closed.
	ready   chan struct{}
	err     error
	root    *os.Root
	bag     *bag.Bag
	scene   *scene.Scene
	preview *preview

	importing sync.Once
	imported  atomic.Bool
}

// Open opens a bag. A large one is read only at its start.
func (b *Bags) Open(ctx context.Context, name string) (backend.Log, error) {
	for _, finder := range b.options.Finders() {
		found, err := finder.Find(ctx, name)
		if errors.Is(err, rta.ErrNotFound) {
			continue
		} else if err != nil || found.Format != bag.FormatName {
			break // The dynamic backend has it, or says what is wrong with it.
		}
		r := b.acquire(finder, found)
		select {
		case <-r.ready:
			err = r.err
		case <-ctx.Done():
			err = ctx.Err()
		}
		l := &bagLog{bags: b, recording: r}
		if err == nil && r.preview == nil {
			_, err = l.whole(ctx)
		}
		if err != nil {
			return nil, errors.Join(err, l.Close())
		}
		return l, nil
	}
	return nil, backend.ErrNotFound
}

func (b *Bags) scratch() (_ *Scratch, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.previews == nil {
		b.previews, err = OpenScratch(b.options.ScratchDir, store.Options{CacheBytes: previewCacheBytes, Logger: b.options.Logger})
	}
	return b.previews, err
}

func (b *Bags) acquire(finder Finder, found files.Found) *recording {
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.IndexFunc(b.open, func(r *recording) bool {
		return r.found.Dir == found.Dir && r.found.Identity == found.Identity && r.found.Version == found.Version
	})
	var r *recording
	if i >= 0 {
		r = b.open[i]
		b.open = slices.Delete(b.open, i, i+1)
	} else {
		// Reading it through may take long, and must outlast a caller that gives up.
		r = &recording{found: found, finder: finder, ready: make(chan struct{}), users: 1}
		b.running.Go(func() {
			if r.err = b.load(r); r.err != nil {
				r.err = fmt.Errorf("%s: %w", found.Identity, r.err)
			}
			close(r.ready)
			_ = b.release(r) // Nothing that was written is lost.
		})
	}
	r.users, b.open = r.users+1, append(b.open, r)
	r.imported.Store(found.Imported)
	return r
}

func (b *Bags) load(r *recording) (err error) {
	if r.root, err = os.OpenRoot(r.found.Dir); err != nil {
		return err
	}
	if r.bag, err = bag.Open(b.life, r.root.FS(), r.found.Path, bag.Options{Cache: b.cache}); err != nil {
		return err
	}
	head, isLarge := r.bag.Span, r.bag.Bytes > headBytes && !r.bag.Span.Empty()
	if isLarge {
		share := float64(nanos.Between(head.Start, head.End)) * headBytes / float64(r.bag.Bytes)
		head.End = nanos.Add(head.Start, max(int64(share), shortestHead))
	}
	if r.scene = scene.Survey(b.life, r.bag, head); isLarge && !r.found.Imported {
		scratch, err := b.scratch()
		if err == nil {
			r.preview, err = newPreview(b.life, r.bag, r.found.Identity, head, scratch.Store, dynamic.New(scratch, b.options.Logger))
		}
		return err
	}
	return b.life.Err()
}

// release closes the bags that nobody uses, but for the last few that are sound.
func (b *Bags) release(r *recording) (err error) {
	b.mu.Lock()
	r.users--
	var unused []*recording
	for i, idle := len(b.open)-1, 0; i >= 0; i-- {
		if r := b.open[i]; r.users == 0 {
			if idle++; idle > idleBags || r.err != nil || b.life.Err() != nil {
				unused, b.open = append(unused, r), slices.Delete(b.open, i, i+1)
			}
		}
	}
	b.mu.Unlock()
	for _, r := range unused {
		err = errors.Join(err, r.close())
	}
	return err
}

func (r *recording) close() (err error) {
	if r.preview != nil {
		err = r.preview.close()
	}
	if r.bag != nil {
		err = errors.Join(err, r.bag.Close())
	}
	if r.root != nil {
		err = errors.Join(err, r.root.Close())
	}
	return err
}

// Close closes the bags. One that is in use is closed with its last log.
func (b *Bags) Close() error {
	b.mu.Lock()
	b.end()
	b.mu.Unlock()
	b.running.Wait()
	err := b.release(&recording{})
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.previews != nil {
		err = errors.Join(err, b.previews.Close())
	}
	return err
}

// startImport has a bag imported in the background.
func (b *Bags) startImport(r *recording) {
	r.importing.Do(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.life.Err() != nil {
			return
		}
		b.running.Go(func() {
			// Whoever needs the import is told why it fails.
			if reader, err := r.finder.Open(b.life, r.found.Identity); err == nil {
				r.imported.Store(true)
				_ = reader.Close()
			}
		})
	})
}
