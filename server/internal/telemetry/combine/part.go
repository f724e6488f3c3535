package combine

import (
	"context"
	"fmt"
	"iter"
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
	// eventsChannel stands for the events among a part's channels, whose ids are all lower.
	eventsChannel = partIDs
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
	// givenSince is nil unless the part is followed. It says from when each channel has been read.
	givenSince map[uint32]int64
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
	ctx, cancel := context.WithTimeoutCause(ctx, sourceTimeout, errSilent)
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

// excused reports whether a failed read lacks nothing, so that a dead recorder
// does not spoil the reading of its successor's data. That is so if the part had
// nothing in the range, or the follower has been given it all.
func (p *part) excused(channels []uint32, within rta.TimeRange) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.session.TimeRange == nil {
		return true
	}
	within = within.Intersect(*p.session.TimeRange)
	return within.Empty() || len(channels) > 0 && !slices.ContainsFunc(channels, func(id uint32) bool {
		since, ok := p.givenSince[id]
		return !ok || since > within.Start
	})
}

// noteGiven records a read, which the feed carries on from.
func (p *part) noteGiven(channels []uint32, start int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, id := range channels {
		if since, ok := p.givenSince[id]; p.givenSince != nil && (!ok || start < since) {
			p.givenSince[id] = start
		}
	}
}

// restartGiven forgets the reads so far, as the feed has begun or has a gap.
func (p *part) restartGiven() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.givenSince = map[uint32]int64{}
}

func readPart[T any](ctx context.Context, p *part, channels []uint32, within rta.TimeRange, read func(rta.Reader) iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		reader, _, _ := p.state()
		if reader == nil {
			return
		}
		for value, err := range read(reader) {
			if err != nil && ctx.Err() == nil && p.excused(channels, within) || !yield(value, err) || err != nil {
				return
			}
		}
		p.noteGiven(channels, within.Start)
	}
}

func (p *part) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return readPart(ctx, p, channels, within, func(r rta.Reader) iter.Seq2[rta.Column, error] { return r.Samples(ctx, channels, within) })
}

func (p *part) Events(ctx context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return readPart(ctx, p, []uint32{eventsChannel}, within, func(r rta.Reader) iter.Seq2[rta.Event, error] { return r.Events(ctx, within) })
}

func (p *part) Latest(ctx context.Context, channels []uint32, at int64, count int) ([]rta.Column, error) {
	reader, _, _ := p.state()
	if reader == nil {
		return nil, nil
	}
	columns, err := reader.Latest(ctx, channels, at, count)
	if err != nil && ctx.Err() == nil && p.excused(nil, rta.TimeRange{Start: at, End: at}) {
		return nil, nil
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
