package query

import (
	"cmp"
	"context"
	"io"
	"mime"
	"net/http"
	"path"
	"strings"
	"unicode"

	"github.com/xvizd/xvizd/logs/parquet"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/api/reply"
	"github.com/xvizd/xvizd/server/internal/telemetry/streamname"
)

type exportFormat struct {
	mediaType string
	// bytes is about the most that writing holds: a window of samples, and for Parquet a row group.
	bytes int64
	write func(context.Context, io.Writer, rta.Reader, text.ExportOptions) error
}

// exportFormats is by extension.
var exportFormats = map[string]exportFormat{
	"csv":     {"text/csv; charset=utf-8", 48 << 20, text.WriteCSV},
	"parquet": {"application/vnd.apache.parquet", 80 << 20, parquet.Write},
}

func (s *Service) serveExport(w *reply.Writer, r *http.Request) error {
	query, err := parameters(r)
	if err != nil {
		return err
	}
	extension, err := oneOf(query, "format", "csv", "parquet")
	if err != nil {
		return err
	}
	extension = cmp.Or(extension, "csv")
	format := exportFormats[extension]
	return s.withSelection(r.Context(), query, func(_ context.Context, chosen *selection) error {
		name := fileName(query.Get("filename"), query.Get("log"), extension)
		w.Header().Set("Content-Type", format.mediaType)
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
		if r.Method == http.MethodHead {
			return nil
		}
		// A file has no place for warnings, so under this context damage fails it.
		ctx := r.Context()
		release, err := w.Reserve(ctx, format.bytes)
		if err != nil {
			return err
		}
		defer release()
		var options text.ExportOptions
		if chosen.narrowed {
			options.Keep = func(string, string) bool { return true } // Leaves out the column of laps.
		}
		return format.write(ctx, w, newExported(chosen), options)
	})
}

// fileName leaves out what some systems refuse in one.
func fileName(given, log, extension string) string {
	stem := given
	if suffix := path.Ext(log); given == "" && len(suffix) <= len(".parquet") && strings.ContainsFunc(suffix, unicode.IsLetter) {
		stem = strings.TrimSuffix(log, suffix)
	}
	stem = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || strings.ContainsRune(`/\:*?"<>|`, r) {
			return '-'
		}
		return r
	}, cmp.Or(stem, log))
	return cmp.Or(strings.TrimLeft(strings.TrimSuffix(stem, "."+extension), ". "), "export") + "." + extension
}

// exported is a session cut down to a selection, whose parameters are named as their streams are.
type exported struct {
	rta.Reader
	chosen *selection
	kept   map[string]bool
}

func newExported(chosen *selection) exported {
	e := exported{chosen.reader, chosen, map[string]bool{}}
	for _, s := range chosen.streams {
		e.kept[s.Name] = true
	}
	return e
}

func (e exported) Session(context.Context) (rta.Session, error) {
	session := e.chosen.session
	session.TimeRange = &e.chosen.within
	return session, nil
}

func (e exported) Config(ctx context.Context, identifier string) (rta.Config, error) {
	config, err := e.Reader.Config(ctx, identifier)
	narrowed := rta.Config{}
	for appName, app := range config {
		if app == nil {
			continue
		}
		part := *app
		part.Parameters = nil
		for stream, p := range streamname.All(appName, app) {
			if e.kept[stream] {
				renamed := *p
				renamed.Name = e.columnName(appName, stream)
				part.Parameters = append(part.Parameters, renamed)
			}
		}
		if appName == streamname.DerivedApp {
			appName = rta.DefaultApp // Its columns then have no suffix. It has a configuration to itself.
		}
		narrowed[appName] = &part
	}
	return narrowed, err
}

func (e exported) columnName(app, stream string) string {
	name := strings.TrimPrefix(stream, streamname.Of(app, ""))
	if app == streamname.DerivedApp && e.kept[streamname.Of(rta.DefaultApp, name)] {
		return name + ":derived"
	}
	return name
}
