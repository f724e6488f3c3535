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
)

// Pattern is the route that a [Service] handles.
const Pattern = "/ingest/{name...}"

// maxNameBytes is the longest file name on most systems.
const maxNameBytes = 255

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	var o outcome
	var state rta.State
	switch {
	case !validName(name):
		o.err = refuse(http.StatusBadRequest, "%.60q is not a name for a log: use a path such as /ingest/rig-2/run-14", name)
		name = ""
	case !access.MayIngest(r.Context(), name):
		o.err = refuse(http.StatusForbidden, "the token may not push to %q", name)
	case websocket.IsWebSocketUpgrade(r):
		if o.err = s.serveSocket(w, r, name); o.err == nil {
			return
		}
	case r.Method == http.MethodPost:
		o = s.post(w, r, name)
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
	w.Header().Set("Content-Type", "application/json")
	if a.Status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", retryAfter)
	}
	w.WriteHeader(a.Status)
	_ = json.NewEncoder(w).Encode(a) // A sender that has gone will send the body again.
}

func validName(name string) bool {
	return name != "." && len(name) <= maxNameBytes && fs.ValidPath(name) && !strings.ContainsFunc(name, unicode.IsControl)
}

func (s *Service) post(w http.ResponseWriter, r *http.Request, name string) outcome {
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
	b, err := s.readBody(source, true)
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
	return s.take(r.Context(), patience, name, []body{b})[0]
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
