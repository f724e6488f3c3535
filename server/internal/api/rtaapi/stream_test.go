package rtaapi_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/access"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

func dialStream(t *testing.T, base, identity string, subprotocols ...string) (*websocket.Conn, int) {
	dialer := websocket.Dialer{Subprotocols: subprotocols}
	conn, response, err := dialer.Dial(strings.Replace(base, "http", "ws", 1)+"/rta/v2/sessions/"+identity+"/stream", nil)
	Check(response.Body.Close())
	if err == nil {
		t.Cleanup(func() { _ = conn.Close() })
		Check(conn.SetReadDeadline(time.Now().Add(time.Minute)))
	}
	return conn, response.StatusCode
}

func TestTheStreamNeedsItsSubprotocolAndTheRight(t *testing.T) {
	api := NewAPI(t, catalogue(t), "")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		api.ServeHTTP(w, r.WithContext(access.WithRights(r.Context(), access.Rights{Read: []string{"top"}})))
	}))
	defer server.Close()
	if _, status := dialStream(t, server.URL, "top", "other"); status != http.StatusNotAcceptable {
		t.Errorf("another subprotocol gives %d", status)
	}
	if _, status := dialStream(t, server.URL, "child", wire.Subprotocol); status != http.StatusForbidden {
		t.Errorf("a forbidden session gives %d", status)
	}
	conn, _ := dialStream(t, server.URL, "top", "other", wire.Subprotocol)
	_, _, err := conn.ReadMessage()
	Check(err)
	go func() { _ = api.Close() }()
	for err == nil {
		_, _, err = conn.ReadMessage()
	}
	if !websocket.IsCloseError(err, websocket.CloseGoingAway) {
		t.Errorf("shutting down gives %v", err)
	}
}

// lossy is a reader whose feed, like that of a slow client, keeps only the batch that ends the session.
type lossy struct {
	rta.Reader
	rta.Feed
}

func (l *lossy) Follow(ctx context.Context) (rta.Feed, error) {
	feed, err := l.Reader.(rta.Follower).Follow(ctx)
	return &lossy{Feed: feed}, err
}

func (l *lossy) Next(ctx context.Context) (rta.Batch, error) {
	for {
		if batch, err := l.Feed.Next(ctx); err != nil || batch.Session != nil && batch.Session.State.Finished() {
			return rta.Batch{Session: batch.Session, Missed: true}, err
		}
	}
}

func (l *lossy) Close() error {
	if l.Feed != nil {
		return l.Feed.Close()
	}
	return l.Reader.Close()
}

func TestASlowClientIsCaughtUpAndBadRequestsArePassedOver(t *testing.T) {
	s := NewStore(t)
	run := NewRun(s, "run").Count("v", 0, 9)
	conn, _ := dialStream(t, Serve(t, wrapped{s, func(r rta.Reader) rta.Reader { return &lossy{Reader: r} }}), "run", wire.Subprotocol)
	Check(conn.WriteMessage(websocket.BinaryMessage, []byte{0xff}))
	Check(conn.WriteMessage(websocket.TextMessage, []byte("hello")))
	Check(conn.WriteMessage(websocket.BinaryMessage, Must(wire.Subscription{AllChannels: true, AllEvents: true}.MarshalBinary())))

	var collector wire.Collector
	var last wire.Item
	channels, bursts := wire.Channels{}, wire.NewBurstReader(64<<10)
	for id := range uint32(1000) {
		channels[id] = rta.Channel{ID: id, Type: rta.F64}
	}
	for written := false; ; {
		_, message, err := conn.ReadMessage()
		if websocket.IsCloseError(err, websocket.CloseNormalClosure) {
			break
		}
		for item, err := range bursts.Items(Must(message, err)) {
			last = Must(item, err)
			Check(collector.Add(item, channels))
		}
		if collector.Size() > 0 && !written {
			written = true
			run.Count("v", 10, 20_000).Count("new", 50, 59).Note(70, "e").Set(rta.Closed)
		}
	}
	columns, events := collector.Take()
	if len(columns) != 2 || len(events) != 1 || !strings.Contains(string(last.Body), `"state":"closed"`) {
		t.Fatalf("%d columns and %d events, and then %.200q", len(columns), len(events), last.Body)
	}
	Values{"v": columns[0].AppendRaw(nil), "new": columns[1].AppendRaw(nil)}.Want(t, Values{"v": Counting(7, 20_000), "new": Counting(50, 59)})
}
