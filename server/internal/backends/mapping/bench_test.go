package mapping

import (
	"fmt"
	"math"
	"testing"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// BenchmarkWindow maps and encodes 30 s of 1,000 channels at 100 Hz.
func BenchmarkWindow(b *testing.B) {
	var series []store.Series
	for i := range 1000 {
		series = append(series, signal(fmt.Sprint("channel", i), 0, 10*milli, 6000, func(s float64) float64 {
			return math.Round(1e5*math.Sin(s+float64(i))) / 1e3
		}))
	}
	reader := record(b, newStore(b), series, store.Change{})
	for _, mode := range []backend.SampleMode{backend.Last, backend.MinMax, backend.All} {
		b.Run(string(mode), func(b *testing.B) {
			v := look(reader, withMode(mode, 20))
			var encoded []byte
			for b.Loop() {
				for update, err := range v.Updates(b.Context(), 15, 45) {
					check(b, err)
					encoded = must(xviz.Append(encoded[:0], update, xviz.GLB))
				}
			}
		})
	}
}
