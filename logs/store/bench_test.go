package store_test

import (
	"iter"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// signals makes successive blocks of noisy sines, which do not compress.
type signals struct {
	series []store.Series
	noise  []float64
	step   int64
	made   int
}

func newSignals(channels, hertz, block int) *signals {
	s := &signals{series: make([]store.Series, channels), noise: make([]float64, 1<<16+block), step: second / int64(hertz)}
	random := rand.New(rand.NewPCG(1, 1))
	for i := range s.noise {
		s.noise[i] = math.Sin(float64(i)/500) + random.Float64()/10
	}
	times := make([]int64, block)
	for i := range s.series {
		s.series[i] = store.Series{Field: store.Field{Name: "c" + strconv.Itoa(i)}, Times: times}
	}
	return s
}

func (s *signals) next() []store.Series {
	times := s.series[0].Times
	for i := range times {
		times[i] = epoch + int64(s.made+i)*s.step
	}
	for i := range s.series {
		s.series[i].Numbers = s.noise[(s.made+997*i)%(1<<16):][:len(times)]
	}
	s.made += len(times)
	return s.series
}

func importSignals(b *testing.B, channels, hertz, seconds int) (dir string, ids []uint32) {
	dir = b.TempDir()
	w := stage(b, openStore(b, dir, store.Options{}), "run")
	recorder, source := recorderOf(b, w), newSignals(channels, hertz, hertz)
	for range seconds {
		check(b, recorder.Write(source.next(), store.Change{}))
	}
	check(b, w.Commit())
	for i := range channels {
		ids = append(ids, uint32(i+1))
	}
	return dir, ids
}

// warmAndCold runs a benchmark with the store's cache and without it.
func warmAndCold(b *testing.B, dir, name string, run func(*testing.B, rta.Reader)) {
	for i, cache := range []string{"cached", "uncached"} {
		b.Run(name+"/"+cache, func(b *testing.B) {
			r := read(b, openStore(b, dir, store.Options{CacheBytes: int64(i)}), "run")
			for b.Loop() {
				run(b, r)
			}
		})
	}
}

// drain reads each value, as any consumer must.
func drain(b *testing.B, seq iter.Seq2[rta.Column, error]) {
	var values []float64
	for c, err := range seq {
		check(b, err)
		values = c.AppendRaw(values[:0])
	}
}

// One operation is a second of data, so under 1 s/op keeps up with real time.
func BenchmarkRecord4000ChannelsAt1kHz(b *testing.B) {
	w := appendTo(b, newStore(b), "run")
	recorder, source := recorderOf(b, w), newSignals(4000, 1000, 100)
	declared := make([]store.Series, 50_000)
	for i := range declared {
		declared[i].Name = "c" + strconv.Itoa(i)
	}
	check(b, recorder.Write(declared, store.Change{}))
	b.ResetTimer()
	var last *store.Pending
	for range 10 * b.N {
		last = recorder.Submit(source.next(), store.Change{})
	}
	check(b, last.Wait())
	check(b, w.Close())
}

func BenchmarkCommitOneSampleOf100Channels(b *testing.B) {
	recorder, source := recorderOf(b, appendTo(b, newStore(b), "run")), newSignals(100, 100, 1)
	for b.Loop() {
		check(b, recorder.Write(source.next(), store.Change{}))
	}
}

// The time per field should not grow with their number.
func BenchmarkDeclareTextFields(b *testing.B) {
	for _, count := range []int{5000, 50_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			series := make([]store.Series, count)
			for i := range series {
				series[i] = store.Series{Field: store.Field{Name: strconv.Itoa(i)}, Times: []int64{0}, Texts: []string{"on"}}
			}
			for b.Loop() {
				check(b, recorderOf(b, appendTo(b, newStore(b), "rig")).Write(series, store.Change{}))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*count), "ns/field")
		})
	}
}

func BenchmarkRead1000ChannelsAt100Hz(b *testing.B) {
	dir, channels := importSignals(b, 1000, 100, 60)
	warmAndCold(b, dir, "30s", func(b *testing.B, r rta.Reader) {
		for start := epoch + 15*second; start < epoch+45*second; start += 10 * second {
			drain(b, r.Samples(ctx, channels, rta.TimeRange{Start: start, End: start + 10*second - 1}))
		}
	})
	warmAndCold(b, dir, "latest", func(b *testing.B, r rta.Reader) {
		_, err := r.Latest(ctx, channels, epoch+15*second, 5)
		check(b, err)
	})
}

func BenchmarkReadAnHourAt1kHz(b *testing.B) {
	dir, channels := importSignals(b, 1, 1000, 3600)
	hour := rta.TimeRange{Start: epoch, End: epoch + 3600*second}
	warmAndCold(b, dir, "samples", func(b *testing.B, r rta.Reader) { drain(b, r.Samples(ctx, channels, hour)) })
	for name, period := range map[string]int64{"extremes": 1800 * millisecond, "extremes-of-odd-period": 1777 * millisecond} {
		warmAndCold(b, dir, name, func(b *testing.B, r rta.Reader) {
			drain(b, r.(rta.Summarizer).Extremes(ctx, channels, hour, period))
		})
	}
}

// A seek reads the latest samples and the second after them, at ever new places.
func BenchmarkSeek100ChannelsAt100Hz(b *testing.B) {
	for _, seconds := range []int{120, 1200} {
		dir, channels := importSignals(b, 100, 100, seconds)
		b.Run(strconv.Itoa(seconds)+"s", func(b *testing.B) {
			r, random := read(b, openStore(b, dir, store.Options{CacheBytes: 1}), "run"), rand.New(rand.NewPCG(1, 1))
			b.ReportAllocs()
			for b.Loop() {
				at := epoch + random.Int64N(int64(seconds-1)*second)
				_, err := r.Latest(ctx, channels, at, 1)
				check(b, err)
				drain(b, r.Samples(ctx, channels, rta.TimeRange{Start: at, End: at + second}))
			}
		})
	}
}
