package ingest_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/xviz"
)

type sender struct {
	*websocket.Conn
	t testing.TB
}

func (s *server) dial(name string) sender {
	s.t.Helper()
	conn, response, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(s.url, "http")+name, nil)
	check(s.t, err)
	response.Body.Close()
	s.t.Cleanup(func() { conn.Close() })
	check(s.t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
	return sender{conn, s.t}
}

func (c sender) send(bodies ...string) {
	c.t.Helper()
	for _, body := range bodies {
		check(c.t, c.WriteMessage(websocket.BinaryMessage, []byte(body)))
	}
}

func (c sender) wantStatuses(statuses ...int) {
	c.t.Helper()
	for i, status := range statuses {
		var a answer
		if err := c.ReadJSON(&a); err != nil || a.Ack != i+1 || a.Status != status || (a.Error == "") != (status == http.StatusOK) {
			c.t.Fatalf("answer %d is %+v and %v, want the status %d", i+1, a, err, status)
		}
	}
}

func (c sender) wantClose(code int) {
	c.t.Helper()
	if _, data, err := c.ReadMessage(); !websocket.IsCloseError(err, code) {
		c.t.Fatalf("got %s and %v, want the close code %d", data, err, code)
	}
}

func TestEachMessageIsAnsweredInOrderAndABadOneCostsOnlyItself(t *testing.T) {
	s := start(t, func(o *settings) { o.Limits.IngestBytes, o.Limits.FrameBytes = 1000, 1000 })
	rig := s.dial("rig")
	rig.send(line(1, "a", 1), line(2, "a", 2)+"?", "", metadata, strings.Repeat(line(3, "a", 3), 5000), line(4, "a", 4))
	rig.wantStatuses(200, 400, 200, 409, 413, 200)
	s.wantValues("rig", "a", "1=1 4=4")

	sim := s.dial("sim")
	sim.send(update(1), metadata, update(2), s.encoded(xviz.GLB, update(3)), update(4)+"{", s.encoded(xviz.PBE, update(5)), update(6))
	sim.wantStatuses(400, 200, 200, 200, 400, 200, 200)
	s.wantFrames("sim", 2, 3, 5, 6)
}

func TestAnswersComeBeforeTheReplyToAClose(t *testing.T) {
	s := start(t, nil)
	rig := s.dial("rig")
	rig.send(line(1, "a", 1), line(2, "a", 2))
	check(t, rig.WriteMessage(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")))
	rig.wantStatuses(200, 200)
	rig.wantClose(websocket.CloseNormalClosure)
	s.push("rig", line(3, "a", 3))
}

func TestASenderThatNeverReadsIsNotHeldUp(t *testing.T) {
	// The answers to this many outgrow the system's socket buffers.
	const count = 200_000
	s := start(t, nil)
	rig := s.dial("rig")
	for i := range count {
		if i%1000 == 999 {
			rig.send(line(i, "a", 1))
		} else {
			rig.send("")
		}
	}
	s.await("all is recorded", func() bool { return s.metric("xvizd_ingest_lines_total") == count/1000 })
	// Under the race detector on a busy machine, sending alone can outlast the first deadline.
	check(t, rig.SetReadDeadline(time.Now().Add(5*time.Minute)))
	lines, answers := 0, 0
	for a := (answer{}); a.Ack < count; lines, answers = lines+a.Lines, answers+1 {
		a = answer{}
		check(t, rig.ReadJSON(&a))
	}
	if lines != count/1000 {
		t.Errorf("%d answers account for %d lines", answers, lines)
	}
}

func TestShutdownAnswersAllThatItKeeps(t *testing.T) {
	s := start(t, nil)
	rig, sent := s.dial("rig"), make(chan struct{})
	go func() {
		defer close(sent)
		for i := 0; rig.WriteMessage(websocket.TextMessage, []byte(line(i, "a", i))) == nil; i++ {
			time.Sleep(50 * time.Microsecond)
		}
	}()
	rig.wantStatuses(200)
	go s.stop()
	var a answer
	var err error
	for a.Ack = 1; err == nil; {
		err = rig.ReadJSON(&a)
	}
	rig.Close()
	<-sent
	if got := len(s.restart(nil).values("rig", "a")); got != a.Ack || !websocket.IsCloseError(err, websocket.CloseGoingAway) {
		t.Errorf("%d samples are there after %d answers and %v", got, a.Ack, err)
	}
}

func TestADeadSenderIsDropped(t *testing.T) {
	s := start(t, func(o *settings) { o.Limits.IdleTime = 300 * time.Millisecond })
	rig, pings := s.dial("rig"), 0
	rig.SetPingHandler(func(string) error {
		pings++
		return nil
	})
	rig.wantClose(websocket.CloseNormalClosure)
	s.await("the socket is gone", func() bool { return s.metric("xvizd_ingest_sockets") == 0 })
	if pings == 0 {
		t.Error("it was never pinged")
	}
}

func TestASocketNeedsTheRightToPush(t *testing.T) {
	s := start(t, nil)
	_, response, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(s.url, "http")+"x", nil)
	defer response.Body.Close()
	if err == nil || response.StatusCode != http.StatusForbidden {
		t.Errorf("got %s and %v", response.Status, err)
	}
}
