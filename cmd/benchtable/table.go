package main

import (
	"fmt"
	"time"

	"github.com/xvizd/xvizd/cmd/internal/bench"
)

const heading = "| Work | xvizd | Baseline | Ratio | Target | Met |\n|---|---|---|---|---|---|"

const megabyte = 1e6

// alike is how far apart two figures may be to count as the same.
const alike = 1.1

// line is a line of the table.
type line struct {
	work, ours, baseline, ratio, target string
	met                                 bool
}

func (l line) String() string {
	met := ""
	if l.met {
		met = "yes"
	} else if l.target != "" {
		met = "**no**"
	}
	return fmt.Sprintf("| %s | %s | %s | %s | %s | %s |", l.work, l.ours, l.baseline, l.ratio, l.target, met)
}

func (l line) withoutTarget() line {
	l.target, l.met = "", false
	return l
}

// atMost compares times whose ratio must not pass a target.
func atMost(work string, ours, baseline time.Duration, name string, target float64) line {
	ratio := float64(ours) / float64(baseline)
	return line{work, bench.Duration(ours), name + " " + bench.Duration(baseline),
		bench.Figure(ratio) + "× the time", fmt.Sprintf("≤ %g×", target), ratio <= target}
}

// asFast compares times of which ours must be a target's factor shorter.
func asFast(work string, ours, baseline time.Duration, name string, target float64) line {
	ratio := float64(baseline) / float64(ours)
	return line{work, bench.Duration(ours), name + " " + bench.Duration(baseline),
		bench.Figure(ratio) + "× as fast", fmt.Sprintf("≥ %g×", target), ratio >= target}
}

func memoryWithin(work string, ours, target float64) line {
	return line{work: work, ours: bench.Bytes(ours), target: "≤ " + bench.Bytes(target), met: ours <= target}
}

func memoryAtMost(work string, ours, baseline float64, name string, target float64) line {
	return line{work, bench.Bytes(ours), name + " " + bench.Bytes(baseline),
		bench.Figure(ours/baseline) + "×", fmt.Sprintf("≤ %g×", target), ours <= target*baseline}
}

// trial is one run of one side. Run 0 is the warm-up.
type trial func(run int) (time.Duration, error)

// alternate runs the sides in turn, and returns the median of each one's runs from 1 on.
func alternate(firstRun, lastRun int, sides ...trial) ([]time.Duration, error) {
	times := make([][]time.Duration, len(sides))
	for run := firstRun; run <= lastRun; run++ {
		for i, side := range sides {
			elapsed, err := side(run)
			if err != nil {
				return nil, err
			}
			if run > 0 {
				times[i] = append(times[i], elapsed)
			}
		}
	}
	medians := make([]time.Duration, len(sides))
	for i := range sides {
		medians[i] = bench.Quantile(times[i], 0.5)
	}
	return medians, nil
}

// slowRuns is the runs of a row that takes seconds for each.
func (r *rig) slowRuns() int { return min(r.runs, 3) }
