package mapping

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

var allModes = []backend.SampleMode{backend.Last, backend.All, backend.MinMax}

// trial is a random session, with the options to view it by.
type trial struct {
	series  []store.Series
	reader  rta.Reader
	options backend.Options
	budget  int
	times   []int64
}

func drawTimes(t *rapid.T, start int64, most int) (times []int64) {
	steps := []int64{100, 1000, milli, 10 * milli, 50 * milli, 50 * milli, 333 * milli, 333 * milli, 2 * second, 7 * second}
	now := start + rapid.SampledFrom(steps).Draw(t, "offset") - 100
	if rapid.Bool().Draw(t, "dense") {
		steps = append(steps, slices.Repeat(steps[2:7], 6)...)
	}
	for range rapid.IntRange(1, most).Draw(t, "samples") {
		times = append(times, now)
		now += rapid.SampledFrom(steps).Draw(t, "step")
	}
	if rapid.IntRange(0, 9).Draw(t, "silence") == 0 {
		for i := len(times) / 2; i < len(times); i++ {
			times[i] += 3600 * second
		}
	}
	return times
}

func drawTrial(t *rapid.T, s *store.Store, modes ...backend.SampleMode) (r trial) {
	start := rapid.SampledFrom([]int64{0, -3 * second, 1766286000*second + 13*milli}).Draw(t, "start")
	value := rapid.SampledFrom([]float64{-2, 0, 1, 1, 2.5, 40, math.NaN(), math.NaN(), math.Inf(1)})
	for i := range rapid.IntRange(1, 3).Draw(t, "channels") {
		one := numbers(fmt.Sprint("n", i), drawTimes(t, start, 40))
		one.Numbers = rapid.SliceOfN(value, len(one.Times), len(one.Times)).Draw(t, "values")
		r.series = append(r.series, one)
	}
	text := store.Series{Field: store.Field{Name: "mode"}, Times: drawTimes(t, start, 10)}
	text.Texts = rapid.SliceOfN(rapid.SampledFrom([]string{"idle", "run", "fault"}), len(text.Times), len(text.Times)).Draw(t, "texts")
	r.series = append(r.series, text)
	if rapid.Bool().Draw(t, "position") {
		times := drawTimes(t, start, 60)
		degrees := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 48, 48, 48.0001, 48.0002, math.NaN()}), len(times), len(times))
		r.series = append(r.series, numbers("Latitude", times, degrees.Draw(t, "north")...), numbers("Longitude", times, degrees.Draw(t, "east")...))
	}
	var rest store.Change
	for i, time := range drawTimes(t, start, 3) {
		rest.Laps = append(rest.Laps, rta.Lap{Number: i, Start: time})
	}
	for i, time := range drawTimes(t, start, 130) {
		rest.Events = append(rest.Events, rta.Event{Time: time, Text: fmt.Sprint("note ", i)})
	}
	for _, one := range r.series {
		r.times = append(r.times, one.Times...)
	}
	r.reader = record(t, s, r.series, rest)
	t.Cleanup(func() { check(t, r.reader.Close()) })
	r.options = withMode(rapid.SampledFrom(modes).Draw(t, "mode"), rapid.SampledFrom([]float64{0.01, 0.3, 1, 3}).Draw(t, "rate"))
	r.budget = windowSamples
	return r
}

func (r trial) view() *View {
	v := look(r.reader, r.options)
	v.budget = r.budget
	return v
}

// drawInstant picks seconds on or near a sample or a frame.
func (r trial) drawInstant(t *rapid.T) float64 {
	time := rapid.SampledFrom(r.times).Draw(t, "near")
	if rapid.Bool().Draw(t, "on the grid") {
		time = nanos.Ceil(time, r.view().grid.period)
	}
	return rta.Seconds(time + rapid.SampledFrom([]int64{0, 0, -1, 300, -milli, 4 * second}).Draw(t, "beside"))
}

func TestPointInTimeEqualsAReplayOfEverySample(t *testing.T) {
	s := newStore(t)
	rapid.Check(t, func(t *rapid.T) {
		r := drawTrial(t, s, allModes...)
		for range 4 {
			at := r.drawInstant(t)
			every := r
			every.options.Samples = backend.All
			replay := updates(t, every.view(), -forever, at)
			got := must(r.view().StateAt(context.Background(), at))
			if len(replay) == 0 || got == nil {
				if len(replay) > 0 || got != nil {
					t.Fatalf("at %v: %d updates, but the state is %v", at, len(replay), got)
				}
				continue
			}
			var state xviz.State
			for _, update := range replay {
				state.Apply(update)
			}
			if want := asJSON(state.Snapshot(at)); asJSON(got) != want {
				t.Fatalf("at %v:\n got %s\nwant %s", at, asJSON(got), want)
			}
		}
	})
}

func TestAllGivesEachSampleOnceHoweverTheRangeIsSplit(t *testing.T) {
	s := newStore(t)
	rapid.Check(t, func(t *rapid.T) {
		r := drawTrial(t, s, backend.All)
		r.budget = rapid.SampledFrom([]int{8, 64, windowSamples}).Draw(t, "budget")
		cuts := []float64{forever}
		for range rapid.IntRange(0, 5).Draw(t, "cuts") {
			cuts = append(cuts, r.drawInstant(t))
		}
		slices.Sort(cuts)
		var all []*xviz.StateUpdate
		start := -forever
		for _, end := range slices.Compact(cuts) {
			all, start = append(all, updates(t, r.view(), start, end)...), math.Nextafter(end, forever)
		}
		for _, one := range r.series {
			var want []reading
			for i, time := range one.Times {
				if one.Texts != nil {
					want = append(want, reading{rta.Seconds(time), one.Texts[i]})
				} else if number.Finite(one.Numbers[i]) {
					want = append(want, reading{rta.Seconds(time), one.Numbers[i]})
				}
			}
			if got := readings(all, names.TelemetryPrefix+one.Name); !slices.Equal(got, want) {
				t.Fatalf("%s:\n got %v\nwant %v", one.Name, got, want)
			}
		}
	})
}

func TestAFilterEqualsFilteringTheFullAnswer(t *testing.T) {
	s := newStore(t)
	patterns := rapid.SliceOfN(rapid.SampledFrom([]string{
		"/telemetry/n0", "/telemetry/n?", "*mode", "/lap*", "/events", "/vehicle/*", "/track/outline", "/absent",
	}), 0, 3)
	rapid.Check(t, func(t *rapid.T) {
		r := drawTrial(t, s, allModes...)
		start, end := r.drawInstant(t), r.drawInstant(t)
		start, end = min(start, end), max(start, end)
		full := updates(t, r.view(), start, end)
		r.options.Streams, r.options.Requested = patterns.Draw(t, "streams"), patterns.Draw(t, "requested")
		var got, want []string
		for _, update := range updates(t, r.view(), start, end) {
			got = append(got, asJSON(update))
		}
		for _, update := range full {
			kept := update.Filter(r.options.Filter())
			if set := kept.Updates[0]; len(set.Poses)+len(set.Primitives)+len(set.UIPrimitives)+len(set.Variables) > 0 {
				want = append(want, asJSON(kept))
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("\n got %v\nwant %v", got, want)
		}
	})
}

func TestFramesAscendWithinTheRangeWhateverIsReadAtOnce(t *testing.T) {
	s := newStore(t)
	rapid.Check(t, func(t *rapid.T) {
		r := drawTrial(t, s, backend.Last, backend.MinMax)
		start := r.drawInstant(t)
		want := updates(t, r.view(), start, forever)
		previous := math.Nextafter(start, -forever)
		for _, set := range ordinary(want) {
			if set.Timestamp <= previous {
				t.Fatalf("a frame at %v follows %v", set.Timestamp, previous)
			}
			previous = set.Timestamp
		}
		r.budget = 8
		if got := updates(t, r.view(), start, forever); !reflect.DeepEqual(got, want) {
			t.Fatalf("small reads give other frames: %d and %d", len(got), len(want))
		}
	})
}

func TestMinMaxHoldsTheExtremesOfEachFrameOfAll(t *testing.T) {
	s := newStore(t)
	rapid.Check(t, func(t *rapid.T) {
		r := drawTrial(t, s, backend.MinMax)
		start := r.drawInstant(t)
		thin := updates(t, r.view(), start, forever)
		r.options.Samples = backend.All
		for i, update := range updates(t, r.view(), start, forever) {
			var want []reading
			if all := readings([]*xviz.StateUpdate{update}, "/telemetry/n0"); len(all) > 0 {
				low, high := 0, 0
				for j, one := range all {
					if one.value.(float64) < all[low].value.(float64) {
						low = j
					} else if one.value.(float64) > all[high].value.(float64) {
						high = j
					}
				}
				for _, j := range slices.Compact([]int{min(low, high), max(low, high)}) {
					want = append(want, all[j])
				}
			}
			if got := readings(thin[i:i+1], "/telemetry/n0"); !slices.Equal(got, want) {
				t.Fatalf("frame %d: got %v, want %v", i, got, want)
			}
		}
	})
}

func TestEachFrameOfLastEqualsASeekToIt(t *testing.T) {
	s := newStore(t)
	rapid.Check(t, func(t *rapid.T) {
		r := drawTrial(t, s, backend.Last)
		r.options.Rate, r.options.Streams = 2, []string{"/telemetry/*"}
		v := r.view()
		frames := ordinary(updates(t, v, -forever, forever))
		for _, set := range frames[:min(len(frames), 40)] {
			if sought := ordinary(updates(t, v, set.Timestamp, set.Timestamp)); !reflect.DeepEqual(sought, []xviz.StreamSet{set}) {
				t.Fatalf("\nplayed %v\nsought %v", set, sought)
			}
		}
	})
}
