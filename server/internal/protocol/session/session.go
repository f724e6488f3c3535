package session

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"runtime/debug"
	"strings"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/server/internal/protocol/live"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/xviz"
)

// session is one connection. Its goroutine reads, so that a new request or a close
// is noticed at once; the queue answers, one request at a time.
type session struct {
	*Service
	conn  *socket.Conn
	peer  string
	path  string
	query url.Values

	ctx    context.Context
	cancel context.CancelFunc
	queue  queue

	// These belong to the reader. sinceStart ends at the next start message, and
	// supersede ends the context of the latest transform_log.
	sinceStart context.Context
	startAnew  context.CancelFunc
	supersede  context.CancelFunc

	// view belongs to the queue, and is nil before a start.
	view *view
}

// view is what a start opened.
type view struct {
	name   string
	kind   xviz.SessionType
	format xviz.Format
	// log is nil while the hub follows it.
	log backend.Log
	// defaults is what a FULL reconfigure starts from.
	options, defaults backend.Options

	// These are for LIVE.
	place       live.Place
	stopPlaying func()
}

func (v *view) encoder(options backend.Options) encoding.Encoder {
	return encoding.Encoder{Format: v.format, Keep: options.Filter()}
}

// charged returns a context whose work draws on the budget, for frames that go to a view.
func (s *session) charged(ctx context.Context, v *view, o backend.Options) context.Context {
	return memory.With(ctx, &memory.Account{Budget: s.Budget, Peer: s.conn, Expansion: v.encoder(o).Expansion()})
}

func (s *session) run(server context.Context) {
	defer s.conn.Close()
	defer s.guard(s.closeView)
	defer s.queue.wait()
	defer s.end(websocket.CloseNormalClosure, "")
	defer context.AfterFunc(server, func() { s.end(websocket.CloseGoingAway, "the server is shutting down") })()

	s.sinceStart, s.startAnew = context.WithCancel(s.ctx)
	s.supersede = func() {}
	s.enqueue(0, "", func() { s.startFromURL() })
	for {
		data, err := s.conn.Read()
		switch {
		case errors.Is(err, socket.ErrTooLarge):
			s.refuse(fmt.Errorf("the message is over the limit of %d bytes (limits.request_bytes)", s.Limits.RequestBytes))
			s.end(websocket.CloseMessageTooBig, "message too large")
		case errors.Is(err, socket.ErrSilent):
			s.Metrics.dropped.Inc()
			s.Log.Info("viewer dropped: it neither read nor answered pings", "peer", s.peer, "idle_time", s.Limits.IdleTime)
			return
		case errors.Is(err, socket.ErrEvicted):
			s.Metrics.dropped.Inc()
			s.Log.Info("viewer dropped: it read nothing while others waited for its memory", "peer", s.peer, "memory_bytes", s.Limits.MemoryBytes)
			return
		case err != nil:
			if server.Err() != nil {
				s.end(websocket.CloseGoingAway, "the server is shutting down")
			}
			return
		case s.ctx.Err() == nil:
			s.guard(func() { s.receive(data) })
		}
	}
}

// end stops the session's work and starts to close its connection.
func (s *session) end(code int, reason string) {
	s.cancel()
	s.conn.Shut(code, reason)
}

// guard runs work so that a panic ends this session alone.
func (s *session) guard(work func()) {
	defer func() {
		if value := recover(); value != nil {
			s.Metrics.panics.Inc()
			s.Log.Error("session panicked", "peer", s.peer, "panic", value, "stack", string(debug.Stack()))
			s.crash()
		}
	}()
	work()
}

func (s *session) crash() {
	s.send(encoding.Error(errors.New("internal error; the server's log has the details")))
	s.end(websocket.CloseInternalServerErr, "internal error")
}

// send leaves it to the reader to learn of a broken connection.
func (s *session) send(m socket.Message) { _ = s.conn.Send(m) }

// sendDone ends an answer, unless the session's end cut it short: that must not look whole.
func (s *session) sendDone(id string) {
	if s.ctx.Err() == nil {
		s.send(encoding.Done(id))
	}
}

// refuse tells the viewer of an error, unless the session is over anyway.
func (s *session) refuse(err error) {
	if s.ctx.Err() != nil {
		return
	}
	s.Metrics.refusals.Inc()
	s.Log.Debug("request refused", "peer", s.peer, "error", err)
	s.send(encoding.Error(err))
}

func (s *session) closeView() {
	v := s.view
	if v == nil {
		return
	}
	s.view = nil
	s.Metrics.open.WithLabelValues(string(v.kind)).Dec()
	s.Log.Debug("session ended", "peer", s.peer, "log", v.name)
	if v.stopPlaying != nil {
		v.stopPlaying()
	}
	if v.log != nil {
		s.closeLog(v.log)
	}
}

func (s *session) closeLog(log backend.Log) {
	if err := log.Close(); err != nil {
		s.Log.Warn("cannot close log", "log", log.Entry().Name, "error", err)
	}
}

// parseQuery returns a URL's parameters less the token. Stock loaders escape
// nothing, so a value that is not valid escaping is taken as it stands.
func parseQuery(raw string) url.Values {
	unescape := func(text string) string {
		if plain, err := url.QueryUnescape(text); err == nil {
			return plain
		}
		return strings.ReplaceAll(text, "%20", " ")
	}
	query := url.Values{}
	for pair := range strings.SplitSeq(raw, "&") {
		key, value, _ := strings.Cut(pair, "=")
		if key = unescape(key); key != "" && key != "token" {
			query.Add(key, unescape(value))
		}
	}
	return query
}
