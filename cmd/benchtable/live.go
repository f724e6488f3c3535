package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/cmd/internal/bench"
	"github.com/xvizd/xvizd/internal/wait"
)

const (
	liveRate    = 20
	liveViewers = 1000
	// noHistory keeps the history of a thousand joiners out of the measured seconds.
	noHistory = "history=0"
)

// withSource starts xvizd and pushes a sample of each channel at every tick,
// stamped with the tick, for as long as watch runs.
func (r *rig) withSource(ctx context.Context, name string, watch func(context.Context, *process) error) error {
	server, err := r.startXvizd(ctx, dataSet{name: name})
	if err != nil {
		return err
	}
	conn, response, err := new(websocket.Dialer).DialContext(ctx, "ws://"+server.host+"/ingest/"+logName, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	defer conn.Close()

	pushing, stop := context.WithCancel(ctx)
	defer stop()
	group, watching := errgroup.WithContext(pushing)
	group.Go(func() error {
		return eachTick(watching, func(tick int64, i int) (func() error, error) {
			body := sampleLine(tick, i)
			return func() error { return conn.WriteMessage(websocket.TextMessage, body) }, nil
		})
	})
	// The session exists once the first line is stored.
	if err = readAck(conn); err == nil {
		group.Go(func() error {
			for watching.Err() == nil {
				if err := readAck(conn); err != nil && watching.Err() == nil {
					return err
				}
			}
			return nil
		})
		err = watch(watching, server)
	}
	stop()
	_ = conn.SetReadDeadline(time.Now()) // It only hurries the reader.
	return errors.Join(err, group.Wait())
}

func sampleLine(tick int64, i int) []byte {
	body := fmt.Appendf(nil, `{"time":%d.%09d,"values":{`, tick/1e9, tick%1e9)
	for channel := range signals {
		body = fmt.Appendf(body, "%q:%v,", channelName(channel), sample(channel, i))
	}
	return append(body[:len(body)-1], "}}"...)
}

func readAck(conn *websocket.Conn) error {
	var ack struct{ Error string }
	if err := conn.ReadJSON(&ack); err != nil || ack.Error == "" {
		return err
	}
	return errors.New("a push was refused: " + ack.Error)
}

// watching is a trial that gives the 99th percentile of the time from a tick to its receipt.
func watching(ctx context.Context, server *process, audience bench.Audience) trial {
	return func(int) (time.Duration, error) {
		delivery, err := server.session(noHistory).Watch(ctx, audience)
		// A server that dropped frames would look quick.
		if due := audience.Duration.Seconds() * liveRate; err == nil && float64(delivery.Fewest) < 0.8*due {
			err = fmt.Errorf("a viewer of %s got only %d frames of %.0f; is the machine busy?", filepath.Base(server.command.Path), delivery.Fewest, due)
		}
		return bench.Quantile(delivery.Ages, 0.99), err
	}
}

func (r *rig) live(ctx context.Context) error {
	limit, err := r.startLimit(ctx, "live")
	if err != nil {
		return err
	}
	return r.withSource(ctx, "live", func(ctx context.Context, ours *process) error {
		var sizes []float64
		var sizeErr error
		weigh := func() {
			size, err := ours.memory(residentNow)
			sizes, sizeErr = append(sizes, size), errors.Join(sizeErr, err)
		}
		if _, err := watching(ctx, ours, bench.Audience{Viewers: 1, Duration: 2 * time.Second, AtEnd: weigh})(0); err != nil {
			return err
		}
		all := bench.Audience{Viewers: liveViewers, Settle: time.Second, Duration: 5 * time.Second}
		weighed, stalled := all, all
		weighed.AtEnd = weigh
		stalled.Stalled, stalled.Settle = liveViewers/10, 3*time.Second
		times, err := alternate(1, r.slowRuns(), watching(ctx, ours, weighed), watching(ctx, limit, all), watching(ctx, ours, stalled))
		if err = errors.Join(err, sizeErr); err != nil {
			return err
		}
		fmt.Println(atMost("Live, 1,000 viewers of 100 channels: p99 from tick to receipt", times[0], times[1], "limit", 2))
		fmt.Println(memoryWithin("… memory for each viewer", (bench.Quantile(sizes[1:], 0.5)-sizes[0])/(liveViewers-1), 100e3))
		fmt.Println(atMost("… p99 of the rest, with 10% stalled", times[2], times[0], "none stalled:", alike))
		return nil
	})
}

// comeAndGo has parties of ten join and leave until ctx ends, each with one that
// stalls, and with options that give them several feeds.
func comeAndGo(ctx context.Context, server *process, seed uint64) error {
	random := rand.New(rand.NewPCG(seed, 1))
	queries := []string{"", "message_format=JSON", "rate=5", "samples=all", "streams=/telemetry/channel_001*"}
	for {
		party := bench.Audience{Viewers: 10, Stalled: 1, Duration: time.Duration(2000+random.IntN(6000)) * time.Millisecond}
		if _, err := server.session(queries[random.IntN(len(queries))]).Watch(ctx, party); ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (r *rig) soakLive(ctx context.Context) error {
	const parties, weighings = 20, 100
	if r.soak <= 0 {
		return nil
	}
	return r.withSource(ctx, "soak", func(ctx context.Context, ours *process) error {
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		group, ctx := errgroup.WithContext(ctx)
		for party := range uint64(parties) {
			group.Go(func() error { return comeAndGo(ctx, ours, party) })
		}
		var sizes []float64
		var err error
		for len(sizes) < weighings && err == nil {
			var size float64
			if err = wait.Sleep(ctx, r.soak/weighings); err == nil {
				size, err = ours.memory(residentNow)
			}
			sizes = append(sizes, size)
		}
		stop()
		if err := errors.Join(group.Wait(), err); err != nil {
			return err
		}
		const fifth = weighings / 5
		work := fmt.Sprintf("%v of 200 live viewers coming and going: memory in the last fifth", r.soak)
		fmt.Println(sameMemory(work, bench.Quantile(sizes[4*fifth:], 0.5), bench.Quantile(sizes[fifth:2*fifth], 0.5), "second fifth:"))
		return nil
	})
}
