// Package scenario serves made-up moving scenes at the paths where the Node XVIZ
// server has its own, for trying a viewer without any data.
package scenario

import (
	"context"
	"fmt"
	"iter"
	"math"
	"path"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

// Backend serves scenario-circle and scenario-straight.
type Backend struct {
	// epoch is the time of every scene's first frame, so that all sessions agree.
	epoch   float64
	maxRate float64
}

// New returns a backend whose scenes start now.
func New(l limits.Limits) *Backend {
	return &Backend{epoch: float64(time.Now().Unix()), maxRate: l.Rate}
}

// List is empty: a scene is nobody's data, and must not pass for the open source
// that a viewer with no name means.
func (*Backend) List(context.Context) ([]backend.Entry, error) { return nil, nil }

// Open goes by a name's last segment, as the Node server does.
func (b *Backend) Open(_ context.Context, name string) (backend.Log, error) {
	switch path.Base(name) {
	case "scenario-circle":
		return &log{Backend: b, name: name, curved: true}, nil
	case "scenario-straight":
		return &log{Backend: b, name: name}, nil
	}
	return nil, fmt.Errorf("%w: %q", backend.ErrNotFound, name)
}

type log struct {
	*Backend
	name   string
	curved bool
}

func (*log) Close() error { return nil }

func (l *log) Entry() backend.Entry {
	return backend.Entry{
		Name: l.name, Title: "Simulated scene", Kind: backend.Static,
		State: string(rta.Open), Live: true, StartTime: &l.epoch,
	}
}

func (l *log) Metadata(_ context.Context, options backend.Options) (backend.Frame, error) {
	s, err := l.scene(options.Query)
	if err != nil {
		return backend.Frame{}, err
	}
	return backend.Frame{Message: s.metadata(new(s.epoch + s.duration))}, nil
}

func (l *log) Updates(ctx context.Context, options backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		s, err := l.scene(options.Query)
		if err != nil {
			yield(backend.Frame{}, err)
			return
		}
		last := s.epoch + s.duration
		if start > last {
			return
		}
		for n := s.frameAt(math.Nextafter(start, math.Inf(-1))) + 1; s.timeOf(n) <= min(end, last); n++ {
			if ctx.Err() != nil || !yield(s.frame(n), nil) {
				return
			}
		}
	}
}

func (l *log) StateAt(_ context.Context, options backend.Options, at float64) (*xviz.StateUpdate, error) {
	s, err := l.scene(options.Query)
	if err != nil || at < s.epoch {
		return nil, err
	}
	var state xviz.State
	state.Apply(s.update(s.frameAt(min(at, s.epoch+s.duration))).Filter(options.Filter()))
	return state.Snapshot(at), nil
}

// Follow keeps to the wall clock, and never ends.
func (l *log) Follow(ctx context.Context, options backend.Options) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		s, err := l.scene(options.Query)
		if err != nil {
			yield(backend.Frame{}, err)
			return
		}
		if !yield(backend.Frame{Message: s.metadata(nil)}, nil) {
			return
		}
		joined := time.Now()
		now := func() float64 { return float64(joined.UnixMicro())/1e6 + time.Since(joined).Seconds() }
		for n := max(0, s.frameAt(now()-options.History)); ctx.Err() == nil; n++ {
			if early := s.timeOf(n) - now(); early > 0 && wait.Sleep(ctx, time.Duration(early*float64(time.Second))) != nil {
				return
			}
			if !yield(s.frame(n), nil) {
				return
			}
		}
	}
}
