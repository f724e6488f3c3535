// Package rtaapi serves a source of telemetry as the RTA API, version 2.
package rtaapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/limits"
)

// Prefix starts the path of every route.
const Prefix = "/rta/v2"

// Options configures an [API].
type Options struct {
	// Node is this server's name in [wire.ViaHeader].
	Node    string
	Limits  limits.Limits
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// API is the handler of the routes under [Prefix].
type API struct {
	Options
	source  rta.Source
	mux     *http.ServeMux
	configs *configIndex

	streamsOpen prometheus.Gauge
	badRequests prometheus.Counter

	// closing ends the streams, which an http.Server does not track.
	closing context.Context
	stop    context.CancelFunc
	mu      sync.Mutex
	streams sync.WaitGroup
}

// New returns the API of a source.
func New(source rta.Source, options Options) (*API, error) {
	a := &API{Options: options, source: source, mux: http.NewServeMux(), configs: newConfigIndex()}
	a.streamsOpen = prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "xvizd_rta_streams", Help: "RTA stream connections being served.",
	})
	a.badRequests = prometheus.NewCounter(prometheus.CounterOpts{
		Name: "xvizd_rta_bad_requests_total", Help: "Malformed RTA requests and stream subscriptions.",
	})
	if err := errors.Join(a.Metrics.Register(a.streamsOpen), a.Metrics.Register(a.badRequests)); err != nil {
		return nil, err
	}
	a.closing, a.stop = context.WithCancel(context.Background())
	for pattern, serve := range map[string]func(http.ResponseWriter, *http.Request) error{
		"GET /info":                            a.serveInfo,
		"GET /sessions":                        a.serveSessions,
		"POST /sessions":                       a.serveSessions,
		"GET /sessions/{identity}":             a.serveSession,
		"GET /sessions/{identity}/data/events": a.serveEvents,
		"GET /sessions/{identity}/data/{kind}/{channels}": a.serveSamples,
		"GET /sessions/{identity}/stream":                 a.serveStream,
		"GET /session-folders":                            a.serveFolders,
		"GET /session-folders/{parent...}":                a.serveFolders,
		"GET /session-metamodel":                          a.serveMetamodel,
		"GET /session-metamodel/properties":               a.serveProperties,
		"GET /configs/{identifier...}":                    a.serveConfig,
	} {
		a.mux.HandleFunc(strings.Replace(pattern, " ", " "+Prefix, 1), func(w http.ResponseWriter, r *http.Request) {
			if err := serve(w, r); err != nil {
				a.fail(w, r, err)
			}
		})
	}
	return a, nil
}

func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, a.Limits.RequestBytes)
	a.mux.ServeHTTP(w, r.WithContext(wire.WithVia(r.Context(), r.Header.Get(wire.ViaHeader))))
}

// Close ends the streams and waits for them.
func (a *API) Close() error {
	a.mu.Lock()
	a.stop()
	a.mu.Unlock()
	a.streams.Wait()
	return nil
}

// looped reports whether a request began at this server. To such a request the
// server has no sessions, which ends the loop.
func (a *API) looped(ctx context.Context) bool {
	return a.Node != "" && slices.Contains(strings.Split(wire.Via(ctx), ","), a.Node)
}

// open returns a reader that the request may use, and its session.
func (a *API) open(ctx context.Context, identity string) (rta.Reader, rta.Session, error) {
	if err := mayRead(ctx, identity); err != nil {
		return nil, rta.Session{}, err
	}
	if a.looped(ctx) {
		return nil, rta.Session{}, fmt.Errorf("session %q: %w", identity, rta.ErrNotFound)
	}
	reader, err := a.source.Open(ctx, identity)
	if err != nil {
		return nil, rta.Session{}, err
	}
	session, err := reader.Session(ctx)
	if err != nil {
		return nil, rta.Session{}, errors.Join(err, reader.Close())
	}
	a.configs.remember(session)
	return reader, session, nil
}

func mayRead(ctx context.Context, identity string) error {
	if !access.MayRead(ctx, identity) {
		return statusError{http.StatusForbidden, fmt.Errorf("the token may not read %q", identity)}
	}
	return nil
}

// statusError is an error that is the request's fault.
type statusError struct {
	status int
	error
}

func badRequest(format string, args ...any) error {
	return statusError{http.StatusBadRequest, fmt.Errorf(format, args...)}
}

func (a *API) fail(w http.ResponseWriter, r *http.Request, err error) {
	status := http.StatusInternalServerError
	if refusal, ok := errors.AsType[statusError](err); ok {
		status = refusal.status
	} else if errors.Is(err, rta.ErrNotFound) {
		status = http.StatusNotFound
	} else if r.Context().Err() == nil {
		a.Logger.Warn("RTA request failed", "path", r.URL.Path, "error", err)
	}
	if status == http.StatusBadRequest {
		a.badRequests.Inc()
	}
	http.Error(w, err.Error(), status)
}

func writeJSON(w http.ResponseWriter, mediaType string, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", mediaType)
	_, _ = w.Write(body) // the client has gone
	return nil
}

const jsonMediaType = "application/json"

func (a *API) serveInfo(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, jsonMediaType, map[string]string{"label": "xvizd", "description": "Recordings and live telemetry"})
}
