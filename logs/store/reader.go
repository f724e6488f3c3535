package store

import (
	"context"
	"errors"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/xvizd/xvizd/rta"
)

// reader is one user's hold on a recording.
type reader struct {
	recording *recording
	closed    atomic.Bool
}

var _ interface {
	rta.Reader
	rta.Follower
	rta.Summarizer
} = (*reader)(nil)

// begin starts every call, so that each sees all writes that returned before it.
func (r *reader) begin(ctx context.Context) error {
	if r.closed.Load() {
		return ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	r.recording.awaitCommit()
	if err := r.recording.refresh(); err != nil {
		return err
	}
	return tolerate(ctx, r.recording.current().damage)
}

func (r *reader) named(err error) error {
	return named(r.recording.current().description.Identity, err)
}

func (r *reader) Session(ctx context.Context) (rta.Session, error) {
	if err := r.begin(ctx); err != nil {
		return rta.Session{}, r.named(err)
	}
	return r.recording.current().session(), nil
}

func (r *reader) Config(ctx context.Context, identifier string) (rta.Config, error) {
	if err := r.begin(ctx); err != nil {
		return nil, r.named(err)
	}
	config, ok := r.recording.configs.Get(identifier)
	if ok {
		return config, nil
	}
	err := r.recording.view(func(db *database) (err error) {
		config, err = loadConfig(db, identifier)
		return err
	})
	isAsked := func(b rta.Binding) bool { return b.Identifier == identifier }
	if errors.Is(err, rta.ErrNotFound) && slices.ContainsFunc(r.recording.current().bindings, isAsked) {
		err = damaged("configuration %q", identifier)
	}
	if err != nil {
		return nil, r.named(err)
	}
	r.recording.configs.Add(identifier, config)
	return config, nil
}

func (r *reader) Close() error {
	if r.closed.Swap(true) {
		return nil
	}
	return r.recording.release()
}

// errStopped unwinds a read whose consumer has had enough.
var errStopped = errors.New("stopped")

// sequence turns a function that emits values into one of the reader's iterators.
func sequence[T any](ctx context.Context, r *reader, run func(emit func(T) error) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		err := r.begin(ctx)
		if err == nil {
			err = run(func(value T) error {
				if !yield(value, nil) {
					return errStopped
				}
				return nil
			})
		}
		if err != nil && !errors.Is(err, errStopped) {
			var none T
			yield(none, r.named(err))
		}
	}
}
