package main

import (
	"context"
	"fmt"
	"time"

	"github.com/xvizd/xvizd/cmd/internal/bench"
	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const requestID = "0"

// window asks for some seconds of a log, less the frame at their very end.
func window(from, seconds float64) *xviz.TransformLog {
	const justUnder = 1e-4
	return &xviz.TransformLog{ID: requestID, Start: new(epoch + from), End: new(epoch + from + seconds - justUnder)}
}

// playing is a trial in which viewers send a request, and must each get so many
// updates. Mapped telemetry adds a persistent one, and may add one at an edge.
type playing struct {
	viewers, updates int
	request          func(run int) *xviz.TransformLog
	// last is the latest answer.
	last bench.Answer
}

func wholeLog(set dataSet, viewers int) *playing {
	return &playing{viewers: viewers, updates: set.frames(), request: func(int) *xviz.TransformLog { return window(0, float64(set.seconds)) }}
}

func (p *playing) on(ctx context.Context, target bench.Target) trial {
	const spare = 2
	return func(run int) (_ time.Duration, err error) {
		p.last, err = target.Play(ctx, p.viewers, p.request(run))
		if each := p.last.Updates / p.viewers; err == nil && (each < p.updates || each > p.updates+spare) {
			err = fmt.Errorf("%s gave %d updates in place of %d", target.URL, each, p.updates)
		}
		return p.last.Elapsed, err
	}
}

type titledLog struct {
	dataSet
	title string
}

var storedLogs = []titledLog{{lidarLog, "150 lidar frames of 2 MB"}, {longLog, "12,000 frames of 3 KB"}}

// firstView times a new server's first viewer, from connecting until it has the whole log.
func (r *rig) firstView(ctx context.Context) error {
	for _, log := range []titledLog{{wideLog, "4,000 GLB frames of 4 KB"}, storedLogs[0]} {
		if err := r.make(log.dataSet); err != nil {
			return err
		}
		viewing := func(start func() (*process, error)) trial {
			return func(run int) (time.Duration, error) {
				defer r.stopServers()
				server, err := start()
				if err == nil {
					err = wait.Sleep(ctx, time.Second/2) // Nobody is quicker to open the address.
				}
				if err != nil {
					return 0, err
				}
				began := time.Now()
				_, err = wholeLog(log.dataSet, 1).on(ctx, server.session(""))(run)
				return time.Since(began), err
			}
		}
		times, err := alternate(1, r.runs,
			viewing(func() (*process, error) { return r.startNew(ctx, "-d", r.path(log.dataSet, "logs")) }),
			viewing(func() (*process, error) { return r.startLimit(ctx, log.dataSet, "-bare") }))
		if err != nil {
			return err
		}
		fmt.Println(atMost("First view of "+log.title, times[0], times[1], "bare", 1.25))
	}
	return nil
}

func (r *rig) stored(ctx context.Context) error {
	for _, log := range storedLogs {
		ours, err := r.startXvizd(ctx, log.dataSet)
		if err != nil {
			return err
		}
		limit, err := r.startLimit(ctx, log.dataSet)
		if err != nil {
			return err
		}
		for _, viewers := range []int{1, 8} {
			play := wholeLog(log.dataSet, viewers)
			times, err := alternate(0, r.runs, play.on(ctx, ours.session("")), play.on(ctx, limit.session("")))
			if err != nil {
				return err
			}
			fmt.Println(atMost(fmt.Sprintf("Stored GLB, %s, to %d", log.title, viewers), times[0], times[1], "limit", 1.25))
		}
		peak, err := ours.memory(residentPeak)
		if err != nil {
			return err
		}
		fmt.Println(memoryWithin("… peak memory", peak, 128*megabyte))
		r.stopServers()
	}
	return nil
}

func (r *rig) convert(ctx context.Context) error {
	ours, err := r.startXvizd(ctx, lidarLog)
	if err != nil {
		return err
	}
	js, err := r.startJS(ctx, "stored", r.path(lidarLog, "logs", logName))
	if err != nil {
		return err
	}
	filter := wholeLog(lidarLog, 1)
	filter.request = func(int) *xviz.TransformLog {
		request := window(0, float64(lidarLog.seconds))
		request.Streams = []string{backend.PoseStream, "/objects", "/car/" + channelName(0), "/car/" + channelName(1), "/car/" + channelName(2)}
		return request
	}
	times, err := alternate(0, r.runs, filter.on(ctx, ours.session("")), filter.on(ctx, js.session("")))
	if err != nil {
		return err
	}
	fmt.Println(asFast("A filter that drops the lidar, 150 frames", times[0], times[1], "JS", 5))

	const asJSON = "message_format=JSON"
	second := &playing{viewers: 1, updates: storedRate, request: func(run int) *xviz.TransformLog { return window(float64(run), 1) }}
	if times, err = alternate(0, r.slowRuns(), second.on(ctx, ours.session(asJSON)), second.on(ctx, js.session(asJSON))); err != nil {
		return err
	}
	fmt.Println(asFast("GLB to JSON, 10 lidar frames", times[0], times[1], "JS", 5))
	return nil
}

// deflate finds the link speed below which compression gets a log across sooner:
// that at which the plain bytes take as long as the compressing does.
func (r *rig) deflate(ctx context.Context) error {
	for _, log := range storedLogs {
		ours, err := r.startXvizd(ctx, log.dataSet, "--compress")
		if err != nil {
			return err
		}
		part := log.dataSet
		part.seconds /= 5
		play, plain := wholeLog(part, 1), ours.session("")
		compressed := bench.Target{URL: plain.URL, Compress: true}
		times, err := alternate(0, r.slowRuns(), play.on(ctx, plain), play.on(ctx, compressed))
		if err != nil {
			return err
		}
		size, wire := float64(play.last.Bytes), float64(play.last.WireBytes)
		fmt.Println(line{
			work:     fmt.Sprintf("permessage-deflate, a fifth of the %s", log.title),
			ours:     fmt.Sprintf("%s for %s", bench.Duration(times[1]), bench.Bytes(wire)),
			baseline: fmt.Sprintf("plain %s for %s", bench.Duration(times[0]), bench.Bytes(size)),
			ratio:    fmt.Sprintf("%.0f%% of the bytes; pays below %s Mbit/s", 100*wire/size, bench.Figure(8*size/times[1].Seconds()/1e6)),
		})
		r.stopServers()
	}
	return nil
}
