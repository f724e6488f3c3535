package store

import (
	"context"
	"io"
	"time"

	"github.com/xvizd/xvizd/internal/batchqueue"
	"github.com/xvizd/xvizd/rta"
)

const (
	// feedBytes is how far a consumer may fall behind. Feeds share their batches' memory.
	feedBytes = 32 << 20
	// pollInterval is how often a feed looks for another process's writes.
	pollInterval = 100 * time.Millisecond
	// itemBytes is roughly the fixed cost of a batch, column or event.
	itemBytes = 96
)

// feed carries every channel, so it has no use for subscriptions.
type feed struct {
	// reader is the feed's own hold on the recording.
	reader *reader
	queue  *batchqueue.Queue
}

func batchBytes(b rta.Batch) int {
	size := itemBytes * (1 + len(b.Columns) + len(b.Events))
	for _, c := range b.Columns {
		size += 8*len(c.Times) + len(c.Data)
	}
	for _, e := range b.Events {
		size += len(e.Text) + 8*len(e.Values)
	}
	if b.Session != nil {
		size += itemBytes * (8 + len(b.Session.ConfigBindings)) // Sessions share their laps.
	}
	return size
}

func (r *reader) Follow(ctx context.Context) (rta.Feed, error) {
	if err := r.begin(ctx); err != nil {
		return nil, r.named(err)
	}
	shared, err := r.recording.store.acquire(r.recording.path)
	if err != nil {
		return nil, r.named(err)
	}
	f := &feed{reader: &reader{recording: shared}, queue: batchqueue.New(feedBytes)}
	shared.mu.Lock()
	defer shared.mu.Unlock()
	shared.feeds[f] = true
	if shared.head.description.State.Finished() {
		f.queue.End(io.EOF)
	}
	return f, nil
}

func (f *feed) push(batch rta.Batch, size int) {
	f.queue.Push(batch, int64(size))
	if batch.Session != nil && batch.Session.State.Finished() {
		f.queue.End(io.EOF)
	}
}

func (f *feed) Subscribe(context.Context, []uint32) error { return nil }

func (f *feed) Next(ctx context.Context) (rta.Batch, error) {
	for {
		if batch, ok, err := f.queue.Pop(); ok || err != nil {
			return batch, err
		}
		select {
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
		case <-f.queue.Changed():
		case <-time.After(pollInterval):
			if err := f.poll(); err != nil {
				return rta.Batch{}, f.reader.named(err)
			}
		}
	}
}

// poll stands in for a writer in this process.
func (f *feed) poll() error {
	r := f.reader.recording
	if r.written.Load() {
		return nil
	}
	gone := !exists(r.path)
	if err := r.refresh(); err != nil || !gone {
		return err
	}
	session := r.current().session()
	session.State = rta.Truncated
	f.push(rta.Batch{Session: &session}, itemBytes)
	return nil
}

func (f *feed) Close() error {
	r := f.reader.recording
	r.mu.Lock()
	delete(r.feeds, f)
	r.mu.Unlock()
	f.queue.End(ErrClosed)
	return f.reader.Close()
}
