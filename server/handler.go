package server

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server/internal/inputs/ingest"
)

// ServeHTTP serves every route. It makes the checks that all share, in order.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.ContentLength != 0 {
		body := &idleTimeoutBody{ReadCloser: r.Body, control: http.NewResponseController(w), idle: s.settings.limits.IdleTime}
		body.extend() // The HTTP server itself reads a body that no route does.
		r = r.WithContext(r.Context())
		r.Body = body
	}
	if s.settings.prefix == "" {
		s.serveUnprefixed(w, r)
		return
	}
	switch rest, ok := strings.CutPrefix(r.URL.Path, s.settings.prefix); {
	case !ok || rest != "" && rest[0] != '/':
		http.Error(w, "this server's routes are under "+s.settings.prefix+"/", http.StatusNotFound)
	case rest == "" && !websocket.IsWebSocketUpgrade(r):
		// The viewer's links are relative, so they need the slash.
		http.Redirect(w, r, strings.TrimSuffix(s.settings.prefix+"/?"+r.URL.RawQuery, "?"), http.StatusTemporaryRedirect)
	default:
		http.StripPrefix(s.settings.prefix, http.HandlerFunc(s.serveUnprefixed)).ServeHTTP(w, r)
	}
}

func (s *Server) serveUnprefixed(w http.ResponseWriter, r *http.Request) {
	upgrade := websocket.IsWebSocketUpgrade(r)
	if !upgrade && (s.serveHealth(w, r) || ingest.ServeInfluxHealth(w, r, s.ctx.Err() == nil)) {
		return
	}
	if !s.enter(w, r) {
		return
	}
	defer s.leave()
	if !s.checkCaller(w, r) {
		return
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(s.ctx, cancel)()

	_, pattern := s.routes.Handler(r)
	influx, admit := slices.Contains(ingest.InfluxPatterns, pattern), s.settings.tokens.Admit
	if influx && !upgrade {
		admit = s.settings.tokens.AdmitInflux
	}
	r, admitted := admit(r.WithContext(ctx))
	switch {
	case !upgrade && pattern == "" && isPageRequest(r):
		s.servePage(w, r, admitted)
	case !admitted && influx && !upgrade:
		const message = "a valid token is needed: give it as InfluxDB's token, or as the password"
		s.noteRefusal(r, "token", http.StatusUnauthorized, message)
		ingest.RefuseAsInflux(w, http.StatusUnauthorized, message)
	case !admitted:
		w.Header().Set("WWW-Authenticate", `Bearer realm="xvizd"`)
		s.refuse(w, r, "token", http.StatusUnauthorized,
			"a valid token is needed: send it as \"Authorization: Bearer TOKEN\" or as ?token=TOKEN")
	case upgrade && (influx || s.parts.routes[pattern] == nil): // A log may be named metrics, or query.
		s.sessions.ServeHTTP(w, r)
	default:
		s.routes.ServeHTTP(w, r)
	}
}

// enter counts a request in, or refuses it and reports false.
func (s *Server) enter(w http.ResponseWriter, r *http.Request) bool {
	s.mu.Lock()
	closed := s.ctx.Err() != nil
	full := s.active >= s.settings.limits.Connections || isExcess(r.Context())
	if !closed && !full {
		s.active++
		s.requests.Add(1)
	}
	s.mu.Unlock()
	switch {
	case closed:
		http.Error(w, "the server is shutting down", http.StatusServiceUnavailable)
	case full:
		w.Header().Set("Connection", "close")
		w.Header().Set("Retry-After", "5")
		s.refuse(w, r, "connections", http.StatusServiceUnavailable,
			fmt.Sprintf("the server is at its limit of %d connections (limits.connections)", s.settings.limits.Connections))
	}
	return !closed && !full
}

func (s *Server) leave() {
	s.mu.Lock()
	s.active--
	s.mu.Unlock()
	s.requests.Done()
}

// checkCaller checks the host and origin, and does an allowed page's CORS. It
// reports false if it has answered.
func (s *Server) checkCaller(w http.ResponseWriter, r *http.Request) bool {
	if err := s.settings.origins.CheckHost(r); err != nil {
		s.refuse(w, r, "host", http.StatusForbidden, err.Error())
		return false
	}
	if err := s.settings.origins.CheckOrigin(r); err != nil {
		s.refuse(w, r, "origin", http.StatusForbidden, err.Error())
		return false
	}
	header := w.Header()
	header.Add("Vary", "Origin")
	origin := r.Header.Get("Origin")
	if origin == "" {
		return true
	}
	header.Set("Access-Control-Allow-Origin", origin)
	if r.Method != http.MethodOptions || r.Header.Get("Access-Control-Request-Method") == "" {
		header.Set("Access-Control-Expose-Headers", "ETag, Content-Disposition")
		return true
	}
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, DELETE")
	header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, Content-Encoding, If-None-Match")
	header.Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
	return false
}

// refuse answers and logs a failed check. A browser hides the answer to a
// WebSocket's handshake, so the log is where people will look.
func (s *Server) refuse(w http.ResponseWriter, r *http.Request, check string, status int, message string) {
	s.noteRefusal(r, check, status, message)
	http.Error(w, message, status)
}

func (s *Server) noteRefusal(r *http.Request, check string, status int, message string) {
	s.metrics.refused.WithLabelValues(check).Inc()
	if s.metrics.refusalLog.Allow() {
		s.parts.log.Warn("request refused", "peer", r.RemoteAddr, "status", status, "reason", message)
	}
}

// idleTimeoutBody fails a request whose sender stops in mid-body.
type idleTimeoutBody struct {
	io.ReadCloser
	control *http.ResponseController
	idle    time.Duration
	ended   bool
}

func (b *idleTimeoutBody) extend() {
	_ = b.control.SetReadDeadline(time.Now().Add(b.idle)) // An embedder's writer may lack deadlines.
}

func (b *idleTimeoutBody) Read(p []byte) (int, error) {
	if !b.ended {
		b.extend()
	}
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF {
		_ = b.control.SetReadDeadline(time.Time{})
	}
	b.ended = err != nil
	return n, err
}
