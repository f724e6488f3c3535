package ingest

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"time"
	"unicode"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

// Pattern is the route that a [Service] handles.
const Pattern = "/ingest/{name...}"

// maxNameBytes is the longest file name on most systems.
const maxNameBytes = 255

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	o := outcome{err: checkName(r.Context(), name)}
	unit, badUnit := lines.ParseTimeUnit(r.URL.Query().Get("time_unit"))
	to := destination{log: name, timeUnit: unit}
	var state rta.State
	switch {
	case o.err != nil:
	case badUnit != nil:
		o.err = refuse(http.StatusBadRequest, "time_unit: %w", badUnit)
	case websocket.IsWebSocketUpgrade(r):
		if o.err = s.serveSocket(w, r, to); o.err == nil {
			return
		}
	case r.Method == http.MethodPost:
		o = s.post(w, r, to)
	case r.Method == http.MethodDelete:
		o.err = s.withSession(name, func(session *session) (err error) {
			state, err = session.end(rta.Closed)
			return err
		})
	default:
		w.Header().Set("Allow", "POST, DELETE")
		o.err = refuse(http.StatusMethodNotAllowed, "send data by POST or on a WebSocket, and end the session by DELETE")
	}
	a := s.answerTo(name, o)
	a.State = state
	writeJSON(w, a.Status, a)
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	if status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", retryAfter)
	}
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // A sender that has gone will send the body again.
}

// checkName finds any reason why a sender may not use a name.
func checkName(ctx context.Context, name string) error {
	if !validName(name) {
		return refuse(http.StatusBadRequest, "%.60q is not a name for a log: use a path such as rig-2/run-14", name)
	}
	if !access.MayIngest(ctx, name) {
		return refuse(http.StatusForbidden, "the token may not push to %q", name)
	}
	return nil
}

func validName(name string) bool {
	return name != "." && len(name) <= maxNameBytes && fs.ValidPath(name) && !strings.ContainsFunc(name, unicode.IsControl)
}

func (s *Service) post(w http.ResponseWriter, r *http.Request, to destination) outcome {
	if limit := s.bodyLimit(); r.ContentLength > limit {
		return outcome{err: tooLarge(limit, eitherLimit)}
	}
	control := http.NewResponseController(w)
	var source io.Reader = idleReader{r.Body, control.SetReadDeadline, s.options.Limits.IdleTime}
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity", "utf-8":
	case "gzip":
		var err error
		if source, err = gzip.NewReader(source); err != nil {
			return outcome{err: s.unreadable(err)}
		}
	default:
		return outcome{err: refuse(http.StatusUnsupportedMediaType, "the Content-Encoding may be gzip, but not %.40q", encoding)}
	}
	b, err := s.readBody(source, to, true)
	if errors.Is(err, errShortOfMemory) {
		// Most clients see an answer only once they have sent all.
		_, _ = io.CopyN(io.Discard, source, s.bodyLimit())
	}
	if err != nil {
		return outcome{err: s.unreadable(err)}
	}
	_ = control.SetReadDeadline(time.Time{})
	patience, cancel := context.WithTimeout(r.Context(), s.options.Limits.IdleTime)
	defer cancel()
	return s.submit(r.Context(), patience, []body{b})()[0]
}

// idleReader fails when its source has been silent for too long.
type idleReader struct {
	io.Reader
	setDeadline func(time.Time) error
	idle        time.Duration
}

func (r idleReader) Read(p []byte) (int, error) {
	// A program that embeds the server may have a writer without deadlines.
	_ = r.setDeadline(time.Now().Add(r.idle))
	return r.Reader.Read(p)
}
