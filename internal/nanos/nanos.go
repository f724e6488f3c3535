// Package nanos does arithmetic on times in int64 nanoseconds that saturates, and never wraps.
package nanos

import "math"

// Between returns to - from, saturated.
func Between(from, to int64) int64 {
	switch d := to - from; {
	case to >= from && d < 0:
		return math.MaxInt64
	case to < from && d > 0:
		return math.MinInt64
	default:
		return d
	}
}

// Add returns t + by, saturated.
func Add(t, by int64) int64 {
	switch sum := t + by; {
	case by > 0 && sum < t:
		return math.MaxInt64
	case by < 0 && sum > t:
		return math.MinInt64
	default:
		return sum
	}
}

// Floor rounds down to a multiple of the period.
func Floor(t, period int64) int64 {
	past := t % period
	if past < 0 {
		past += period
	}
	return Add(t, -past)
}

// Ceil rounds up to a multiple of the period.
func Ceil(t, period int64) int64 {
	short := -(t % period)
	if short < 0 {
		short += period
	}
	return Add(t, short)
}
