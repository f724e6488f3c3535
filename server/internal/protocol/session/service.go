// Package session speaks the XVIZ session protocol to one viewer, for any backend.
package session

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/live"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

// DefaultProfile is the profile that always exists.
const DefaultProfile = "default"

// Service holds what all sessions share.
type Service struct {
	Logs backend.Backend
	Hub  *live.Hub
	// Profiles holds valid options documents by name. Each builds on the default one.
	Profiles map[string]map[string]any
	Limits   limits.Limits
	Budget   *memory.Budget
	// Format, if set, is for clients that state neither a version nor a format.
	Format xviz.Format
	// Delay is a pause after each update of a transform_log.
	Delay    time.Duration
	Compress bool
	Log      *slog.Logger
	Metrics  *Metrics
}

// Metrics counts what sessions do.
type Metrics struct {
	open     *prometheus.GaugeVec
	requests *prometheus.CounterVec
	queued   prometheus.Gauge
	sent     prometheus.Counter
	refusals prometheus.Counter
	dropped  prometheus.Counter
	panics   prometheus.Counter
}

// NewMetrics registers the sessions' metrics.
func NewMetrics(registry prometheus.Registerer) *Metrics {
	with := promauto.With(registry)
	m := &Metrics{
		open: with.NewGaugeVec(prometheus.GaugeOpts{
			Name: "xvizd_sessions", Help: "Viewer sessions that are open.",
		}, []string{"type"}),
		requests: with.NewCounterVec(prometheus.CounterOpts{
			Name: "xvizd_requests_total", Help: "Messages received from viewers.",
		}, []string{"type"}),
		queued: with.NewGauge(prometheus.GaugeOpts{
			Name: "xvizd_queued_requests", Help: "Requests that are running or waiting for their turn.",
		}),
		sent: with.NewCounter(prometheus.CounterOpts{
			Name: "xvizd_sent_bytes_total", Help: "Bytes sent to viewers, after any compression.",
		}),
		refusals: with.NewCounter(prometheus.CounterOpts{
			Name: "xvizd_request_errors_total", Help: "Starts and requests that were answered with an error.",
		}),
		dropped: with.NewCounter(prometheus.CounterOpts{
			Name: "xvizd_dropped_viewers_total", Help: "Viewers dropped for neither reading nor answering pings, or for not reading while others waited for their memory.",
		}),
		panics: with.NewCounter(prometheus.CounterOpts{
			Name: "xvizd_session_panics_total", Help: "Sessions ended by a panic.",
		}),
	}
	m.open.WithLabelValues(string(xviz.SessionLog))
	m.open.WithLabelValues(string(xviz.SessionLive))
	return m
}

// ServeHTTP runs a session until the viewer leaves or the request's context ends,
// which the viewer is told with close code 1001.
func (service *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	conn, err := socket.Accept(w, r, socket.Settings{
		MessageBytes: service.Limits.RequestBytes,
		IdleTime:     service.Limits.IdleTime,
		Compress:     service.Compress,
		CountSent:    func(bytes int) { service.Metrics.sent.Add(float64(bytes)) },
	})
	if err != nil {
		service.Log.Debug("handshake failed", "peer", r.RemoteAddr, "error", err)
		return
	}
	s := &session{
		Service: service,
		conn:    conn,
		peer:    r.RemoteAddr,
		path:    strings.Trim(r.URL.Path, "/"),
		query:   parseQuery(r.URL.RawQuery),
	}
	s.ctx, s.cancel = context.WithCancel(r.Context())
	s.run(r.Context())
}
