package static

import (
	"fmt"
	"testing"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// benchLog has frames of 100 signals, and a point cloud if points is not 0.
func benchLog(b *testing.B, length, points int) backend.Log {
	signals := xviz.TimeSeries{Values: xviz.Values{Doubles: make([]float64, 100)}}
	for i := range signals.Values.Doubles {
		signals.Streams = append(signals.Streams, fmt.Sprint("/telemetry/signal/", i))
	}
	cloud := []xviz.PointCloud{{Points: xviz.Vertices{Float32: make([]float32, 3*points)}}}
	updates := poseRun(1, length)
	for _, update := range updates {
		set := &update.Updates[0]
		signals.Timestamp = set.Timestamp
		if set.TimeSeries = []xviz.TimeSeries{signals}; points > 0 {
			set.Primitives = map[string]xviz.Primitives{"/lidar": {Points: cloud}}
		}
	}
	dir := b.TempDir()
	writeLog(b, dir, xviz.GLB, append(updates, textAt(1, xviz.Persistent, "/map", "m"))...)
	backdate(b, dir)
	l := openDir(b, dir)
	_, err := l.StateAt(b.Context(), defaults, 1)
	check(b, err)
	return l
}

func BenchmarkPlay(b *testing.B) {
	for _, log := range []struct {
		name           string
		length, points int
	}{{"signals", 3000, 0}, {"signals beyond the cache", 20_000, 0}, {"lidar beyond the cache", 60, 175_000}} {
		b.Run(log.name, func(b *testing.B) {
			l := benchLog(b, log.length, log.points)
			b.ReportAllocs()
			for b.Loop() {
				for frame, err := range l.Updates(b.Context(), defaults, 0, forever) {
					if err != nil {
						b.Fatal(err)
					}
					frame.Release()
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*log.length), "ns/frame")
		})
	}
}

func BenchmarkSeek(b *testing.B) {
	for _, length := range []int{1000, 10_000} {
		l := benchLog(b, length, 0)
		somewhere := func(i int) float64 { return float64(1 + i*7919%length) }
		b.Run(fmt.Sprint("first frame/", length), func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				for frame, err := range l.Updates(b.Context(), defaults, somewhere(i), forever) {
					check(b, err)
					if frame.Release != nil { // What persists comes before it.
						frame.Release()
						break
					}
				}
			}
		})
		b.Run(fmt.Sprint("point in time/", length), func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				_, err := l.StateAt(b.Context(), defaults, somewhere(i))
				check(b, err)
			}
		})
	}
}
