package client_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/xviz"
	"github.com/xvizd/xvizd/xviz/client"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func speedAt(t float64) *xviz.StateUpdate {
	series := xviz.TimeSeries{Timestamp: t, Streams: []string{"/speed"}, Values: xviz.Values{Doubles: []float64{10 * t}}}
	return &xviz.StateUpdate{Updates: []xviz.StreamSet{{Timestamp: t, TimeSeries: []xviz.TimeSeries{series}}}}
}

// answer plays a log with updates at 1, 2 and 3, which lacks its frame at 4.
func answer(request xviz.Message) (messages []xviz.Message) {
	switch r := request.(type) {
	case *xviz.TransformLog:
		for t := *r.Start; t <= *r.End; t++ {
			if t == 4 {
				messages = append(messages, &xviz.Error{Message: "a frame is missing"})
			} else {
				messages = append(messages, speedAt(t))
			}
		}
		return append(messages, &xviz.TransformLogDone{ID: r.ID})
	case *xviz.TransformPointInTime:
		return []xviz.Message{speedAt(r.Time), &xviz.TransformLogDone{ID: r.ID}}
	case *xviz.Reconfigure:
		if r.UpdateType == xviz.Delta {
			return []xviz.Message{speedAt(1), &xviz.Metadata{Extra: xviz.Extra{"config": string(r.ConfigUpdate)}}}
		}
	}
	return []xviz.Message{&xviz.Error{Message: "refused"}}
}

func startServer() *httptest.Server {
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/private" && r.Header.Get("Authorization") != "Bearer secret" {
			http.Error(w, "a token is needed", http.StatusUnauthorized)
			return
		}
		conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if err != nil {
			return
		}
		defer conn.Close()
		messages := []xviz.Message{&xviz.Metadata{LogInfo: xviz.LogInfo{StartTime: new(1.0), EndTime: new(3.0)}}}
		for {
			for _, message := range messages {
				data, _ := xviz.Encode(message, xviz.GLB)
				_ = conn.WriteMessage(websocket.BinaryMessage, data) // The next read fails too.
			}
			_, data, err := conn.ReadMessage()
			if err != nil {
				return
			}
			request, _ := xviz.Decode(data)
			messages = answer(request)
		}
	}))
}

func serve(t *testing.T) string {
	server := startServer()
	t.Cleanup(server.Close)
	return server.URL
}

func open(t *testing.T, url string, options ...client.Option) *client.Client {
	t.Helper()
	c, err := client.Dial(t.Context(), url, options...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	if _, err := c.Metadata(t.Context()); err != nil {
		t.Fatal(err)
	}
	return c
}

func between(start, end float64) xviz.TransformLog {
	return xviz.TransformLog{Start: &start, End: &end}
}

func play(t *testing.T, c *client.Client, request xviz.TransformLog) (got []string) {
	for update, err := range c.TransformLog(t.Context(), request) {
		if err != nil {
			got = append(got, err.Error())
		} else {
			got = append(got, fmt.Sprint(update.Updates[0].Timestamp))
		}
	}
	return got
}

func TestARequestGoesOnAfterAnError(t *testing.T) {
	if got := play(t, open(t, serve(t)), between(3, 5)); !slices.Equal(got, []string{"3", "a frame is missing", "5"}) {
		t.Errorf("got %q", got)
	}
}

func TestAnAbandonedAnswerDoesNotLeakIntoTheNext(t *testing.T) {
	c := open(t, serve(t))
	for _, err := range c.TransformLog(t.Context(), between(1, 3)) {
		if err != nil {
			t.Fatal(err)
		}
		break
	}
	if got := play(t, c, between(7, 8)); !slices.Equal(got, []string{"7", "8"}) {
		t.Errorf("got %q", got)
	}
}

func TestTheSessionOutlivesAWait(t *testing.T) {
	c := open(t, serve(t))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.Receive(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	if state, err := c.PointInTime(t.Context(), 2.5); err != nil || state.Updates[0].Timestamp != 2.5 {
		t.Errorf("got %+v, %v", state, err)
	}
}

func TestReconfigure(t *testing.T) {
	c := open(t, serve(t))
	metadata, err := c.Reconfigure(t.Context(), xviz.Delta, map[string]int{"rate": 5})
	if err != nil || metadata.Extra["config"] != `{"rate":5}` {
		t.Errorf("got %+v, %v", metadata, err)
	}
	_, err = c.Reconfigure(t.Context(), xviz.Full, struct{}{})
	if refusal, ok := errors.AsType[*xviz.Error](err); !ok || refusal.Message != "refused" {
		t.Errorf("got %v", err)
	}
}

func TestToken(t *testing.T) {
	url := serve(t) + "/private"
	open(t, url, client.WithToken("secret"))
	_, err := client.Dial(t.Context(), url)
	refusal, ok := errors.AsType[*client.HandshakeError](err)
	if !ok || refusal.StatusCode != http.StatusUnauthorized || !strings.HasSuffix(err.Error(), "a token is needed") {
		t.Errorf("got %v", err)
	}
}

func TestAnOversizedMessageEndsTheSession(t *testing.T) {
	c, err := client.Dial(t.Context(), serve(t), client.WithMaxMessageBytes(10))
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if _, err := c.Metadata(t.Context()); !errors.Is(err, websocket.ErrReadLimit) {
		t.Errorf("got %v", err)
	}
}

func TestCloseWithMessagesUnread(t *testing.T) {
	c := open(t, serve(t))
	if err := c.Send(t.Context(), new(between(5, 100))); err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(c.Close(), c.Close()); err != nil {
		t.Error(err)
	}
	if _, err := c.Receive(t.Context()); err == nil {
		t.Error("received after Close")
	}
}
