package client

import (
	"reflect"
	"testing"

	"github.com/xvizd/xvizd/rta"
)

func TestASessionThatEndsOnlyOnRESTEnds(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	w := watch(t, c, stamped)
	s.accept(stamped).send(seconds(stamped, 0, 1))
	w.untilValue(stamped, 1)
	s.store(seconds(stamped, 0, 3))
	s.edit(func() { s.session.State = rta.Closed })
	if got := w.untilFinished(); got.State != rta.Closed {
		t.Errorf("got %+v", got)
	}
	wantValues(t, w.values, map[uint32][]float64{stamped: values(0, 3)})
}

func TestWhatTheStreamLeavesNullComesFromREST(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	w := watch(t, c, stamped)
	p := s.accept(stamped)
	s.edit(func() {
		s.session.Details, s.session.Children = map[string]any{"Car": "2"}, []string{"stale"}
		s.session.ConfigBindings = append(s.session.ConfigBindings, rta.Binding{Identifier: "c", ChannelOffset: 2 * offset})
	})
	p.sendSession(rta.Session{Identity: "a/run", Identifier: "Renamed", State: rta.Open, Children: []string{"child"}})
	w.until(func() bool { return len(w.sessions) > 0 && w.sessions[len(w.sessions)-1].Details["Car"] == "2" })
	if got := w.sessions[len(w.sessions)-1]; len(got.ConfigBindings) != 2 || got.Identifier != "Renamed" || got.Children[0] != "child" {
		t.Errorf("got %+v", got)
	}
}

func TestEventsThatHappenTwiceAreKeptAndThoseSentTwiceAreNot(t *testing.T) {
	t.Parallel()
	s, c := newService(t, rta.Open)
	w := watch(t, c, stamped)
	p := s.accept(stamped)
	resent, twin := rta.Event{Time: t0, Text: "resent"}, rta.Event{Time: t0 + second, Text: "twin"}
	s.edit(func() { s.events = []rta.Event{resent, twin, twin} })
	for _, event := range []rta.Event{resent, resent, twin, twin} {
		check(p.out.WriteEvent(event))
	}
	p.send()
	w.until(func() bool { return len(w.events) >= 3 })
	var stored []rta.Event
	for event, err := range open(t, c).Events(t.Context(), rta.AllTime()) {
		stored = append(stored, must(event, err))
	}
	want := []rta.Event{resent, twin, {Time: twin.Time, Text: "twin", Repeat: 1}}
	if !reflect.DeepEqual(w.events, want) || !reflect.DeepEqual(stored, want) {
		t.Errorf("the feed has %v and the reader %v", w.events, stored)
	}
}

func TestNoNegativeBoundIsSent(t *testing.T) {
	for within, want := range map[rta.TimeRange]string{{Start: -5, End: 7}: "?end=7", {Start: -5, End: -1}: "?end=0", {End: 7}: "?end=7&start=0"} {
		if got := rangeQuery(within); got != want {
			t.Errorf("%v: got %q, want %q", within, got, want)
		}
	}
}
