package kafka

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/internal/wait"
)

const (
	// queueBytes lets the next fetch arrive while the last is being written.
	queueBytes = 16 << 20
	// recordOverhead is about the memory of an empty record and its message.
	recordOverhead = 512
	// A failed write is tried again at intervals that double between these.
	firstWriteRetry = 100 * time.Millisecond
	lastWriteRetry  = 5 * time.Second
	// fetchErrorTime is longer than the client waits before it repeats a failed fetch.
	fetchErrorTime = 15 * time.Second
)

type partitionKey struct {
	topic  string
	number int32
}

// watermark is a partition's end offset, as the broker gave it no earlier than a time.
type watermark struct {
	end int64
	at  time.Time
	// healthySince is when the broker last came within reach.
	healthySince time.Time
}

// partition records the streams of one partition, in a goroutine of its own.
type partition struct {
	*shared
	partitionKey
	topicID string
	cancel  context.CancelFunc
	stopped chan struct{}
	// wake says that there is work, and room that the queue has been taken.
	wake, room chan struct{}

	// These belong to the goroutine.
	streams map[string]*stream
	latest  *checkpoint

	mu      sync.Mutex
	queue   []fetch
	queued  int
	parsing sync.WaitGroup
	// fetched and written are the offsets after the last record queued, and on disk. Below 0 they are unknown.
	fetched, written int64
	// writtenAt is that last record's timestamp.
	writtenAt time.Time
	// lost says that the broker dropped records before they were read.
	lost bool
	// watermark is the oldest that has not been reached.
	watermark *watermark
	// safe is the newest checkpoint that may be committed.
	safe, committed *checkpoint
	stall           error
	// fetchError is why the last fetch, at fetchFailed, gave no records.
	fetchError  error
	fetchFailed time.Time
	paused      bool
}

func startPartition(s *shared, key partitionKey, from *checkpoint) *partition {
	ctx, cancel := context.WithCancel(context.Background())
	p := &partition{
		shared: s, partitionKey: key, topicID: from.topicID, cancel: cancel, stopped: make(chan struct{}),
		wake: make(chan struct{}, 1), room: make(chan struct{}, 1), streams: map[string]*stream{},
		latest: from, safe: from, committed: from, fetched: from.Offset, written: from.Offset,
	}
	for _, state := range from.streams {
		how := inherited
		if state.Session == "" {
			how = established // All of its data comes after the checkpoint.
		}
		p.newStream(state, how).dirty = state.State.Live()
	}
	wait.Signal(p.wake)
	go p.run(ctx)
	return p
}

// enqueue never waits, as the group cannot rebalance meanwhile.
func (p *partition) enqueue(records []*kgo.Record, logStart int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if first := records[0].Offset; p.fetched >= 0 && min(first, logStart) > p.fetched {
		p.lost = true
		p.log.Error("the broker deleted records before they were read: its retention is shorter than the lag",
			"topic", p.topic, "partition", p.number, "from", p.fetched, "to", first)
	}
	p.fetchError = nil
	p.queue, p.fetched = append(p.queue, startParsing(records, &p.parsing)), records[len(records)-1].Offset+1
	for _, record := range records {
		p.queued += recordOverhead + len(record.Value)
	}
	wait.Signal(p.wake)
}

func (p *partition) queueFull() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.queued >= queueBytes
}

func (p *partition) run(ctx context.Context) {
	defer close(p.stopped)
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.wake:
		}
		if p.work(ctx) != nil {
			return
		}
	}
}

// work records the queue. It fails only when the partition is stopped, and then sets no checkpoint.
func (p *partition) work(ctx context.Context) error {
	p.mu.Lock()
	fetches, lost := p.queue, p.lost
	p.queue, p.queued, p.lost = nil, 0, false
	p.mu.Unlock()
	wait.Signal(p.room)

	if lost {
		for _, s := range p.streams {
			s.Partial, s.dirty = true, true
		}
	}
	count, position, running := p.metrics.records.WithLabelValues(p.topic), p.latest.EpochOffset, len(p.streams)
	var stamp time.Time
	for i, f := range fetches {
		for _, record := range f.records {
			m := <-f.parsed
			if !record.Attrs.IsControl() {
				count.Inc()
				if err := p.handle(ctx, record, m); err != nil {
					return err
				}
			}
			m.release()
			position, stamp = kgo.EpochOffset{Epoch: record.LeaderEpoch, Offset: record.Offset + 1}, record.Timestamp
		}
		fetches[i] = fetch{}
	}
	if err := p.flush(ctx); err != nil {
		return err
	}
	if reached := p.advance(position.Offset, stamp); reached != nil {
		if err := p.abandonSilent(ctx, *reached); err != nil {
			return err
		}
		if err := p.flush(ctx); err != nil {
			return err
		}
	}
	if len(fetches) > 0 || len(p.streams) != running || p.safe != p.latest {
		p.setCheckpoint(position)
	}
	return nil
}

// flush writes the streams side by side, so that their waits for the disk overlap.
func (p *partition) flush(ctx context.Context) error {
	const atOnce = 8
	return p.persist(ctx, func() error {
		var group errgroup.Group
		group.SetLimit(atOnce)
		for _, s := range p.streams {
			if s.due() {
				group.Go(func() error { return s.flush(ctx) })
			}
		}
		return group.Wait()
	})
}

// persist repeats a write until it works or the partition is stopped. Meanwhile the data stays in Kafka.
func (p *partition) persist(ctx context.Context, write func() error) error {
	err := write()
	if err == nil {
		return nil
	}
	if ctx.Err() == nil {
		p.log.Error("a partition is held up until its data can be written", "topic", p.topic, "partition", p.number, "error", err)
	}
	for pause := firstWriteRetry; err != nil; pause = min(2*pause, lastWriteRetry) {
		p.setStall(fmt.Errorf("partition %d of %s is held up: %w", p.number, p.topic, err))
		if wait.Sleep(ctx, pause) != nil {
			return err
		}
		err = write()
	}
	p.setStall(nil)
	p.log.Info("a partition is being recorded again", "topic", p.topic, "partition", p.number)
	return nil
}

func (p *partition) setStall(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stall = err
}

func (p *partition) setFetchError(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fetchError, p.fetchFailed = fmt.Errorf("partition %d of %s cannot be read: %w", p.number, p.topic, err), time.Now()
}

// trouble says why the partition is not being recorded. The client does not
// report a fetch that works but is empty, so a fetch error ends by not recurring.
func (p *partition) trouble() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stall == nil && time.Since(p.fetchFailed) < fetchErrorTime {
		return p.fetchError
	}
	return p.stall
}

// advance notes how far the disk has got, and returns the watermark if that is now reached.
func (p *partition) advance(offset int64, stamp time.Time) (reached *watermark) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.written = offset; !stamp.IsZero() {
		p.writtenAt = stamp
	}
	if p.watermark != nil && offset >= p.watermark.end {
		reached, p.watermark = p.watermark, nil
	}
	return reached
}

// observe takes the partition's bounds from the broker, and returns how far behind the disk is.
func (p *partition) observe(start int64, seen watermark) (records int64, age time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if records = max(0, seen.end-max(start, p.written)); records == 0 {
		seen.end = p.written
	} else if !p.writtenAt.IsZero() {
		age = max(0, time.Since(p.writtenAt))
	}
	if p.watermark == nil || seen.end <= p.watermark.end {
		p.watermark = &seen
	}
	wait.Signal(p.wake)
	return records, age
}

func (p *partition) setCheckpoint(position kgo.EpochOffset) {
	p.latest = &checkpoint{EpochOffset: position, topicID: p.topicID}
	safe := p.latest
	for _, s := range p.streams {
		p.latest.streams = append(p.latest.streams, s.streamState)
		if s.held != nil && s.before.Offset < safe.Offset {
			safe = s.before
		}
	}
	// If they do not all fit the metadata, the most recently heard do.
	slices.SortFunc(p.latest.streams, func(a, b streamState) int { return cmp.Compare(b.Last, a.Last) })
	p.mu.Lock()
	defer p.mu.Unlock()
	p.safe = safe
}

// uncommitted returns the checkpoint to commit, or nil.
func (p *partition) uncommitted() *checkpoint {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.safe == p.committed || p.safe.Offset < 0 {
		return nil
	}
	return p.safe
}

// leave lets go of a stopped partition's streams.
func (p *partition) leave(left *leftParts) {
	p.parsing.Wait()
	for _, s := range p.streams {
		if s.held != nil {
			s.held.remove()
		}
		if s.named() {
			left.add(s.Session)
		}
	}
}
