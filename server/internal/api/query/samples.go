package query

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/api/reply"
	"github.com/xvizd/xvizd/server/internal/telemetry/stats"
)

const (
	mostColumns = 8
	defaultRows = 100_000
)

func (s *Service) serveSamples(w *reply.Writer, r *http.Request) error {
	query, err := parameters(r)
	if err != nil {
		return err
	}
	limit, errLimit := wholeNumber(query, "limit", min(defaultRows, s.Limits.SampleRows), s.Limits.SampleRows)
	excess, errExcess := oneOf(query, "excess", "thin", "cut")
	if err := cmp.Or(errLimit, errExcess); err != nil {
		return err
	}
	names := query["stream"]
	if len(names) == 0 || len(names) > mostColumns {
		return badRequest("name 1 to %d streams, as in stream=/telemetry/speed&stream=/telemetry/rpm", mostColumns)
	}
	return s.withSelection(r.Context(), query, func(ctx context.Context, chosen *selection) error {
		streams, err := chosen.numeric(names)
		if err != nil {
			return err
		}
		// The times and the first stream's values grow by copying, and so count twice.
		release, err := w.Reserve(ctx, readBytes+int64(limit)*int64(len(streams)+3)*8)
		if err != nil {
			return err
		}
		defer release()
		t, err := stats.Tabulate(ctx, chosen.reader, streams, chosen.within, limit, excess != "cut")
		if err != nil {
			return err
		}
		j := newJSONWriter(w).raw(`{"count":`).value(t.Count).raw(`,"step":`).value(t.Step)
		j.raw(`,"times":[`).each(len(t.Times), func(row int) { j.number(rta.Seconds(t.Times[row])) })
		j.raw(`],"streams":[`).each(len(streams), func(i int) {
			j.raw(`{"name":`).value(streams[i].Name).unit(streams[i])
			j.raw(`,"values":[`).each(len(t.Times), func(row int) { j.number(t.Values[i][row]) }).raw("]}")
		})
		return j.raw("]").end(chosen.warnings)
	})
}

// numeric returns the streams with some names, in their order.
func (s *selection) numeric(names []string) (streams []*stats.Stream, err error) {
	for _, name := range names {
		i := slices.IndexFunc(s.streams, func(stream *stats.Stream) bool { return stream.Name == name })
		if i < 0 || s.streams[i].IsText() {
			return nil, badRequest("%.200q holds no numbers that can be read", name)
		}
		streams = append(streams, s.streams[i])
	}
	return streams, nil
}
