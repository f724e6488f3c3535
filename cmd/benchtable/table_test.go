package main

import (
	"slices"
	"testing"
	"time"
)

func TestAlternateLeavesOutTheWarmUp(t *testing.T) {
	var order []time.Duration
	side := func(times ...time.Duration) trial {
		return func(run int) (time.Duration, error) {
			order = append(order, times[run])
			return times[run], nil
		}
	}
	medians, err := alternate(0, 3, side(99, 3, 1, 2), side(98, 10, 30, 20))
	if err != nil || !slices.Equal(medians, []time.Duration{2, 20}) || !slices.Equal(order, []time.Duration{99, 98, 3, 10, 1, 30, 2, 20}) {
		t.Errorf("got %v, %v, in the order %v", medians, err, order)
	}
}

func TestVerdicts(t *testing.T) {
	for want, got := range map[string]line{
		"| a | 1.3 s | limit 1 s | 1.3× the time | ≤ 1.25× | **no** |": atMost("a", 1300*time.Millisecond, time.Second, "limit", 1.25),
		"| b | 200 ms | JS 1 s | 5× as fast | ≥ 5× | yes |":            asFast("b", 200*time.Millisecond, time.Second, "JS", 5),
		"| c | 129 MB |  |  | ≤ 128 MB | **no** |":                     memoryWithin("c", 129*megabyte, 128*megabyte),
	} {
		if got.String() != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
