package kafka

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// The reasons for which a record is passed over.
const (
	badKey      = "key"
	badType     = "unknown_type"
	badValue    = "malformed"
	badPosition = "format_mismatch"
	badSize     = "too_large"
)

type metrics struct {
	records, bad       *prometheus.CounterVec
	samples, refused   prometheus.Counter
	lagRecords, lagAge *prometheus.GaugeVec
	waiting            *prometheus.GaugeVec
}

func newMetrics(topics []string, registry prometheus.Registerer) *metrics {
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: "xvizd_kafka_" + name, Help: help}
	}
	gauges := func(name, help string, labels ...string) *prometheus.GaugeVec {
		return with.NewGaugeVec(prometheus.GaugeOpts(counter(name, help)), labels)
	}
	m := &metrics{
		records:    with.NewCounterVec(counter("records_total", "Records read from Kafka."), []string{"topic"}),
		bad:        with.NewCounterVec(counter("bad_records_total", "Records that were passed over."), []string{"topic", "reason"}),
		samples:    with.NewCounter(counter("samples_total", "Samples from Kafka written to disk, replays included.")),
		refused:    with.NewCounter(counter("refused_samples_total", "Samples left out, as their session had too many channels.")),
		lagRecords: gauges("lag_records", "Records in a partition of this recorder that are not yet on disk.", "topic", "partition"),
		lagAge:     gauges("lag_seconds", "Age of the last record on disk while a partition lags, and otherwise 0.", "topic", "partition"),
		waiting:    gauges("waiting_bytes", "Disk taken by data that waits for its format or for its session.", "for"),
	}
	// A series must exist at 0 for its first rise to show.
	for _, topic := range topics {
		m.records.WithLabelValues(topic)
		for _, reason := range []string{badKey, badType, badValue, badPosition, badSize} {
			m.bad.WithLabelValues(topic, reason)
		}
	}
	return m
}
