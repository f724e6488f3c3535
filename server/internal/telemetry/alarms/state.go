package alarms

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// mostListed bounds the cleared alarms in a [State].
const mostListed = 1000

// State is what /api/alarms answers.
type State struct {
	// Alarms are by their start.
	Alarms []Alarm `json:"alarms"`
	// More says that older ones are left out.
	More     bool       `json:"more,omitempty"`
	Unjudged []Unjudged `json:"unjudged,omitempty"`
}

// Raised returns the alarms that are raised now, on the logs that may be seen.
func (s *Service) Raised(visible func(log string) bool) State {
	state := State{Alarms: []Alarm{}}
	for _, w := range s.allWatchers() {
		if !visible(w.log) {
			continue
		}
		for _, raised := range w.view.Load().raised {
			state.Alarms = append(state.Alarms, raised.describe(w.log))
		}
	}
	sortAlarms(state.Alarms)
	return state
}

// History returns a log's alarms that meet a range: those raised, and the latest that were cleared.
func (s *Service) History(ctx context.Context, log string, within rta.TimeRange) (State, error) {
	state, now := State{Alarms: []Alarm{}}, &view{}
	s.mu.Lock()
	if w := s.watchers[log]; w != nil {
		now = w.view.Load()
	}
	s.mu.Unlock()
	if now.unjudged != nil {
		state.Unjudged = now.unjudged()
	}
	cleared, err := s.latestCleared(ctx, log, within)
	if state.More = len(cleared) > mostListed; state.More {
		cleared = cleared[len(cleared)-mostListed:]
	}
	for _, raised := range now.raised {
		// The journal is written first, so it may be ahead of the view.
		if raised.Start <= within.End && !slices.ContainsFunc(cleared, func(c span) bool { return c.Name == raised.Name && c.Start == raised.Start }) {
			state.Alarms = append(state.Alarms, raised.describe(log))
		}
	}
	for _, c := range cleared {
		state.Alarms = append(state.Alarms, c.describe(log))
	}
	sortAlarms(state.Alarms)
	return state, err
}

// latestCleared reads ever further back, until it has more than can be listed.
func (s *Service) latestCleared(ctx context.Context, log string, within rta.TimeRange) (cleared []span, err error) {
	if _, err := s.journals.Stat(log); errors.Is(err, rta.ErrNotFound) {
		return nil, nil
	}
	reader, err := s.Source.Open(ctx, log)
	if errors.Is(err, rta.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer reader.Close()
	session, err := reader.Session(ctx)
	kept, ok := s.journalRange(session)
	if err != nil || !ok {
		return nil, err
	}
	// A clear is filed at its span's end, so those that meet the range lie after its start.
	first, part := max(kept.Start, within.Start), rta.TimeRange{End: math.MaxInt64}
	for back := int64(time.Minute); len(cleared) <= mostListed && part.End >= first; back = nanos.Add(back, back) {
		part.Start = max(nanos.Add(min(part.End, kept.End), -back), first)
		var older []span
		for change, err := range readJournal(ctx, s.journals, log, part) {
			if err != nil {
				return nil, err
			}
			if change.Cleared && change.Start <= within.End {
				older = append(older[max(len(older)-mostListed, 0):], change)
			}
		}
		if cleared, part.End = append(older, cleared...), part.Start-1; part.Start == first {
			break
		}
	}
	return cleared, nil
}

var (
	raisedMetric = prometheus.NewDesc("xvizd_alarm_raised", "1 while an alarm is raised, and 0 while it is judged and is not.",
		[]string{"log", "alarm", "severity"}, nil)
	waitingMetric = prometheus.NewDesc("xvizd_alarm_webhooks_waiting", "Messages that webhooks have yet to take.", nil, nil)
)

func newWebhookCounter() *prometheus.CounterVec {
	counter := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "xvizd_alarm_webhooks_total", Help: "What became of webhooks' messages."}, []string{"outcome"})
	for _, outcome := range []string{delivered, retried, abandoned, overwritten} {
		counter.WithLabelValues(outcome)
	}
	return counter
}

// Describe is part of [prometheus.Collector].
func (s *Service) Describe(descriptions chan<- *prometheus.Desc) {
	descriptions <- raisedMetric
	descriptions <- waitingMetric
	s.webhooks.Describe(descriptions)
}

// Collect is part of [prometheus.Collector].
func (s *Service) Collect(metrics chan<- prometheus.Metric) {
	waiting := 0
	for _, w := range s.allWatchers() {
		v, raised := w.view.Load(), map[string]float64{}
		for _, alarm := range v.raised {
			raised[alarm.Name] = 1
		}
		for _, r := range v.judged {
			if metric, err := prometheus.NewConstMetric(raisedMetric, prometheus.GaugeValue, raised[r.Name], w.log, r.Name, r.Severity); err == nil {
				metrics <- metric
			}
		}
		waiting += len(w.outbox.messages())
	}
	metrics <- prometheus.MustNewConstMetric(waitingMetric, prometheus.GaugeValue, float64(waiting))
	s.webhooks.Collect(metrics)
}
