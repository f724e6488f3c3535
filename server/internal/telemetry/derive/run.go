package derive

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/rta"
)

const (
	// stepSamples is about what all of a plan's nodes hold in one step, whatever its size.
	stepSamples         = 1 << 18
	leastStep, mostStep = 16, 4096

	// The past that smooth and delay keep is reserved beyond the first of these, and refused beyond the second.
	unreservedPast, mostPast = 1 << 12, 1 << 22
	pastSampleBytes          = 48
)

// Emit is given a series for each of a plan's outputs, all over the same stretch of time.
// They are valid only during the call.
type Emit func(outputs []Series) error

// run is a plan being computed, forwards in time.
type run struct {
	*Plan
	checkpoints *checkpoints
	queues      []queue
	states      []state
	emitted     []Series

	// reserved is how many past samples there is memory for.
	reserved int
	releases []func()
}

// state is what one node has computed.
type state struct {
	// out is from the last step. It may share memory with an argument, a queue or the buffers.
	out Series
	// begun says that the node had a sample before that.
	begun bool
	last  float64

	times, spare []int64
	values       []float64
	inputs, held [][]float64
	machine      *formula.Machine
	filter       filter
}

func (p *Plan) newRun(saved *checkpoints) *run {
	return &run{Plan: p, checkpoints: saved, queues: make([]queue, len(p.leaves)), emitted: make([]Series, len(p.outputs)), reserved: unreservedPast}
}

// reset forgets all but the queues.
func (r *run) reset() {
	r.states = make([]state, len(r.nodes))
	for i, n := range r.nodes {
		s := &r.states[i]
		s.out.Before = math.NaN()
		if s.filter = newFilter(n.op, n.span); n.program != nil {
			s.machine, s.inputs, s.held = n.program.NewMachine(), make([][]float64, len(n.args)), make([][]float64, len(n.args))
		}
	}
}

func (r *run) close() {
	for _, release := range r.releases {
		release()
	}
}

func (r *run) add(leaf int, c rta.Column) {
	r.queues[leaf].add(c.Times, func(dst []float64) []float64 { return r.leaves[leaf].appendValues(dst, c) })
}

// advance computes on the queued samples up to a time. Emit may be nil.
func (r *run) advance(ctx context.Context, through int64, emit Emit) error {
	for {
		end := r.stepEnd(through)
		if err := r.step(ctx, end); err != nil {
			return err
		}
		if emit != nil {
			for i, output := range r.outputs {
				r.emitted[i] = r.states[output].out
			}
			if err := emit(r.emitted); err != nil {
				return err
			}
		}
		if end == through {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
}

func (r *run) stepEnd(through int64) int64 {
	for i := range r.queues {
		if times := r.queues[i].times[r.queues[i].next:]; len(times) > leastStep {
			if most := min(max(stepSamples/(len(r.leaves)*len(r.nodes)), leastStep), mostStep); len(times) > most {
				through = min(through, times[most-1])
			}
		}
	}
	return through
}

func (r *run) step(ctx context.Context, through int64) error {
	past := 0
	for i := range r.nodes {
		n, s := &r.nodes[i], &r.states[i]
		switch {
		case n.program != nil:
			r.compute(n, s)
		case s.filter != nil:
			in := r.states[n.args[0]].out
			s.values = resized(s.values, len(in.Times))
			s.filter.apply(s.values, in)
			s.set(in.Times, s.values)
			past += s.filter.kept()
			if sum, ok := s.filter.(*integral); ok {
				r.checkpoints.offer(n.key, sum)
			}
		default:
			r.take(n, s, through)
		}
	}
	return r.reserve(ctx, past)
}

// reserve takes only memory that is to spare, as the caller may hold some that others wait for.
func (r *run) reserve(ctx context.Context, past int) error {
	for past > r.reserved {
		if r.reserved >= mostPast {
			return fmt.Errorf("smooth and delay may span at most %d samples in one formula: give them fewer seconds", mostPast)
		}
		wanted := int64(r.reserved) * pastSampleBytes
		granted, release, err := memory.AccountOf(ctx).ReserveUpTo(ctx, 0, wanted)
		if err != nil {
			return err
		}
		if granted < wanted {
			release()
			return fmt.Errorf("there is no memory to spare for the %d samples that smooth and delay span (limits.memory_bytes)", past)
		}
		r.reserved, r.releases = 2*r.reserved, append(r.releases, release)
	}
	return nil
}

// set ends a step with its samples. The last value is noted now, as their memory may be reused before the next.
func (s *state) set(times []int64, values []float64) {
	if len(s.out.Times) > 0 {
		s.begun, s.out.Before = true, s.last
	}
	if s.out.Times, s.out.Values = times, values; len(values) > 0 {
		s.last = values[len(values)-1]
	}
}

// take merges a stream's channels.
func (r *run) take(n *node, s *state, through int64) {
	var all Series
	for _, leaf := range n.leaves {
		times, values := r.queues[leaf].take(through)
		if len(all.Times) == 0 {
			all.Times, all.Values = times, values
		} else if len(times) > 0 {
			all.Times, all.Values = merge(nil, nil, all, Series{Times: times, Values: values})
		}
	}
	s.set(all.Times, all.Values)
}

// compute runs a program at the times of all its arguments, from when each has a value.
func (r *run) compute(n *node, s *state) {
	times, first := r.states[n.args[0]].out.Times, int64(math.MinInt64)
	for i, arg := range n.args {
		in := &r.states[arg]
		if !in.begun && len(in.out.Times) == 0 {
			s.set(nil, nil)
			return
		} else if !in.begun {
			first = max(first, in.out.Times[0])
		}
		if i > 0 && !slices.Equal(times, in.out.Times) {
			s.times, s.spare = union(s.spare[:0], times, in.out.Times), s.times
			times = s.times
		}
	}
	skipped := 0
	if len(times) > 0 && times[0] < first {
		skipped, _ = slices.BinarySearch(times, first)
	}
	for i, arg := range n.args {
		in := &r.states[arg].out
		if s.inputs[i] = in.Values; len(in.Times) < len(times) {
			s.held[i] = hold(resized(s.held[i], len(times)), times, in)
			s.inputs[i] = s.held[i]
		}
		s.inputs[i] = s.inputs[i][skipped:]
	}
	s.values = resized(s.values, len(times)-skipped)
	s.machine.Run(s.values, s.inputs)
	s.set(times[skipped:], s.values)
}

// hold fills out with a series' values at times that include all its own.
func hold(out []float64, times []int64, in *Series) []float64 {
	value, next := in.Before, 0
	for i, t := range times {
		if next < len(in.Times) && in.Times[next] == t {
			value = in.Values[next]
			next++
		}
		out[i] = value
	}
	return out
}
