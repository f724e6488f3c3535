package derive

import (
	"slices"
	"sort"
)

// Series is a run of samples whose times ascend strictly. Values are as in package formula.
type Series struct {
	Times  []int64
	Values []float64
	// Before is the value that was held before the first of them, or NaN.
	Before float64
}

// At returns the value that is held at a time.
func (s *Series) At(t int64) float64 {
	if n := s.countThrough(t); n > 0 {
		return s.Values[n-1]
	}
	return s.Before
}

func (s *Series) countThrough(t int64) int {
	n := len(s.Times)
	if n == 0 || s.Times[n-1] <= t {
		return n
	}
	return sort.Search(n, func(i int) bool { return s.Times[i] > t })
}

// merge appends the samples of two series to empty buffers. At a time that both have, the newer one's stays.
func merge(times []int64, values []float64, older, newer Series) ([]int64, []float64) {
	i := 0
	for j, t := range newer.Times {
		for ; i < len(older.Times) && older.Times[i] <= t; i++ {
			if older.Times[i] < t {
				times, values = append(times, older.Times[i]), append(values, older.Values[i])
			}
		}
		times, values = append(times, t), append(values, newer.Values[j])
	}
	return append(times, older.Times[i:]...), append(values, older.Values[i:]...)
}

// union appends the times of two ascending lists, each once.
func union(dst, a, b []int64) []int64 {
	for len(a) > 0 && len(b) > 0 {
		t := min(a[0], b[0])
		if dst = append(dst, t); a[0] == t {
			a = a[1:]
		}
		if b[0] == t {
			b = b[1:]
		}
	}
	return append(append(dst, a...), b...)
}

// resized returns n values of no meaning, in the buffer if they fit.
func resized(buffer []float64, n int) []float64 { return slices.Grow(buffer[:0], n)[:n] }

// queue holds, from next on, the samples of one channel that have yet to be computed on.
type queue struct {
	times  []int64
	values []float64
	next   int
}

func (q *queue) waiting() Series { return Series{Times: q.times[q.next:], Values: q.values[q.next:]} }

// take returns the samples up to a time. They are valid until the next add.
func (q *queue) take(through int64) ([]int64, []float64) {
	s := q.waiting()
	n := s.countThrough(through)
	q.next += n
	return s.Times[:n], s.Values[:n]
}

// add takes in ascending samples, whose values decode appends. They may repeat or precede others.
func (q *queue) add(times []int64, decode func([]float64) []float64) {
	if q.next > len(q.times)/2 {
		q.times, q.values, q.next = append(q.times[:0], q.times[q.next:]...), append(q.values[:0], q.values[q.next:]...), 0
	}
	older, end := q.waiting(), len(q.times)
	q.values = decode(q.values)
	if len(times) == 0 || len(older.Times) == 0 || times[0] > q.times[end-1] {
		q.times = append(q.times, times...)
		return
	}
	newer := Series{Times: times, Values: q.values[end:]}
	if i, _ := slices.BinarySearch(older.Times, times[0]); slices.Equal(older.Times[i:min(i+len(times), len(older.Times))], times) {
		copy(q.values[q.next+i:end], newer.Values)
		q.values = q.values[:end]
		return
	}
	q.times, q.values = merge(nil, nil, older, newer)
	q.next = 0
}
