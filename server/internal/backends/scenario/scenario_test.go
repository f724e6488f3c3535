package scenario_test

import (
	"context"
	"errors"
	"math"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/scenario"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

func open(t *testing.T, name, query string) (log backend.Log, options backend.Options, epoch float64) {
	t.Helper()
	log, err := scenario.New(limits.Default()).Open(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	options = backend.DefaultOptions()
	options.Query, _ = url.ParseQuery(query)
	return log, options, *log.Entry().StartTime
}

func play(t *testing.T, log backend.Log, options backend.Options, start, end float64) (sets []xviz.StreamSet) {
	t.Helper()
	for frame, err := range log.Updates(t.Context(), options, start, end) {
		if err != nil {
			t.Fatal(err)
		}
		sets = append(sets, frame.Message.(*xviz.StateUpdate).Updates[0])
	}
	return sets
}

func TestScenesOpenByNameButAreNotListed(t *testing.T) {
	b := scenario.New(limits.Default())
	if entries, _ := b.List(t.Context()); len(entries) > 0 {
		t.Errorf("listed %v", entries)
	}
	for name, found := range map[string]bool{"scenario-circle": true, "a/scenario-straight": true, "scenario-square": false, "": false} {
		if _, err := b.Open(t.Context(), name); errors.Is(err, backend.ErrNotFound) == found {
			t.Errorf("opening %q: %v", name, err)
		}
	}
}

func TestTheCarDrivesAsTheParametersSay(t *testing.T) {
	for _, test := range []struct {
		name, query   string
		frames        int
		x, y, heading float64
	}{
		{"scenario-straight", "", 301, 300, 0, 0},
		{"scenario-straight", "duration=2&hz=4&speed=3", 9, 6, 0, 0},
		{"scenario-circle", "duration=1&radius=20&speed=20", 11, 20 * math.Cos(1), 20 * math.Sin(1), 1 + math.Pi/2},
		{"scenario-circle", "duration=1&radius=1&speed=0&live=true", 11, 1, 0, math.Pi / 2},
	} {
		log, options, _ := open(t, test.name, test.query)
		sets := play(t, log, options, math.Inf(-1), math.Inf(1))
		last := sets[len(sets)-1]
		pose := last.Poses[backend.PoseStream]
		if len(sets) != test.frames || math.Hypot(pose.Position[0]-test.x, pose.Position[1]-test.y)+math.Abs(pose.Orientation[2]-test.heading) > 1e-9 {
			t.Errorf("%s?%s: %d frames, ending at %v facing %v", test.name, test.query, len(sets), pose.Position, pose.Orientation)
		}
		frame, _ := log.Metadata(t.Context(), options)
		metadata := frame.Message.(*xviz.Metadata)
		if *metadata.LogInfo.StartTime != sets[0].Timestamp || *metadata.LogInfo.EndTime != last.Timestamp {
			t.Errorf("%s?%s: the metadata's span is not that of the frames", test.name, test.query)
		}
		(&xviz.StateUpdate{Updates: sets}).Filter(func(stream string) bool {
			if _, declared := metadata.Streams[stream]; !declared {
				t.Fatalf("%s is not declared", stream)
			}
			return true
		})
	}
}

func TestEachFrameIsFoundAtItsOwnTime(t *testing.T) {
	log, options, epoch := open(t, "scenario-circle", "hz=7&duration=10")
	for _, set := range play(t, log, options, 0, math.Inf(1)) {
		if n := len(play(t, log, options, set.Timestamp, set.Timestamp)); n != 1 {
			t.Fatalf("%d frames at %f", n, set.Timestamp)
		}
		state, _ := log.StateAt(t.Context(), options, set.Timestamp+0.1)
		if got := state.Updates[0].Poses[backend.PoseStream]; got.Position != set.Poses[backend.PoseStream].Position {
			t.Fatalf("the state after %f has the pose of %f", set.Timestamp, *got.Timestamp)
		}
	}
	state, _ := log.StateAt(t.Context(), options, epoch-1)
	if state != nil || play(t, log, options, 0, epoch-1) != nil || play(t, log, options, 1e300, math.Inf(1)) != nil {
		t.Error("there is data outside the scene's span")
	}
}

func TestABadParameterIsNamed(t *testing.T) {
	for _, query := range []string{"hz=0", "hz=1e9", "duration=NaN", "speed=-1", "radius=wide"} {
		log, options, _ := open(t, "scenario-circle", query)
		name, _, _ := strings.Cut(query, "=")
		if _, err := log.Metadata(t.Context(), options); err == nil || !strings.HasPrefix(err.Error(), name+": ") {
			t.Errorf("%s: got %v", query, err)
		}
	}
}

func TestLiveSendsHistoryThenKeepsToTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, options, epoch := open(t, "scenario-straight", "hz=1")
		options.History = 2
		start := time.Now()
		time.Sleep(100 * time.Second)
		ctx, cancel := context.WithTimeout(t.Context(), 2500*time.Millisecond)
		defer cancel()
		var stamps, arrivals []float64
		for frame, err := range log.(backend.Follower).Follow(ctx, options) {
			if err != nil {
				t.Fatal(err)
			}
			if metadata, ok := frame.Message.(*xviz.Metadata); !ok {
				stamps, arrivals = append(stamps, frame.Time-epoch), append(arrivals, time.Since(start).Seconds())
			} else if metadata.LogInfo.EndTime != nil {
				t.Error("live metadata has an end time")
			}
		}
		if !slices.Equal(stamps, []float64{98, 99, 100, 101, 102}) || !slices.Equal(arrivals, []float64{100, 100, 100, 101, 102}) {
			t.Errorf("frames of %v came at %v", stamps, arrivals)
		}
	})
}
