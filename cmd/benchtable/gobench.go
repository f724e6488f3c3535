package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/cmd/internal/bench"
)

// These rows run the Go benchmarks of other packages.

func (r *rig) record(ctx context.Context) (err error) {
	for _, source := range []struct {
		name, pkg string
		target    float64
	}{{"an RTA stream", "server/internal/inputs/rtarecord", 1}, {"Kafka", "server/internal/inputs/kafka", 3}} {
		result, failure := r.goBenchmark(ctx, source.pkg, "RecordFormula1", "1x")
		var speed float64
		if failure == nil {
			speed, failure = result.metric("x-realtime")
		}
		if err = errors.Join(err, failure); failure == nil {
			fmt.Println(line{work: "Recording 4,000 of 50,000 channels at 1 kHz from " + source.name,
				ours: bench.Figure(4*speed) + " M samples/s", baseline: "real time 4 M samples/s",
				ratio: bench.Figure(speed) + "× as fast", target: fmt.Sprintf("≥ %g×", source.target), met: speed >= source.target})
			fmt.Println(memoryWithin("… peak memory, the sender's included", result.peak, 1000*megabyte))
		}
	}
	return err
}

func (r *rig) lines(ctx context.Context) error {
	return errors.Join(r.compare(ctx, comparison{
		work: "Pushed JSON lines, from the socket to the disk", pkg: "server/internal/inputs/ingest", target: 3,
		ours: "PushedLines/ours", baseline: "PushedLines/baseline", baselineName: "`encoding/json`",
	}), r.compare(ctx, comparison{
		work: "… parsing alone", pkg: "server/internal/inputs/ingest/lines", target: 3,
		ours: "Parse/3-decimals/ours", baseline: "Parse/3-decimals/baseline", baselineName: "`encoding/json`",
	}))
}

func (r *rig) csv(ctx context.Context) error {
	return r.compare(ctx, comparison{
		work: "CSV import", pkg: "logs/text", target: 1,
		ours: "Import/ours", baseline: "Import/baseline", baselineName: "`encoding/csv`",
	})
}

// comparison names two benchmarks that do the same work in each operation.
type comparison struct {
	work, pkg, ours, baseline, baselineName string
	target                                  float64
}

func (r *rig) compare(ctx context.Context, c comparison) error {
	side := func(name string) trial {
		return func(int) (time.Duration, error) {
			result, err := r.goBenchmark(ctx, c.pkg, name, "500ms")
			if err != nil {
				return 0, err
			}
			nanoseconds, err := result.metric("ns/op")
			return time.Duration(nanoseconds), err
		}
	}
	times, err := alternate(1, r.slowRuns(), side(c.ours), side(c.baseline))
	if err == nil {
		fmt.Println(asFast(c.work, times[0], times[1], c.baselineName, c.target))
	}
	return err
}

type goResult struct {
	name, output string
	peak         float64
}

// metric returns the figure before a unit on the benchmark's line.
func (g goResult) metric(unit string) (float64, error) {
	words := strings.Fields(g.output)
	for i := 1; i < len(words); i++ {
		if words[i] == unit {
			return strconv.ParseFloat(words[i-1], 64)
		}
	}
	return 0, fmt.Errorf("the benchmark %s reported no %s: %s", g.name, unit, g.output)
}

// goBenchmark runs one benchmark in a process of its own.
func (r *rig) goBenchmark(ctx context.Context, pkg, name, benchtime string) (result goResult, err error) {
	binary := filepath.Join(r.dir, filepath.Base(pkg)+".test")
	if !r.made[binary] {
		if output, err := exec.CommandContext(ctx, "go", "test", "-c", "-o", binary, "./"+pkg).CombinedOutput(); err != nil {
			return result, fmt.Errorf("building %s: %w: %s", pkg, err, output)
		}
		r.made[binary] = true
	}
	pattern := "^Benchmark" + strings.ReplaceAll(name, "/", "$/^") + "$"
	p := process{command: exec.CommandContext(ctx, binary, "-test.run", "^$", "-test.bench", pattern, "-test.benchtime", benchtime)}
	var output bytes.Buffer
	p.command.Dir, p.command.Stdout, p.command.Stderr = pkg, &output, &output
	if err := p.command.Start(); err != nil {
		return result, err
	}
	ended := make(chan error)
	go func() { ended <- p.command.Wait() }()
	for poll := time.Tick(50 * time.Millisecond); ; {
		select {
		case <-poll:
			peak, _ := p.memory(residentPeak) // It is gone once the process ends.
			result.peak = max(result.peak, peak)
		case err := <-ended:
			if result.name, result.output = name, output.String(); err != nil {
				return result, fmt.Errorf("%s: %w: %s", name, err, &output)
			}
			return result, nil
		}
	}
}
