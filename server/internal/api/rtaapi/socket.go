package rtaapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

// closeTime bounds the wait for the peer's half of the close handshake.
const closeTime = 2 * time.Second

var upgrader = websocket.Upgrader{
	Subprotocols:    []string{wire.Subprotocol},
	WriteBufferSize: 68 << 10,
	// The server has checked the origin before any route runs.
	CheckOrigin: func(*http.Request) bool { return true },
}

func (a *API) serveStream(w http.ResponseWriter, r *http.Request) error {
	if !websocket.IsWebSocketUpgrade(r) {
		return badRequest("the stream is a WebSocket, and this is not an upgrade request")
	}
	if !slices.Contains(websocket.Subprotocols(r), wire.Subprotocol) {
		return statusError{http.StatusNotAcceptable, fmt.Errorf("the stream needs the subprotocol %s", wire.Subprotocol)}
	}
	identity := r.PathValue("identity")
	if err := mayRead(r.Context(), identity); err != nil {
		return err
	}
	if !a.admitStream() {
		return statusError{http.StatusServiceUnavailable, errors.New("the server is shutting down")}
	}
	defer a.streams.Done()
	conn, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return nil // Upgrade has answered
	}
	a.streamsOpen.Inc()
	defer a.streamsOpen.Dec()
	s := &socket{api: a, conn: conn, identity: identity, requests: make(chan wire.Subscription)}
	s.serve(r.Context())
	return nil
}

func (a *API) admitStream() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closing.Err() != nil {
		return false
	}
	a.streams.Add(1)
	return true
}

// socket is the WebSocket under one stream.
type socket struct {
	api      *API
	conn     *websocket.Conn
	identity string
	requests chan wire.Subscription
}

func (s *socket) serve(ctx context.Context) {
	defer s.conn.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.api.closing, cancel)()
	// A write to a stalled peer must not outlast the stream.
	context.AfterFunc(ctx, func() { time.AfterFunc(closeTime, func() { _ = s.conn.Close() }) })
	peerDone := make(chan struct{})
	go func() {
		defer close(peerDone)
		defer cancel()
		s.readRequests(ctx)
	}()

	code, reason := websocket.CloseNormalClosure, ""
	switch err := runStream(ctx, s); {
	case s.api.closing.Err() != nil:
		code = websocket.CloseGoingAway
	case err != nil && ctx.Err() == nil && !errors.Is(err, rta.ErrNotFound):
		s.api.Logger.Warn("RTA stream ended", "session", s.identity, "error", err)
		const longestReason = 120
		code, reason = websocket.CloseInternalServerErr, strings.ToValidUTF8(err.Error()[:min(len(err.Error()), longestReason)], "")
	}
	cancel()
	_ = s.conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(code, reason), time.Now().Add(closeTime))
	<-peerDone
}

// readRequests reads until the peer closes. A bad request is passed over.
func (s *socket) readRequests(ctx context.Context) {
	alive := func(string) error { return s.conn.SetReadDeadline(time.Now().Add(s.api.Limits.IdleTime)) }
	s.conn.SetPongHandler(alive)
	s.conn.SetReadLimit(s.api.Limits.RequestBytes)
	for logged := false; alive("") == nil; {
		kind, message, err := s.conn.ReadMessage()
		if err != nil && !errors.Is(err, websocket.ErrReadLimit) {
			return
		}
		fatal := err != nil
		var request wire.Subscription
		if err == nil && kind != websocket.BinaryMessage {
			err = errors.New("the stream takes only binary messages")
		} else if err == nil {
			err = request.UnmarshalBinary(message)
		}
		if err == nil {
			select {
			case s.requests <- request:
			case <-ctx.Done():
			}
			continue
		}
		s.api.badRequests.Inc()
		if !logged {
			logged = true
			s.api.Logger.Warn("bad RTA stream request", "session", s.identity, "peer", s.conn.RemoteAddr().String(), "error", err)
		}
		if fatal {
			return
		}
	}
}

func (s *socket) send(message []byte) error {
	if err := s.conn.SetWriteDeadline(time.Now().Add(s.api.Limits.IdleTime)); err != nil {
		return err
	}
	return s.conn.WriteMessage(websocket.BinaryMessage, message)
}

// keepAlive pings until the context ends.
func (s *socket) keepAlive(ctx context.Context) {
	ticker := time.NewTicker(max(s.api.Limits.IdleTime/4, time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			// A failure shows in the next read or write.
			_ = s.conn.WriteControl(websocket.PingMessage, nil, time.Now().Add(closeTime))
		case <-ctx.Done():
			return
		}
	}
}

// pump passes on a feed's batches until it ends. Its end is not an error.
func pump(ctx context.Context, feed rta.Feed, batches chan<- rta.Batch) error {
	defer close(batches)
	for {
		batch, err := feed.Next(ctx)
		if errors.Is(err, io.EOF) || ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		select {
		case batches <- batch:
		case <-ctx.Done():
			return nil
		}
	}
}
