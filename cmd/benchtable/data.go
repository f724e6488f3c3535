package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const (
	logName = "run"
	// epoch is where every log starts, in seconds.
	epoch       = 1_766_286_000
	storedRate  = 10
	lidarStream = "/lidar/points"
	// lidarPoints makes 2 MB, with four bytes of colour each.
	lidarPoints = 125_000
	objects     = 40
	signals     = 100
)

// dataSet is one log, alone in a folder so that a server does no work on others.
type dataSet struct {
	name    string
	seconds int
	// A stored log has frame, and a recording has channels.
	frame           func(i int) xviz.StreamSet
	channels, hertz int
}

var (
	lidarLog       = dataSet{name: "lidar", seconds: 15, frame: lidarFrame}
	wideLog        = dataSet{name: "wide-log", seconds: 400, frame: func(i int) xviz.StreamSet { return signalSet(frameTime(i), i, 135, "/car/") }}
	shortLog       = dataSet{name: "short-log", seconds: 120, frame: signalFrame}
	longLog        = dataSet{name: "long-log", seconds: 1200, frame: signalFrame}
	wideRecording  = dataSet{name: "wide", seconds: 120, channels: 1000, hertz: 100}
	shortRecording = dataSet{name: "short-recording", seconds: 120, channels: 100, hertz: 100}
	longRecording  = dataSet{name: "long-recording", seconds: 1200, channels: 100, hertz: 100}
	hourRecording  = dataSet{name: "hour", seconds: 3600, channels: 1, hertz: 1000}
)

func (s dataSet) frames() int { return s.seconds * storedRate }

func (r *rig) path(set dataSet, below ...string) string {
	return filepath.Join(r.dir, set.name, filepath.Join(below...))
}

func (r *rig) make(set dataSet) (err error) {
	if r.made[set.name] {
		return nil
	}
	switch err = os.MkdirAll(r.path(set, "logs"), 0o755); {
	case err != nil:
	case set.frame != nil:
		err = set.writeFrames(r.path(set, "logs", logName))
	case set.channels > 0:
		err = set.record(r.path(set, "data", names.RecordingsFolder))
	}
	if err == nil {
		// The kernel would otherwise write the set out in the middle of a row.
		err = exec.Command("sync", "--file-system", r.dir).Run()
	}
	r.made[set.name] = err == nil
	return err
}

// sample is a channel's value i, with three decimals. web/bench/baseline.js has the same.
func sample(channel, i int) float64 {
	return math.Round(1e5*math.Sin(float64(channel)+float64(i*(1+channel%17))/1000)) / 1000
}

func channelName(channel int) string { return fmt.Sprintf("channel_%04d", channel) }

func signalSet(at float64, i, count int, prefix string) xviz.StreamSet {
	series := xviz.TimeSeries{Timestamp: at}
	for channel := range count {
		series.Streams = append(series.Streams, prefix+channelName(channel))
		series.Values.Doubles = append(series.Values.Doubles, sample(channel, i))
	}
	return xviz.StreamSet{Timestamp: at, Poses: map[string]xviz.Pose{backend.PoseStream: {Timestamp: &at}}, TimeSeries: []xviz.TimeSeries{series}}
}

func frameTime(i int) float64 { return epoch + float64(i)/storedRate }

func signalFrame(i int) xviz.StreamSet { return signalSet(frameTime(i), i, signals, "/car/") }

// lidarFrame has a cloud whose coordinates use all of float32, as a sensor's do
// once they are transformed, and tracked objects beside it.
func lidarFrame(i int) xviz.StreamSet {
	random := rand.New(rand.NewPCG(1, uint64(i)))
	cloud := xviz.PointCloud{Points: xviz.Vertices{Float32: make([]float32, 0, 3*lidarPoints)}, Colors: make([]uint8, 0, 4*lidarPoints)}
	for point := range lidarPoints {
		const perRing = 2000
		y, x := math.Sincos(2 * math.Pi * float64(point) / perRing)
		distance, shade := 3+float64(point/perRing)+random.Float64(), uint8(80+random.IntN(80))
		cloud.Points.Float32 = append(cloud.Points.Float32, float32(distance*x), float32(distance*y), float32(random.Float64()-1.7))
		cloud.Colors = append(cloud.Colors, shade, shade, shade, 255)
	}
	var shapes xviz.Primitives
	for object := range objects {
		x, y := 80*random.Float32()-40, 80*random.Float32()-40
		shapes.Polygons = append(shapes.Polygons, xviz.Polygon{
			Base:     xviz.Base{ObjectID: fmt.Sprint("object-", object), Classes: []string{"car"}},
			Vertices: xviz.Vertices{Float32: []float32{x, y, 0, x + 4, y, 0, x + 4, y + 2, 0, x, y + 2, 0, x, y, 0}},
		})
	}
	set := signalSet(frameTime(i), i, 3, "/car/")
	set.Primitives = map[string]xviz.Primitives{lidarStream: {Points: []xviz.PointCloud{cloud}}, "/objects": shapes}
	return set
}

func updateOf(set xviz.StreamSet) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: xviz.CompleteState, Updates: []xviz.StreamSet{set}}
}

func (s dataSet) writeFrames(dir string) error {
	writer, err := frames.Create(dir, xviz.GLB)
	if err != nil {
		return err
	}
	err = writer.Write(&xviz.Metadata{LogInfo: xviz.LogInfo{StartTime: new(frameTime(0)), EndTime: new(frameTime(s.frames() - 1))}})
	for i := 0; i < s.frames() && err == nil; i++ {
		err = writer.Write(updateOf(s.frame(i)))
	}
	// A folder that has only just changed is listed again for every request.
	earlier := time.Now().Add(-time.Hour)
	return errors.Join(err, writer.Close(), os.Chtimes(dir, earlier, earlier))
}

func (s dataSet) record(dir string) error {
	recordings, err := store.Open(dir, store.Options{})
	if err != nil {
		return err
	}
	defer recordings.Close()
	return s.recordAs(recordings, logName)
}

func (s dataSet) recordAs(recordings *store.Store, name string) error {
	writer, err := recordings.Stage(name)
	if err != nil {
		return err
	}
	recorder, err := store.NewRecorder(writer)
	if err != nil {
		return err
	}
	times, series := make([]int64, s.hertz), make([]store.Series, s.channels)
	for channel := range series {
		series[channel] = store.Series{Field: store.Field{Name: channelName(channel)}, Times: times, Numbers: make([]float64, s.hertz)}
	}
	for second := range s.seconds {
		for k := range times {
			i := second*s.hertz + k
			times[k] = int64(epoch*time.Second + time.Duration(i)*time.Second/time.Duration(s.hertz))
			for channel := range series {
				series[channel].Numbers[k] = sample(channel, i)
			}
		}
		if err := recorder.Write(series, store.Change{}); err != nil {
			return err
		}
	}
	return writer.Commit()
}
