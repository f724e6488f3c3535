package xviz_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/xviz"
)

func telemetryFrame() *xviz.StateUpdate {
	series := xviz.TimeSeries{Timestamp: 1766286000.25}
	for i := range 1000 {
		series.Streams = append(series.Streams, fmt.Sprintf("/telemetry/Chassis/channel_%04d", i))
		series.Values.Doubles = append(series.Values.Doubles, math.Round(1e5*math.Sin(float64(i)))/100)
	}
	return update(xviz.Incremental, xviz.StreamSet{
		Timestamp:  series.Timestamp,
		Poses:      map[string]xviz.Pose{"/vehicle_pose": {}},
		TimeSeries: []xviz.TimeSeries{series},
	})
}

func update(kind xviz.UpdateType, sets ...xviz.StreamSet) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: kind, Updates: sets}
}

func BenchmarkAppendTelemetry(b *testing.B) {
	frame := telemetryFrame()
	for _, f := range formats {
		b.Run(f.String(), func(b *testing.B) {
			buf := encode(b, frame, f)
			b.SetBytes(int64(len(buf)))
			for b.Loop() {
				buf, _ = xviz.Append(buf[:0], frame, f)
			}
		})
	}
}

func BenchmarkApplyTelemetry(b *testing.B) {
	frame := telemetryFrame()
	var state xviz.State
	for b.Loop() {
		state.Apply(frame)
	}
}

func BenchmarkStoredFrame(b *testing.B) {
	noLidar := func(stream string) bool { return !strings.HasPrefix(stream, "/lidar") }
	for _, name := range []string{"kitti-legacy-glb", "nuscenes-js-glb"} {
		data := readFile(b, realLog(b, name), "2-frame.glb")
		convert := func(f xviz.Format, keep func(string) bool) func(*testing.B) {
			return func(b *testing.B) {
				var buf []byte
				var err error
				for b.Loop() {
					if buf, err = xviz.Convert(buf[:0], data, f, keep); err != nil {
						b.Fatal(err)
					}
				}
			}
		}
		b.Run(name+"/drop-lidar", convert(xviz.GLB, noLidar))
		b.Run(name+"/to-json", convert(xviz.JSON, nil))
		b.Run(name+"/peek", func(b *testing.B) {
			for b.Loop() {
				if _, err := xviz.Peek(data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
