package derive

import (
	"context"
	"math"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

const (
	// An input that is behind is waited for this long, as it may be one that seldom changes.
	leastPatience = 250 * time.Millisecond
	// One that has been coming late is waited for longer, while it keeps coming.
	mostPatience = 3 * time.Second
	inputMemory  = 10 * time.Second
	// mostAhead bounds the stored samples that are queued after a replay, beyond its end.
	mostAhead = 1 << 14

	never = math.MaxInt64
)

// follower is one plan on a feed.
type follower struct {
	Watch
	// run is nil without a plan.
	run    *run
	inputs []input
	// through is the time up to which the run has computed, or never if it has lost its place.
	through int64
	// replayFrom is the time from which it must compute again, or never.
	replayFrom int64
	// late holds the columns that came with times which it had passed.
	late []lateColumn

	// These are about the arrival with this number: its reach of the plan, and the newest time before it.
	arrival, reach int
	ahead          int64
}

// input is how one of a plan's streams has been arriving.
type input struct {
	reached int64
	heard   time.Time
	// lag is how far behind the others its samples have lately come.
	lag time.Duration
}

type lateColumn struct {
	leaf int
	rta.Column
}

// Channels returns the wire ids that the plan reads.
func (p *Plan) Channels() []uint32 {
	ids := make([]uint32, len(p.leaves))
	for i, leaf := range p.leaves {
		ids[i] = leaf.channel
	}
	return ids
}

func (f *follower) adopt(watch Watch) {
	if f.run != nil && watch.Plan != nil && watch.Plan.key == f.run.key {
		f.Watch, f.run.Plan = watch, watch.Plan // It may know more texts.
		return
	}
	f.close()
	if *f = (follower{Watch: watch, through: never, replayFrom: never}); watch.Plan == nil {
		return
	}
	f.run, f.inputs = watch.Plan.newRun(&checkpoints{}), make([]input, watch.Plan.streams)
	for i := range f.inputs {
		f.inputs[i].reached = math.MinInt64
	}
	if watch.From != nil {
		f.replayFrom = watch.From()
	}
}

func (f *follower) close() {
	if f.run != nil {
		f.run.close()
	}
}

func (f *follower) lost() bool { return f.through == never }

// loseAfter gives up the run's place. What follows a time is still owed, if no sample may be left out.
func (f *follower) loseAfter(t int64) {
	if f.through = never; f.From != nil {
		f.replayFrom = min(f.replayFrom, nanos.Add(t, 1))
	}
}

// miss notes that the feed has dropped batches, which may have held samples that were a little late.
func (f *follower) miss() {
	if f.run != nil && !f.lost() {
		settled := nanos.Add(f.through, -int64(mostPatience))
		f.run.checkpoints.forgetAfter(settled)
		f.loseAfter(settled)
	}
}

func (f *follower) newest() int64 {
	newest := int64(math.MinInt64)
	for i := range f.inputs {
		newest = max(newest, f.inputs[i].reached)
	}
	return newest
}

func (f *follower) receive(leaf int, c rta.Column, now time.Time) {
	in := &f.inputs[f.run.leaves[leaf].stream]
	if len(f.inputs) > 1 {
		in.lag, in.heard = max(min(time.Duration(nanos.Between(c.Times[0], f.ahead)), mostPatience), in.lag-in.lag/64), now
	}
	// It may go back, so that one wrong timestamp does not stand.
	in.reached = c.Times[c.Len()-1]
	if c.Times[0] > f.through {
		f.run.add(leaf, c)
		return
	}
	f.late, f.replayFrom = append(f.late, lateColumn{leaf, c}), min(f.replayFrom, c.Times[0])
}

// patience returns how long after its arrival a batch that reaches a time should wait for the inputs.
func (f *follower) patience(t int64, arrived time.Time) (longest time.Duration) {
	if len(f.inputs) < 2 {
		return 0
	}
	for i := range f.inputs {
		if in := &f.inputs[i]; in.reached < t && arrived.Sub(in.heard) < inputMemory {
			longest = max(longest, min(leastPatience+in.lag+in.lag/2, mostPatience))
		} else if in.reached < t {
			longest = max(longest, leastPatience)
		}
	}
	return longest
}

// advanceTo emits the samples up to the end of a batch's range.
func (f *follower) advanceTo(ctx context.Context, reader rta.Reader, batch rta.TimeRange) error {
	if f.run == nil {
		return nil
	}
	if f.lost() {
		f.replayFrom = min(f.replayFrom, batch.Start)
	}
	if f.replayFrom <= batch.End {
		return f.replay(ctx, reader, rta.TimeRange{Start: f.replayFrom, End: batch.End})
	}
	if batch.End <= f.through {
		return nil
	}
	if err := f.run.advance(ctx, batch.End, f.Emit); err != nil {
		f.loseAfter(f.through)
		return err
	}
	f.through = batch.End
	return nil
}

// replay computes a range from what is stored, and queues what is stored after it.
func (f *follower) replay(ctx context.Context, reader rta.Reader, within rta.TimeRange) error {
	f.run.checkpoints.forgetAfter(nanos.Add(within.Start, -1))
	for _, c := range f.late {
		f.run.add(c.leaf, c.Column) // A source need not have stored what its feed brings.
	}
	f.late, f.through = nil, never
	if err := f.run.replay(ctx, reader, within, f.Emit); err != nil {
		clear(f.run.queues)
		return err
	}
	f.replayFrom = never
	ahead := 0
	for i, leaf := range f.run.leaves {
		for column, err := range reader.Samples(ctx, []uint32{leaf.channel}, rta.TimeRange{Start: nanos.Add(within.End, 1), End: math.MaxInt64}) {
			if ahead += column.Len(); err != nil || ahead > mostAhead {
				f.loseAfter(within.End)
				return err
			}
			f.run.add(i, column)
		}
	}
	f.through = within.End
	return nil
}
