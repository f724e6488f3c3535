package query

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/api/reply"
	"github.com/xvizd/xvizd/server/internal/telemetry/stats"
)

// summaryBytes is what is held for a stream in each lap.
const summaryBytes = 96

// statsRequest is what /api/stats takes beside the choice of samples.
type statsRequest struct {
	byLap bool
	// ownLaps stand in for the log's.
	ownLaps []lap
}

type lap struct {
	number int
	// start is the first time that belongs to it, and from and to are as it is shown.
	start    int64
	from, to float64
}

func parseStats(query url.Values) (q statsRequest, err error) {
	by, err := oneOf(query, "by", "lap")
	q.byLap = by != "" || query.Get("laps") != ""
	if err != nil || query.Get("laps") == "" {
		return q, err
	}
	for i, text := range strings.Split(query.Get("laps"), ",") {
		from, err := finiteNumber("laps", text)
		if err != nil {
			return q, err
		}
		if i > 0 && from <= q.ownLaps[i-1].from {
			return q, badRequest("laps: want rising times, but %v follows %v", from, q.ownLaps[i-1].from)
		}
		q.ownLaps = append(q.ownLaps, lap{number: i + 1, start: firstTimeAt(from), from: from})
	}
	return q, nil
}

// laps returns those that meet the selection's span.
func (q statsRequest) laps(chosen *selection) (met []lap) {
	if !q.byLap || chosen.within.Empty() {
		return nil
	}
	all, start, end := q.ownLaps, rta.Seconds(chosen.within.Start), rta.Seconds(chosen.within.End)
	if all == nil {
		for _, l := range chosen.session.Laps {
			all = append(all, lap{number: l.Number, start: l.Start, from: rta.Seconds(l.Start)})
		}
	}
	for i, l := range all {
		last := i == len(all)-1
		if l.to = end; !last {
			l.to = all[i+1].from
		}
		if l.from <= end && (last || l.to > start) {
			met = append(met, l)
		}
	}
	return met
}

func (s *Service) serveStats(w *reply.Writer, r *http.Request) error {
	query, err := parameters(r)
	if err != nil {
		return err
	}
	q, err := parseStats(query)
	if err != nil {
		return err
	}
	return s.withSelection(r.Context(), query, func(ctx context.Context, chosen *selection) error {
		streams, laps := chosen.streams, q.laps(chosen)
		if (1+float64(len(laps)))*float64(len(streams)) > float64(s.Limits.Figures) {
			return badRequest("%d streams with %d laps are over the limit of %d (limits.figures): choose fewer streams, or a shorter span",
				len(streams), len(laps), s.Limits.Figures)
		}
		release, err := w.Reserve(ctx, readBytes+int64(len(streams))*int64(1+len(laps))*summaryBytes)
		if err != nil {
			return err
		}
		defer release()
		starts := make([]int64, len(laps))
		for i, l := range laps {
			starts[i] = l.start
		}
		whole, byLap, err := stats.Summarize(ctx, chosen.reader, streams, chosen.within, starts)
		if err != nil {
			return err
		}
		j := newJSONWriter(w).raw("{")
		if j.summaries(streams, whole); q.byLap {
			j.raw(`,"laps":[`).each(len(laps), func(i int) {
				j.raw(`{"number":`).value(laps[i].number).raw(`,"start_time":`).number(laps[i].from).raw(`,"end_time":`).number(laps[i].to)
				j.raw(",").summaries(streams, byLap[i]).raw("}")
			}).raw("]")
		}
		return j.end(chosen.warnings)
	})
}

func (j jsonWriter) summaries(streams []*stats.Stream, summaries []stats.Summary) jsonWriter {
	return j.raw(`"streams":{`).each(len(streams), func(i int) {
		stream, s := streams[i], &summaries[i]
		j.value(stream.Name).raw(`:{"count":`).value(s.Count)
		if s.Count > 0 && !stream.IsText() {
			j.unit(stream).raw(`,"min":`).number(s.Min.Value).raw(`,"max":`).number(s.Max.Value)
			j.raw(`,"mean":`).number(s.Mean).raw(`,"stddev":`).number(s.StdDev())
			j.raw(`,"min_time":`).number(rta.Seconds(s.Min.Time)).raw(`,"max_time":`).number(rta.Seconds(s.Max.Time))
			j.raw(`,"first":`).number(s.First.Value).raw(`,"last":`).number(s.Last.Value)
		}
		j.raw("}")
	}).raw("}")
}

func (j jsonWriter) unit(s *stats.Stream) jsonWriter {
	if s.Unit != "" {
		j.raw(`,"unit":`).value(s.Unit)
	}
	return j
}
