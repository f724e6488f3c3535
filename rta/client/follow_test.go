package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/internal/batchqueue"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

func TestFeedsShareOneConnectionWhoseSubscriptionWidens(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	first := watch(t, c, stamped)
	p := s.accept(stamped)
	second := watch(t, c, stamped, periodic)
	if request := p.await(periodic); !slices.Equal(request.Channels, []uint32{periodic}) || request.AllChannels || !request.AllEvents {
		t.Errorf("it asked for %+v", request)
	}
	p.send(seconds(stamped, 0, 1), seconds(periodic, 0, 1))
	first.untilValue(stamped, 1)
	check(first.Close())
	p.send(seconds(periodic, 2, 3))
	second.untilValue(periodic, 3)
	wantValues(t, second.values, map[uint32][]float64{stamped: values(0, 1), periodic: values(0, 3)})

	// REST has none of it yet, but a reader must.
	wantValues(t, read(open(t, c).Samples(t.Context(), []uint32{periodic}, between(1, 9))), map[uint32][]float64{periodic: values(1, 3)})

	check(second.Close())
	if _, more := <-p.asks; more || len(s.asked("/stream")) != 1 {
		t.Errorf("%d connections, and the last feed did not end it", len(s.asked("/stream")))
	}
}

func TestAReaderJoinsRESTToWhatWasStreamed(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	s.store(seconds(stamped, 0, 19))
	s.events = []rta.Event{{Time: t0, Text: "a"}, {Time: t0 + 19*second, Text: "b"}}
	w := watch(t, c, stamped)
	p := s.accept(stamped)
	check(p.out.WriteEvent(rta.Event{Time: t0 + 22*second, Text: "c"}))
	check(p.out.WriteEvent(rta.Event{Time: t0 + 19*second, Text: "b"}))
	p.send(seconds(stamped, 25, 29), seconds(stamped, 15, 26))
	w.untilValue(stamped, 24)
	r := open(t, c)
	wantValues(t, read(r.Samples(t.Context(), []uint32{stamped}, rta.AllTime())), map[uint32][]float64{stamped: values(0, 29)})
	var texts string
	for event, err := range r.Events(t.Context(), rta.AllTime()) {
		check(err)
		texts += event.Text
	}
	if texts != "abc" || len(w.events) != 2 {
		t.Errorf("the reader has %q and the feed %v", texts, w.events)
	}
}

func TestAGapThatRESTFillsOnlyLaterIsMended(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	s.store(seconds(stamped, 0, 9))
	w := watch(t, c, stamped)
	s.accept(stamped).send(seconds(stamped, 20, 24))
	w.untilValue(stamped, 24)
	s.store(seconds(stamped, 10, 24))
	w.untilValue(stamped, 19)
	wantValues(t, map[uint32][]float64{0: slices.Sorted(slices.Values(w.values[stamped]))}, map[uint32][]float64{0: values(9, 24)})
}

func TestMendingASeamDoesNotReadWhatWasStreamed(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	s.store(seconds(stamped, 0, 9))
	w := watch(t, c, stamped, periodic)
	s.accept(stamped).send(seconds(stamped, 12, 999))
	w.untilValue(stamped, 999)
	s.store(seconds(stamped, 10, 999))
	w.untilValue(stamped, 11)
	if asked := s.asked("/data/timestamped"); !strings.Contains(asked[len(asked)-1], fmt.Sprint("end=", t0+12*second-1)) {
		t.Errorf("it asked for %q", asked)
	}
}

func TestARefillComesBehindItsBindingsWhichAnOlderUpdateDoesNotUndo(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	s.store(seconds(stamped, 0, 0))
	older, newer := s.session, []rta.Binding{{Identifier: "d", ChannelOffset: offset}}
	s.intercept = answer("/configs/d", func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(testConfig) })
	w := watch(t, c, stamped)
	p := <-s.peers
	s.edit(func() { s.session.ConfigBindings = newer })
	s.store(seconds(stamped, 1, 9))
	p.sendSession(older)
	w.untilValue(stamped, 9)
	if len(w.sessions) != 1 || !slices.Equal(w.sessions[0].ConfigBindings, newer) {
		t.Fatalf("the samples came behind %v", w.sessions)
	}
	p.sendSession(older)
	p.send(seconds(stamped, 10, 10))
	if w.untilValue(stamped, 10); len(w.sessions) != 1 {
		t.Errorf("then came %v", w.sessions[1:])
	}
}

func TestWhatWasStreamedStaysReadableWhileTheServiceIsAway(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	s.store(seconds(stamped, 0, 9))
	w, r := watch(t, c, stamped), open(t, c)
	p := s.accept(stamped)
	p.send(seconds(stamped, 10, 19))
	w.untilValue(stamped, 19)
	s.Close()
	check(p.conn.Close())
	wantValues(t, read(r.Samples(t.Context(), []uint32{stamped}, between(9, 99))), map[uint32][]float64{stamped: values(9, 19)})
	for _, err := range r.Events(t.Context(), between(9, 99)) {
		check(err)
	}
	var failure error
	for _, err := range r.Samples(t.Context(), []uint32{stamped}, between(5, 99)) {
		failure = err
	}
	if session, err := r.Session(t.Context()); failure == nil || err != nil || *session.TimeRange != between(0, 19) {
		t.Errorf("older samples give %v, and the session is %v, %v", failure, session.TimeRange, err)
	}
}

func TestRetriesFillTheMissedSpanInOrder(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	w := watch(t, c, stamped, periodic)
	p := s.accept(stamped)
	p.send(seconds(periodic, 0, 2), seconds(stamped, 0, 99))
	w.untilValue(stamped, 99)

	// The connection drops, REST fails twice, and the next stream closes quietly.
	failures := 2
	s.edit(func() {
		s.events = []rta.Event{{Time: t0 + 150*second, Text: "missed"}}
		s.intercept = answer("/", func(w http.ResponseWriter, _ *http.Request) {
			if failures--; failures == 0 {
				s.intercept = nil
			}
			w.WriteHeader(http.StatusBadGateway)
		})
	})
	s.store(seconds(stamped, 0, 199), seconds(periodic, 0, 199))
	check(p.conn.Close())
	check((<-s.peers).conn.WriteMessage(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")))
	s.accept(stamped).send(seconds(stamped, 190, 209), seconds(periodic, 195, 209))
	w.untilValue(periodic, 209)
	wantValues(t, w.values, map[uint32][]float64{stamped: values(0, 209), periodic: values(0, 209)})
	if len(w.events) != 1 || len(w.sessions) != 0 {
		t.Errorf("events %v, sessions %v", w.events, w.sessions)
	}
}

func TestASessionThatEndedOutOfSightIsDrainedFirst(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	w := watch(t, c, stamped)
	p := s.accept(stamped)
	p.send(seconds(stamped, 0, 4))
	w.untilValue(stamped, 4)
	s.store(seconds(stamped, 0, 49))
	s.edit(func() { s.session.State = rta.Failed })
	check(p.conn.Close())
	if final := w.untilFinished(); final.State != rta.Failed || *final.TimeRange != between(0, 49) {
		t.Errorf("it ends as %+v", final)
	}
	wantValues(t, w.values, map[uint32][]float64{stamped: values(0, 49)})
	for _, feed := range []rta.Feed{w, watch(t, c)} {
		if _, err := feed.Next(t.Context()); !errors.Is(err, io.EOF) {
			t.Errorf("then comes %v", err)
		}
	}
}

func TestTheEndWaitsForRESTToFlush(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	w := watch(t, c, stamped)
	s.accept(stamped).sendSession(rta.Session{Identity: "a/run", State: rta.Closed})
	next := <-s.peers
	s.store(seconds(stamped, 0, 9))
	s.edit(func() { s.session.State = rta.Closed })
	check(next.conn.Close())
	w.untilFinished()
	wantValues(t, w.values, map[uint32][]float64{stamped: values(0, 9)})
}

func TestNullCollectionsKeepTheirValuesAndEmptyOnesDoNot(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	s.store(seconds(periodic, 0, 9))
	s.session.Children = []string{"child"}
	w := watch(t, c, stamped)
	p := s.accept(stamped)
	check(p.out.WriteTimeRange(between(5, 20)))
	p.sendSession(rta.Session{Identity: "a/run", Identifier: "Renamed", State: rta.Waiting, Children: []string{}})
	p.send(seconds(stamped, 10, 10))
	w.untilValue(stamped, 10)
	if got := w.sessions[0]; got.Identifier != "Renamed" || got.State != rta.Waiting || got.Details["Car"] != "1" ||
		len(got.ConfigBindings) != 1 || len(got.Children) != 0 || *got.TimeRange != between(0, 20) {
		t.Errorf("got %+v", got)
	}
}

func TestBadBurstsAreCountedAndStopNothing(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	w := watch(t, c, stamped)
	p := s.accept(stamped)
	short := seconds(stamped, 0, 3)
	short.Type = rta.U8
	check(p.out.WriteColumn(seconds(77, 0, 3), s.channels[stamped]))
	p.send(short)
	check(p.conn.WriteMessage(websocket.BinaryMessage, []byte{0xff, 0xff}))
	check(p.conn.WriteMessage(websocket.TextMessage, []byte("hello")))
	check(p.conn.WriteMessage(websocket.BinaryMessage, make([]byte, 2<<20)))
	p.send(seconds(stamped, 4, 5))
	w.untilValue(stamped, 5)

	s.store(seconds(stamped, 0, 5))
	w.untilValue(stamped, 0)
	wantValues(t, w.values, map[uint32][]float64{stamped: {4, 5, 0, 1, 2, 3}})
	if want := (map[wire.Fault]int{wire.UnknownChannel: 1, wire.WrongLength: 1, wire.Corrupt: 2, wire.Oversized: 1}); !maps.Equal(s.refusals, want) || len(s.asked("/stream")) != 1 {
		t.Errorf("counted %v on %d connections", s.refusals, len(s.asked("/stream")))
	}
}

func TestTheStreamMayBeElsewhereAndGetsTheToken(t *testing.T) {
	t.Parallel()
	rest, _ := newService(t, rta.Open)
	streams, _ := newService(t, rta.Open)
	streams.intercept = func(_ http.ResponseWriter, r *http.Request) bool {
		return r.Header.Get("Authorization") != "Bearer key"
	}
	w := watch(t, rest.client(t, Options{StreamURL: streams.URL, Token: "key"}), stamped)
	streams.accept(stamped).send(seconds(stamped, 0, 0))
	w.untilValue(stamped, 0)
	if len(rest.asked("/stream")) != 0 || len(streams.asked("/")) != 1 {
		t.Errorf("REST got %q, and the stream service %q", rest.asked("/"), streams.asked("/"))
	}
}

func TestASlowConsumerIsToldWhatItMissed(t *testing.T) {
	f := &feed{queue: batchqueue.New(feedBytes)}
	f.queue.Push(rta.Batch{Session: &rta.Session{Identifier: "kept"}}, feedBytes)
	f.queue.Push(rta.Batch{Columns: []rta.Column{seconds(1, 0, 0)}}, 1)
	if batch := must(f.Next(t.Context())); !batch.Missed || batch.Session.Identifier != "kept" || len(batch.Columns) != 1 {
		t.Errorf("got %+v", batch)
	}
}
