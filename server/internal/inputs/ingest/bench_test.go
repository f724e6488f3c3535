package ingest_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"
)

// benchBody is ten seconds of 20 numbers and a text at 100 Hz.
func benchBody(first int) (body []byte) {
	for i := first; i < first+1000; i++ {
		body = fmt.Appendf(body, `{"time": %d.%02d, "values": {"gear": "%d"`, 1766286000+i/100, i%100, i/200%8)
		for channel := range 20 {
			body = fmt.Appendf(body, `, "channel_%d": `, channel)
			body = strconv.AppendFloat(body, 500*math.Sin(float64(i*channel+1)), 'f', 3, 64)
		}
		body = append(body, "}}\n"...)
	}
	return body
}

// BenchmarkPushedLines sets the whole way, from a socket to the disk and back,
// against the decoding alone. An operation is 200 bodies.
func BenchmarkPushedLines(b *testing.B) {
	bodies, size := make([]string, 200), 0
	for i := range bodies {
		bodies[i] = string(benchBody(1000 * i))
		size += len(bodies[i])
	}
	b.Run("ours", func(b *testing.B) {
		b.SetBytes(int64(size))
		s, statuses := start(b, nil), slices.Repeat([]int{200}, len(bodies))
		for run := 0; b.Loop(); run++ {
			rig := s.dial(strconv.Itoa(run))
			rig.send(bodies...)
			rig.wantStatuses(statuses...)
			rig.Close()
			s.want(s.end(strconv.Itoa(run)), 200, "")
		}
	})
	b.Run("baseline", func(b *testing.B) {
		b.SetBytes(int64(size))
		for b.Loop() {
			for _, body := range bodies {
				for line := range bytes.Lines([]byte(body)) {
					var decoded map[string]any
					if err := json.Unmarshal(line, &decoded); err != nil {
						b.Fatal(err)
					}
				}
			}
		}
	})
}
