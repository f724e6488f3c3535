package sim

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
)

const (
	// feedInterval is well under a frame at the default rate.
	feedInterval = 20 * time.Millisecond
	// feedBacklog is how far a consumer may fall behind before it misses batches.
	feedBacklog = 5 * time.Second
)

// liveReader reads a session that never ends.
type liveReader struct{ reader }

func (r *liveReader) Follow(context.Context) (rta.Feed, error) {
	return &feed{reader: &r.reader, sent: r.end(), closed: make(chan struct{})}, nil
}

// feed carries every channel, whatever is subscribed to.
type feed struct {
	reader    *reader
	sent      int64
	closed    chan struct{}
	closeOnce sync.Once
}

func (*feed) Subscribe(context.Context, []uint32) error { return nil }

func (f *feed) Next(ctx context.Context) (rta.Batch, error) {
	for {
		select {
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
		case <-f.closed:
			return rta.Batch{}, io.EOF
		case <-time.After(feedInterval):
		}
		if batch := f.advance(); len(batch.Columns)+len(batch.Events) > 0 {
			return batch, nil
		}
	}
}

// advance returns what has happened since the last call.
func (f *feed) advance() rta.Batch {
	var batch rta.Batch
	now := f.reader.end()
	if oldest := now - int64(feedBacklog); f.sent < oldest {
		f.sent, batch.Missed = oldest, true
	}
	for _, c := range f.reader.channels {
		if column := c.fill(rta.Column{}, c.countUpTo(f.sent), c.countUpTo(now)); column.Len() > 0 {
			batch.Columns = append(batch.Columns, column)
		}
	}
	batch.Events = slices.Collect(f.reader.events(rta.TimeRange{Start: f.sent + 1, End: now}))
	f.sent = now
	return batch
}

func (f *feed) Close() error {
	f.closeOnce.Do(func() { close(f.closed) })
	return nil
}
