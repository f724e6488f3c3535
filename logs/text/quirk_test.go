package text_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/text"
)

// quirk is a small file, with all that must come of it.
type quirk struct {
	name, file string
	options    text.Options

	// want has every channel, spelled as value@seconds from the start.
	want channels
	// ignored are the channels that want leaves out.
	ignored []string
	// start is the first time; the default is the start of 1970.
	start string
	// laps is number@seconds, and skipped the lines.
	laps    string
	skipped []int
	// warning is part of the warnings, of which there must otherwise be none.
	warning string
	details map[string]string
	events  string
}

type channels map[string]string

func runQuirks(t *testing.T, quirks []quirk) {
	for _, q := range quirks {
		t.Run(q.name, func(t *testing.T) {
			t.Parallel()
			s := newStore(t)
			report, err := importText(t, s, q.file, q.options)
			check(t, err)
			if q.verify(t, report, readAll(t, s, "log")); t.Failed() {
				t.Log("\n", report)
			}
		})
	}
}

func (q quirk) verify(t *testing.T, report *text.Report, r recording) {
	expect := func(what string, got, want any) {
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: got %v, want %v", what, got, want)
		}
	}
	expect("channels", fmt.Sprintf("%q", slices.Sorted(maps.Keys(r.channels))), fmt.Sprintf("%q", slices.Sorted(slices.Values(slices.AppendSeq(slices.Clone(q.ignored), maps.Keys(q.want))))))
	for name, want := range q.want {
		expect(name, r.spell(name), want)
	}
	expect("start", time.Unix(0, r.TimeRange.Start).UTC().Format(time.RFC3339Nano), cmp.Or(q.start, "1970-01-01T00:00:00Z"))
	var laps, events []string
	for _, lap := range r.Laps {
		laps = append(laps, fmt.Sprintf("%d@%s", lap.Number, r.since(lap.Start)))
	}
	expect("laps", strings.Join(laps, " "), q.laps)
	for _, event := range r.events {
		events = append(events, event.Text+"@"+r.since(event.Time))
	}
	expect("events", strings.Join(events, " "), q.events)
	var skipped []int
	for _, skip := range report.Skipped {
		skipped = append(skipped, skip.Line)
	}
	expect("skipped lines", skipped, q.skipped)
	warnings := strings.Join(report.Warnings, "\n")
	stored, _ := r.Details["warning"].(string)
	if (warnings == "") != (q.warning == "") || !strings.Contains(warnings, q.warning) || !strings.Contains(stored, q.warning) {
		t.Errorf("warnings: got %q, stored as %q, want %q", warnings, stored, q.warning)
	}
	for key, want := range q.details {
		expect(key, r.Details[key], want)
	}
}
