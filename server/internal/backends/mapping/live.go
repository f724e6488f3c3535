package mapping

import (
	"context"
	"errors"
	"io"
	"iter"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/liveedge"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// flushDelay, with a period, is how long samples past the last whole frame
	// wait for the data that would complete theirs.
	flushDelay = 100 * time.Millisecond
	// announceInterval spaces metadata, as each resets a stock viewer's settings.
	announceInterval = time.Second
	// longestSilence is the most that frames fill when a source comes back.
	longestSilence = int64(10 * time.Second)
	// queuedBatches lets the batches that came together make one frame.
	queuedBatches = 16
)

var errViewerGone = errors.New("the viewer is gone")

// follower maps a session as it grows. Frames are due when the data's own clock
// has nothing more for them, so a source may run fast, slow or in bursts.
type follower struct {
	*framer
	feed   rta.Feed
	loader *loader
	yield  func(xviz.Message, error) bool

	edge liveedge.Edge
	// moved is when the edge last did.
	moved time.Time
	// floor is the start of what is sent, and last the time of the latest frame.
	floor, last int64
	started     bool
	// unsent is when the oldest data that no frame has shown came, if there is any.
	unsent time.Time

	// declared is the view that the last metadata described.
	declared  *View
	announced time.Time
	outdated  bool
	outlined  int64
	scratch   series
}

// Follow yields metadata, the last options.History seconds, and then what is
// added, until the session or ctx ends.
func (m *Mapper) Follow(ctx context.Context, reader rta.Reader, options backend.Options) iter.Seq2[xviz.Message, error] {
	return func(yield func(xviz.Message, error) bool) {
		f := &follower{yield: yield}
		if err := f.run(ctx, m, reader, options); err != nil && !errors.Is(err, errViewerGone) && ctx.Err() == nil {
			yield(nil, err)
		}
	}
}

func (f *follower) run(ctx context.Context, m *Mapper, reader rta.Reader, options backend.Options) error {
	source, ok := reader.(rta.Follower)
	if !ok {
		return errors.New("the session is open, but its source cannot be followed; open it as a LOG")
	}
	feed, err := source.Follow(ctx)
	if err != nil {
		return err
	}
	defer feed.Close()
	f.feed = feed
	view, err := m.View(ctx, reader, options)
	if err == nil {
		err = f.start(ctx, view)
	}
	if err != nil {
		return err
	}

	ctx, cancel := context.WithCancel(ctx)
	var pump sync.WaitGroup
	defer pump.Wait()
	defer cancel()
	batches := make(chan rta.Batch, queuedBatches)
	var ended error
	pump.Go(func() {
		defer close(batches)
		ended = forward(ctx, feed, batches)
	})
	if err := f.watch(ctx, batches); err != nil {
		return err
	}
	if err := f.step(ctx, true); err != nil || errors.Is(ended, io.EOF) {
		return err
	}
	return ended
}

func forward(ctx context.Context, feed rta.Feed, batches chan<- rta.Batch) error {
	for {
		batch, err := feed.Next(ctx)
		if err != nil {
			return err
		}
		select {
		case batches <- batch:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// watch makes frames until the batches end.
func (f *follower) watch(ctx context.Context, batches <-chan rta.Batch) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-timer.C:
			f.observe(nil)
		case batch, open := <-batches:
			if !open {
				return nil
			}
			err := f.receive(ctx, batch)
			for n := len(batches); n > 0 && err == nil; n-- {
				err = f.receive(ctx, <-batches)
			}
			if err != nil {
				return err
			}
		}
		if err := f.step(ctx, false); err != nil {
			return err
		}
		timer.Stop()
		if due := f.nextDue(); !due.IsZero() {
			timer.Reset(time.Until(due))
		}
	}
}

func (f *follower) flushDue() time.Time {
	return f.unsent.Add(time.Duration(f.view.grid.period) + flushDelay)
}

// nextDue returns when there is work to do even if no data comes, if ever.
func (f *follower) nextDue() (due time.Time) {
	consider := func(wanted bool, t time.Time) {
		if wanted && (due.IsZero() || t.Before(due)) {
			due = t
		}
	}
	consider(!f.unsent.IsZero(), f.flushDue())
	_, at, idle := f.idleFrame()
	consider(idle, at)
	consider(f.outdated, f.announced.Add(announceInterval))
	consider(f.edge.Waiting(), time.Now().Add(liveedge.QuietTime/4))
	return due
}

// step sends whatever is due, or when final all that is left.
func (f *follower) step(ctx context.Context, final bool) error {
	if f.outdated && (final || time.Since(f.announced) >= announceInterval) {
		if err := f.announce(ctx); err != nil {
			return err
		}
	}
	if !f.edge.Known {
		f.unsent = time.Time{}
		return nil
	}
	if err := f.refreshOutline(ctx); err != nil {
		return err
	}
	if err := f.sendThrough(f.edge.Time); err != nil {
		return err
	}
	if f.unsent.IsZero() {
		if final {
			return nil
		}
		return f.sendIdleFrames()
	}
	if !final && time.Now().Before(f.flushDue()) {
		return f.sendIfComplete()
	}
	t := nanos.Ceil(f.edge.Time, f.view.grid.period)
	if f.started && t <= f.last {
		t = nanos.Add(f.last, shortestPeriod)
	}
	return f.send(t)
}

// sendThrough sends the whole frames up to a time.
func (f *follower) sendThrough(end int64) error {
	period := f.view.grid.period
	for !f.started || f.last < end {
		t := nanos.Ceil(f.last+1, period)
		if !f.started || nanos.Between(f.last, end) > longestSilence {
			if next := f.nextPending(); !f.started || nanos.Between(f.last, next) > longestSilence {
				t = nanos.Ceil(next, period)
			}
		}
		if t > end {
			break
		}
		if err := f.send(t); err != nil {
			return err
		}
	}
	return nil
}

// nextPending returns the earliest time that waits for a frame after the last.
func (f *follower) nextPending() int64 {
	next := f.edge.Time
	after := nanos.Add(f.floor, -1)
	if f.started {
		after = f.last
	}
	for _, c := range f.loader.cursors {
		if i := c.pending.after(c.next, after); i < c.pending.len() {
			next = min(next, c.pending.times[i])
		}
	}
	if f.events != nil {
		if i := eventsAfter(f.events.pending, after); i < len(f.events.pending) {
			next = min(next, f.events.pending[i].Time)
		}
	}
	return next
}

func (f *follower) send(t int64) error {
	f.last, f.started, f.unsent = t, true, time.Time{}
	if t < f.edge.Time {
		f.unsent = time.Now()
	}
	for _, update := range f.frame(t) {
		if !f.yield(update, nil) {
			return errViewerGone
		}
	}
	return nil
}

// markUnsent notes that there is something new for a frame to show.
func (f *follower) markUnsent() {
	if f.unsent.IsZero() {
		f.unsent = time.Now()
	}
}
