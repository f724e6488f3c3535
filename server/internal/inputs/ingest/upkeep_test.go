package ingest_test

import (
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func impatient(o *settings) { o.AbandonAfter = 50 * time.Millisecond }

func TestASilentSessionIsAbandonedAndOpensAgain(t *testing.T) {
	s := start(t, impatient)
	s.push("rig", line(1, "a", 1))
	s.push("sim", metadata+update(1))
	s.awaitState("rig", rta.Abandoned)
	s.awaitState("sim", rta.Abandoned)
	s.await("none is open", func() bool { return s.metric("xvizd_ingest_open_sessions") == 0 })

	s = s.restart(nil)
	s.push("rig", line(2, "a", 2))
	s.push("sim", update(2))
	if s.state("rig") != rta.Open || s.state("sim") != rta.Open {
		t.Error("a push did not open the sessions again")
	}
	s.wantValues("rig", "a", "1=1 2=2")
	s.wantFrames("sim", 1, 2)
}

func TestSilenceIsNoticedAfterARestartButOnlyInPushedSessions(t *testing.T) {
	s := start(t, nil)
	w, err := s.Recordings.Append("from-kafka")
	check(t, err)
	check(t, w.Write(store.Change{}))
	s.push("rig", line(1, "a", 1))
	s.push("sim", metadata+update(1))
	s = s.restart(impatient)
	for _, name := range []string{"rig", "sim"} {
		s.awaitState(name, rta.Abandoned)
		if a := s.end(name); a.State != "closed" || s.state(name) != rta.Closed {
			t.Errorf("%s: got %+v", name, a)
		}
	}
	if state := s.state("from-kafka"); state != rta.Open {
		t.Errorf("another source's session is %s", state)
	}
}

func TestSendersMayCarryOnOrEndSessionsWhileTheyAreTakenUp(t *testing.T) {
	s := start(t, nil)
	names := []string{"a", "b", "c", "d", "e", "f"}
	for _, name := range names {
		s.push(name, line(1, "a", 1))
	}
	s = s.restart(nil)
	s.want(s.end("a"), 200, "")
	s.push("b", line(2, "a", 2))
	s.want(s.end("c"), 200, "")
	s.await("the others are open", func() bool { return s.metric("xvizd_ingest_open_sessions") == 4 })
	s.wantValues("b", "a", "1=1 2=2")
	s.want(s.post("a", line(2, "a", 2)), 409, "is closed")
}

// fill pushes sessions of both kinds, oldest first, and closes all but the first two.
func fill(s *server) {
	for i, name := range []string{"open-rig", "open-sim", "old-rig", "old-sim", "new-rig", "new-sim"} {
		s.push(name, []string{line(1, "a", 1), metadata + update(1)}[i%2])
		if i >= 2 {
			s.want(s.end(name), 200, "")
		}
	}
}

func TestRetentionByAgeSparesOpenSessions(t *testing.T) {
	s := start(t, nil)
	fill(s)
	s = s.restart(func(o *settings) { o.MaxAge = 50 * time.Millisecond })
	s.await("four are removed", func() bool { return s.metric("xvizd_recordings_removed_total") == 4 })
	s.wantValues("open-rig", "a", "1=1")
	s.wantFrames("open-sim", 1)
	s.push("old-rig", line(2, "a", 2))
	s.wantValues("old-rig", "a", "2=2")
}

func TestRetentionBySizeRemovesTheOldestAndNoMore(t *testing.T) {
	s := start(t, nil)
	fill(s)
	s = s.restart(nil)
	var room int64
	for _, age := range []string{"open", "new"} {
		info, err := s.Recordings.Stat(age + "-rig")
		check(t, err)
		published, _ := s.Publisher.Recording(age + "-sim")
		room += info.Bytes + published.Bytes
	}
	s = s.restart(func(o *settings) { o.MaxBytes, o.MaxAge = room, time.Hour })
	s.awaitState("old-sim", "")
	s = s.restart(nil)
	for name, want := range map[string]rta.State{"open-rig": rta.Open, "open-sim": rta.Open, "old-rig": "", "new-rig": rta.Closed, "new-sim": rta.Closed} {
		if got := s.state(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}
