package sim

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// columnSamples bounds a column, so that memory does not grow with the range read.
const columnSamples = 4096

// reader reads a simulated session. It holds no state, so one serves everybody.
type reader struct {
	session  rta.Session
	config   rta.Config
	channels []channel // indexed by id
	start    int64
	// end returns the time of the newest data.
	end func() int64
	// events yields those in a range that lies inside the session's.
	events func(rta.TimeRange) iter.Seq[rta.Event]
}

func (r *reader) span() rta.TimeRange { return rta.TimeRange{Start: r.start, End: r.end()} }

func (r *reader) current() rta.Session {
	session := r.session
	session.SetTimeRange(r.span())
	return session
}

func (r *reader) Session(context.Context) (rta.Session, error) { return r.current(), nil }

func (r *reader) Config(_ context.Context, identifier string) (rta.Config, error) {
	if identifier != r.session.ConfigBindings[0].Identifier {
		return nil, fmt.Errorf("configuration %q: %w", identifier, rta.ErrNotFound)
	}
	return r.config, nil
}

func (r *reader) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		within := within.Intersect(r.span())
		if within.Empty() {
			return
		}
		var column rta.Column
		for _, c := range r.known(channels) {
			end := c.countUpTo(within.End)
			for i := c.countUpTo(within.Start - 1); i < end; i += columnSamples {
				if err := ctx.Err(); err != nil {
					yield(rta.Column{}, err)
					return
				}
				column = c.fill(column, i, min(i+columnSamples, end))
				if column.Len() > 0 && !yield(column, nil) {
					return
				}
			}
		}
	}
}

func (r *reader) Latest(_ context.Context, channels []uint32, at int64, count int) ([]rta.Column, error) {
	at = min(at, r.end())
	var columns []rta.Column
	for _, c := range r.known(channels) {
		end := c.countUpTo(at)
		first := end
		for found := 0; first > 0 && found < count; first-- {
			if !c.silent(first - 1) {
				found++
			}
		}
		if column := c.fill(rta.Column{}, first, end); column.Len() > 0 {
			columns = append(columns, column)
		}
	}
	return columns, nil
}

func (r *reader) Events(_ context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return func(yield func(rta.Event, error) bool) {
		within := within.Intersect(r.span())
		if within.Empty() {
			return
		}
		for event := range r.events(within) {
			if !yield(event, nil) {
				return
			}
		}
	}
}

func (*reader) Close() error { return nil }

// known returns each of the channels that exist, once.
func (r *reader) known(ids []uint32) []*channel {
	var known []*channel
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		if int64(id) < int64(len(r.channels)) {
			known = append(known, &r.channels[id])
		}
	}
	return known
}
