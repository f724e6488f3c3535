package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/sim"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/dynamic"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest"
)

// parts collects what the set-up steps make of a Config.
type parts struct {
	// config has its defaults filled in.
	config   Config
	settings *settings
	log      *slog.Logger
	metrics  prometheus.Registerer

	// The memory for viewers' requests, and for bodies and imports.
	requestBudget, writeBudget *memory.Budget

	recordings *store.Store
	// pushes records what senders send, by any way in.
	pushes *ingest.Service
	// The first of the backends, or of the sources, to have a name serves it.
	backends []backend.Backend
	sources  []rta.Source
	// demo and remote are among the sources. Beside recordings and a program's own, only they have live logs.
	demo   rta.Source
	remote []rta.Source
	// telemetry is all the sources as one, with their alarms.
	telemetry rta.Source
	// mapped is the backend that serves it.
	mapped backend.Backend
	// profiles holds valid options documents by name.
	profiles map[string]map[string]any
	// rtaNode names this server in RTA requests, so that it knows its own.
	rtaNode string

	// routes maps ServeMux patterns to handlers, which run behind the access checks.
	routes map[string]http.Handler
	// viewer serves the built-in viewer's files, and is nil in a build without them.
	viewer http.Handler
	// tasks run from the start until their context ends, before any closer runs.
	tasks []func(context.Context)
	// ready checks say why /readyz should fail.
	ready []func(context.Context) error
	// closers run last to first.
	closers []func() error
}

// stallsPerIdleTime makes a peer that holds up others give way well before it counts as gone.
const stallsPerIdleTime = 8

// setUpSteps run in order: later ones build on what earlier ones add.
var setUpSteps = []func(*parts) error{
	setUpRecordings,
	setUpStatic,
	setUpFoxglove,
	setUpROS,
	setUpFiles,
	setUpUploads,
	serveRobotRecordings,
	setUpDemo,
	setUpKafka,
	setUpMQTT,
	setUpRTAClients,
	setUpAlarms,
	setUpTelemetry,
	setUpRTARoutes,
	setUpAPI,
	setUpViewer,
}

// setUp runs steps on a configuration's data folder. If one fails, it closes what the others opened.
func setUp(config Config, settings *settings, metrics prometheus.Registerer, steps ...func(*parts) error) (*parts, error) {
	config.Limits, config.Logger = settings.limits, cmp.Or(config.Logger, slog.Default())
	plan, stallTime := memory.PlanFor(config.Limits.MemoryBytes), config.Limits.IdleTime/stallsPerIdleTime
	p := &parts{
		config: config, settings: settings, log: config.Logger, metrics: metrics, profiles: settings.profiles,
		backends: slices.Clone(config.Backends), sources: slices.Clone(config.Sources),
		routes:        map[string]http.Handler{},
		requestBudget: memory.NewBudget(plan.Requests, stallTime), writeBudget: memory.NewBudget(plan.Writes, stallTime),
	}
	for _, step := range append([]func(*parts) error{setUpData}, steps...) {
		if err := step(p); err != nil {
			return nil, errors.Join(err, p.runClosers())
		}
	}
	return p, nil
}

func (p *parts) recordingsDir() string { return filepath.Join(p.config.Data, names.RecordingsFolder) }
func (p *parts) publishedDir() string  { return filepath.Join(p.config.Data, "published") }

func setUpDemo(p *parts) error {
	if p.config.Demo {
		p.demo = sim.New()
		p.sources = append(p.sources, p.demo)
	}
	return nil
}

func setUpTelemetry(p *parts) error {
	var own []dynamic.Derived
	if p.demo != nil {
		own = append(own, demoDerived)
	}
	p.mapped = dynamic.New(p.telemetry, p.log, own...)
	p.backends = append(p.backends, p.mapped)
	return nil
}
