package mapping

import (
	"slices"
	"sort"
)

// rememberedTimes is how far back, in samples, a late one is told from a repeat.
const rememberedTimes = 512

// sentTimes remembers which samples of a stream a live session has taken in.
type sentTimes struct {
	// times ascends. If trimmed is set, older ones have been forgotten.
	times   []int64
	trimmed bool
}

// add reports whether t is surely new, and then remembers it.
func (s *sentTimes) add(t int64) bool {
	i := len(s.times)
	if i > 0 && t <= s.times[i-1] {
		i = sort.Search(i, func(i int) bool { return s.times[i] >= t })
		if s.times[i] == t || i == 0 && s.trimmed {
			return false
		}
	}
	if s.times = slices.Insert(s.times, i, t); len(s.times) >= 2*rememberedTimes {
		s.times, s.trimmed = slices.Delete(s.times, 0, rememberedTimes), true
	}
	return true
}
