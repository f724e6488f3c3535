package stats

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
)

// Sample is a value at a time.
type Sample struct {
	Time  int64
	Value float64
}

// Summary describes some finite samples. Min and Max are the first such.
type Summary struct {
	Count                 int64
	Min, Max, First, Last Sample
	Mean                  float64
	// squares is the sum of the squared distances from the mean.
	squares float64
}

// StdDev returns the population's standard deviation.
func (s *Summary) StdDev() float64 { return math.Sqrt(s.squares / float64(s.Count)) }

func summaryOf(times []int64, values []float64) Summary {
	first := slices.IndexFunc(values, number.Finite)
	if first < 0 {
		return Summary{}
	}
	// Distances from the first value keep a small ripple on a large offset from being rounded away.
	origin := values[first]
	count, low, high, last := 0, first, first, first
	least, most := origin, origin
	var sum, squares float64
	for i := first; i < len(values); i++ {
		v := values[i]
		if !number.Finite(v) {
			continue
		}
		count, last, sum, squares = count+1, i, sum+(v-origin), squares+(v-origin)*(v-origin)
		if v < least {
			low, least = i, v
		} else if v > most {
			high, most = i, v
		}
	}
	at := func(i int) Sample { return Sample{times[i], values[i]} }
	shift := sum / float64(count)
	return Summary{int64(count), at(low), at(high), at(first), at(last), origin + shift, max(0, squares-sum*shift)}
}

// merge adds other samples, from any times.
func (s *Summary) merge(o Summary) {
	if o.Count == 0 {
		return
	}
	if s.Count == 0 {
		*s = o
		return
	}
	distance, share := o.Mean-s.Mean, float64(o.Count)/float64(s.Count+o.Count)
	s.squares += o.squares + distance*distance*float64(s.Count)*share
	s.Mean += distance * share
	s.Count += o.Count
	if o.Min.Value < s.Min.Value || o.Min.Value == s.Min.Value && o.Min.Time < s.Min.Time {
		s.Min = o.Min
	}
	if o.Max.Value > s.Max.Value || o.Max.Value == s.Max.Value && o.Max.Time < s.Max.Time {
		s.Max = o.Max
	}
	if o.First.Time < s.First.Time {
		s.First = o.First
	}
	if o.Last.Time > s.Last.Time {
		s.Last = o.Last
	}
}

// Summarize returns a summary for each stream, and for each lap one for each stream. A lap
// lasts until the next of the ascending starts.
func Summarize(ctx context.Context, reader rta.Reader, streams []*Stream, within rta.TimeRange, lapStarts []int64) (whole []Summary, laps [][]Summary, err error) {
	whole, laps = make([]Summary, len(streams)), make([][]Summary, len(lapStarts))
	for i := range laps {
		laps[i] = make([]Summary, len(streams))
	}
	err = scan(ctx, reader, streams, within, func(stream int, times []int64, values []float64) {
		for len(times) > 0 {
			next, n := sort.Search(len(lapStarts), func(i int) bool { return lapStarts[i] > times[0] }), len(times)
			if next < len(lapStarts) {
				n, _ = slices.BinarySearch(times, lapStarts[next])
			}
			part := summaryOf(times[:n], values[:n])
			if whole[stream].merge(part); next > 0 {
				laps[next-1][stream].merge(part)
			}
			times, values = times[n:], values[n:]
		}
	})
	return whole, laps, err
}
