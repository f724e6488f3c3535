package robot_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

// start is that of testdata/drive.py.
const start = 1_700_000_000

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func openLog(t *testing.T, dir, name string) backend.Log {
	log := must(server.OpenLog(t.Context(), server.Config{Directories: []string{dir}, Logger: slog.New(slog.DiscardHandler)}, name))
	t.Cleanup(func() { log.Close() })
	return log
}

func stateAt(t *testing.T, log backend.Log, options backend.Options, at float64) xviz.StreamSet {
	return must(log.StateAt(t.Context(), options, at)).Updates[0]
}

// shown returns the streams that have something to draw.
func shown(set xviz.StreamSet) map[string]xviz.Primitives {
	all := map[string]xviz.Primitives{}
	for name, drawn := range set.Primitives {
		if drawn.Len() > 0 {
			all[name] = drawn
		}
	}
	return all
}

func wantPoints(t *testing.T, what string, drawn xviz.Primitives, want []float64) {
	t.Helper()
	var got []float64
	for _, cloud := range drawn.Points {
		for i := range cloud.Points.Len() {
			point := cloud.Points.At(i)
			got = append(got, point[:]...)
		}
	}
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// wantSeeksToEqualAReplay compares some of a log's frames with the states at their times.
func wantSeeksToEqualAReplay(t *testing.T, log backend.Log, every int) {
	t.Helper()
	var state xviz.State
	var replayed []xviz.StreamSet
	options, frames := backend.DefaultOptions(), 0
	for frame, err := range log.Updates(t.Context(), options, math.Inf(-1), math.Inf(1)) {
		update := must(frame, err).Message.(*xviz.StateUpdate)
		if state.Apply(update); update.UpdateType != xviz.Persistent {
			if frames++; frames%every == 1 {
				replayed = append(replayed, state.Snapshot(frame.Time).Updates[0])
			}
		}
	}
	if len(replayed) < 2 {
		t.Fatalf("there are %d frames", frames)
	}
	for _, want := range slices.Backward(replayed) {
		if got := stateAt(t, log, options, want.Timestamp); !reflect.DeepEqual(shown(got), shown(want)) || !reflect.DeepEqual(got.Poses, want.Poses) {
			t.Fatalf("at %f a seek has %v and %v, and a replay %v and %v", want.Timestamp,
				slices.Sorted(maps.Keys(shown(got))), got.Poses, slices.Sorted(maps.Keys(shown(want))), want.Poses)
		}
	}
}

func TestASeekInARealRecordingEqualsAReplay(t *testing.T) {
	for name, every := range map[string]int{"neato_follower": 47, "tilt_laser.bag": 31, "locus_grids.bag": 3, "legs_markers.bag": 2} {
		t.Run(name, func(t *testing.T) { wantSeeksToEqualAReplay(t, openLog(t, peers.Data(t, "robots"), name), every) })
	}
}

func TestADrive(t *testing.T) {
	dir := t.TempDir()
	var expected map[int]map[string][]float64
	if err := json.Unmarshal(peers.RunPython(t, "testdata/drive.py", filepath.Join(dir, "drive")), &expected); err != nil || len(expected) == 0 {
		t.Fatal(err)
	}
	log, options := openLog(t, dir, "drive"), backend.DefaultOptions()

	t.Run("points are placed at their own stamp, in the tree or not", func(t *testing.T) {
		for second, clouds := range expected {
			set := stateAt(t, log, options, start+float64(second)+0.5)
			for stream, want := range clouds {
				wantPoints(t, fmt.Sprint(stream, " at ", second), set.Primitives[stream], want)
			}
			if colors := fmt.Sprintf("%x", set.Primitives["/points"].Points[0].Colors); colors != "102030ff102030ff" {
				t.Errorf("the colours are %s", colors)
			}
		}
	})

	t.Run("the option frames", func(t *testing.T) {
		other := options
		other.Frames.Fixed = "lidar"
		wantPoints(t, "the cloud in its own frame", stateAt(t, log, other, start+3).Primitives["/points"], []float64{1, 2, 3, -4, 5, 0.5})
		other.Frames.Fixed = "moon"
		if _, err := log.Metadata(t.Context(), other); err == nil || !strings.Contains(err.Error(), "base_link, lidar, map, odom") {
			t.Errorf("an unknown frame gives %v", err)
		}
	})

	t.Run("markers expire and are deleted, and maps persist", func(t *testing.T) {
		for at, want := range map[float64]string{0.5: "", 1: "n/1 n/10", 3.45: "n/1 n/2 n/10", 3.55: "n/1 n/10", 5: "n/10", 9: ""} {
			set := stateAt(t, log, options, start+at)
			var got []string
			for _, circle := range set.Primitives["/markers/sphere"].Circles {
				got = append(got, circle.Base.ObjectID)
			}
			if strings.Join(got, " ") != want || len(set.Primitives["/map"].Polygons) != 1 {
				t.Errorf("at %v the markers are %q, want %s; the map is %v", at, got, want, set.Primitives["/map"])
			}
		}
	})

	t.Run("a slow topic is repeated within the stock window, and a map is not", func(t *testing.T) {
		last, mapsSent := float64(start), 0
		for frame, err := range log.Updates(t.Context(), options, start, start+11) {
			update := must(frame, err).Message.(*xviz.StateUpdate)
			if _, has := update.Updates[0].Primitives["/map"]; has && update.UpdateType == xviz.Persistent {
				mapsSent++
			}
			if len(update.Updates[0].Primitives["/camera"].Images) > 0 {
				last = frame.Time
			} else if frame.Time-last >= 0.4 {
				t.Fatalf("the camera is blank at %f", frame.Time)
			}
		}
		if mapsSent != 1 {
			t.Errorf("the map is sent %d times", mapsSent)
		}
	})

	t.Run("metadata", func(t *testing.T) {
		m := must(log.Metadata(t.Context(), options)).Message.(*xviz.Metadata)
		got := fmt.Sprint(m.UIConfig["Cameras"].Config.Children[0].Cameras, m.LogInfo.Extra["warnings"], m.Streams["/telemetry/speed/data"].Category)
		if want := `[/camera] [/video cannot be drawn: the format "h264" is not supported, only JPEG and PNG]` + fmt.Sprint(xviz.CategoryTimeSeries); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})

	t.Run("a filter", func(t *testing.T) {
		other := options
		other.Streams = []string{"/points"}
		if set := stateAt(t, log, other, start+3); len(set.Primitives) != 1 || len(set.TimeSeries) > 0 || len(set.Poses) != 1 {
			t.Errorf("got %+v", set)
		}
	})

	t.Run("a derived channel", func(t *testing.T) {
		other := options
		other.Streams, other.Derive = []string{"/derived/*"}, map[string]backend.Derived{"twice": {Formula: `2 * ch("speed/data")`}}
		if series := stateAt(t, log, other, start+3.05).TimeSeries; len(series) != 1 || !slices.Equal(series[0].Values.Doubles, []float64{60}) {
			t.Errorf("got %+v", series)
		}
	})

	t.Run("a seek equals a replay", func(t *testing.T) { wantSeeksToEqualAReplay(t, log, 7) })
}

// play asks for a range, and returns its frames.
func play(v *servertest.Viewer, from, to float64) (sets []xviz.StreamSet) {
	v.Say("transform_log", fmt.Sprintf(`{"id": "a", "start_timestamp": %f, "end_timestamp": %f}`, from, to))
	for {
		switch m := v.Next().(type) {
		case *xviz.StateUpdate:
			sets = append(sets, m.Updates...)
		case *xviz.Metadata:
		default:
			return sets
		}
	}
}

func TestALargeBagPlaysBeforeItsImportAsItDoesAfter(t *testing.T) {
	dir := t.TempDir()
	peers.RunPython(t, "testdata/drive.py", filepath.Join(dir, "drive"), "padded")
	s := servertest.Start(t, server.Config{Directories: []string{dir}})
	const target, note = "/drive?version=2.0.0&streams=/points,/markers/*,/telemetry/speed/*", "have yet to be read through"
	first := s.Dial(target)
	if metadata := first.NextRaw(); !strings.Contains(string(metadata), note) {
		t.Fatalf("the first view waited for the import: %.500s", metadata)
	}
	before := play(first, start+4.3, start+9.6)

	// The RTA API waits for the import.
	s.Ask("GET /rta/v2/sessions/drive", "")
	second := s.Dial(target)
	if metadata := string(second.NextRaw()); strings.Contains(metadata, note) || !strings.Contains(metadata, "xviz/metadata") {
		t.Fatalf("the import is not used: %.500s", metadata)
	}
	if after := play(second, start+4.3, start+9.6); len(after) < 100 || !reflect.DeepEqual(before, after) {
		t.Errorf("%d frames before the import differ from the %d after it", len(before), len(after))
	}
}
