// Package live runs LIVE sessions: a hub that shares each open source among its
// viewers, and the replay of finished logs in real time.
package live

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/options"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

// ErrCrashed says that the backend panicked while following a source.
var ErrCrashed = errors.New("the source crashed")

// Output is a viewer's connection. Gather may hold a message back for the next.
type Output interface {
	Send(socket.Message) error
	Gather(socket.Message) error
}

// Hub follows each source once for all the viewers with equal options.
type Hub struct {
	logs   backend.Backend
	limits limits.Limits
	log    *slog.Logger

	frames, skipped prometheus.Counter
	following       sync.WaitGroup

	account *memory.Account
	// room is for the frames of all feeds, of which running hold held.
	room          int64
	held, running atomic.Int64

	mu    sync.Mutex
	feeds map[feedKey]*feed
}

type feedKey struct {
	name, options, query string
	format               xviz.Format
}

// NewHub returns a hub, and registers its metrics.
func NewHub(logs backend.Backend, bounds limits.Limits, budget *memory.Budget, log *slog.Logger, registry prometheus.Registerer) *Hub {
	h := &Hub{logs: logs, limits: bounds, log: log, feeds: map[feedKey]*feed{}, account: &memory.Account{Budget: budget}, room: math.MaxInt64}
	if bounds.MemoryBytes > 0 {
		h.room = memory.PlanFor(bounds.MemoryBytes).Histories
	}
	with := promauto.With(registry)
	h.frames = with.NewCounter(prometheus.CounterOpts{
		Name: "xvizd_live_frames_total", Help: "Live updates encoded, each once for all the viewers of its feed.",
	})
	h.skipped = with.NewCounter(prometheus.CounterOpts{
		Name: "xvizd_live_skipped_frames_total", Help: "Live updates that slow viewers skipped.",
	})
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "xvizd_live_feeds", Help: "Different sets of source, options and format being watched.",
	}, func() float64 { return h.sum(func(*feed) int64 { return 1 }) })
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "xvizd_live_held_bytes", Help: "Bytes of live frames held for history and for viewers that are behind.",
	}, func() float64 { return float64(h.held.Load()) })
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "xvizd_live_queued_bytes", Help: "Bytes that live viewers have yet to be sent, summed over viewers.",
	}, func() float64 { return h.sum((*feed).queuedBytes) })
	return h
}

func (h *Hub) sum(of func(*feed) int64) float64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	var total int64
	for _, f := range h.feeds {
		total += of(f)
	}
	return float64(total)
}

// Join returns a viewer of the named source. Call its Play once.
func (h *Hub) Join(name string, o backend.Options, format xviz.Format) (*Viewer, error) {
	key, err := keyOf(name, o, format)
	if err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	f := h.feeds[key]
	if f == nil {
		if len(h.feeds) >= h.limits.LiveFeeds {
			return nil, fmt.Errorf("the server is at its limit of %d live feeds with different options (limits.live_feeds)",
				h.limits.LiveFeeds)
		}
		f = h.startFeed(key, o)
	}
	f.members++
	return &Viewer{feed: f, wake: make(chan struct{}, 1)}, nil
}

func (h *Hub) startFeed(key feedKey, o backend.Options) *feed {
	ctx, stop := context.WithCancel(memory.With(context.Background(), h.account))
	f := &feed{
		hub: h, key: key, options: o, stop: stop,
		viewers: map[*Viewer]struct{}{},
	}
	h.feeds[key] = f
	h.running.Add(1)
	h.following.Go(func() {
		defer h.running.Add(-1)
		defer f.uncount()
		newFollower(f).run(ctx)
	})
	return f
}

func (h *Hub) leave(f *feed) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if f.members--; f.members == 0 {
		f.stop()
		h.forget(f)
	}
}

func (h *Hub) forget(f *feed) {
	if h.feeds[f.key] == f {
		delete(h.feeds, f.key)
	}
}

// share returns what each feed may hold. There is no bound while all fit.
func (h *Hub) share() int64 {
	if h.held.Load() <= h.room {
		return math.MaxInt64
	}
	return h.room / max(1, h.running.Load())
}

// Wait returns once every source has been let go of, which follows the last viewer's leaving.
func (h *Hub) Wait() { h.following.Wait() }

// idleParameters are the URL parameters of a start and of the stock loaders, which
// have no further say in the frames.
var idleParameters = []string{
	"version", "profile", "session_type", "message_format", "log", "logGuid", "worker", "maxConcurrency",
}

func keyOf(name string, o backend.Options, format xviz.Format) (feedKey, error) {
	query := maps.Clone(o.Query)
	maps.DeleteFunc(query, func(key string, _ []string) bool {
		// A backend may give speed a meaning of its own, as the scenarios do.
		return options.IsParameter(key) && key != "speed" || slices.Contains(idleParameters, key)
	})
	o.Supersede = false
	o.Streams = slices.Compact(slices.Sorted(slices.Values(o.Streams)))
	document, err := json.Marshal(o)
	return feedKey{name: name, options: string(document), query: url.Values.Encode(query), format: format}, err
}
