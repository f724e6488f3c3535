package combine_test

import (
	"context"
	"errors"
	"iter"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/rta"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errDown = errors.New("down")

// hung is a source that never answers.
type hung struct{}

func (hung) Sessions(ctx context.Context) ([]rta.Session, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func (hung) Open(ctx context.Context, _ string) (rta.Reader, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

// mortal is a source that fails while it is down, and counts its open readers.
type mortal struct {
	rta.Source
	down    atomic.Bool
	readers atomic.Int32
}

func (m *mortal) Sessions(ctx context.Context) ([]rta.Session, error) {
	if m.down.Load() {
		return nil, errDown
	}
	return m.Source.Sessions(ctx)
}

func (m *mortal) Open(ctx context.Context, identity string) (rta.Reader, error) {
	if m.down.Load() {
		return nil, errDown
	}
	reader, err := m.Source.Open(ctx, identity)
	if err != nil {
		return nil, err
	}
	m.readers.Add(1)
	return mortalReader{reader, reader.(rta.Follower), m}, nil
}

type mortalReader struct {
	rta.Reader
	rta.Follower
	source *mortal
}

func (r mortalReader) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	if r.source.down.Load() {
		return func(yield func(rta.Column, error) bool) { yield(rta.Column{}, errDown) }
	}
	return r.Reader.Samples(ctx, channels, within)
}

func (r mortalReader) Close() error {
	r.source.readers.Add(-1)
	return r.Reader.Close()
}
