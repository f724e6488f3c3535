package robot_test

import (
	"bufio"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

// sdkServer is testdata/robot.py.
type sdkServer struct {
	port string
	stop func()

	mu         sync.Mutex
	subscribed map[string]bool
}

func startRobot(t *testing.T, port, volts string) *sdkServer {
	command := peers.Python(t, "-u", "testdata/robot.py", port, volts)
	lines := bufio.NewScanner(must(command.StdoutPipe()))
	if err := command.Start(); err != nil || !lines.Scan() {
		t.Fatal("the robot did not start", err)
	}
	r := &sdkServer{port: lines.Text(), subscribed: map[string]bool{}, stop: sync.OnceFunc(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	})}
	t.Cleanup(r.stop)
	go func() {
		for lines.Scan() {
			r.mu.Lock()
			if r.subscribed[lines.Text()[1:]] = true; lines.Text()[0] == '-' {
				delete(r.subscribed, lines.Text()[1:])
			}
			r.mu.Unlock()
		}
	}()
	return r
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(servertest.Timeout); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting for", what)
		}
	}
}

func (r *sdkServer) awaitSubscriptions(t *testing.T, topics ...string) {
	t.Helper()
	await(t, fmt.Sprint("subscriptions to ", topics), func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return slices.Equal(slices.Sorted(maps.Keys(r.subscribed)), topics)
	})
}

func awaitLog(t *testing.T, s *servertest.Server, prefix string) (name string) {
	t.Helper()
	await(t, "the log "+prefix, func() bool {
		entries, _ := s.Logs(t.Context())
		i := slices.IndexFunc(entries, func(e backend.Entry) bool { return strings.HasPrefix(e.Name, prefix) })
		if i >= 0 {
			name = entries[i].Name
		}
		return i >= 0
	})
	return name
}

// watcher is a live viewer, which must get only declared streams, and times that do not go back.
type watcher struct {
	*servertest.Viewer
	declared map[string]xviz.StreamMetadata
	last     float64
}

func (w *watcher) until(t *testing.T, done func(xviz.StreamSet) bool) xviz.StreamSet {
	t.Helper()
	for deadline := time.Now().Add(servertest.Timeout); time.Now().Before(deadline); {
		switch m := w.Next().(type) {
		case *xviz.Metadata:
			w.declared = m.Streams
		case *xviz.StateUpdate:
			set := m.Updates[0]
			streams := slices.Collect(maps.Keys(set.Primitives))
			for _, series := range set.TimeSeries {
				streams = append(streams, series.Streams...)
			}
			for _, stream := range streams {
				if _, ok := w.declared[stream]; !ok || set.Timestamp < w.last {
					t.Fatalf("%s comes at %v, after %v; declared: %v", stream, set.Timestamp, w.last, ok)
				}
			}
			if w.last = set.Timestamp; done(set) {
				return set
			}
		default:
			t.Fatalf("got %+v", m)
		}
	}
	t.Fatal("the frame did not come")
	return xviz.StreamSet{}
}

func hasVolts(want float64) func(xviz.StreamSet) bool {
	return func(set xviz.StreamSet) bool {
		return slices.ContainsFunc(set.TimeSeries, func(s xviz.TimeSeries) bool {
			i := slices.Index(s.Streams, "/telemetry/battery/volts")
			return i >= 0 && s.Values.Doubles[i] == want
		})
	}
}

func isPlaced(set xviz.StreamSet) bool {
	return len(set.Primitives["/lidar"].Points) > 0 && set.Poses[backend.PoseStream].Position[0] == 10
}

func TestFollowingTheSDKsServer(t *testing.T) {
	robot := startRobot(t, "0", "24")
	s := servertest.Start(t, server.Config{Foxglove: []server.FoxgloveConfig{{URL: "ws://127.0.0.1:" + robot.port}}})
	target := "/" + awaitLog(t, s, "rover-7") + "?version=2.0.0&session_type=live&streams="

	// A topic with no numbers still makes frames.
	boxes := &watcher{Viewer: s.Dial(target + "/boxes/*")}
	boxes.until(t, func(set xviz.StreamSet) bool { return len(set.Primitives["/boxes/cube"].Polygons) == 1 })
	robot.awaitSubscriptions(t, "/boxes", "/tf")

	viewer := &watcher{Viewer: s.Dial(target + "/lidar,/telemetry/battery/volts")}
	wantPoints(t, "the cloud", viewer.until(t, isPlaced).Primitives["/lidar"], []float64{8, 1, 3})
	viewer.until(t, hasVolts(24))
	boxes.Close()
	robot.awaitSubscriptions(t, "/battery", "/lidar", "/tf")

	viewer.until(t, func(set xviz.StreamSet) bool { return set.Timestamp > 104 })
	robot.stop()
	robot = startRobot(t, robot.port, "12")
	viewer.until(t, hasVolts(12))
	wantPoints(t, "the cloud after a restart", viewer.until(t, isPlaced).Primitives["/lidar"], []float64{8, 1, 3})
	viewer.Close()
	robot.awaitSubscriptions(t)
}

func TestAViewerThatAsksForTheStreamsLearnsTheFields(t *testing.T) {
	robot := startRobot(t, "0", "24")
	s := servertest.Start(t, server.Config{Foxglove: []server.FoxgloveConfig{{URL: "ws://127.0.0.1:" + robot.port}}})
	target := "/" + awaitLog(t, s, "rover-7") + "?version=2.0.0&session_type=log"
	await(t, "the battery's fields", func() bool {
		viewer := s.Dial(target)
		defer viewer.Close()
		return strings.Contains(string(viewer.NextRaw()), "/telemetry/battery/volts")
	})
	robot.awaitSubscriptions(t)
}

func TestAlarmsAreJudgedOnARobotThatNobodyWatches(t *testing.T) {
	robot := startRobot(t, "0", "12")
	s := servertest.Start(t, server.Config{
		Foxglove: []server.FoxgloveConfig{{URL: "ws://127.0.0.1:" + robot.port, Name: "rover"}},
		Alarms:   []server.AlarmRule{{Name: "Flat", When: `ch("battery/volts") < 20`}, {Name: "Away", Silent: "*", For: time.Second}},
	})
	awaitAlarm := func(text string) {
		t.Helper()
		await(t, text, func() bool { return strings.Contains(s.Ask("GET /api/alarms?log=rover", "").Body, text) })
	}
	awaitAlarm("Flat raised")
	robot.awaitSubscriptions(t, "/battery", "/tf")
	robot.stop()
	awaitAlarm("Away raised")
	startRobot(t, robot.port, "24")
	awaitAlarm("Flat cleared")
	awaitAlarm("Away cleared")
}

func TestRecordingTheSDKsServer(t *testing.T) {
	robot, data := startRobot(t, "0", "24"), t.TempDir()
	s := servertest.Start(t, server.Config{Data: data, Foxglove: []server.FoxgloveConfig{{URL: "127.0.0.1:" + robot.port, Name: "rover", Record: true}}})
	robot.awaitSubscriptions(t, "/battery", "/boxes", "/lidar", "/tf")
	name := awaitLog(t, s, "rover-")
	await(t, "a second of messages", func() bool {
		entries, _ := s.Logs(t.Context())
		return slices.ContainsFunc(entries, func(e backend.Entry) bool { return e.Live && e.EndTime != nil && *e.EndTime > *e.StartTime+1 })
	})
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	got := peers.RunPython(t, "-c", `
import json, sys
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory
reader = make_reader(open(sys.argv[1], "rb"), validate_crcs=True, decoder_factories=[DecoderFactory()])
ticks = [json.loads(m.data)["tick"] for _, _, m in reader.iter_messages(["/battery"])]
print(len(ticks) > 10 and ticks == list(range(ticks[0], ticks[-1] + 1)), next(reader.iter_decoded_messages(["/lidar"]))[3].point_stride, end="")`, filepath.Join(data, "robots", name))
	if string(got) != "True 12" {
		t.Errorf("Python finds %s", got)
	}
	log := must(server.OpenLog(t.Context(), server.Config{Data: data}, name))
	defer log.Close()
	wantPoints(t, "the recorded cloud", stateAt(t, log, backend.DefaultOptions(), math.Floor(*log.Entry().EndTime)).Primitives["/lidar"], []float64{8, 1, 3})
}
