package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/xvizd/xvizd/cmd/internal/bench"
)

const crowd = 1000

// watched is what one audience met.
type watched struct {
	median, p99 time.Duration
	// busy is the server's processor time for each second, and memory its size at the end.
	busy   time.Duration
	memory float64
}

// measure returns a function that has an audience watch a sender, and adds the result to some runs.
func measure(s sender, audience bench.Audience, runs *[]watched) func(context.Context, *process, bench.Target) error {
	return func(ctx context.Context, server *process, target bench.Target) error {
		var w watched
		var before, after time.Duration
		var failures [3]error
		audience.AtStart = func() { before, failures[0] = server.processorTime() }
		audience.AtEnd = func() {
			after, failures[1] = server.processorTime()
			w.memory, failures[2] = server.memory(residentNow)
		}
		delivery, err := target.Watch(ctx, audience)
		// A server that dropped frames would look quick.
		if due := audience.Duration.Seconds() * float64(min(s.hertz, defaultRate)); err == nil && float64(delivery.Fewest) < 0.8*due {
			err = fmt.Errorf("a viewer of %s got only %d values of %.0f; is the machine busy?", target.URL, delivery.Fewest, due)
		}
		w.median, w.p99 = bench.Quantile(delivery.Ages, 0.5), bench.Quantile(delivery.Ages, 0.99)
		w.busy = time.Duration(float64(after-before) / audience.Duration.Seconds())
		*runs = append(*runs, w)
		return errors.Join(err, errors.Join(failures[:]...))
	}
}

// middle returns the median of each figure.
func middle(runs []watched) watched {
	var medians, p99s, busy []time.Duration
	var memory []float64
	for _, w := range runs {
		medians, p99s, busy, memory = append(medians, w.median), append(p99s, w.p99), append(busy, w.busy), append(memory, w.memory)
	}
	return watched{bench.Quantile(medians, 0.5), bench.Quantile(p99s, 0.5), bench.Quantile(busy, 0.5), bench.Quantile(memory, 0.5)}
}

// live gives the age of the newest value on reaching one viewer. At 20 Hz the first phase has
// the sender's jitter put its samples on either side of the frames' times.
func (r *rig) live(ctx context.Context) error {
	const millisecond = time.Millisecond
	for _, c := range []struct {
		work   string
		hertz  int
		phases []time.Duration
		length time.Duration
	}{
		{"Live, 100 channels at 20 Hz: median age at one viewer, at the worst of 4 phases", 20, []time.Duration{-millisecond / 2, millisecond, 17 * millisecond, 40 * millisecond}, 4 * time.Second},
		{"… at 1 Hz", 1, []time.Duration{17 * millisecond}, 20 * time.Second},
		{"… at 1 kHz", 1000, []time.Duration{0}, 10 * time.Second},
	} {
		var ours, theirs []watched
		var worst time.Duration
		for _, phase := range c.phases {
			s, audience := sender{c.hertz, phase}, bench.Audience{Viewers: 1, Settle: 2 * time.Second, Duration: c.length}
			if err := errors.Join(r.pushed(ctx, s, measure(s, audience, &ours)), r.foxglove(ctx, s, measure(s, audience, &theirs))); err != nil {
				return err
			}
			worst = max(worst, ours[len(ours)-1].median)
		}
		fmt.Println(atMost(c.work, worst, middle(theirs).median, "Foxglove", 3))
	}
	return nil
}

func (r *rig) crowd(ctx context.Context) error {
	s := sender{20, 17 * time.Millisecond}
	all := bench.Audience{Viewers: crowd, Settle: 3 * time.Second, Duration: 5 * time.Second}
	alone, stalled := bench.Audience{Viewers: 1, Duration: 2 * time.Second}, all
	stalled.Stalled = crowd / 10
	var one, ours, theirs, beside []watched
	err := r.pushed(ctx, s, measure(s, alone, &one))
	for run := 0; run < r.slowRuns() && err == nil; run++ {
		err = errors.Join(r.pushed(ctx, s, measure(s, all, &ours)), r.foxglove(ctx, s, measure(s, all, &theirs)), r.pushed(ctx, s, measure(s, stalled, &beside)))
	}
	if err != nil {
		return err
	}
	a, b := middle(ours), middle(theirs)
	fmt.Println(atMost("Live, 100 channels at 20 Hz: median age at 1,000 viewers", a.median, b.median, "Foxglove", 1))
	fmt.Println(atMost("… p99", a.p99, b.p99, "Foxglove", 1))
	fmt.Println(atMost("… processor time for each second", a.busy, b.busy, "Foxglove", 1))
	fmt.Println(memoryAtMost("… memory", a.memory, b.memory, "Foxglove", 1))
	fmt.Println(memoryWithin("… memory for each viewer", (a.memory-one[0].memory)/(crowd-1), 100e3))
	fmt.Println(atMost("… p99 of the rest, with 10% stalled", middle(beside).p99, a.p99, "none stalled:", alike))
	return nil
}
