package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/cmd/internal/bench"
	"github.com/xvizd/xvizd/internal/wait"
)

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
	// The default caches would take longer than the soak to fill.
	smallCaches, err := r.smallCaches()
	if err != nil {
		return err
	}
	return r.pushed(ctx, sender{hertz: 20}, func(ctx context.Context, ours *process, _ bench.Target) error {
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
		work := fmt.Sprintf("%v of 200 live viewers coming and going, with 2 MiB caches: memory in the last fifth", r.soak)
		fmt.Println(memoryAtMost(work, bench.Quantile(sizes[4*fifth:], 0.5), bench.Quantile(sizes[fifth:2*fifth], 0.5), "second fifth:", alike))
		return nil
	}, smallCaches...)
}
