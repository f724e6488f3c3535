package combine

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

const (
	// slowListing is how long a listing must take to be worth remembering.
	slowListing = time.Second
	// A remembered listing is served for this long, and ten times what it took.
	listingAge = time.Minute
	// longestWait is how long one source's pages may keep the others' sessions waiting.
	longestWait = 20 * time.Second
)

// Paged is a source that lists its sessions a page at a time.
type Paged interface {
	rta.Source
	Pages(ctx context.Context) iter.Seq2[[]rta.Session, error]
}

// Catalogue keeps a source that is slow to list in the listings. The first is waited
// for while its pages come. Later ones get the last, and start the next.
type Catalogue struct {
	Paged
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	mu sync.Mutex
	// Both are by [wire.Via], on which a source's answer depends.
	pending, remembered map[string]*listing
}

type listing struct {
	began time.Time
	// lastPage is when a page last came, in Unix nanoseconds.
	lastPage atomic.Int64
	// done is closed after the rest is set.
	done     chan struct{}
	took     time.Duration
	sessions []rta.Session
	err      error
}

// NewCatalogue returns a catalogue, which must be closed.
func NewCatalogue(source Paged) *Catalogue {
	c := &Catalogue{Paged: source, pending: map[string]*listing{}, remembered: map[string]*listing{}}
	c.ctx, c.stop = context.WithCancel(context.Background())
	return c
}

// Close ends the listings that are under way.
func (c *Catalogue) Close() error {
	c.mu.Lock()
	c.stop()
	c.mu.Unlock()
	c.running.Wait()
	return nil
}

// Sessions is up to date unless the source is slow.
func (c *Catalogue) Sessions(ctx context.Context) ([]rta.Session, error) {
	ticker := time.NewTicker(sourceTimeout / 6)
	defer ticker.Stop()
	for asked := time.Now(); ; {
		l, err := c.listing(wire.Via(ctx))
		if err != nil {
			return nil, err
		}
		for waiting := true; waiting; {
			select {
			case <-l.done:
				waiting = false
			case <-ticker.C:
				if time.Since(time.Unix(0, l.lastPage.Load())) < sourceTimeout && time.Since(asked) < longestWait {
					noteProgress(ctx)
				}
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		}
		if l.took >= slowListing || !l.began.Before(asked) {
			return slices.Clone(l.sessions), l.err
		}
	}
}

// listing starts one unless it is under way, and returns that or the remembered one.
func (c *Catalogue) listing(via string) (*listing, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.ctx.Err(); err != nil {
		return nil, err
	}
	maps.DeleteFunc(c.remembered, func(_ string, l *listing) bool { return time.Since(l.began) > listingAge+10*l.took })
	if c.pending[via] == nil {
		l := &listing{began: time.Now(), done: make(chan struct{})}
		c.pending[via] = l
		c.running.Go(func() { c.list(via, l) })
	}
	return cmp.Or(c.remembered[via], c.pending[via]), nil
}

func (c *Catalogue) list(via string, l *listing) {
	for page, err := range c.Pages(wire.WithVia(c.ctx, via)) {
		l.sessions, l.err = append(l.sessions, page...), errors.Join(l.err, err)
		l.lastPage.Store(time.Now().UnixNano())
	}
	l.took = time.Since(l.began)
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.pending, via)
	delete(c.remembered, via)
	if l.took >= slowListing && len(l.sessions) > 0 {
		c.remembered[via] = l
	}
	close(l.done)
}
