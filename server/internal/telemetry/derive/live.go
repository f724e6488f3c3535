package derive

import (
	"context"
	"io"
	"math"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
)

const (
	queuedBatches = 64
	// mostHeldSamples ends the wait for a slow input while a source runs very fast.
	mostHeldSamples = 1 << 20
)

// Watch is a plan to compute as a session grows.
type Watch struct {
	// Plan is nil while the session lacks its channels.
	Plan *Plan
	// Emit may be given times again, with other values, after an input has come late.
	Emit Emit
	// From, if set, gives the time from which no sample may be left out, even one that was stored
	// earlier or that the feed dropped. It is called when the plan is new or has changed.
	From func() int64
	// Failed is told why the plan could not be computed. If it returns nil, that is tried again with the next batch.
	Failed func(error) error
}

// Planner returns the session as it stands, and its watches: nil if they are as they were,
// and otherwise always as many, in the same order.
type Planner func(context.Context) (rta.Session, []Watch, error)

// Live computes plans on a session's feed. An input's samples may come in a later batch than
// another's of the same time, so a batch is held until all have reached its time, or are overdue.
// Only Subscribe is safe for concurrent use.
type Live struct {
	// Gather, if set, holds batches this long, to compute on them together. With many plans
	// and a sample or two in each batch, that costs a fraction of taking them one by one.
	Gather time.Duration

	reader  rta.Reader
	planner Planner
	// feed is nil for a reader that cannot be followed.
	feed    rta.Feed
	batches chan rta.Batch
	stop    context.CancelFunc
	pump    sync.WaitGroup
	// cause is why the feed ended. It is set before batches is closed.
	cause error
	ended bool

	followers []*follower
	routes    map[uint32][]route
	held      []*arrival
	samples   int
	// leader is the held arrival that takes the reaches of those that follow it closely. received numbers the leaders.
	leader   *arrival
	received int
}

type route struct {
	*follower
	leaf int
}

// arrival is a batch that waits to be computed on.
type arrival struct {
	batch   rta.Batch
	at      time.Time
	samples int
	reaches []reach
}

// reach is how far a batch takes one plan.
type reach struct {
	*follower
	within rta.TimeRange
}

// Follow starts on a session's feed. The context bounds only the call.
func Follow(ctx context.Context, reader rta.Reader, planner Planner) (*Live, error) {
	l := &Live{reader: reader, planner: planner, batches: make(chan rta.Batch, queuedBatches), cause: io.EOF, ended: true}
	pumpCtx, stop := context.WithCancel(context.WithoutCancel(ctx))
	l.stop = stop
	if source, ok := reader.(rta.Follower); ok {
		feed, err := source.Follow(ctx)
		if err != nil {
			stop()
			return nil, err
		}
		l.feed, l.ended = feed, false
		l.pump.Go(func() { l.forward(pumpCtx) })
	}
	first := &arrival{at: time.Now()}
	if err := l.plan(ctx, first); err != nil {
		_ = l.Close()
		return nil, err
	}
	if len(first.reaches) > 0 {
		l.held = append(l.held, first)
	}
	return l, nil
}

func (l *Live) forward(ctx context.Context) {
	defer close(l.batches)
	for {
		batch, err := l.feed.Next(ctx)
		if l.cause = err; err != nil {
			return
		}
		select {
		case l.batches <- batch:
		case <-ctx.Done():
			l.cause = ctx.Err()
			return
		}
	}
}

// Subscribe adds to the channels that batches must carry. Those of the plans always come.
func (l *Live) Subscribe(ctx context.Context, channels []uint32) error {
	if l.feed == nil {
		return nil
	}
	return l.feed.Subscribe(ctx, channels)
}

// Close ends the feed.
func (l *Live) Close() error {
	l.stop()
	l.pump.Wait()
	for _, f := range l.followers {
		f.close()
	}
	if l.feed == nil {
		return nil
	}
	return l.feed.Close()
}

// CaughtUpTo returns the time by which all that arrived has been returned, or zero while batches are queued.
func (l *Live) CaughtUpTo() time.Time {
	switch {
	case len(l.batches) > 0:
		return time.Time{}
	case len(l.held) > 0:
		return l.held[0].at
	}
	return time.Now()
}

// Next returns the feed's next batch, once the plans have emitted their samples up to its time.
// It returns an empty one if wake, which may be nil, receives first.
func (l *Live) Next(ctx context.Context, wake <-chan time.Time) (rta.Batch, error) {
	for {
		var overdue <-chan time.Time
		if len(l.held) > 0 {
			now, due := time.Now(), l.held[0].at.Add(l.Gather)
			if l.held[0] != l.leader || !now.Before(due) {
				due = l.held[0].due()
			}
			// What is queued may hold the input that is waited for.
			if due.IsZero() || l.ended || l.samples > mostHeldSamples || len(l.batches) == 0 && !now.Before(due) {
				return l.release(ctx)
			}
			overdue = time.After(time.Until(due))
		} else if l.ended {
			return rta.Batch{}, l.cause
		}
		select {
		case batch, open := <-l.batches:
			if l.ended = !open; open {
				if err := l.receive(ctx, batch); err != nil {
					return rta.Batch{}, err
				}
			}
		case <-overdue:
		case <-wake:
			return rta.Batch{}, nil
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
		}
	}
}

// due returns when to stop waiting for the inputs that are behind, or zero if none is.
func (a *arrival) due() (due time.Time) {
	for _, r := range a.reaches {
		if patience := r.patience(r.within.End, a.at); patience > 0 && a.at.Add(patience).After(due) {
			due = a.at.Add(patience)
		}
	}
	return due
}

func (l *Live) receive(ctx context.Context, batch rta.Batch) error {
	a, replans := &arrival{batch: batch, at: time.Now()}, batch.Session != nil || batch.Missed
	if replans || l.leader == nil || a.at.Sub(l.leader.at) >= l.Gather {
		a.reaches = make([]reach, 0, min(len(l.followers), len(batch.Columns)))
		l.leader, l.received = a, l.received+1
	}
	if replans {
		if err := l.plan(ctx, a); err != nil {
			return err
		}
	}
	reaches := l.leader.reaches
	for _, column := range batch.Columns {
		if a.samples += column.Len(); column.Len() == 0 {
			continue
		}
		within := rta.TimeRange{Start: column.Times[0], End: column.Times[column.Len()-1]}
		for _, r := range l.routes[column.Channel] {
			if r.arrival != l.received {
				r.arrival, r.reach, r.ahead = l.received, len(reaches), r.newest()
				reaches = append(reaches, reach{r.follower, within})
			}
			reaches[r.reach].within = reaches[r.reach].within.Union(within)
			r.receive(r.leaf, column, a.at)
		}
	}
	l.leader.reaches, l.held, l.samples = reaches, append(l.held, a), l.samples+a.samples+1
	return nil
}

// plan takes up the planner's watches, and has an arrival catch up those that may lack samples.
func (l *Live) plan(ctx context.Context, a *arrival) error {
	session, watches, err := l.planner(ctx)
	if err == nil && watches != nil {
		err = l.adopt(ctx, watches)
	}
	if err != nil || session.TimeRange == nil {
		return err
	}
	// The batches to come have what is newer than this one, and would all be late if it were read now.
	end := int64(math.MinInt64)
	for _, column := range a.batch.Columns {
		if n := column.Len(); n > 0 {
			end = max(end, column.Times[n-1])
		}
	}
	final := a.batch.Session != nil && a.batch.Session.State.Finished()
	if end == math.MinInt64 || final {
		end = session.TimeRange.End
	}
	for _, f := range l.followers {
		if f.run != nil && f.From != nil && (f.lost() || a.batch.Missed || final) {
			a.reaches = append(a.reaches, reach{f, rta.TimeRange{Start: end, End: end}})
		}
	}
	return nil
}

func (l *Live) adopt(ctx context.Context, watches []Watch) error {
	l.routes = map[uint32][]route{}
	var channels []uint32
	for i, watch := range watches {
		if i == len(l.followers) {
			l.followers = append(l.followers, &follower{})
		}
		if l.followers[i].adopt(watch); watch.Plan == nil {
			continue
		}
		for k, leaf := range watch.Plan.leaves {
			l.routes[leaf.channel], channels = append(l.routes[leaf.channel], route{l.followers[i], k}), append(channels, leaf.channel)
		}
	}
	return l.Subscribe(ctx, channels)
}

func (l *Live) release(ctx context.Context) (rta.Batch, error) {
	a := l.held[0]
	if l.held[0] = nil; a == l.leader {
		l.leader = nil
	}
	l.held, l.samples = l.held[1:], max(l.samples-a.samples-1, 0)
	if a.batch.Missed {
		for _, f := range l.followers {
			f.miss()
		}
	}
	for _, r := range a.reaches {
		if err := r.advanceTo(ctx, l.reader, r.within); ctx.Err() != nil {
			return rta.Batch{}, ctx.Err()
		} else if err != nil {
			if err = r.Failed(err); err != nil {
				return rta.Batch{}, err
			}
		}
	}
	return a.batch, nil
}
