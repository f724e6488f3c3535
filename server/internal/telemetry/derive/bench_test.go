package derive_test

import (
	"math"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

// BenchmarkFormula reads a * b + c from a recording, and in turn only its inputs. They are far larger than the cache.
func BenchmarkFormula(b *testing.B) {
	const samples, batch = 10_000_000, 10_000
	recordings := NewStore(b)
	writer := Must(recordings.Stage("run"))
	recorder := Must(store.NewRecorder(writer))
	for first := 0; first < samples; first += batch {
		series := make([]store.Series, len(inputs))
		for k := range series {
			series[k].Name = inputs[k]
			for i := first; i < first+batch; i++ {
				series[k].Times = append(series[k].Times, At(0)+int64(i)*1e6)
				series[k].Numbers = append(series[k].Numbers, math.Round(1e5*math.Sin(float64(i*(k+1))/1000))/1000)
			}
		}
		Check(recorder.Write(series, store.Change{}))
	}
	Check(writer.Commit())

	stored := Open(b, recordings, "run")
	var channels []uint32
	for id := range Names(stored, Must(stored.Session(b.Context()))) {
		channels = append(channels, id)
	}
	var values []float64
	timed := func(reader rta.Reader, ids []uint32) time.Duration {
		began, count := time.Now(), 0
		for column, err := range reader.Samples(b.Context(), ids, rta.AllTime()) {
			values = Must(column, err).AppendRaw(values[:0])
			count += len(values)
		}
		if count != samples*len(ids) {
			b.Fatalf("read %d samples of %d channels", count, len(ids))
		}
		return time.Since(began)
	}
	var derived, read time.Duration
	for b.Loop() {
		derived += timed(open(stored, map[string]string{"out": "a * b + c"}, &derive.Cache{}))
		read += timed(stored, channels)
	}
	b.ReportMetric(float64(derived)/float64(b.N), "derived-ns")
	b.ReportMetric(float64(read)/float64(b.N), "inputs-ns")
}
