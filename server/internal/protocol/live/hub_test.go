package live_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

var update, persistent = servertest.Update, servertest.Persistent

func newRig(times ...float64) *servertest.Log {
	return servertest.NewLog("rig", times...).SetLive(true)
}

func TestEqualOptionsShareOneFollow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig := newRig(1)
		hub := newHub(limits.Default(), rig)
		screens := []*screen{
			watch(t, hub, backend.DefaultOptions()),
			watch(t, hub, withQuery(url.Values{"worker": {"false"}, "profile": {"default"}, "rate": {"20"}})),
		}
		if follows := rig.Follows.Load(); follows != 1 {
			t.Errorf("equal options took %d follows", follows)
		}
		screens = append(screens, watch(t, hub, withHistory(3)), watch(t, hub, withQuery(url.Values{"radius": {"5"}})))
		if follows := rig.Follows.Load(); follows != 3 {
			t.Errorf("three sets of options took %d follows", follows)
		}
		screens[0].stop()
		rig.Add(update(2))
		for _, s := range screens[1:] {
			s.expect("metadata", "1", "2").stop()
		}
		if hub.Wait(); rig.Opened.Load() != 0 {
			t.Error("the source is still open with no viewer")
		}
	})
}

func TestLateJoinerGetsWhatPersistsThenHistoryThenTheEdge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig := newRig().Add(persistent(1, "/track"), update(1), persistent(2, "/pits"), update(2), update(3), update(4))
		rig.Add(&xviz.Metadata{Extra: xviz.Extra{"fresh": true}}, persistent(5, "/flag"), update(5), update(6))
		hub := newHub(limits.Default(), rig)
		watch(t, hub, withHistory(2))
		late := watch(t, hub, withHistory(2))
		if late.messages[0].(*xviz.Metadata).Extra["fresh"] != true {
			t.Error("the joiner got stale metadata")
		}
		rig.Add(update(7))
		late.expect("metadata", "persistent 4 /pits /track", "4", "persistent 5 /flag", "5", "6", "7")
	})
}

func TestJoinersAtAnyMomentSeeNoGapAndNoRepeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const last = 300
		rig := newRig(0)
		hub := newHub(limits.Default(), rig)
		watch(t, hub, withHistory(5))
		var screens []*screen
		for i := 1.0; i <= last; i += 5 {
			go rig.Add(update(i), update(i+1), update(i+2), update(i+3), update(i+4))
			screens = append(screens, watch(t, hub, withHistory(5)))
		}
		for _, s := range screens {
			updates := s.take()[1:]
			for i, m := range updates {
				if got, want := servertest.Describe(m), fmt.Sprint(last-len(updates)+1+i); got != want || len(updates) < 6 {
					t.Fatalf("update %d of %d is %s, want %s", i, len(updates), got, want)
				}
			}
		}
	})
}

func TestHistoryIsBoundedInBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig, bounds := newRig(), limits.Default()
		bounds.HistoryBytes = 250_000
		hub := newHub(bounds, rig)
		watch(t, hub, withHistory(100))
		for i := range 10 {
			rig.Add(servertest.Heavy(float64(i), make([]byte, 100_000)))
		}
		synctest.Wait()
		watch(t, hub, withHistory(100)).expect("metadata", "8", "9")
	})
}

func TestSlowViewerSkipsToTheNewestFullState(t *testing.T) {
	for name, tighten := range map[string]func(*limits.Limits){
		"by bytes": func(l *limits.Limits) { l.ViewerQueueBytes = 2000 },
		"by time":  func(l *limits.Limits) { l.ViewerLag = 2 * time.Second },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rig, bounds := newRig(1), limits.Default()
				tighten(&bounds)
				hub := newHub(bounds, rig)
				fast, slow := watch(t, hub, withHistory(0)), watch(t, hub, withHistory(0))
				resume := slow.stall()
				for _, m := range []xviz.Message{
					update(2), servertest.Heavy(3, []byte("image")), &xviz.Metadata{}, persistent(3, "/flag"), update(4), update(5),
				} {
					rig.Add(m)
					time.Sleep(time.Second)
				}
				fast.expect("metadata", "1", "2", "3", "metadata", "persistent 3 /flag", "4", "5")
				resume()
				slow.expect("metadata", "1", "2", `xvizd/skipped {"frames":4,"start_time":3,"end_time":5}`,
					"metadata", "persistent 5 /flag", "state 5 /camera /rpm /speed /vehicle_pose")
				rig.Add(update(6))
				slow.expect("6")
			})
		})
	}
}

func TestNeitherABurstNorHistoryCountsAsLag(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig, bounds := newRig(), limits.Default()
		bounds.ViewerQueueBytes = 2000
		hub := newHub(bounds, rig)
		first := watch(t, hub, withHistory(10))
		resume := first.stall()
		rig.Add(update(1), update(2), update(3), update(4), update(5), update(6))
		time.Sleep(100 * time.Millisecond)
		resume()
		first.expect("metadata", "1", "2", "3", "4", "5", "6")

		late := &screen{t: t}
		resume = late.stall()
		late.play(hub.Join("rig", withHistory(10), 0))
		time.Sleep(time.Minute)
		rig.Add(update(20), update(21))
		synctest.Wait()
		resume()
		late.expect("metadata", "1", "2", "3", "4", "5", "6", "persistent 20 ", "20", "21")
	})
}

func TestViewersOutlastTheSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig := newRig(1, 2)
		s := watch(t, newHub(limits.Default(), rig), withHistory(10)).expect("metadata", "1", "2")
		rig.SetLive(false)
		time.Sleep(time.Hour)
		if s.expect(); rig.Follows.Load() != 1 {
			t.Errorf("a finished source was followed %d times", rig.Follows.Load())
		}

		rig.Add(update(3)).SetLive(true)
		time.Sleep(3 * time.Second)
		s.expect("3")

		rig.SetLive(false)
		time.Sleep(time.Minute)
		rig.Add(update(4)) // It opened and closed again between two looks.
		time.Sleep(3 * time.Second)
		s.expect("4")

		rig.Replace().Add(update(1)).SetLive(true)
		time.Sleep(3 * time.Second)
		s.expect("1")
	})
}

func TestAnErrorIsToldOnceWhileItLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig := newRig()
		rig.Before = func(_ context.Context, t float64) error {
			if t == 2 || t == 3 {
				return errors.New("no signal")
			}
			return nil
		}
		hub := newHub(limits.Default(), rig)
		watch(t, newHub(limits.Default()), withHistory(10)).expect(`error no such log: "rig"`)
		first := watch(t, hub, withHistory(10))
		rig.Add(update(1), update(2), update(3), update(4))
		first.expect("metadata", "1", "error no signal", "4")
		watch(t, hub, withHistory(10)).expect("metadata", "1", "4")
	})
}

func TestChangingOptionsNeverMovesTimeBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig := newRig().Add(persistent(1, "/track"), update(1), update(2), update(3))
		hub := newHub(limits.Default(), rig)
		watch(t, hub, withHistory(1))
		s := watch(t, hub, withHistory(10)).expect("metadata", "persistent 1 /track", "1", "2", "3")
		s.play(hub.Join("rig", withHistory(1), 0)).expect("metadata", "persistent 3 /track")
		s.play(hub.Join("rig", withHistory(5), 0)).expect("metadata", "persistent 3 /track")
		rig.Add(update(4))
		s.expect("4")
	})
}

func TestAFrameThatSpansAChangeOfOptionsRepeatsNoSample(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig := newRig(1, 2)
		hub := newHub(limits.Default(), rig)
		s := watch(t, hub, withHistory(10)).expect("metadata", "1", "2")
		s.play(hub.Join("rig", withHistory(5), 0)).expect("metadata")
		slower := update(4)
		for _, earlier := range []float64{2, 3} {
			slower.Updates[0].TimeSeries = append(slower.Updates[0].TimeSeries, update(earlier).Updates[0].TimeSeries...)
		}
		rig.Add(slower)
		series := s.take()[0].(*xviz.StateUpdate).Updates[0].TimeSeries
		if len(series) != 2 || series[0].Timestamp != 4 || series[1].Timestamp != 3 {
			t.Errorf("the frame holds %v, want the samples at 4 and 3", series)
		}
	})
}
