package store_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// model is what a store should hold.
type model map[uint32]map[int64]float64

func (m model) add(c rta.Column) {
	if m[c.Channel] == nil {
		m[c.Channel] = map[int64]float64{}
	}
	for _, s := range samplesIn(c) {
		m[c.Channel][s.time] = s.value
	}
}

func (m model) sorted() map[uint32][]sample {
	all := map[uint32][]sample{}
	for channel, values := range m {
		for _, t := range slices.Sorted(maps.Keys(values)) {
			all[channel] = append(all[channel], sample{t, values[t]})
		}
	}
	return all
}

func inRange(samples []sample, r rta.TimeRange) []sample {
	return slices.DeleteFunc(slices.Clone(samples), func(s sample) bool { return !r.Contains(s.time) })
}

func sameSample(a, b sample) bool {
	return a.time == b.time && math.Float64bits(a.value) == math.Float64bits(b.value)
}

func bucketExtremes(samples []sample, period int64) map[int64][2]sample {
	found := map[int64][2]sample{}
	for _, s := range samples {
		if math.IsNaN(s.value) || math.IsInf(s.value, 0) {
			continue
		}
		k := s.time / period
		if s.time%period > 0 {
			k++
		}
		pair, seen := found[k]
		if !seen || s.value < pair[0].value {
			pair[0] = s
		}
		if !seen || s.value > pair[1].value {
			pair[1] = s
		}
		found[k] = pair
	}
	return found
}

var channelTypes = []rta.SampleType{rta.F64, rta.U8, rta.F32}

func drawColumn(t *rapid.T, origin int64) rta.Column {
	channel := rapid.SampledFrom([]uint32{0, 0, 0, 1, 2}).Draw(t, "channel")
	c := rta.Column{Channel: channel, Type: channelTypes[channel]}
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	count := rapid.SampledFrom([]int{1, 40, 3000, 20_000, 45_000}).Draw(t, "count")
	step := rapid.SampledFrom([]int64{1, 1, 2, 7, -1}).Draw(t, "step") * millisecond
	jitter := rapid.SampledFrom([]int64{1, 1, 3 * millisecond}).Draw(t, "jitter")
	shape := rapid.IntRange(0, 3).Draw(t, "shape")
	start := origin + random.Int64N(90_000)*millisecond
	for i := range count {
		value := []float64{random.Float64() * 200, float64(random.IntN(3)), 100 + 90*math.Sin(float64(i)/900), 7}[shape]
		if channel != 1 && random.IntN(500) == 0 {
			value = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[random.IntN(3)]
		}
		c.Append(start+int64(i)*step+random.Int64N(jitter), value)
	}
	if random.IntN(10) == 0 {
		c.Append([]int64{math.MaxInt64 - 1, math.MinInt64 + 1}[random.IntN(2)], 1)
	}
	return c
}

func compareWithModel(t *rapid.T, r rta.Reader, m model, origin int64) {
	all, channels := m.sorted(), []uint32{2, 0, 9, 1, 0}
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "queries"), 0))
	for i := range 6 {
		within := rta.AllTime()
		if i > 0 {
			within.Start = origin + random.Int64N(100*second)/millisecond*millisecond
			within.End = within.Start + random.Int64N(100*second)
		}
		period := []int64{100, 1800, 1000, 450, 777, 10_000, 12_345, 30}[random.IntN(8)]*millisecond + int64(random.IntN(4)/3)
		count := []int{1, 5, 3000}[random.IntN(3)]
		samples := gather(t, r.Samples(ctx, channels, within))
		extremes := gather(t, r.(rta.Summarizer).Extremes(ctx, channels, within, period))
		latestColumns, err := r.Latest(ctx, channels, within.End, count)
		check(t, err)
		latest := map[uint32][]sample{}
		for _, c := range latestColumns {
			latest[c.Channel] = samplesIn(c)
		}
		for _, channel := range channels {
			want := inRange(all[channel], within)
			if !slices.EqualFunc(samples[channel], want, sameSample) {
				t.Fatalf("channel %d in %v: got %d samples unlike the %d written", channel, within, len(samples[channel]), len(want))
			}
			if !maps.Equal(bucketExtremes(extremes[channel], period), bucketExtremes(want, period)) {
				t.Fatalf("channel %d in %v: wrong extremes for the period %d", channel, within, period)
			}
			for _, s := range extremes[channel] {
				if value, ok := m[channel][s.time]; !ok || !within.Contains(s.time) || !sameSample(s, sample{s.time, value}) {
					t.Fatalf("channel %d in %v: the extreme %v is no sample", channel, within, s)
				}
			}
			before := inRange(all[channel], rta.TimeRange{Start: math.MinInt64, End: within.End})
			if !slices.EqualFunc(latest[channel], before[max(0, len(before)-count):], sameSample) {
				t.Fatalf("channel %d: wrong %d latest at %d", channel, count, within.End)
			}
		}
	}
	var spans []rta.TimeRange
	for _, samples := range all {
		for _, s := range samples {
			spans = append(spans, rta.TimeRange{Start: s.time, End: s.time})
		}
	}
	spans = rta.MergeSpans(spans)
	session := sessionOf(t, r)
	if !slices.Equal(session.Spans, spans) || *session.TimeRange != spans[0].Union(spans[len(spans)-1]) {
		t.Fatalf("range %v and spans %v, want the spans %v", session.TimeRange, session.Spans, spans)
	}
}

func TestReadsMatchAModelWhateverTheOrderOfWrites(t *testing.T) {
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(root, "")
		check(t, err)
		s := openStore(t, dir, store.Options{CacheBytes: 200 << 10})
		origin := rapid.SampledFrom([]int64{epoch, -50 * second}).Draw(t, "origin")
		m := model{}
		write := func(w *store.Writer) {
			c := drawColumn(t, origin)
			m.add(c)
			check(t, w.Write(columns(c)))
		}
		if rapid.Bool().Draw(t, "staged first") {
			w := stage(t, s, "run")
			write(w)
			write(w)
			check(t, w.Commit())
		}
		w := appendTo(t, s, "run")
		write(w)
		// A second store has only the files to go by, like another process.
		readers := []rta.Reader{read(t, s, "run"), read(t, openStore(t, dir, store.Options{}), "run")}
		for step := range 6 {
			write(w)
			if rapid.Bool().Draw(t, "reopen") {
				check(t, w.Close())
				w = appendTo(t, s, "run")
			}
			if step%3 == 2 {
				compareWithModel(t, readers[step/3], m, origin)
			}
		}
		check(t, w.Close())
		compareWithModel(t, readers[0], m, origin)
	})
}
