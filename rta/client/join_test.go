package client

import (
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/rta"
)

// drawArrivals cuts a channel into runs, adds overlapping and repeated ones, and shuffles them.
func drawArrivals(t *rapid.T, channel uint32) (whole rta.Column, runs []rta.Column) {
	whole = rta.Column{Channel: channel, Type: rta.F64}
	at := t0
	for _, step := range rapid.SliceOfN(rapid.Int64Range(1, second/2), 1, 100).Draw(t, "steps") {
		at += step
		whole.Append(at, float64(at-t0))
	}
	for i := 0; i < whole.Len(); {
		end := rapid.IntRange(i+1, whole.Len()).Draw(t, "cut")
		runs, i = append(runs, whole.Slice(i, end)), end
	}
	for range rapid.IntRange(0, 8).Draw(t, "extras") {
		first, stride := rapid.IntRange(0, whole.Len()-1).Draw(t, "first"), rapid.IntRange(1, 3).Draw(t, "stride")
		var extra rta.Column
		for i, end := first, rapid.IntRange(first+1, whole.Len()).Draw(t, "end"); i < end; i += stride {
			extra = concat(extra, whole.Slice(i, i+1))
		}
		runs = append(runs, extra)
	}
	return whole, runs
}

func joinAll(t *rapid.T, limit int64) (j *join, want, got map[uint32][]float64) {
	j, want, got = newJoin(limit, math.MinInt64), map[uint32][]float64{}, map[uint32][]float64{}
	var arrivals []rta.Column
	for id := range uint32(3) {
		j.track(id, math.MinInt64)
		whole, runs := drawArrivals(t, id)
		want[id], arrivals = whole.AppendRaw(nil), append(arrivals, runs...)
	}
	for batch := range slices.Chunk(rapid.Permutation(arrivals).Draw(t, "order"), rapid.IntRange(1, 4).Draw(t, "batch")) {
		for _, column := range j.add(slices.Clone(batch)) {
			for i, value := range column.AppendRaw(nil) {
				if column.Times[i] != t0+int64(value) || i > 0 && column.Times[i] <= column.Times[i-1] {
					t.Fatalf("sample %d of %v is out of place", i, column)
				}
			}
			got[column.Channel] = column.AppendRaw(got[column.Channel])
		}
		if j.size > limit {
			t.Fatalf("it holds %d bytes", j.size)
		}
	}
	for id := range got {
		slices.Sort(got[id])
	}
	return j, want, got
}

func TestTheJoinPassesOnEverySampleOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		j, want, got := joinAll(t, 1<<20)
		held := map[uint32][]float64{}
		for id, column := range j.heldSamples([]uint32{0, 1, 2}, rta.AllTime()) {
			held[id] = column.AppendRaw(nil)
		}
		if !maps.EqualFunc(got, want, slices.Equal) || !maps.EqualFunc(held, want, slices.Equal) {
			t.Fatalf("got  %v\nheld %v\nwant %v", got, held, want)
		}
	})
}

func TestAJoinShortOfMemoryLosesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		_, want, got := joinAll(t, rapid.Int64Range(0, 2000).Draw(t, "limit"))
		for id := range want {
			if !slices.Equal(slices.Compact(got[id]), want[id]) {
				t.Fatalf("got  %v\nwant %v", got[id], want[id])
			}
		}
	})
}

func TestTheJoinPassesOnEveryEventOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		j, distinct, passed := newJoin(0, 0), map[[2]int]bool{}, 0
		for _, e := range rapid.SliceOf(rapid.SliceOfN(rapid.IntRange(0, 3), 2, 2)).Draw(t, "events") {
			distinct[[2]int(e)] = true
			passed += len(j.addEvents([]rta.Event{{Time: int64(e[0]), Values: []float64{float64(e[1])}}}))
		}
		if passed != len(distinct) {
			t.Fatalf("%d of %d", passed, len(distinct))
		}
	})
}

func TestRefillSlicesCoverEveryGapOnceAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		instant := rapid.OneOf(rapid.Int64Range(t0, t0+500*second), rapid.SampledFrom([]int64{math.MinInt64, 0, math.MaxInt64}))
		drawRange := func() rta.TimeRange {
			a, b := instant.Draw(t, "a"), instant.Draw(t, "b")
			return rta.TimeRange{Start: min(a, b), End: max(a, b)}
		}
		missed, bounds := gaps{0: drawRange(), 1: drawRange(), 2: drawRange()}, drawRange()
		left := maps.Clone(missed)
		for from, step, count := int64(math.MinInt64), time.Second, 0; ; count++ {
			slice, due := nextSlice(missed, []uint32{0, 1, 2}, bounds, from, step)
			for _, id := range due {
				part := missed[id].Intersect(slice)
				if gap, open := left[id]; part.Empty() {
					continue
				} else if !open || part.Start != gap.Start {
					t.Fatalf("channel %d gets %v, with %v left", id, part, left)
				}
				if left[id] = (rta.TimeRange{Start: part.End + 1, End: missed[id].End}); part.End == missed[id].End {
					delete(left, id)
				}
			}
			if slice.End == math.MaxInt64 {
				break
			} else if count > 100 {
				t.Fatal("too many slices")
			}
			from, step = slice.End+1, min(step, math.MaxInt64/4)*4
		}
		if len(left) > 0 {
			t.Fatalf("%v is left", left)
		}
	})
}
