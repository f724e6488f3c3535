// Package query serves the routes that read a telemetry log's samples: /api/stats and /api/export.
package query

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/api/reply"
	"github.com/xvizd/xvizd/server/internal/backends/dynamic"
	"github.com/xvizd/xvizd/server/internal/protocol/options"
	"github.com/xvizd/xvizd/server/internal/protocol/session"
	"github.com/xvizd/xvizd/server/internal/telemetry/stats"
	"github.com/xvizd/xvizd/server/limits"
)

const (
	// readBytes is about what a reader holds while it yields samples.
	readBytes    = 4 << 20
	mostWarnings = 100
)

// Service answers from a server's logs.
type Service struct {
	// Logs is all of them, within a request's rights.
	Logs backend.Backend
	// Telemetry is the backend among those whose logs are [dynamic.Telemetry]. It has the numbers of bags.
	Telemetry backend.Backend
	// Profiles holds valid options documents by name.
	Profiles map[string]map[string]any
	Limits   limits.Limits
	Reply    reply.Options
}

// Routes returns the handlers by their patterns.
func (s *Service) Routes() map[string]http.Handler {
	return map[string]http.Handler{
		"GET /api/stats":  s.Reply.Handler(s.serveStats),
		"GET /api/export": s.Reply.Handler(s.serveExport),
	}
}

// selection is the samples that a request chose.
type selection struct {
	reader  rta.Reader
	session rta.Session
	streams []*stats.Stream
	// narrowed says that the request chose among the streams.
	narrowed bool
	// within lies inside the session's range as it stood, so that a live log's has an end.
	within   rta.TimeRange
	warnings []string
}

func badRequest(format string, args ...any) error {
	return reply.Refuse(http.StatusBadRequest, format, args...)
}

// parameters refuses what [url.URL.Query] would drop unseen, such as a formula with a bare percent sign.
func parameters(r *http.Request) (url.Values, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, badRequest("cannot read the URL's parameters: %w", err)
	}
	return query, nil
}

// withSelection calls use with a context under which damage becomes the selection's warnings.
func (s *Service) withSelection(ctx context.Context, query url.Values, use func(context.Context, *selection) error) error {
	within, err := rangeOf(query)
	if err != nil {
		return err
	}
	o, err := s.optionsOf(query)
	if err != nil {
		return badRequest("%w", err)
	}
	log, err := s.open(ctx, query.Get("log"))
	if err != nil {
		return err
	}
	defer log.Close()
	if entry := log.Entry(); entry.Error != "" && entry.StartTime == nil {
		return reply.Refuse(http.StatusUnprocessableEntity, "%s", entry.Error)
	}
	chosen := &selection{within: rta.TimeRange{Start: 1}}
	ctx = salvage.With(ctx, func(fault error) {
		if len(chosen.warnings) < mostWarnings {
			chosen.warnings = append(chosen.warnings, fault.Error())
		}
	})
	err = log.(dynamic.Telemetry).WithTelemetry(ctx, o, func(reader rta.Reader) (err error) {
		if chosen.session, err = reader.Session(ctx); err != nil {
			return err
		}
		if chosen.reader = reader; chosen.session.TimeRange != nil {
			chosen.within = within.Intersect(*chosen.session.TimeRange)
		}
		if err := chosen.choose(ctx, o, query["stream"], query.Has("streams")); err != nil {
			return err
		}
		return use(ctx, chosen)
	})
	if _, mistaken := errors.AsType[*formula.Error](err); mistaken {
		return badRequest("%w", err)
	}
	return err
}

// open returns a [dynamic.Telemetry].
func (s *Service) open(ctx context.Context, name string) (backend.Log, error) {
	log, err := reply.OpenLog(ctx, s.Logs, name)
	if _, ok := log.(dynamic.Telemetry); ok || err != nil {
		return log, err
	}
	defer log.Close()
	if log.Entry().Kind == backend.Dynamic {
		if numbers, err := s.Telemetry.Open(ctx, name); !errors.Is(err, backend.ErrNotFound) {
			return numbers, err
		}
	}
	return nil, reply.Refuse(http.StatusUnprocessableEntity, "%.200q is XVIZ, with no telemetry behind it: xvizd export writes its time series", name)
}

func (s *Service) optionsOf(query url.Values) (o backend.Options, err error) {
	o = backend.DefaultOptions()
	for _, name := range []string{session.DefaultProfile, cmp.Or(query.Get("profile"), session.DefaultProfile)} {
		profile, ok := s.Profiles[name]
		if !ok {
			return o, badRequest("there is no profile %.60q: there are %s", name, strings.Join(slices.Sorted(maps.Keys(s.Profiles)), ", "))
		}
		if o, err = options.Apply(o, profile, s.Limits); err != nil {
			return o, err
		}
	}
	return options.ApplyQuery(o, query, s.Limits)
}

// choose finds the streams with exact names, and those that pass the filter if there are
// none or it was given too.
func (s *selection) choose(ctx context.Context, o backend.Options, exact []string, filterGiven bool) (err error) {
	filter, found := o.Filter(), map[string]bool{}
	for _, name := range exact {
		found[name] = false
	}
	s.narrowed = filter != nil || len(exact) > 0
	s.streams, err = stats.Streams(ctx, s.reader, s.session, func(name string) bool {
		if _, named := found[name]; named {
			found[name] = true
			return true
		}
		return (len(exact) == 0 || filterGiven) && (filter == nil || filter(name))
	})
	if err != nil {
		return err
	}
	for _, name := range exact {
		if !found[name] {
			return reply.Refuse(http.StatusNotFound, "the log has no stream %.200q with samples of its own", name)
		}
	}
	if len(s.streams) == 0 && len(s.warnings) > 0 {
		return reply.Refuse(http.StatusUnprocessableEntity, "%s", s.warnings[0])
	}
	if len(s.streams) == 0 && filterGiven && filter != nil {
		return reply.Refuse(http.StatusNotFound, "no stream of the log matches %.200q: their names start with /telemetry/ or /derived/", strings.Join(o.Streams, ","))
	}
	return nil
}

func rangeOf(query url.Values) (rta.TimeRange, error) {
	start, errStart := optionalNumber(query, "start")
	end, errEnd := optionalNumber(query, "end")
	within := rta.AllTime()
	if start != nil {
		within.Start = firstTimeAt(*start)
	}
	if end != nil {
		within = within.Intersect(rta.RangeOfSeconds(rta.Seconds(within.Start), *end))
	}
	if start != nil && end != nil && *start > *end {
		return within, badRequest("start is after end")
	}
	return within, cmp.Or(errStart, errEnd)
}

// firstTimeAt returns the first time that XVIZ shows as some seconds or later.
func firstTimeAt(seconds float64) int64 {
	all := rta.AllTime()
	if from := rta.RangeOfSeconds(seconds, rta.Seconds(all.End)); !from.Empty() {
		return from.Start
	}
	return all.End
}

func optionalNumber(query url.Values, key string) (*float64, error) {
	if query.Get(key) == "" {
		return nil, nil
	}
	v, err := finiteNumber(key, query.Get(key))
	return &v, err
}

func finiteNumber(key, text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || !number.Finite(v) {
		return 0, badRequest("%s: want a number, got %.40q", key, text)
	}
	return v, nil
}

// wholeNumber returns a parameter from 1 to most, or its default.
func oneOf(query url.Values, key string, words ...string) (string, error) {
	word := strings.ToLower(query.Get(key))
	if word != "" && !slices.Contains(words, word) {
		return "", badRequest("%s: want %s, got %.40q", key, strings.Join(words, " or "), word)
	}
	return word, nil
}
