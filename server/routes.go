package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/api/loglist"
)

// readyTime bounds the checks behind /readyz.
const readyTime = 5 * time.Second

func (s *Server) newRoutes(registry prometheus.Gatherer) *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("GET /api/logs", loglist.Handler(s.logs))
	mux.Handle("GET /metrics", forFullReaders(promhttp.HandlerFor(registry, promhttp.HandlerOpts{})))
	if s.parts.config.Pprof {
		mux.Handle("GET /debug/pprof/{profile...}", forFullReaders(http.HandlerFunc(serveProfile)))
	}
	for pattern, handler := range s.parts.routes {
		mux.Handle(pattern, handler)
	}
	return mux
}

// forFullReaders guards what speaks of the whole server, and so may name any log.
func forFullReaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !access.MayReadAll(r.Context()) {
			http.Error(w, `this needs a token that may read "*"`, http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// serveHealth reports whether the request was for health, and so is answered.
func (s *Server) serveHealth(w http.ResponseWriter, r *http.Request) bool {
	if r.URL.Path != "/healthz" && r.URL.Path != "/readyz" {
		return false
	}
	w.Header().Set("Cache-Control", "no-store")
	if r.URL.Path == "/readyz" {
		if err := s.checkReady(r.Context()); err != nil {
			text := "not ready"
			r, admitted := s.settings.tokens.Admit(r)
			if admitted && access.MayReadAll(r.Context()) && s.settings.origins.CheckHost(r) == nil {
				text += ": " + err.Error() // It may name brokers and folders.
			}
			http.Error(w, text, http.StatusServiceUnavailable)
			return true
		}
	}
	fmt.Fprintln(w, "ok")
	return true
}

func (s *Server) checkReady(ctx context.Context) error {
	if s.ctx.Err() != nil {
		return errors.New("the server is shutting down")
	}
	ctx, cancel := context.WithTimeout(ctx, readyTime)
	defer cancel()
	var failures []error
	for _, check := range s.parts.ready {
		failures = append(failures, check(ctx))
	}
	return errors.Join(failures...)
}
