package ingest

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	bytes, lines, samples, messages, removed prometheus.Counter

	refusals      *prometheus.CounterVec
	open, sockets prometheus.Gauge
	lag           *prometheus.GaugeVec
	commit        prometheus.Histogram
}

func newMetrics(registerer prometheus.Registerer) *metrics {
	factory := promauto.With(registerer)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return factory.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	return &metrics{
		bytes:    counter("xvizd_ingest_bytes_total", "Bytes of pushed bodies, after decompression."),
		lines:    counter("xvizd_ingest_lines_total", "Pushed lines that were acknowledged."),
		samples:  counter("xvizd_ingest_samples_total", "Pushed samples that were acknowledged."),
		messages: counter("xvizd_ingest_messages_total", "Pushed XVIZ messages that were acknowledged."),
		removed:  counter("xvizd_recordings_removed_total", "Recordings deleted for their age or size."),
		open:     gauge("xvizd_ingest_open_sessions", "Pushed sessions that are open."),
		sockets:  gauge("xvizd_ingest_sockets", "WebSockets of senders."),
		refusals: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "xvizd_ingest_refusals_total", Help: "Bodies and requests that were refused, by HTTP status.",
		}, []string{"status"}),
		lag: factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: "xvizd_ingest_lag_seconds", Help: "Age by the server's clock of the newest line in a session's last body, when it reached the disk.",
		}, []string{"log"}),
		commit: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "xvizd_ingest_commit_seconds", Help: "Time from the receipt of a body until it is on disk.",
			Buckets: prometheus.ExponentialBuckets(0.0005, 3, 10),
		}),
	}
}
