package alarms

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
)

const logEnded = "the log ended"

// Report is what rules make of a log.
type Report struct {
	// Judged counts the rules that were.
	Judged int `json:"judged"`
	// Alarms are by their start.
	Alarms   []Alarm    `json:"alarms"`
	Unjudged []Unjudged `json:"unjudged,omitempty"`
}

// Check judges the rules for a log's name on the samples that it has in a range.
func (r Rules) Check(ctx context.Context, reader rta.Reader, log string, within rta.TimeRange) (Report, error) {
	report := Report{Alarms: []Alarm{}}
	session, err := reader.Session(ctx)
	if err != nil {
		return report, err
	}
	if session.TimeRange == nil || within.Intersect(*session.TimeRange).Empty() {
		return report, fmt.Errorf("%s has no samples to judge", log)
	}
	within = within.Intersect(*session.TimeRange)
	catalog, err := derive.ReadCatalog(ctx, reader, session, nil)
	if err != nil {
		return report, err
	}
	scope := derive.Scope{Catalog: catalog, Derived: r.derived}
	for _, rule := range r.all {
		if !rule.covers(log) {
			report.Unjudged = append(report.Unjudged, Unjudged{rule.Name, "it is for the logs " + strings.Join(rule.Logs, ", "), true, true})
			continue
		}
		j := newJudge(rule, func(s span) {
			if s.Cleared {
				report.Alarms = append(report.Alarms, s.describe(log))
			}
		})
		bound, mistake := rule.bind(scope)
		if j.binding = bound; mistake != nil {
			report.Unjudged = append(report.Unjudged, rule.unjudged(scope, mistake, len(report.Unjudged)))
			continue
		}
		if j.plan != nil {
			err = j.plan.Read(ctx, reader, within, j.take)
		} else {
			err = j.takeAllGaps(ctx, reader, catalog.Channels(), within)
		}
		if err != nil {
			return report, fmt.Errorf("%s: %w", rule.Name, err)
		}
		if j.last == none && j.Silent != "" {
			j.hear(within.Start)
		} else if j.last == none {
			report.Unjudged = append(report.Unjudged, Unjudged{rule.Name, "its channels have no samples", len(rule.Logs) == 0, false})
			continue
		}
		j.finish(within.End, logEnded)
		report.Judged++
	}
	sortAlarms(report.Alarms)
	return report, nil
}

// takeAllGaps judges the silences of many channels together, which may be read in any order.
// Time is cut into stretches of the rule's length, so no silence lies inside one.
func (j *judge) takeAllGaps(ctx context.Context, reader rta.Reader, channels []uint32, within rta.TimeRange) error {
	heard := map[int64]rta.TimeRange{}
	for column, err := range reader.Samples(ctx, channels, within) {
		if err != nil {
			return err
		}
		for times := column.Times; len(times) > 0; {
			start := nanos.Floor(times[0], int64(j.For))
			n, _ := slices.BinarySearch(times, nanos.Add(start, int64(j.For)))
			n = max(n, 1)
			samples := rta.TimeRange{Start: times[0], End: times[n-1]}
			if earlier, ok := heard[start]; ok {
				samples = samples.Union(earlier)
			}
			heard[start], times = samples, times[n:]
		}
	}
	for _, samples := range slices.SortedFunc(maps.Values(heard), func(a, b rta.TimeRange) int { return cmp.Compare(a.Start, b.Start) }) {
		j.takeGap(samples.Start)
		j.hear(samples.End)
	}
	return nil
}
