package derive_test

import (
	"context"
	"fmt"
	"io"
	"iter"
	"maps"
	"math"
	"slices"
	"sync"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/rta"
)

// points is a series by time. The model computes on it in the plainest way.
type points map[int64]float64

func (p points) times() []int64 { return slices.Sorted(maps.Keys(p)) }

func (p points) heldAt(t int64) (value float64, ok bool) {
	latest, value := int64(math.MinInt64), math.NaN()
	for at, v := range p {
		if at <= t && at > latest {
			latest, value, ok = at, v, true
		}
	}
	return value, ok
}

func (p points) each(f func(t int64) float64) points {
	out := points{}
	for _, t := range p.times() {
		out[t] = f(t)
	}
	return out
}

func joined(a, b points, f func(a, b float64) float64) points {
	out := points{}
	for _, t := range append(a.times(), b.times()...) {
		x, hasX := a.heldAt(t)
		if y, hasY := b.heldAt(t); hasX && hasY {
			out[t] = f(x, y)
		}
	}
	return out
}

const tick = int64(10e6)

var inputs = []string{"a", "b", "c"}

// drawFormula returns a formula, and its samples by the model. It may put parts in other derived channels.
func drawFormula(t *rapid.T, data map[string]points, named map[string]string, depth int) (string, points) {
	kind := rapid.IntRange(0, 7).Draw(t, "kind")
	if depth == 0 {
		name := rapid.SampledFrom(inputs).Draw(t, "input")
		return name, data[name]
	}
	source, x := drawFormula(t, data, named, depth-1)
	span := tick * rapid.Int64Range(1, 30).Draw(t, "span")
	before, previous := int64(0), math.NaN()
	switch kind {
	case 0:
		return "derivative(" + source + ")", x.each(func(at int64) float64 {
			slope := (x[at] - previous) / rta.Seconds(at-before)
			before, previous = at, x[at]
			return slope
		})
	case 1:
		sum := 0.0
		return "integral(" + source + ")", x.each(func(at int64) float64 {
			if area := (x[at] + previous) / 2 * rta.Seconds(at-before); !math.IsNaN(area) {
				sum += area
			}
			before, previous = at, x[at]
			return sum
		})
	case 2:
		return fmt.Sprintf("smooth(%s, %v)", source, rta.Seconds(span)), x.each(func(at int64) float64 {
			sum, count := 0.0, 0.0
			for other, value := range x {
				if at-span < other && other <= at && !math.IsNaN(value) {
					sum, count = sum+value, count+1
				}
			}
			return sum / count
		})
	case 3:
		return fmt.Sprintf("delay(%s, %v)", source, rta.Seconds(span)), x.each(func(at int64) float64 {
			value, _ := x.heldAt(at - span)
			return value
		})
	case 4:
		name := fmt.Sprint("part", len(named))
		named[name] = source
		return fmt.Sprintf("(%s + %[1]s / 2)", name), x.each(func(at int64) float64 { return 1.5 * x[at] })
	}
	other, y := drawFormula(t, data, named, rapid.IntRange(0, depth-1).Draw(t, "depth"))
	if kind == 5 {
		return fmt.Sprintf("max(%s, %s)", source, other), joined(x, y, math.Max)
	}
	return fmt.Sprintf("(%s - %s)", source, other), joined(x, y, func(a, b float64) float64 { return a - b })
}

const lastTick = 120

func drawData(t *rapid.T) map[string]points {
	data := map[string]points{}
	for _, name := range inputs {
		data[name] = points{}
		longest := rapid.SampledFrom([]int64{1, 4, 50}).Draw(t, "gap")
		for i := rapid.Int64Range(0, 20).Draw(t, "first"); i <= lastTick; i += rapid.Int64Range(1, longest).Draw(t, "step") {
			if data[name][i*tick] = float64(rapid.IntRange(-999, 999).Draw(t, "value")) / 7; data[name][i*tick] > 135 {
				data[name][i*tick] = math.NaN()
			}
		}
	}
	return data
}

// session is a session in memory, with the channels a, b and c. It yields short columns, a channel at a time.
type session struct {
	rta.Reader
	batches chan rta.Batch
	mu      sync.Mutex
	columns [3]rta.Column
	// read counts the samples that Samples has yielded.
	read int
}

func newSession(data map[string]points) *session {
	s := &session{batches: make(chan rta.Batch, 1000)}
	for i, name := range inputs {
		s.store(columnOf(i, data[name], data[name].times()))
	}
	return s
}

func columnOf(channel int, p points, times []int64) rta.Column {
	column := rta.Column{Channel: uint32(channel)}
	for _, t := range times {
		column.Append(t, p[t])
	}
	return column
}

func (s *session) store(c rta.Column) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.columns[c.Channel]
	c.Times, c.Data = slices.Concat(old.Times, c.Times), slices.Concat(old.Data, c.Data)
	s.columns[c.Channel] = c.Sorted()
}

func (s *session) within(channel uint32, r rta.TimeRange) rta.Column {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.columns[channel].Within(r)
}

func (s *session) Session(context.Context) (rta.Session, error) {
	return rta.Session{State: rta.Closed, ConfigBindings: []rta.Binding{{Identifier: "c"}}, TimeRange: &rta.TimeRange{End: lastTick * tick}}, nil
}

func (s *session) Config(context.Context, string) (rta.Config, error) {
	app := &rta.App{}
	for i, name := range inputs {
		app.Parameters = append(app.Parameters, rta.Parameter{ID: name, Name: name, Channels: []uint32{uint32(i)}})
	}
	return rta.Config{rta.DefaultApp: app}, nil
}

func (s *session) Samples(_ context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		for _, channel := range channels {
			for c, i := s.within(channel, within), 0; i < c.Len(); i += 7 {
				part := c.Slice(i, min(i+7, c.Len()))
				if s.read += part.Len(); !yield(part, nil) {
					return
				}
			}
		}
	}
}

func (s *session) Latest(_ context.Context, channels []uint32, at int64, count int) (columns []rta.Column, _ error) {
	for _, channel := range channels {
		if c := s.within(channel, rta.TimeRange{Start: math.MinInt64, End: at}); c.Len() > 0 {
			columns = append(columns, c.Slice(max(c.Len()-count, 0), c.Len()))
		}
	}
	return columns, nil
}

func (s *session) Follow(context.Context) (rta.Feed, error)  { return s, nil }
func (s *session) Subscribe(context.Context, []uint32) error { return nil }
func (s *session) Close() error                              { return nil }

func (s *session) Next(ctx context.Context) (rta.Batch, error) {
	select {
	case batch, open := <-s.batches:
		if !open {
			return batch, io.EOF
		}
		return batch, nil
	case <-ctx.Done():
		return rta.Batch{}, ctx.Err()
	}
}
