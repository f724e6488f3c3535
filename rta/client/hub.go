package client

import (
	"context"
	"math"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/xvizd/xvizd/internal/batchqueue"
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

// hubKey keeps apart the feeds that serve other servers. One shared with them
// could come to feed itself, as its connection would not name them.
type hubKey struct{ identity, via string }

// hub follows one session for all of its feeds. One goroutine, in follow.go, fills it.
type hub struct {
	remote
	stop context.CancelFunc
	// subscribed is signalled when asked has grown.
	subscribed chan struct{}
	// away is set while the service cannot be reached.
	away atomic.Bool

	// Only the goroutine uses these.
	table    channelTable
	channels wire.Channels
	// boundAt is where the data ended in the newest description of the session.
	boundAt int64
	seams   []*seam
	// ending is the final state that the stream gave, before REST has it.
	ending rta.State

	// mu is taken after hubsMu.
	mu      sync.Mutex
	session rta.Session
	// stored is where the data that REST has was last known to end.
	stored int64
	join   *join
	// asked holds the subscribed channels that the stream is yet to be asked for.
	asked []uint32
	feeds map[*feed]bool
}

// originOf returns the time after which a feed, not a reader, must bring the data.
func originOf(session rta.Session) int64 {
	if session.TimeRange == nil {
		return math.MinInt64
	}
	return nanos.Add(session.TimeRange.End, -int64(disorder))
}

func (r remote) key() hubKey { return hubKey{r.identity, r.via} }

func (r remote) runningHub() *hub {
	r.hubsMu.Lock()
	defer r.hubsMu.Unlock()
	return r.hubs[r.key()]
}

// attach adds a feed to the session's hub, which the first one starts.
func (r remote) attach(session rta.Session) (rta.Feed, error) {
	c := r.Client
	c.hubsMu.Lock()
	defer c.hubsMu.Unlock()
	if c.closed {
		return nil, r.named(net.ErrClosed)
	}
	h := c.hubs[r.key()]
	if h == nil {
		ctx, stop := context.WithCancel(context.Background())
		h = &hub{
			remote: r, stop: stop, subscribed: make(chan struct{}, 1), feeds: map[*feed]bool{},
			session: session, boundAt: math.MinInt64, stored: originOf(session), join: newJoin(c.options.CacheBytes, originOf(session)),
		}
		c.hubs[r.key()] = h
		c.hubsUp.Go(func() { h.finish(h.follow(ctx)) })
	}
	f := &feed{hub: h, queue: batchqueue.New(feedBytes)}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.feeds[f] = true
	return f, nil
}

// detach removes a feed. The connection ends with the last.
func (h *hub) detach(f *feed) {
	h.hubsMu.Lock()
	defer h.hubsMu.Unlock()
	h.mu.Lock()
	defer h.mu.Unlock()
	if delete(h.feeds, f); len(h.feeds) == 0 {
		h.retire()
	}
}

// retire needs hubsMu.
func (h *hub) retire() {
	h.stop()
	if h.hubs[h.key()] == h {
		delete(h.hubs, h.key())
	}
}

// finish ends the feeds, with the finished session if there is one.
func (h *hub) finish(final *rta.Session, cause error) {
	h.hubsMu.Lock()
	defer h.hubsMu.Unlock()
	h.retire()
	h.mu.Lock()
	defer h.mu.Unlock()
	if final != nil {
		h.session = *final
		h.publish(rta.Batch{Session: final})
	}
	for f := range h.feeds {
		f.queue.End(cause)
	}
}

func (h *hub) subscribe(ctx context.Context, ids []uint32) error {
	h.mu.Lock()
	ids = slices.DeleteFunc(ascending(ids), func(id uint32) bool { return h.join.tracks[id] != nil })
	h.mu.Unlock()
	if len(ids) == 0 {
		return nil
	}
	// While the service is away, the feed just starts further back.
	if session, err := h.fetchSession(ctx); err == nil {
		h.noteStored(session)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, id := range ids {
		h.join.track(id, min(h.stored, originOf(h.session)))
	}
	h.asked = append(h.asked, ids...)
	wait.Signal(h.subscribed)
	return ctx.Err()
}

func (h *hub) noteStored(fromREST rta.Session) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.stored = originOf(fromREST)
}

// takeAsked returns the channels that the stream must be asked for: all of them, on a new connection.
func (h *hub) takeAsked(all bool) []uint32 {
	h.mu.Lock()
	defer h.mu.Unlock()
	ids := ascending(h.asked)
	if h.asked = nil; all {
		return h.join.tracked()
	}
	return ids
}

func (h *hub) currentSession() rta.Session {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.session
}

// recentSamples returns what is held of a range, and whether that is all that has come in it.
func (h *hub) recentSamples(ids []uint32, within rta.TimeRange) (columns map[uint32]rta.Column, whole bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.join.heldSamples(ids, within), !slices.ContainsFunc(ids, func(id uint32) bool {
		return h.join.tracks[id] == nil || h.join.tracks[id].floor >= within.Start
	})
}

func (h *hub) recentEvents(within rta.TimeRange) (events []rta.Event, whole bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.join.heldEvents(within), h.join.eventMarks.floor < within.Start
}

// update applies a session from REST or the stream. A final state is held back
// until the last of the data has been passed on.
func (h *hub) update(ctx context.Context, update rta.Session) (err error) {
	old := h.currentSession()
	session := updated(old, update)
	if session.State.Finished() {
		session.State = old.State
	}
	// REST and the stream overtake each other, and an older binding may lack texts that samples use.
	if update.TimeRange != nil && update.TimeRange.End < h.boundAt {
		session.ConfigBindings = withNewOffsets(old.ConfigBindings, session.ConfigBindings)
	} else if update.TimeRange != nil {
		h.boundAt = update.TimeRange.End
	}
	if h.channels, err = h.table.resolve(ctx, h.remote, session.ConfigBindings); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.session = session; differ(old, session) {
		h.publish(rta.Batch{Session: &session})
	}
	return nil
}

// withNewOffsets adds to some bindings those others that would replace none.
func withNewOffsets(bindings, others []rta.Binding) []rta.Binding {
	taken := map[uint32]bool{}
	for _, binding := range bindings {
		taken[binding.ChannelOffset] = true
	}
	bindings = slices.Clip(bindings)
	for _, binding := range others {
		if !taken[binding.ChannelOffset] {
			bindings = append(bindings, binding)
		}
	}
	return bindings
}

func (h *hub) widen(r rta.TimeRange) {
	h.mu.Lock()
	defer h.mu.Unlock()
	widen(&h.session, r)
}

// deliver passes on what is new in some columns and events, of which it takes ownership.
func (h *hub) deliver(columns []rta.Column, events []rta.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	batch := rta.Batch{Columns: h.join.add(columns), Events: h.join.addEvents(events)}
	if len(batch.Columns) > 0 {
		span := spanOf(batch.Columns[0])
		for _, column := range batch.Columns {
			span = span.Union(spanOf(column))
		}
		widen(&h.session, span)
	}
	if len(batch.Columns)+len(batch.Events) > 0 {
		h.publish(batch)
	}
}

// publish needs the lock.
func (h *hub) publish(batch rta.Batch) {
	size := int64(columnOverhead * (1 + len(batch.Events)))
	for _, column := range batch.Columns {
		size += sizeOf(column)
	}
	for _, event := range batch.Events {
		size += int64(len(event.Text) + 8*len(event.Values))
	}
	if batch.Session != nil {
		size += int64(columnOverhead * (8 + len(batch.Session.ConfigBindings) + len(batch.Session.Laps)))
	}
	for f := range h.feeds {
		f.queue.Push(batch, size)
	}
}
