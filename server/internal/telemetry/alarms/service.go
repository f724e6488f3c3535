package alarms

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/internal/batchqueue"
	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	// journalCacheBytes is small, as journals hold no samples.
	journalCacheBytes = 1 << 20
	// orphanAge is how long a journal outlasts its log, whose source may only have been left out for a while.
	orphanAge     = 30 * 24 * time.Hour
	sweepInterval = time.Hour
)

// Options configures a [Service].
type Options struct {
	Rules Rules
	// Source has the logs, and Growing the parts of it in which one can be live.
	// With none of those, the service only shows what another has raised.
	Source  rta.Source
	Growing []Growing
	// Dir is the folder of the journals, which hold each log's alarms.
	Dir    string
	Logger *slog.Logger
}

// Growing is a source to list at an interval. A log's samples are judged from its first, however late it is found.
type Growing struct {
	rta.Source
	Interval time.Duration
}

// Service judges the logs that grow. It is a [prometheus.Collector], and is safe for concurrent use.
type Service struct {
	Options
	journals  *store.Store
	webhookOf map[string]string
	client    *http.Client
	webhooks  *prometheus.CounterVec
	started   time.Time
	running   sync.WaitGroup

	mu       sync.Mutex
	watchers map[string]*watcher
	// feeds has the queues that get a log's events, with its name.
	feeds map[*batchqueue.Queue]string
}

// New returns a service that knows the alarms which an earlier one left raised. It writes nothing until it is run.
func New(options Options) (*Service, error) {
	journals, err := store.Open(options.Dir, store.Options{CacheBytes: journalCacheBytes, Logger: options.Logger})
	if err != nil {
		return nil, err
	}
	s := &Service{
		Options: options, journals: journals, webhookOf: map[string]string{}, client: newClient(), webhooks: newWebhookCounter(),
		started: time.Now().Truncate(time.Millisecond), watchers: map[string]*watcher{}, feeds: map[*batchqueue.Queue]string{},
	}
	for _, r := range options.Rules.all {
		s.webhookOf[r.Name] = r.Webhook
	}
	if len(s.Growing) == 0 {
		return s, nil
	}
	infos, err := journals.List()
	if err != nil {
		s.Logger.Warn("some logs' alarms cannot be read", "error", err)
	}
	for _, info := range infos {
		if log := info.Session.Identity; info.Notes[busyNote] != "" {
			s.watchers[log] = s.newWatcher(log, false)
		}
	}
	return s, nil
}

// Close releases the journals, once Run has returned.
func (s *Service) Close() error {
	s.client.CloseIdleConnections()
	return s.journals.Close()
}

// Run judges until ctx ends, and then saves where it stands.
func (s *Service) Run(ctx context.Context) {
	defer s.running.Wait()
	for _, w := range s.allWatchers() {
		s.running.Go(func() { w.watch(ctx) })
	}
	for _, source := range s.Growing {
		if len(s.Rules.all) > 0 {
			s.running.Go(func() { s.discover(ctx, source) })
		}
	}
	for wait.Sleep(ctx, sweepInterval) == nil {
		s.sweep(ctx)
	}
}

func (s *Service) allWatchers() []*watcher {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.watchers))
}

// sighting is enough of a session to tell that it has changed.
type sighting struct {
	timestamp, end int64
	state          rta.State
}

func sight(session rta.Session) sighting {
	seen := sighting{session.Timestamp.UnixNano(), none, session.State}
	if session.TimeRange != nil {
		seen.end = session.TimeRange.End
	}
	return seen
}

// discover watches a source's live logs, and those that have come and gone between two listings.
func (s *Service) discover(ctx context.Context, source Growing) {
	seen, listed := map[string]sighting{}, false
	for {
		sessions, err := source.Sessions(ctx)
		for _, session := range sessions {
			now := sight(session)
			before, known := seen[session.Identity]
			seen[session.Identity] = now
			recent := !session.Timestamp.Before(s.started) && !session.Timestamp.After(time.Now())
			grew := now != before && (recent || before.state.Live() || before.state == rta.Abandoned)
			if (session.State.Live() || grew) && s.Rules.cover(session.Identity) {
				s.watch(ctx, session.Identity, recent || listed && !known)
			}
		}
		if listed = listed || err == nil; err == nil && len(seen) > len(sessions) {
			clear(seen)
			for _, session := range sessions {
				seen[session.Identity] = sight(session)
			}
		}
		if wait.Sleep(ctx, source.Interval) != nil {
			return
		}
	}
}

func (s *Service) watch(ctx context.Context, log string, whole bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if w := s.watchers[log]; w != nil {
		wait.Signal(w.wake)
		return
	}
	w := s.newWatcher(log, whole)
	s.watchers[log] = w
	s.running.Go(func() { w.watch(ctx) })
}

// retire forgets a watcher, unless it has been asked for another look.
func (s *Service) retire(w *watcher) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(w.wake) > 0 {
		return false
	}
	delete(s.watchers, w.log)
	return true
}

// sweep deletes the old journals whose logs are gone.
func (s *Service) sweep(ctx context.Context) {
	infos, _ := s.journals.List() // New has told of those that cannot be read.
	for _, info := range infos {
		if time.Since(info.Modified) < orphanAge {
			continue
		}
		reader, err := s.Source.Open(ctx, info.Session.Identity)
		if err == nil {
			_ = reader.Close()
		} else if errors.Is(err, rta.ErrNotFound) {
			_ = s.journals.Remove(info.Session.Identity) // The next sweep tries again.
		}
	}
}
