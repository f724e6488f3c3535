package client

import (
	"context"
	"io"
	"net"

	"github.com/xvizd/xvizd/internal/batchqueue"
	"github.com/xvizd/xvizd/rta"
)

// feedBytes is how far a consumer may fall behind. Feeds share their batches' memory.
const feedBytes = 128 << 20

// feed is one consumer's queue. It carries what any feed of its hub subscribed to.
type feed struct {
	// hub is nil for a session that had finished.
	hub   *hub
	queue *batchqueue.Queue
}

func (r *reader) Follow(ctx context.Context) (rta.Feed, error) {
	session, err := r.Session(ctx)
	if err != nil {
		return nil, err
	}
	if session.State.Finished() {
		f := &feed{queue: batchqueue.New(0)}
		f.queue.End(io.EOF)
		return f, nil
	}
	return r.attach(session)
}

func (f *feed) Subscribe(ctx context.Context, channels []uint32) error {
	if f.hub == nil {
		return nil
	}
	return f.hub.subscribe(ctx, channels)
}

func (f *feed) Next(ctx context.Context) (rta.Batch, error) {
	for {
		if batch, ok, err := f.queue.Pop(); ok || err != nil {
			return batch, err
		}
		select {
		case <-f.queue.Changed():
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
		}
	}
}

func (f *feed) Close() error {
	if f.hub != nil {
		f.hub.detach(f)
	}
	f.queue.End(net.ErrClosed)
	return nil
}
