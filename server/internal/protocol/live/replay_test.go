package live_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/live"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

func (s *screen) replay(l *servertest.Log, speed float64, loop bool) *screen {
	o := backend.DefaultOptions()
	o.Speed, o.Loop = speed, loop
	return s.play(live.NewReplay(s.t.Context(), l, o, 0))
}

func (s *screen) expectArrivals(seconds ...float64) {
	s.t.Helper()
	var got []float64
	for _, arrival := range s.arrivals {
		got = append(got, arrival.Sub(s.arrivals[0]).Seconds())
	}
	if !slices.Equal(got, seconds) {
		s.t.Errorf("messages came after %v seconds, want %v", got, seconds)
	}
}

func TestReplayKeepsTheLogsPace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := servertest.NewLog("lap").Add(persistent(0, "/track"), update(50), update(51), update(55), update(9000))
		s := (&screen{t: t}).replay(l, 2, false)
		if end := s.take()[0].(*xviz.Metadata).LogInfo.EndTime; end != nil {
			t.Errorf("the metadata has the end time %v, at which a stock live loader stops", *end)
		}
		time.Sleep(time.Minute)
		s.expect("51", "55", "persistent 9000 ", "9000", "done live")
		s.expectArrivals(0, 0, 0, 0, 0, 0.5, 2.5, 3, 3, 3)
	})
}

func TestLoopNeverMovesTimeBack(t *testing.T) {
	for _, format := range []xviz.Format{0, xviz.JSON, xviz.GLB, xviz.PBE} {
		synctest.Test(t, func(t *testing.T) {
			l := servertest.NewLog("lap").Add(persistent(0, "/track"), update(10), update(11))
			l.Stored = format
			s := (&screen{t: t}).replay(l, 1, true)
			time.Sleep(4500 * time.Millisecond)
			s.stop()
			set := s.messages[len(s.messages)-1].(*xviz.StateUpdate).Updates[0]
			if pose, series := set.Poses[backend.PoseStream], set.TimeSeries[0]; *pose.Timestamp != 14 ||
				series.Timestamp != 14 || series.Values.Doubles[0] != 10 {
				t.Errorf("the third pass starts with the pose at %v and the samples %+v", *pose.Timestamp, series)
			}
			s.expect("metadata", "persistent 0 /track", "10", "11", "persistent 11 /track", "12", "13", "persistent 13 /track", "14")
			if l.Unreleased.Load() != 0 || *l.Entry().StartTime != 10 {
				t.Error("the log's own frames were kept or changed")
			}
		})
	}
}

func TestLoopOfNothingEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		(&screen{t: t}).replay(servertest.NewLog("empty"), 1, true).expect("metadata", "done live")
	})
}

func TestLoopOfOnlyEarlyDataDoesNotSpin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := servertest.NewLog("lap").Add(persistent(0, "/track"), update(10))
		l.Before = func(_ context.Context, t float64) error {
			if t == 10 {
				return errors.New("broken")
			}
			return nil
		}
		(&screen{t: t}).replay(l, 1, true).expect("metadata", "persistent 0 /track", "error broken", "done live")
	})
}

func TestReplayGoesOnFromItsPlaceWithOtherOptions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := servertest.NewLog("lap", 1, 2, 3)
		s := (&screen{t: t}).replay(l, 1, true)
		time.Sleep(3500 * time.Millisecond)
		s.expect("metadata", "1", "2", "3", "4").replay(l, 100, false)
		time.Sleep(time.Second)
		s.expect("metadata", "5", "6", "done live")
	})
}

func TestStalledReplayResumesWithoutABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := (&screen{t: t}).replay(servertest.NewLog("lap", 1, 2, 3, 4), 1, false)
		resume := s.stall()
		time.Sleep(20 * time.Second)
		resume()
		time.Sleep(time.Minute)
		s.expect("metadata", "1", "2", "3", "4", "done live").expectArrivals(0, 0, 1, 20, 21, 21)
	})
}
