package server

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/xvizd/xvizd/internal/memory"
)

// metrics counts what happens before a request reaches a route.
type metrics struct {
	connections prometheus.Gauge
	refused     *prometheus.CounterVec
	refusalLog  throttle
}

func newMetrics(registry prometheus.Registerer) *metrics {
	with := promauto.With(registry)
	m := &metrics{
		connections: with.NewGauge(prometheus.GaugeOpts{Name: "xvizd_connections", Help: "Sockets that are open."}),
		refused: with.NewCounterVec(prometheus.CounterOpts{
			Name: "xvizd_refused_total", Help: "HTTP requests refused, by the check that they failed.",
		}, []string{"check"}),
	}
	for _, check := range []string{"connections", "host", "origin", "token"} {
		m.refused.WithLabelValues(check)
	}
	return m
}

func registerMemory(registry prometheus.Registerer, p *parts) {
	with := promauto.With(registry)
	with.NewGauge(prometheus.GaugeOpts{Name: "xvizd_memory_limit_bytes", Help: "The limit memory_bytes."}).Set(float64(p.config.Limits.MemoryBytes))
	for use, budget := range map[string]*memory.Budget{"requests": p.requestBudget, "writes": p.writeBudget} {
		labels := prometheus.Labels{"for": use}
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: "xvizd_memory_reserved_bytes", Help: "Memory that work has reserved.", ConstLabels: labels},
			func() float64 { return float64(budget.Reserved()) })
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: "xvizd_memory_waiting", Help: "Pieces of work that wait for memory.", ConstLabels: labels},
			func() float64 { return float64(budget.Waiting()) })
	}
}

// throttle keeps a client that retries in a tight loop from filling the log.
type throttle struct{ second, count atomic.Int64 }

func (t *throttle) Allow() bool {
	const perSecond = 5
	if now := time.Now().Unix(); t.second.Swap(now) != now {
		t.count.Store(0)
	}
	return t.count.Add(1) <= perSecond
}
