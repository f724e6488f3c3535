package ingest

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

// InfluxPatterns are the routes of [Service.ServeInflux].
var InfluxPatterns = []string{"POST /api/v2/write", "POST /write", "GET /query", "POST /query"}

// influxVersion is that of the API, by which clients choose their routes.
const influxVersion = "v2.7.0"

// precisions has the names of both versions of the API.
var precisions = map[string]time.Duration{
	"": time.Nanosecond, "n": time.Nanosecond, "ns": time.Nanosecond, "u": time.Microsecond, "us": time.Microsecond, "µ": time.Microsecond,
	"ms": time.Millisecond, "s": time.Second, "m": time.Minute, "h": time.Hour,
}

var influxCodes = map[int]string{
	http.StatusBadRequest: "invalid", http.StatusUnauthorized: "unauthorized", http.StatusForbidden: "forbidden",
	http.StatusRequestTimeout: "unavailable", http.StatusConflict: "conflict", http.StatusRequestEntityTooLarge: "request too large",
	http.StatusUnsupportedMediaType: "unsupported media type", http.StatusTooManyRequests: "too many requests",
	http.StatusServiceUnavailable: "unavailable",
}

// ServeInflux records line protocol, and answers as InfluxDB does.
func (s *Service) ServeInflux(w http.ResponseWriter, r *http.Request) {
	setInfluxHeaders(w)
	if r.URL.Path == "/query" {
		serveInfluxQuery(w, r)
		return
	}
	query := r.URL.Query()
	name := cmp.Or(query.Get("bucket"), query.Get("db"))
	precision, known := precisions[strings.ToLower(query.Get("precision"))]
	o := outcome{err: checkName(r.Context(), name)}
	switch {
	case name == "":
		o.err = refuse(http.StatusBadRequest, "the log's name is needed, as in /api/v2/write?bucket=NAME or /write?db=NAME")
	case !known:
		o.err = refuse(http.StatusBadRequest, "precision: want ns, us, ms, s, m or h, got %.40q", query.Get("precision"))
	case o.err == nil:
		parse := func(parser *lines.Parser, data []byte) (*lines.Batch, error) {
			return parser.ParseInflux(data, precision)
		}
		o = s.post(w, r, destination{log: name, parse: parse})
	}
	if a := s.answerTo(name, o); o.err != nil {
		RefuseAsInflux(w, a.Status, a.Error)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func setInfluxHeaders(w http.ResponseWriter) {
	w.Header().Set("X-Influxdb-Version", influxVersion)
	w.Header().Set("X-Influxdb-Build", "xvizd")
}

// RefuseAsInflux writes an error that clients of both versions can read.
func RefuseAsInflux(w http.ResponseWriter, status int, message string) {
	setInfluxHeaders(w)
	writeJSON(w, status, map[string]string{"code": cmp.Or(influxCodes[status], "internal error"), "message": message, "error": message})
}

// ServeInfluxHealth reports whether the request was a client's check of its connection, and so is answered.
func ServeInfluxHealth(w http.ResponseWriter, r *http.Request, running bool) bool {
	// A browser may be asking for the page of a log with such a name.
	if r.URL.Path != "/ping" && r.URL.Path != "/health" || strings.Contains(r.Header.Get("Accept"), "application/xhtml") {
		return false
	}
	setInfluxHeaders(w)
	w.Header().Set("Cache-Control", "no-store")
	switch {
	case !running:
		RefuseAsInflux(w, http.StatusServiceUnavailable, "the server is shutting down")
	case r.URL.Path == "/health" || r.URL.Query().Get("verbose") == "true":
		writeJSON(w, http.StatusOK, map[string]any{
			"name": "xvizd", "message": "ready for writes", "status": "pass", "checks": []any{}, "version": influxVersion,
		})
	default:
		w.WriteHeader(http.StatusNoContent)
	}
	return true
}

var (
	createStatement = regexp.MustCompile(`^(?i)\s*(create\s+database|(create|alter)\s+retention\s+policy)\s`)
	showDatabases   = regexp.MustCompile(`^(?i)\s*show\s+databases[\s;]*$`)
)

// serveInfluxQuery answers what loggers ask before they write. A log needs no
// creating, so none is listed, and a logger that then creates its own succeeds.
func serveInfluxQuery(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, smallBytes)
	result := map[string]any{"statement_id": 0}
	switch statement := r.FormValue("q"); {
	case showDatabases.MatchString(statement):
		result["series"] = []any{map[string]any{"name": "databases", "columns": []string{"name"}, "values": []any{}}}
	case !createStatement.MatchString(statement):
		RefuseAsInflux(w, http.StatusBadRequest, "xvizd takes InfluxDB's writes, but not its queries: read the data from /api/export")
		return
	}
	writeJSON(w, http.StatusOK, map[string]any{"results": []any{result}})
}
