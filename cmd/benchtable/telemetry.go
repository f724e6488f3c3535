package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/xvizd/xvizd/cmd/internal/bench"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// loaderWindow is what the stock loader asks for, in seconds.
	loaderWindow = 30
	defaultRate  = 20
)

func (r *rig) mapped(ctx context.Context) error {
	ours, err := r.startXvizd(ctx, wideRecording)
	if err != nil {
		return err
	}
	js, err := r.startJS(ctx, "mapped", strconv.Itoa(wideRecording.channels))
	if err != nil {
		return err
	}
	// Each run takes another window, so that none is answered from a cache.
	play := &playing{viewers: 1, updates: loaderWindow * defaultRate, request: func(run int) *xviz.TransformLog {
		return window(float64(run*loaderWindow%wideRecording.seconds), loaderWindow)
	}}
	times, err := alternate(1, r.slowRuns(), play.on(ctx, ours.session("")), play.on(ctx, js.session("")))
	if err != nil {
		return err
	}
	fmt.Println(asFast("Mapped telemetry, 30 s of 1,000 channels at 100 Hz", times[0], times[1], "JS", 5))
	return nil
}

// seeking is a trial that gives the median time to the first update after requests at random times.
func seeking(ctx context.Context, server *process, set dataSet, request func(at float64) xviz.Message) trial {
	const seeks = 15
	random := rand.New(rand.NewPCG(1, 1))
	return func(int) (time.Duration, error) {
		viewer, err := server.session("").Open(ctx)
		if err != nil {
			return 0, err
		}
		defer viewer.Close()
		var waits []time.Duration
		for range seeks {
			answer, err := viewer.Ask(request(random.Float64() * float64(set.seconds-loaderWindow)))
			if err != nil {
				return 0, err
			}
			if answer.Updates == 0 {
				return 0, errors.New("a seek gave no update")
			}
			waits = append(waits, answer.First)
		}
		return bench.Quantile(waits, 0.5), nil
	}
}

// smallCaches returns the flags of a server with 2 MiB caches.
func (r *rig) smallCaches() ([]string, error) {
	config := filepath.Join(r.dir, "small-caches.yaml")
	return []string{"--config", config}, os.WriteFile(config, []byte("limits: {cache_bytes: 2MiB}\n"), 0o600)
}

func (r *rig) seek(ctx context.Context) error {
	smallCaches, err := r.smallCaches()
	if err != nil {
		return err
	}
	for _, logs := range []struct {
		kind        string
		long, short dataSet
	}{{"stored log", longLog, shortLog}, {"recording", longRecording, shortRecording}} {
		lines, err := r.seekIn(ctx, logs.kind, logs.long, logs.short)
		if err != nil {
			return err
		}
		uncached, err := r.seekIn(ctx, logs.kind, logs.long, logs.short, smallCaches...)
		if err != nil {
			return err
		}
		for _, aside := range uncached {
			aside.work += ", with 2 MiB caches"
			lines = append(lines, aside.withoutTarget())
		}
		for _, l := range lines {
			fmt.Println(l)
		}
	}
	return nil
}

func (r *rig) seekIn(ctx context.Context, kind string, longSet, shortSet dataSet, args ...string) (lines []line, err error) {
	defer r.stopServers()
	long, err := r.startXvizd(ctx, longSet, args...)
	if err != nil {
		return nil, err
	}
	short, err := r.startXvizd(ctx, shortSet, args...)
	if err != nil {
		return nil, err
	}
	for _, seek := range []struct {
		work    string
		request func(at float64) xviz.Message
	}{
		{"First frame after a seek in a 20-minute " + kind, func(at float64) xviz.Message { return window(at, loaderWindow) }},
		{"… point in time", func(at float64) xviz.Message { return &xviz.TransformPointInTime{ID: requestID, Time: epoch + at} }},
	} {
		times, err := alternate(0, r.runs, seeking(ctx, long, longSet, seek.request), seeking(ctx, short, shortSet, seek.request))
		if err != nil {
			return nil, err
		}
		lines = append(lines, atMost(seek.work, times[0], times[1], "2 minutes:", 1.5))
	}
	longPeak, longErr := long.memory(residentPeak)
	shortPeak, shortErr := short.memory(residentPeak)
	return append(lines, memoryAtMost("… peak memory", longPeak, shortPeak, "2 minutes:", alike)), errors.Join(longErr, shortErr)
}

func (r *rig) minmax(ctx context.Context) error {
	const frames = 2000
	ours, err := r.startXvizd(ctx, hourRecording)
	if err != nil {
		return err
	}
	play := wholeLog(hourRecording, 1)
	play.updates = frames
	query := fmt.Sprintf("rate=%v&samples=", frames/float64(hourRecording.seconds))
	times, err := alternate(0, r.slowRuns(), play.on(ctx, ours.session(query+"minmax")), play.on(ctx, ours.session(query+"all")))
	if err != nil {
		return err
	}
	fmt.Println(asFast("An hour at 1 kHz as 2,000 `minmax` frames", times[0], times[1], "`samples=all`", 20))
	return r.compare(ctx, comparison{
		work: "… in the store alone, with no cache", pkg: "logs/store", target: 20,
		ours: "ReadAnHourAt1kHz/extremes/uncached", baseline: "ReadAnHourAt1kHz/samples/uncached", baselineName: "its samples",
	})
}
