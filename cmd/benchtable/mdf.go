package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const mdfBytes = 1000 * megabyte

func (r *rig) mdf(ctx context.Context) error {
	dir, err := os.MkdirTemp(r.dir, "mdf")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	path, data := filepath.Join(dir, "run.mf4"), filepath.Join(dir, "data")
	var samples int
	var peak float64
	importing := func(int) (time.Duration, error) {
		took, used, err := runExpecting(exec.CommandContext(ctx, r.xvizd, "import", path, "--data", data), fmt.Sprint(samples))
		peak = max(peak, used)
		return took, errors.Join(err, os.RemoveAll(data))
	}
	loading := func(int) (time.Duration, error) {
		var loaded int
		var seconds float64
		output, err := exec.CommandContext(ctx, python, "cmd/benchtable/mdf_peer.py", path).CombinedOutput()
		if _, unread := fmt.Sscan(string(output), &loaded, &seconds); err != nil || unread != nil || loaded != samples {
			return 0, errors.Join(err, fmt.Errorf("asammdf did not load %d samples: %s", samples, output))
		}
		return time.Duration(seconds * float64(time.Second)), nil
	}
	var plainPeak float64
	for _, compress := range []bool{false, true} {
		work, runs := "MDF import, 1 GB of 480 channels", r.slowRuns()
		if compress {
			work, runs, plainPeak = "… transposed and deflated", 1, peak
		}
		if samples, err = writeMDF(path, mdfBytes, compress); err != nil {
			return err
		}
		times, err := alternate(1, runs, importing, loading)
		if err != nil {
			return err
		}
		fmt.Println(atMost(work, times[0], times[1], "asammdf", 1))
	}
	fmt.Println(memoryWithin("… peak memory", peak, 256*megabyte))
	if samples, err = writeMDF(path, 10*mdfBytes, false); err != nil {
		return err
	}
	peak = 0
	if _, err := importing(1); err != nil {
		return err
	}
	fmt.Println(memoryAtMost("… peak memory at 10 GB", peak, plainPeak, "1 GB:", alike))
	return nil
}
