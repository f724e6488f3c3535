package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
)

// Audience says who watches a live session.
type Audience struct {
	// Stalled is how many of the viewers stop reading after the metadata.
	Viewers, Stalled int
	// Settle passes between the last viewer's joining and the measuring, for the
	// history to drain and the stalled sockets to fill.
	Settle, Duration time.Duration
	// AtStart and AtEnd, if set, are called on either side of the measuring.
	AtStart, AtEnd func()
}

// Delivery is what the viewers that read received while it was measured.
type Delivery struct {
	Updates int
	Bytes   int64
	// Fewest is the updates of the viewer that got the least.
	Fewest int
	// Ages holds each update's time of receipt less its timestamp, which is a
	// latency if the source stamps its data with this machine's clock.
	Ages []time.Duration
	// Spreads holds how long after the first viewer each one got an update.
	Spreads []time.Duration
}

type receipt struct{ stamp, at int64 }

type tally struct {
	receipts []receipt
	bytes    int64
	err      error
}

// Watch measures the delivery of a live session.
func (t Target) Watch(ctx context.Context, audience Audience) (Delivery, error) {
	var measuring, leaving atomic.Bool
	var reading sync.WaitGroup
	tallies := make([]tally, audience.Viewers)
	viewers, err := t.openAll(ctx, audience.Viewers, audience.Stalled, func(i int, v *Viewer) {
		if i >= audience.Stalled {
			reading.Go(func() {
				if err := v.follow(&tallies[i], &measuring, t.Stamp); !leaving.Load() {
					tallies[i].err = fmt.Errorf("viewer %d: %w", i+1, err)
				}
			})
		}
	})
	if err == nil {
		err = wait.Sleep(ctx, audience.Settle)
	}
	if err == nil && audience.AtStart != nil {
		audience.AtStart()
	}
	if err == nil {
		measuring.Store(true)
		err = wait.Sleep(ctx, audience.Duration)
		measuring.Store(false)
	}
	if err == nil && audience.AtEnd != nil {
		audience.AtEnd()
	}
	leaving.Store(true)
	closeAll(viewers)
	if reading.Wait(); err != nil {
		return Delivery{}, err
	}
	return summarize(tallies[audience.Stalled:])
}

// follow reads until the session ends, and returns why it did.
func (v *Viewer) follow(t *tally, measuring *atomic.Bool, stampOf func([]byte) (int64, bool)) error {
	if stampOf == nil {
		stampOf = updateTime
	}
	if err := v.conn.SetReadDeadline(time.Time{}); err != nil {
		return err
	}
	for last := int64(0); ; {
		data, size, err := v.next(math.MaxInt)
		if err != nil {
			return err
		}
		now := time.Now().UnixNano()
		// A frame that only repeats a value brings nothing newer.
		if stamp, ok := stampOf(data); ok && stamp != last {
			if last = stamp; measuring.Load() {
				t.receipts, t.bytes = append(t.receipts, receipt{stamp, now}), t.bytes+int64(size)
			}
		}
	}
}

func updateTime(data []byte) (int64, bool) {
	header, _ := xviz.Peek(data)
	return rta.Nanos(header.End), header.Type == xviz.TypeStateUpdate && header.UpdateType != xviz.Persistent
}

func summarize(tallies []tally) (Delivery, error) {
	d := Delivery{Fewest: math.MaxInt}
	first := map[int64]int64{}
	for _, t := range tallies {
		if t.err != nil {
			return Delivery{}, t.err
		}
		d.Updates, d.Bytes, d.Fewest = d.Updates+len(t.receipts), d.Bytes+t.bytes, min(d.Fewest, len(t.receipts))
		for _, r := range t.receipts {
			if at, ok := first[r.stamp]; !ok || r.at < at {
				first[r.stamp] = r.at
			}
		}
	}
	if d.Updates == 0 {
		return Delivery{}, errors.New("no update came while it was measured")
	}
	for _, t := range tallies {
		for _, r := range t.receipts {
			d.Ages = append(d.Ages, time.Duration(r.at-r.stamp))
			d.Spreads = append(d.Spreads, time.Duration(r.at-first[r.stamp]))
		}
	}
	return d, nil
}
