package derive

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// Read emits the outputs' samples in a range, oldest first. Its memory does not grow with the range.
func (p *Plan) Read(ctx context.Context, reader rta.Reader, within rta.TimeRange, emit Emit) error {
	return p.read(ctx, reader, &checkpoints{}, within, emit)
}

func (p *Plan) read(ctx context.Context, reader rta.Reader, saved *checkpoints, within rta.TimeRange, emit Emit) error {
	if within.Empty() {
		return nil
	}
	r := p.newRun(saved)
	defer r.close()
	return r.replay(ctx, reader, within, emit)
}

// channels returns the wire ids of some leaves.
func (p *Plan) channels(leaves []int) []uint32 {
	ids := make([]uint32, len(leaves))
	for i, leaf := range leaves {
		ids[i] = p.leaves[leaf].channel
	}
	return ids
}

// latestTimes returns the last few times, up to one, at which a node's inputs have samples.
func (p *Plan) latestTimes(ctx context.Context, reader rta.Reader, node int, at int64, count int) (times []int64, err error) {
	columns, err := reader.Latest(ctx, p.channels(p.nodes[node].leaves), at, count)
	for _, column := range columns {
		times = union(nil, times, column.Times)
	}
	return times[max(len(times)-count, 0):], err
}

// seek starts the run afresh, so that every output will be right from its last sample at or
// before a time. It returns for each leaf the time whose last sample that takes.
func (r *run) seek(ctx context.Context, reader rta.Reader, at int64) ([]int64, error) {
	r.reset()
	needed := slices.Repeat([]int64{math.MaxInt64}, len(r.nodes))
	for _, output := range r.outputs {
		needed[output] = at
	}
	from := make([]int64, len(r.leaves))
	for i, n := range slices.Backward(r.nodes) {
		t := needed[i]
		switch {
		case len(n.args) == 0:
			for _, leaf := range n.leaves {
				from[leaf] = t
			}
		case t == math.MinInt64 || n.program != nil:
		case n.op == formula.Integral:
			saved := r.checkpoints.latest(n.key, t)
			if r.states[i].filter, t = &saved, saved.previous.time; saved.count == 0 {
				t = math.MinInt64
			}
		default:
			last, err := r.latestTimes(ctx, reader, i, t, 1)
			if err != nil {
				return nil, err
			}
			if len(last) > 0 {
				t = nanos.Add(last[0], -max(n.span, 1))
			}
		}
		for _, arg := range n.args {
			needed[arg] = min(needed[arg], t)
		}
	}
	return from, nil
}

// cursor reads one leaf into its queue.
type cursor struct {
	next func() (rta.Column, error, bool)
	// reached is the time up to which all has been read.
	reached int64
}

// replay computes a range from the reader, and from whatever is queued.
func (r *run) replay(ctx context.Context, reader rta.Reader, within rta.TimeRange, emit Emit) error {
	before := nanos.Add(within.Start, -1)
	from, err := r.seek(ctx, reader, before)
	if err == nil {
		err = r.queueLatest(ctx, reader, from)
	}
	if err != nil {
		return err
	}
	// Each leaf is pulled by itself, as a reader may yield all of one channel before any of the next.
	cursors := make([]cursor, len(r.leaves))
	for i, leaf := range r.leaves {
		next, stop := iter.Pull2(reader.Samples(ctx, []uint32{leaf.channel}, rta.TimeRange{Start: from[i] + 1, End: within.End}))
		defer stop()
		cursors[i] = cursor{next, from[i]}
	}
	if err := r.pull(ctx, cursors, before, nil); err != nil {
		return err
	}
	return r.pull(ctx, cursors, within.End, emit)
}

func (r *run) queueLatest(ctx context.Context, reader rta.Reader, at []int64) error {
	together := map[int64][]int{}
	for leaf, t := range at {
		together[t] = append(together[t], leaf)
	}
	delete(together, math.MinInt64)
	for t, leaves := range together {
		columns, err := reader.Latest(ctx, r.channels(leaves), t, 1)
		if err != nil {
			return err
		}
		for _, column := range columns {
			for _, leaf := range leaves {
				if r.leaves[leaf].channel == column.Channel {
					r.add(leaf, column)
				}
			}
		}
	}
	return nil
}

// pull advances to a time, always reading the leaf that is furthest behind.
func (r *run) pull(ctx context.Context, cursors []cursor, end int64, emit Emit) error {
	for {
		through := end
		for _, c := range cursors {
			through = min(through, c.reached)
		}
		if err := r.advance(ctx, through, emit); err != nil || through == end {
			return err
		}
		for i := range cursors {
			if c := &cursors[i]; c.reached == through {
				switch column, err, more := c.next(); {
				case err != nil:
					return err
				case !more:
					c.reached = math.MaxInt64
				case column.Len() > 0:
					r.add(i, column)
					c.reached = column.Times[column.Len()-1]
				}
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
}
