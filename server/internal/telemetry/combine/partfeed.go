package combine

import (
	"context"
	"errors"
	"io"
	"maps"
	"reflect"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
)

func (p *part) Follow(ctx context.Context) (rta.Feed, error) {
	f := &partFeed{part: p, channels: map[uint32]bool{}}
	_, f.told, _ = p.state()
	return f, f.attach(ctx)
}

// partFeed never ends: a part that is absent may appear, and a finished one resume.
type partFeed struct {
	part *part
	// told is the session as the consumer knows it. Only Next uses it.
	told rta.Session

	mu       sync.Mutex
	inner    rta.Feed
	channels map[uint32]bool
}

// attach follows the part, if it is there to be followed.
func (f *partFeed) attach(ctx context.Context) error {
	reader, _, _ := f.part.state()
	follower, ok := reader.(rta.Follower)
	if !ok {
		return nil
	}
	inner, err := follower.Follow(ctx)
	if err != nil {
		return ctx.Err() // Next tries again
	}
	f.part.restartGiven()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.inner = inner
	return inner.Subscribe(ctx, slices.Sorted(maps.Keys(f.channels)))
}

func (f *partFeed) Subscribe(ctx context.Context, channels []uint32) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, id := range channels {
		f.channels[id] = true
	}
	if f.inner == nil {
		return nil
	}
	return f.inner.Subscribe(ctx, channels)
}

func (f *partFeed) Next(ctx context.Context) (rta.Batch, error) {
	for {
		if f.inner != nil {
			batch, err := f.inner.Next(ctx)
			if batch.Session != nil {
				f.told = *batch.Session
			}
			if batch.Missed {
				f.part.restartGiven()
			}
			if !errors.Is(err, io.EOF) {
				return batch, err
			}
			if err := f.Close(); err != nil {
				return rta.Batch{}, err
			}
		}
		if err := wait.Sleep(ctx, lookInterval); err != nil {
			return rta.Batch{}, err
		}
		session := f.part.refresh(ctx, true)
		if session.State.Live() {
			if err := f.attach(ctx); err != nil {
				return rta.Batch{}, err
			}
			// It may have changed before the feed began.
			session = f.part.refresh(ctx, false)
		}
		if f.inner != nil || !reflect.DeepEqual(session, f.told) {
			f.told = session
			f.part.restartGiven()
			return rta.Batch{Session: &session, Missed: true}, nil
		}
	}
}

func (f *partFeed) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	inner := f.inner
	if f.inner = nil; inner == nil {
		return nil
	}
	return inner.Close()
}
