// Package server is the xvizd server, for programs that embed it: an
// [http.Handler] that serves XVIZ sessions, ingest, the RTA API and the viewer.
//
// A program adds logs of its own as a backend.Backend, or telemetry as an
// rta.Source, in the [Config].
package server

import (
	"context"
	"errors"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/xvizd/xvizd/server/internal/backends/catalog"
	"github.com/xvizd/xvizd/server/internal/protocol/live"
	"github.com/xvizd/xvizd/server/internal/protocol/session"
)

// leaveTime is how long Close waits for cancelled requests before it flushes the
// recordings regardless.
const leaveTime = 10 * time.Second

// Server serves what a [Config] describes, until it is closed.
type Server struct {
	parts    *parts
	settings *settings
	logs     catalog.Catalog
	hub      *live.Hub
	sessions *session.Service
	routes   *http.ServeMux
	metrics  *metrics
	// certificate is nil without TLS.
	certificate *certificate

	// ctx ends at Close, and takes the tasks and every request with it.
	ctx    context.Context
	cancel context.CancelFunc
	tasks  sync.WaitGroup
	close  func() error

	mu       sync.Mutex
	active   int
	requests sync.WaitGroup
}

// New opens the data folder and starts the inputs. It does not listen: see
// [Listen] and [Server.Serve], or use the server as a handler.
func New(config Config) (*Server, error) {
	settings, err := config.settings()
	if err != nil {
		return nil, err
	}
	certificate, err := loadCertificate(config.TLS)
	if err != nil {
		return nil, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	p, err := setUp(config, settings, registry, setUpSteps...)
	if err != nil {
		return nil, err
	}

	s := &Server{parts: p, settings: settings, logs: p.backends, metrics: newMetrics(registry), certificate: certificate}
	s.hub = live.NewHub(s.logs, settings.limits, p.requestBudget, p.log, registry)
	registerMemory(registry, p)
	s.sessions = &session.Service{
		Logs: s.logs, Hub: s.hub, Profiles: settings.profiles, Limits: settings.limits, Budget: p.requestBudget,
		Format: settings.format, Delay: config.Delay, Compress: config.Compress,
		Log: p.log, Metrics: session.NewMetrics(registry),
	}
	s.routes = s.newRoutes(registry)
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.close = sync.OnceValue(s.shutDown)
	for _, task := range p.tasks {
		s.tasks.Go(func() { task(s.ctx) })
	}
	return s, nil
}

// MemoryLimit returns limits.memory_bytes as it applies. A program whose memory is
// mostly the server's should pass most of it to [debug.SetMemoryLimit].
func (s *Server) MemoryLimit() int64 { return s.settings.limits.MemoryBytes }

func setUpData(p *parts) error {
	if p.config.Data != "" {
		return nil
	}
	dir, err := os.MkdirTemp("", "xvizd-")
	if err != nil {
		return err
	}
	p.config.Data = dir
	p.closers = append(p.closers, func() error { return os.RemoveAll(dir) })
	return nil
}

// Close closes viewers with code 1001, stops the inputs and flushes the
// recordings. It may be called more than once.
func (s *Server) Close() error { return s.close() }

func (s *Server) shutDown() error {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	left := make(chan struct{})
	go func() {
		s.requests.Wait()
		s.hub.Wait()
		close(left)
	}()
	select {
	case <-left:
	case <-time.After(leaveTime):
		s.parts.log.Warn("closing although some requests have not ended")
	}
	s.tasks.Wait()
	return s.parts.runClosers()
}

func (p *parts) runClosers() error {
	var failures []error
	for _, closer := range slices.Backward(p.closers) {
		failures = append(failures, closer())
	}
	return errors.Join(failures...)
}
