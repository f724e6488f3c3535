package stats

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
)

// Table is one stream's own samples, with the values that other streams then had.
type Table struct {
	// Count is how many samples there are, of which every Step-th is a row.
	Count, Step int64
	Times       []int64
	// Values has a column for each stream. One that is not finite is no value.
	Values [][]float64
}

// Tabulate returns at most limit rows, at the times of the first stream. Past the limit it
// thins them evenly, or else keeps the first.
func Tabulate(ctx context.Context, reader rta.Reader, streams []*Stream, within rta.TimeRange, limit int, thin bool) (Table, error) {
	t := Table{Step: 1}
	var values []float64
	err := walk(ctx, reader, streams[0], within, func(at int64, v float64) {
		if !number.Finite(v) {
			return
		}
		if thin && len(values) == limit && t.Count%t.Step == 0 {
			t.Times, values, t.Step = everyOther(t.Times), everyOther(values), 2*t.Step
		}
		if len(values) < limit && t.Count%t.Step == 0 {
			t.Times, values = append(t.Times, at), append(values, v)
		}
		t.Count++
	})
	t.Values = append(t.Values, values)
	for i := 1; i < len(streams) && err == nil; i++ {
		values, err = heldAt(ctx, reader, streams[i], t.Times)
		t.Values = append(t.Values, values)
	}
	return t, err
}

func everyOther[T any](all []T) []T {
	kept := all[:(len(all)+1)/2]
	for i := range kept {
		kept[i] = all[2*i]
	}
	return kept
}

// heldAt returns a stream's latest value at each of some ascending times.
func heldAt(ctx context.Context, reader rta.Reader, s *Stream, times []int64) ([]float64, error) {
	if len(times) == 0 {
		return nil, nil
	}
	held := Sample{math.MinInt64, math.NaN()}
	for _, in := range s.inputs() {
		columns, err := reader.Latest(ctx, []uint32{in.channel}, times[0], 1)
		if err != nil {
			return nil, err
		}
		if len(columns) > 0 && columns[0].Len() > 0 && columns[0].Times[0] >= held.Time {
			held = Sample{columns[0].Times[0], in.decoder.AppendValues(nil, columns[0])[0]}
		}
	}
	values := make([]float64, 0, len(times))
	err := walk(ctx, reader, s, rta.TimeRange{Start: times[0], End: times[len(times)-1]}, func(at int64, v float64) {
		for len(values) < len(times) && times[len(values)] < at {
			values = append(values, held.Value)
		}
		held.Value = v
	})
	for len(values) < len(times) {
		values = append(values, held.Value)
	}
	return values, err
}

// cursor holds the unread samples of one channel's latest column.
type cursor struct {
	next    func() (rta.Column, error, bool)
	decoder *rta.Decoder
	times   []int64
	values  []float64
	room    []float64
}

// fill leaves the cursor empty only at the channel's end.
func (c *cursor) fill() error {
	for len(c.times) == 0 {
		column, err, more := c.next()
		if err != nil || !more {
			return err
		}
		c.room = c.decoder.AppendValues(c.room[:0], column)
		c.times, c.values = column.Times, c.room
	}
	return nil
}

// walk visits a stream's samples in order of time.
func walk(ctx context.Context, reader rta.Reader, s *Stream, within rta.TimeRange, visit func(at int64, v float64)) error {
	if within.Empty() {
		return nil
	}
	// Each channel is pulled by itself, as a reader may yield all of one before any of the next.
	var cursors []*cursor
	for _, in := range s.inputs() {
		next, stop := iter.Pull2(reader.Samples(ctx, []uint32{in.channel}, within))
		defer stop()
		cursors = append(cursors, &cursor{next: next, decoder: in.decoder})
	}
	for {
		for _, c := range cursors {
			if err := cmp.Or(c.fill(), ctx.Err()); err != nil {
				return err
			}
		}
		if cursors = slices.DeleteFunc(cursors, func(c *cursor) bool { return len(c.times) == 0 }); len(cursors) == 0 {
			return nil
		}
		slices.SortStableFunc(cursors, func(a, b *cursor) int { return cmp.Compare(a.times[0], b.times[0]) })
		c, until := cursors[0], int64(math.MaxInt64)
		if len(cursors) > 1 {
			until = cursors[1].times[0]
		}
		for len(c.times) > 0 && c.times[0] <= until {
			visit(c.times[0], c.values[0])
			c.times, c.values = c.times[1:], c.values[1:]
		}
	}
}
