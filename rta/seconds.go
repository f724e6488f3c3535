package rta

import (
	"math"
	"strconv"
	"strings"
)

// Seconds converts a time to the nearest float64 of seconds. At today's dates
// that has a resolution of about 240 ns.
func Seconds(ns int64) float64 {
	if -1<<53 < ns && ns < 1<<53 {
		return float64(ns) / 1e9
	}
	return float64(ns/1e9) + float64(ns%1e9)/1e9
}

// Nanos converts seconds to a time by way of their shortest decimal, so that
// 1766286000.1 ends in zeros. It saturates, and takes NaN as 0.
func Nanos(seconds float64) int64 {
	if math.IsNaN(seconds) {
		return 0
	}
	if math.Abs(seconds) < 1e6 {
		return int64(math.Round(seconds * 1e9))
	}
	if math.Abs(seconds) > 1e10 {
		seconds = math.Copysign(1e10, seconds)
	}
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(seconds, 'f', -1, 64), ".")
	// The only possible error is of range, which gives the saturated value.
	ns, _ := strconv.ParseInt(whole+(fraction + "000000000")[:9], 10, 64)
	return ns
}

// RangeOfSeconds returns exactly the times whose [Seconds] lie from start to
// end, so that ranges which partition the floats also partition the samples.
func RangeOfSeconds(start, end float64) TimeRange {
	first, found := firstTime(func(t int64) bool { return Seconds(t) >= start })
	beyond, bounded := firstTime(func(t int64) bool { return !(Seconds(t) <= end) })
	switch {
	case !found || bounded && beyond == math.MinInt64:
		return TimeRange{Start: 1, End: 0}
	case !bounded:
		return TimeRange{first, math.MaxInt64}
	}
	return TimeRange{first, beyond - 1}
}

// firstTime finds where a test that is false and then true turns.
func firstTime(test func(int64) bool) (int64, bool) {
	low, high := int64(math.MinInt64), int64(math.MaxInt64)
	for low < high {
		if middle := low + int64(uint64(high-low)/2); test(middle) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low, test(low)
}
