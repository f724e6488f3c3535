package main

import (
	"context"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/xvizd/xvizd/cmd/internal/bench"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/rta"
)

var rosScale = flag.Float64("ros-scale", 1, "the share of their full size that the bags have")

// rosMemory is the most that a server may take to play and import a bag.
const rosMemory = 256 * megabyte

//go:embed ros_numbers.py
var rosNumbersScript string

// playFresh times a fresh server from the connection on: to the first frame of some seconds, and to the last.
func (r *rig) playFresh(ctx context.Context, dir string, seconds int) (answer bench.Answer, server *process, err error) {
	r.stopServers()
	if server, err = r.startNew(ctx, "-d", dir); err != nil {
		return answer, nil, err
	}
	began := time.Now()
	viewer, err := server.session("").Open(ctx)
	if err != nil {
		return answer, nil, err
	}
	defer viewer.Close()
	opening := time.Since(began)
	if answer, err = viewer.Ask(window(0, float64(seconds))); err == nil && answer.Bytes < int64(seconds)*storedRate*lidarPoints*12 {
		err = fmt.Errorf("%d s of lidar came as only %d bytes", seconds, answer.Bytes)
	}
	answer.First, answer.Elapsed = answer.First+opening, answer.Elapsed+opening
	return answer, server, err
}

func (r *rig) rosOpen(ctx context.Context) error {
	small, large := filepath.Join(r.dir, "small-bag"), filepath.Join(r.dir, "large-bag")
	defer os.RemoveAll(small)
	defer os.RemoveAll(large)
	seconds := lidarSeconds(5000 * megabyte)
	if err := errors.Join(writeLidarBag(small, lidarSeconds(500*megabyte), false), writeLidarBag(large, seconds, false)); err != nil {
		return err
	}
	firstFrame := func(dir string) trial {
		return func(int) (time.Duration, error) {
			answer, _, err := r.playFresh(ctx, dir, 1)
			return answer.First, err
		}
	}
	times, err := alternate(0, r.runs, firstFrame(large), firstFrame(small))
	if err != nil {
		return err
	}
	fmt.Println(atMost("First frame of an MCAP file of "+bench.Bytes(5000*megabyte**rosScale), times[0], times[1], "a tenth the size:", 1.5))

	_, server, err := r.playFresh(ctx, large, seconds)
	if err != nil {
		return err
	}
	// This route waits for the import.
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+server.host+"/rta/v2/sessions/"+logName, nil)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	} else if _ = response.Body.Close(); response.StatusCode != http.StatusOK {
		return fmt.Errorf("the import ended with %s", response.Status)
	}
	peak, err := server.memory(residentPeak)
	fmt.Println(memoryWithin("… peak memory, to play and import all of it", peak, rosMemory))
	return err
}

func (r *rig) rosLidar(ctx context.Context) error {
	dir, seconds := filepath.Join(r.dir, "packed-bag"), lidarSeconds(500*megabyte)
	defer os.RemoveAll(dir)
	if err := writeLidarBag(dir, seconds, true); err != nil {
		return err
	}
	times, err := alternate(0, r.runs, func(int) (time.Duration, error) {
		answer, _, err := r.playFresh(ctx, dir, seconds)
		return answer.Elapsed, err
	}, func(int) (time.Duration, error) {
		r.stopServers()
		began := time.Now()
		b, err := bag.Open(ctx, os.DirFS(dir), logName, bag.Options{})
		if err != nil {
			return 0, err
		}
		for _, fault := range b.Messages(ctx, func(*bag.Topic) bool { return true }, rta.AllTime()) {
			err = errors.Join(err, fault)
		}
		return time.Since(began), errors.Join(err, b.Close())
	})
	if err == nil {
		fmt.Println(atMost(fmt.Sprintf("Lidar from MCAP with Zstandard, %d clouds of 125,000 points", seconds*storedRate), times[0], times[1], "reading and unpacking", 2))
	}
	return err
}

func (r *rig) rosNumbers(ctx context.Context) error {
	dir, messages := filepath.Join(r.dir, "numbers-bag"), int(300_000**rosScale)
	defer os.RemoveAll(dir)
	timed := func(says string, program string, args ...string) (time.Duration, error) {
		began := time.Now()
		output, err := exec.CommandContext(ctx, program, args...).CombinedOutput()
		if err != nil || !strings.Contains(string(output), says) {
			return 0, errors.Join(fmt.Errorf("%s did not say %q: %s", program, says, output), err)
		}
		return time.Since(began), nil
	}
	if _, err := timed("", python, "-c", rosNumbersScript, dir, fmt.Sprint(messages)); err != nil {
		return err
	}
	all := fmt.Sprint(messages, " messages")
	times, err := alternate(1, r.slowRuns(), func(run int) (time.Duration, error) {
		return timed(all, r.xvizd, "import", filepath.Join(dir, "numbers-bag.mcap"), "--data", filepath.Join(dir, fmt.Sprint("data-", run)))
	}, func(int) (time.Duration, error) {
		return timed(all, python, "-c", rosNumbersScript, dir)
	})
	if err == nil {
		fmt.Println(asFast("Every number of "+all+" of IMU and odometry", times[0], times[1], "`rosbags`", 10))
	}
	return err
}
