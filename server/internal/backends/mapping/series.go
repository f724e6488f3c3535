package mapping

import (
	"slices"
	"sort"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
)

// series is a run of one stream's converted samples. A value that is not finite
// marks a sample that is missing. Only a text stream has texts.
type series struct {
	times  []int64
	values []float64
	texts  []string
}

// sample is one entry of a series.
type sample struct {
	time  int64
	value float64
	text  string
}

func (s sample) valid() bool { return number.Finite(s.value) }

func (s *series) len() int { return len(s.times) }

func (s *series) at(i int) sample {
	if len(s.texts) == 0 {
		return sample{time: s.times[i], value: s.values[i]}
	}
	return sample{s.times[i], s.values[i], s.texts[i]}
}

func (s *series) push(one sample, text bool) {
	s.times, s.values = append(s.times, one.time), append(s.values, one.value)
	if text {
		s.texts = append(s.texts, one.text)
	}
}

// decode appends a column of one of the stream's channels.
func (s *series) decode(c rta.Column, decoder *rta.Decoder, text bool) {
	first := s.len()
	s.times = append(s.times, c.Times...)
	s.values = decoder.AppendValues(s.values, c)
	if text {
		for _, value := range s.values[first:] {
			s.texts = append(s.texts, decoder.Text(value))
		}
	}
}

// cut removes samples i up to j, keeping the memory for later ones.
func (s *series) cut(i, j int) {
	s.times, s.values = slices.Delete(s.times, i, j), slices.Delete(s.values, i, j)
	if len(s.texts) > 0 {
		s.texts = slices.Delete(s.texts, i, j)
	}
}

func (s *series) grow(n int) { s.times, s.values = slices.Grow(s.times, n), slices.Grow(s.values, n) }

func (s *series) reset() { s.times, s.values, s.texts = s.times[:0], s.values[:0], s.texts[:0] }

// after returns the index of the first sample later than t, looking from an index on.
func (s *series) after(from int, t int64) int {
	// A frame mostly takes a handful, and those share a cache line.
	const nearby = 8
	rest := s.times[from:]
	for i, time := range rest[:min(len(rest), nearby)] {
		if time > t {
			return from + i
		}
	}
	return from + sort.Search(len(rest), func(i int) bool { return rest[i] > t })
}

// order makes the times ascend strictly. Of samples at one time the last stays.
func (s *series) order() {
	ascending := true
	for i := 1; i < s.len() && ascending; i++ {
		ascending = s.times[i-1] < s.times[i]
	}
	if ascending {
		return
	}
	indexes := make([]int, s.len())
	for i := range indexes {
		indexes[i] = i
	}
	sort.SliceStable(indexes, func(a, b int) bool { return s.times[indexes[a]] < s.times[indexes[b]] })
	var ordered series
	for n, i := range indexes {
		if n+1 == len(indexes) || s.times[indexes[n+1]] != s.times[i] {
			ordered.push(s.at(i), len(s.texts) > 0)
		}
	}
	*s = ordered
}
