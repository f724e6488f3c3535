package session_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/rtatest"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

func TestLiveReconfigure(t *testing.T) {
	l := rig("rig").Add(servertest.Persistent(1, "/track"), servertest.Update(2))
	s := servertest.Start(t, server.Config{}, l)
	v, other := s.Dial("/rig?streams=/rpm").Expect("metadata", "1", "persistent 1 ", "2"), s.Dial("/rig?streams=/rpm")
	other.Expect("metadata", "1", "persistent 1 ", "2")

	v.Say("reconfigure", `{"update_type":"DELTA","config_update":{"children":["absent"]}}`).Expect("error *no child session*")
	v.Say("reconfigure", `{"update_type":"DELTA","config_update":{"streams":["/speed","/track"]}}`)
	v.Expect("metadata", "persistent 2 /track")
	l.Add(servertest.Update(3))
	for viewer, want := range map[*servertest.Viewer]string{v: "/speed /vehicle_pose", other: "/rpm /vehicle_pose"} {
		if m := viewer.Next(); servertest.Describe(m) != "3" || servertest.Streams(m) != want {
			t.Errorf("got %s with %s, want 3 with %s", servertest.Describe(m), servertest.Streams(m), want)
		}
	}
}

func TestEachLiveReconfigureIsAnswered(t *testing.T) {
	v := servertest.Start(t, server.Config{}, servertest.NewLog("rig").SetLive(true)).Dial("/rig")
	for rate := 21; rate < 40; rate++ {
		v.Say("reconfigure", fmt.Sprintf(`{"update_type":"DELTA","config_update":{"rate":%d}}`, rate))
	}
	for rate := 20.0; rate < 40; rate++ {
		if got := v.Options().Rate; got != rate {
			t.Fatalf("got the metadata of rate %v, want %v", got, rate)
		}
	}
}

func TestStalledAndSlowViewersBesideAFastOne(t *testing.T) {
	l := rig("rig")
	s := servertest.Start(t, server.Config{Limits: limits.Limits{ViewerQueueBytes: 1 << 20, HistoryBytes: 1 << 20}}, l)
	fast, slow := s.Dial("/rig").Expect("metadata", "1"), s.Dial("/rig").Expect("metadata", "1")
	s.DialRaw(websocket.Dialer{}, "/rig")

	const last = 400
	image := make([]byte, 200<<10)
	for i := 2; i <= last; i++ {
		l.Add(servertest.Heavy(float64(i), image))
		fast.Expect(fmt.Sprint(i))
	}
	if held := s.Metric("xvizd_live_held_bytes"); held > 3<<20 {
		t.Errorf("%v bytes are held", held)
	}

	// What the slow one gets and what it is told that it missed add up to everything.
	skips := 0
	for next := 2; next <= last; next++ {
		m := slow.Next()
		notice, ok := m.(*xviz.Unknown)
		if !ok {
			if got := servertest.Describe(m); got != fmt.Sprint(next) {
				t.Fatalf("got %s, want %d", got, next)
			}
			continue
		}
		var missed map[string]int
		if err := json.Unmarshal(notice.Data, &missed); err != nil {
			t.Fatal(err)
		}
		if missed["start_time"] != next || missed["frames"] != missed["end_time"]-next+1 {
			t.Fatalf("at %d came %s", next, notice.Data)
		}
		next, skips = missed["end_time"], skips+1
		if missed["frames"] > 10 {
			slow.Expect(fmt.Sprintf("persistent %d ", next)) // It moves a stock viewer's playhead.
		}
		slow.Expect(fmt.Sprintf("state %d /camera /rpm /speed /vehicle_pose", next))
	}
	if skips == 0 || s.Metric("xvizd_live_skipped_frames_total") == 0 {
		t.Error("the slow viewer never skipped")
	}
	l.Add(servertest.Update(last + 1))
	slow.Expect(fmt.Sprint(last + 1))
	if open := s.Metric(`xvizd_sessions{type="LIVE"}`); open != 3 || l.Follows.Load() != 1 {
		t.Errorf("%v sessions are open, on %d follows", open, l.Follows.Load())
	}
}

func TestOnlyAViewerThatStoppedReadingIsDropped(t *testing.T) {
	l := rig("rig")
	s := servertest.Start(t, server.Config{Limits: limits.Limits{IdleTime: 2 * time.Second}}, l)
	reading := s.DialRaw(websocket.Dialer{}, "/rig")
	go func() {
		for err := error(nil); err == nil; {
			_, _, err = reading.ReadMessage()
		}
	}()
	s.DialRaw(websocket.Dialer{}, "/rig")
	rtatest.Eventually(t, "one is dropped", func() bool {
		time.Sleep(100 * time.Millisecond)
		return s.Metric("xvizd_dropped_viewers_total") > 0
	})
	time.Sleep(500 * time.Millisecond)
	if open := s.Metric(`xvizd_sessions{type="LIVE"}`); open != 1 {
		t.Errorf("%v sessions are open", open)
	}
}
