package client

import (
	"context"
	"io"
	"net"
	"sync"

	"github.com/xvizd/xvizd/rta"
)

// feedBytes is how far a consumer may fall behind. Feeds share their batches' memory.
const feedBytes = 128 << 20

// feed is one consumer's queue. It carries what any feed of its hub subscribed to.
type feed struct {
	// hub is nil for a session that had finished.
	hub  *hub
	wake chan struct{}

	mu    sync.Mutex
	queue []sized[rta.Batch]
	size  int64
	// ended is what Next returns once the queue is empty.
	ended error
}

func (r *reader) Follow(ctx context.Context) (rta.Feed, error) {
	session, err := r.Session(ctx)
	if err != nil {
		return nil, err
	}
	if session.State.Finished() {
		return &feed{ended: io.EOF}, nil
	}
	return r.attach(session)
}

func (f *feed) Subscribe(ctx context.Context, channels []uint32) error {
	if f.hub == nil {
		return nil
	}
	return f.hub.subscribe(ctx, channels)
}

func (f *feed) push(batch rta.Batch, size int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.queue) > 0 && f.size+size > feedBytes {
		for i := len(f.queue) - 1; i >= 0 && batch.Session == nil; i-- {
			batch.Session = f.queue[i].value.Session
		}
		f.queue, f.size, batch.Missed = nil, 0, true
	}
	f.queue, f.size = append(f.queue, sized[rta.Batch]{batch, size}), f.size+size
	signal(f.wake)
}

func (f *feed) end(cause error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended == nil {
		f.ended = cause
	}
	signal(f.wake)
}

func (f *feed) Next(ctx context.Context) (rta.Batch, error) {
	for {
		if batch, ok, err := f.pop(); ok || err != nil {
			return batch, err
		}
		select {
		case <-f.wake:
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
		}
	}
}

func (f *feed) pop() (batch rta.Batch, ok bool, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.queue) == 0 {
		return rta.Batch{}, false, f.ended
	}
	first := f.queue[0]
	f.queue[0] = sized[rta.Batch]{}
	f.queue, f.size = f.queue[1:], f.size-first.size
	return first.value, true, nil
}

func (f *feed) Close() error {
	if f.hub != nil {
		f.hub.detach(f)
	}
	f.end(net.ErrClosed)
	return nil
}

// signal wakes the one goroutine that waits on a channel with room for one.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
