package alarms

import (
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
)

const (
	// none is the time of what has not happened.
	none = math.MinInt64
	// farAhead is a step after which one sample is taken to be misdated, if the next goes back.
	farAhead = int64(time.Minute)
	// rememberedSpans bounds how far back late samples are judged.
	rememberedSpans = 64

	// A condition that is held with no new sample raises its alarm this much after it is due.
	// A channel that has been coming fast gets longer, as its sender may be gathering a batch.
	seldomGrace, frequentGrace = 500 * time.Millisecond, 30 * time.Second
)

// judge is one rule on one log. Samples may come again, or late: it goes back with them,
// and passes over the spans that it has reported.
type judge struct {
	*rule
	binding
	// report is told of each raise and clear.
	report func(span)

	// last is the time of the sample before, which came a step after its own predecessor.
	last, step, newest int64

	// since is when the condition began, while its alarm is not yet due, or else none.
	since int64
	peak  peak
	// held has the inputs' values at the last sample that met the condition.
	held []float64

	// raised is nil while the alarm is not. Only a sample after raisedBy can clear it.
	raised   *span
	raisedBy int64

	// reported holds the latest cleared spans, without their ends. All before floor counts as reported.
	reported           []rta.TimeRange
	floor, reportedEnd int64

	// heard is when samples last came. fresh says that some have since.
	heard time.Time
	fresh bool
}

func newJudge(r *rule, report func(span)) *judge {
	return &judge{rule: r, report: report, last: none, newest: none, since: none, floor: none, reportedEnd: none, fresh: true}
}

func holds(value float64) bool { return math.Abs(value) > 0 }

// take judges a stretch of the plan's outputs.
func (j *judge) take(outputs []derive.Series) error {
	when, clearing := &outputs[0], &outputs[j.clearing]
	j.fresh = j.fresh || len(when.Times) > 0
	if j.Silent != "" {
		for _, t := range when.Times {
			j.takeGap(t)
		}
		return nil
	}
	condition, clears := when.Before, clearing.Before
	for i, k := 0, 0; i < len(when.Times) || k < len(clearing.Times); {
		var t int64
		if k == len(clearing.Times) || i < len(when.Times) && when.Times[i] <= clearing.Times[k] {
			t, condition = when.Times[i], when.Values[i]
			i++
		} else {
			t = clearing.Times[k]
		}
		if k < len(clearing.Times) && clearing.Times[k] == t {
			clears = clearing.Values[k]
			k++
		}
		j.takeSample(t, condition, clears, outputs)
	}
	return nil
}

// takeSample judges one time. A missing value changes nothing.
func (j *judge) takeSample(t int64, condition, clears float64, outputs []derive.Series) {
	if j.since != none && nanos.Between(j.since, t) > int64(j.For) {
		j.raise(j.since)
	}
	j.moveTo(t)
	switch {
	case j.raised != nil && t <= j.raisedBy:
	case j.raised != nil && (j.clearing == 0 && condition == 0 || j.clearing != 0 && holds(clears) && !holds(condition)):
		j.hold(t, outputs)
		j.raised.Final = j.describe(j.held)
		j.end(t, "")
	case j.raised != nil:
		j.notePeak(&j.raised.Peak, t, outputs)
	case condition == 0 || j.wasReported(t):
		j.since = none
	case holds(condition):
		if j.since == none {
			j.since, j.peak = t, peak{Limit: slices.IndexFunc(j.limits, func(l limit) bool { return holds(outputs[l.comparison].At(t)) })}
		}
		j.notePeak(&j.peak, t, outputs)
		if j.hold(t, outputs); nanos.Between(j.since, t) >= int64(j.For) {
			j.raise(j.since)
		}
	}
}

// takeGap judges the silence before a sample.
func (j *judge) takeGap(t int64) {
	if j.raised == nil && j.last != none && nanos.Between(j.last, t) > int64(j.For) && !j.wasReported(j.last) {
		j.raise(j.last)
	}
	j.hear(t)
}

// hear ends a silence.
func (j *judge) hear(t int64) {
	if j.moveTo(t); j.raised != nil && t > j.raisedBy {
		j.end(t, "")
	}
}

func (j *judge) moveTo(t int64) {
	if t <= j.last {
		if j.step > farAhead && t < j.last && t > nanos.Add(j.last, -j.step) {
			j.redate(t)
		}
		if t <= j.since {
			j.since = none
		}
	}
	j.last, j.step, j.newest = t, nanos.Between(j.last, t), max(j.newest, t)
}

// redate moves back to a time all that one misdated sample has put after it.
func (j *judge) redate(t int64) {
	j.newest, j.raisedBy, j.floor, j.reportedEnd = t, min(j.raisedBy, t-1), min(j.floor, t), min(j.reportedEnd, t)
	for i := range j.reported {
		j.reported[i].End = min(j.reported[i].End, t-1)
	}
	if s := j.raised; s != nil {
		s.Start, s.Raised, s.Peak.Time = min(s.Start, t), min(s.Raised, t), min(s.Peak.Time, t)
	}
}

func (j *judge) wasReported(t int64) bool {
	return t < j.reportedEnd && (t < j.floor || slices.ContainsFunc(j.reported, func(r rta.TimeRange) bool { return r.Contains(t) }))
}

func (j *judge) hold(t int64, outputs []derive.Series) {
	j.held = j.held[:0]
	for _, in := range j.inputs {
		j.held = append(j.held, outputs[in.output].At(t))
	}
}

func (j *judge) notePeak(p *peak, t int64, outputs []derive.Series) {
	if p.Limit < 0 || p.Limit >= len(j.limits) {
		return
	}
	l := &j.limits[p.Limit]
	if value := outputs[l.value].At(t); number.Finite(value) && (!p.Known || l.upper && value > p.Value || !l.upper && value < p.Value) {
		p.Known, p.Value, p.Time, p.Of = true, value, t, l.of
	}
}

func (j *judge) raise(start int64) {
	s := &span{Name: j.Name, Severity: j.Severity, Start: start, Raised: nanos.Add(start, int64(j.For)), Streams: append([]string{}, j.streams...)}
	switch j.Silent {
	case "":
		s.Values, s.Peak = j.describe(j.held), j.peak
	case wholeSource:
		s.Silent = "the source"
	default:
		s.Silent = j.Silent
	}
	j.raised, j.raisedBy, j.since = s, max(j.last, start), none
	j.report(*s)
}

func (j *judge) end(t int64, reason string) {
	s := *j.raised
	s.Cleared, s.End, s.Reason, j.raised = true, max(t, s.Raised), reason, nil
	j.reported, j.reportedEnd = append(j.reported, rta.TimeRange{Start: s.Start, End: nanos.Add(t, -1)}), max(j.reportedEnd, t)
	if len(j.reported) > rememberedSpans {
		j.floor, j.reported = max(j.floor, j.reported[0].End+1), j.reported[1:]
	}
	j.report(s)
}

// waitingSince returns the start of what would raise the alarm if no sample came, or none.
func (j *judge) waitingSince() int64 {
	switch {
	case j.raised != nil:
		return none
	case j.Silent != "":
		return j.newest
	case j.last == j.newest:
		return j.since
	}
	return none
}

// tick raises an alarm that has come due by the server's clock. All that arrived by asOf has been judged.
func (j *judge) tick(now, asOf time.Time) {
	if j.fresh {
		j.heard, j.fresh = now, false
	}
	start := j.waitingSince()
	if start == none {
		return
	}
	left := j.For - time.Duration(nanos.Between(start, j.newest))
	if j.Silent == "" && j.step >= int64(j.For) {
		left += seldomGrace
	} else if j.Silent == "" {
		left += frequentGrace
	}
	if asOf.Sub(j.heard) > left {
		j.raise(start)
	}
}

// finish judges up to a log's end, and clears the alarm there.
func (j *judge) finish(end int64, reason string) {
	if start := j.waitingSince(); start != none && nanos.Between(start, end) > int64(j.For) {
		j.raise(start)
	}
	if j.since = none; j.raised != nil {
		j.end(end, reason)
	}
}

// progress is what a judge needs to go on after a restart. Journals hold its JSON.
type progress struct {
	// From is the first time to judge.
	From        int64 `json:"from"`
	Newest      int64 `json:"newest"`
	ReportedEnd int64 `json:"reported_end"`
	Raised      *span `json:"raised,omitempty"`
	RaisedBy    int64 `json:"raised_by,omitempty"`
}

// resumeFrom returns the first time that is not settled, or none before the first sample.
func (j *judge) resumeFrom() int64 {
	if j.since != none || j.last == none {
		return j.since
	}
	return nanos.Add(j.last, 1)
}

func (j *judge) restore(p progress) {
	j.floor, j.reportedEnd, j.raised, j.raisedBy = p.ReportedEnd, p.ReportedEnd, p.Raised, p.RaisedBy
	if j.newest = p.Newest; p.Newest != none {
		j.last = p.From - 1
	}
}
