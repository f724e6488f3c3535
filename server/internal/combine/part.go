package combine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
)

const (
	// lookInterval is how often a source is asked whether its part has appeared or resumed.
	lookInterval = 500 * time.Millisecond
	// shunTime is how long a source that kept a reader waiting is left to the feeds to ask.
	shunTime = time.Minute
)

// part reads what one source has of a whole, which is nothing until it has the session.
type part struct {
	source   rta.Source
	identity string
	// origin has the values of the request that opened the whole.
	origin context.Context

	mu      sync.Mutex
	reader  rta.Reader
	session rta.Session
	// absence says why there is no reader.
	absence  error
	nextLook time.Time
	closed   bool
}

func (p *part) state() (rta.Reader, rta.Session, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.reader, p.session, p.absence
}

// look opens the part if it is absent, and reports whether it is now present.
func (p *part) look(ctx context.Context) bool {
	if reader, _, _ := p.state(); reader != nil {
		return true
	}
	opening, cancel := context.WithCancel(p.origin)
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	var session rta.Session
	reader, err := p.source.Open(opening, p.identity)
	if err == nil {
		session, err = reader.Session(opening)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.absence, p.nextLook = err, time.Now().Add(lookInterval)
	if err != nil && ctx.Err() != nil {
		p.absence, p.nextLook = context.Cause(ctx), time.Now().Add(shunTime)
	}
	if err == nil && p.reader == nil && !p.closed {
		p.reader, p.session = reader, session
	} else if reader != nil {
		_ = reader.Close()
	}
	return p.reader != nil
}

// Session has no identity while the part is absent, and stays as last known while its source fails.
func (p *part) Session(ctx context.Context) (rta.Session, error) {
	p.mu.Lock()
	due := time.Now().After(p.nextLook)
	p.mu.Unlock()
	return p.refresh(ctx, due), ctx.Err()
}

func (p *part) refresh(ctx context.Context, look bool) rta.Session {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errSilent)
	defer cancel()
	if reader, _, _ := p.state(); reader != nil {
		if session, err := reader.Session(ctx); err == nil {
			p.mu.Lock()
			p.session = session
			p.mu.Unlock()
		}
	} else if look {
		p.look(ctx)
	}
	_, session, _ := p.state()
	return session
}

// unless drops the error of a part that had nothing in a range when last seen,
// so that a dead recorder does not spoil the reading of its successor's data.
func (p *part) unless(err error, within rta.TimeRange) error {
	_, session, _ := p.state()
	if session.TimeRange == nil || session.TimeRange.Intersect(within).Empty() {
		return nil
	}
	return err
}

func readPart[T any](ctx context.Context, p *part, within rta.TimeRange, read func(rta.Reader) iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		reader, _, _ := p.state()
		if reader == nil {
			return
		}
		for value, err := range read(reader) {
			if err != nil && ctx.Err() == nil && p.unless(err, within) == nil || !yield(value, err) {
				return
			}
		}
	}
}

func (p *part) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return readPart(ctx, p, within, func(r rta.Reader) iter.Seq2[rta.Column, error] { return r.Samples(ctx, channels, within) })
}

func (p *part) Events(ctx context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return readPart(ctx, p, within, func(r rta.Reader) iter.Seq2[rta.Event, error] { return r.Events(ctx, within) })
}

func (p *part) Latest(ctx context.Context, channels []uint32, at int64, count int) ([]rta.Column, error) {
	reader, _, _ := p.state()
	if reader == nil {
		return nil, nil
	}
	columns, err := reader.Latest(ctx, channels, at, count)
	if err != nil && ctx.Err() == nil {
		err = p.unless(err, rta.TimeRange{Start: at, End: at})
	}
	return columns, err
}

func (p *part) Config(ctx context.Context, identifier string) (rta.Config, error) {
	if reader, _, _ := p.state(); reader != nil {
		return reader.Config(ctx, identifier)
	}
	return nil, fmt.Errorf("configuration %q: %w", identifier, rta.ErrNotFound)
}

func (p *part) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed = true; p.reader == nil {
		return nil
	}
	return p.reader.Close()
}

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
			if !errors.Is(err, io.EOF) {
				return batch, err
			}
			if err := f.Close(); err != nil {
				return rta.Batch{}, err
			}
		}
		select {
		case <-time.After(lookInterval):
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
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
