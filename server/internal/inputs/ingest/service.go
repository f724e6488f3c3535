// Package ingest records what running systems push to /ingest/NAME: lines of
// samples, and ready-made XVIZ messages. It also ends the sessions that fall
// silent, and deletes old recordings.
package ingest

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/server/internal/inputs/pushedxviz"
	"github.com/xvizd/xvizd/server/limits"
)

// Options configures a [Service].
type Options struct {
	Recordings *store.Store
	Publisher  *pushedxviz.Publisher
	// Served reports whether a name that neither of those has is another log's.
	Served func(ctx context.Context, name string) bool

	// AbandonAfter is the silence that ends a session.
	AbandonAfter time.Duration
	// MaxAge and MaxBytes bound the finished recordings that are kept; 0 is no bound.
	MaxAge   time.Duration
	MaxBytes int64

	// Budget is drawn on while a body is recorded. One that must wait for it may do so in SpoolDir.
	Budget   *memory.Budget
	SpoolDir string

	Limits  limits.Limits
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// Service is the handler of /ingest/{name...}. It is safe for concurrent use.
type Service struct {
	options Options
	metrics *metrics
	parsers sync.Pool
	account *memory.Account
	// receiving and spooled are the bytes of bodies that have not been recorded yet, in memory and on disk.
	receiving, spooled allowance
	// lastLogged is when a refusal was last logged, in Unix seconds.
	lastLogged atomic.Int64

	stopping context.Context
	stop     context.CancelFunc
	sockets  sync.WaitGroup

	mu       sync.Mutex
	closed   bool
	sessions map[string]*session
}

// New returns a service. It reads nothing from disk, so a start does not wait for the recordings.
func New(options Options) *Service {
	s := &Service{options: options, metrics: newMetrics(options.Metrics), sessions: map[string]*session{}}
	s.account = &memory.Account{Budget: options.Budget}
	if limit := options.Limits.MemoryBytes; limit > 0 {
		s.receiving.limit, s.spooled.limit = memory.PlanFor(limit).Receiving, max(limit, s.bodyLimit())*spooledPerMemory
	}
	s.stopping, s.stop = context.WithCancel(context.Background())
	return s
}

// Close answers what the sockets have received, closes them, and flushes the
// recordings. Their sessions stay open for the next start.
func (s *Service) Close() error {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.sockets.Wait()
	s.mu.Lock()
	s.closed = true
	sessions := slices.Collect(maps.Values(s.sessions))
	s.mu.Unlock()
	var errs []error
	for _, session := range sessions {
		session.mu.Lock()
		errs = append(errs, session.closeWriter())
		session.mu.Unlock()
	}
	return errors.Join(errs...)
}

// withSession runs work as the only user of a name.
func (s *Service) withSession(name string, work func(*session) error) error {
	s.mu.Lock()
	current := s.sessions[name]
	if current == nil {
		current = &session{service: s, name: name}
		s.sessions[name] = current
	}
	current.users++
	s.mu.Unlock()

	current.mu.Lock()
	defer current.mu.Unlock()
	defer s.release(current)
	s.mu.Lock()
	closed := s.closed
	s.mu.Unlock()
	if closed {
		return store.ErrClosed
	}
	return work(current)
}

func (s *Service) release(session *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if session.users--; session.users == 0 && session.holds == nothing && session.writer == nil {
		delete(s.sessions, session.name)
	}
}

func (s *Service) names() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.sessions))
}
