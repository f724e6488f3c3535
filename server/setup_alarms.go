package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/xvizd/xvizd/logs/sim"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/backends/dynamic"
	"github.com/xvizd/xvizd/server/internal/telemetry/alarms"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
)

// AlarmRule is an entry of the alarms section of the configuration. Set one of When and Silent.
type AlarmRule struct {
	Name string `yaml:"name"`
	// Logs holds globs of the logs that the rule is for. If it is empty, the rule is for all.
	Logs []string `yaml:"logs"`
	// When is the formula that raises the alarm. It may name the default profile's derived channels.
	When string `yaml:"when"`
	// Clear, if set, must hold as well for the alarm to be cleared once When does not.
	Clear string `yaml:"clear"`
	// Silent names the channel whose silence raises the alarm, or is * for the whole source.
	Silent string `yaml:"silent"`
	// For is how long the condition or the silence must last.
	For time.Duration `yaml:"for"`
	// Severity is info, warning or critical. The default is warning.
	Severity string `yaml:"severity"`
	// Webhook is the URL that gets a POST for each raise and clear.
	Webhook string `yaml:"webhook"`
}

// AlarmReport is what [Log.CheckAlarms] finds.
type AlarmReport = alarms.Report

// How often sources are listed to find their live logs. Listing another server costs more.
const localListing, remoteListing = 250 * time.Millisecond, 3 * time.Second

var (
	demoAlarm   = AlarmRule{Name: "Exhaust hot", Logs: []string{sim.Rig}, When: "ExhaustTemp > 900", Clear: "ExhaustTemp < 880", For: time.Second}
	demoDerived = dynamic.Derived{Log: sim.Rig, Name: "BSFC", Derived: backend.Derived{
		Formula: "1000 * smooth(FuelFlow, 1) / max(smooth(Power, 1), 5)", Unit: "g/kWh", Optional: true,
	}}
)

func (s *settings) checkAlarms(c *Config) error {
	_, err := s.alarmRules(c.Alarms)
	return err
}

func (s *settings) alarmRules(rules []AlarmRule) (alarms.Rules, error) {
	definitions := make([]alarms.Definition, len(rules))
	for i, rule := range rules {
		definitions[i] = alarms.Definition(rule)
	}
	derived, err := derive.Parse(s.defaults.Derive)
	if err != nil {
		return alarms.Rules{}, err
	}
	return alarms.NewRules(definitions, derived)
}

// openAlarms makes the sources one, whose sessions have their alarms as events.
func (p *parts) openAlarms(rules alarms.Rules, growing []alarms.Growing) (*alarms.Service, error) {
	service, err := alarms.New(alarms.Options{
		Rules: rules, Source: combine.Sources(p.sources...), Growing: growing, Dir: filepath.Join(p.config.Data, "alarms"), Logger: p.log,
	})
	if err != nil {
		return nil, err
	}
	p.telemetry, p.closers = service.WithEvents(), append(p.closers, service.Close)
	return service, nil
}

// readAlarms shows those that a server has raised, and judges none.
func readAlarms(p *parts) error {
	_, err := p.openAlarms(alarms.Rules{}, nil)
	return err
}

func setUpAlarms(p *parts) error {
	configured, growing := p.config.Alarms, []alarms.Growing{{Source: p.recordings, Interval: localListing}}
	if p.demo != nil {
		growing = append(growing, alarms.Growing{Source: p.demo, Interval: remoteListing})
		if !slices.ContainsFunc(configured, func(r AlarmRule) bool { return r.Name == demoAlarm.Name }) {
			configured = append(slices.Clip(configured), demoAlarm)
		}
	}
	if len(p.config.Alarms) > 0 {
		for _, source := range slices.Concat(p.config.Sources, p.remote) {
			growing = append(growing, alarms.Growing{Source: source, Interval: remoteListing})
		}
	}
	rules, err := p.settings.alarmRules(configured)
	if err != nil {
		return err
	}
	service, err := p.openAlarms(rules, growing)
	if err != nil {
		return err
	}
	p.tasks = append(p.tasks, service.Run)
	p.routes["GET /api/alarms"] = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serveAlarms(w, r, service) })
	return p.metrics.Register(service)
}

func serveAlarms(w http.ResponseWriter, r *http.Request, service *alarms.Service) {
	query, bounds := r.URL.Query(), []float64{math.Inf(-1), math.Inf(1)}
	var err error
	for i, key := range []string{"start", "end"} {
		if !query.Has(key) {
			continue
		}
		if bounds[i], err = strconv.ParseFloat(query.Get(key), 64); err != nil || math.IsNaN(bounds[i]) {
			http.Error(w, fmt.Sprintf("%s: want a time in seconds, got %.40q", key, query.Get(key)), http.StatusBadRequest)
			return
		}
	}
	var state alarms.State
	if log := query.Get("log"); log != "" && access.MayRead(r.Context(), log) {
		state, err = service.History(r.Context(), log, rta.RangeOfSeconds(bounds[0], bounds[1]))
	} else {
		state = service.Raised(func(name string) bool { return log == "" && access.MayRead(r.Context(), name) })
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(state) // The client has gone.
}

// CheckAlarms judges the configuration's rules on the log's samples in a range, as a server
// does while it records a log of the given name. It calls no webhook and keeps nothing.
func (l *Log) CheckAlarms(ctx context.Context, name string, within rta.TimeRange) (AlarmReport, error) {
	if l.Telemetry == nil {
		return AlarmReport{}, errors.New("alarm rules need telemetry, and this is an XVIZ log")
	}
	rules, err := l.parts.settings.alarmRules(l.parts.config.Alarms)
	if err != nil {
		return AlarmReport{}, err
	}
	return rules.Check(ctx, l.Telemetry, name, within)
}
