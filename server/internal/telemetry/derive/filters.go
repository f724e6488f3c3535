package derive

import (
	"math"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/number"
)

// filter is a temporal function. It gives a value for each sample of its input.
type filter interface {
	apply(out []float64, in Series)
	// kept counts the past samples that it holds.
	kept() int
}

func newFilter(op formula.Op, span int64) filter {
	switch op {
	case formula.Derivative:
		return &derivative{sample{value: math.NaN()}}
	case formula.Integral:
		return &integral{}
	case formula.Smooth:
		return &smooth{span: span}
	case formula.Delay:
		return &delay{span: span, value: math.NaN()}
	}
	return nil
}

type sample struct {
	time  int64
	value float64
}

func secondsBetween(from, to int64) float64 { return float64(nanos.Between(from, to)) / 1e9 }

// derivative is the slope from the previous sample.
type derivative struct{ previous sample }

func (*derivative) kept() int { return 0 }

func (d *derivative) apply(out []float64, in Series) {
	for i, t := range in.Times {
		out[i] = (in.Values[i] - d.previous.value) / secondsBetween(d.previous.time, t)
		d.previous = sample{t, in.Values[i]}
	}
}

// integral sums trapezoids from the first sample. One with a missing side adds nothing.
type integral struct {
	// count is how many samples it has had, and previous the last of them.
	count    int64
	previous sample
	sum      float64
	// offered is the count at the last checkpoint.
	offered int64
}

func (*integral) kept() int { return 0 }

func (g *integral) apply(out []float64, in Series) {
	for i, t := range in.Times {
		// A checkpoint has already counted those up to its time.
		if g.count == 0 || t > g.previous.time {
			if area := float64((g.previous.value + in.Values[i]) / 2 * secondsBetween(g.previous.time, t)); g.count > 0 && number.Finite(area) {
				g.sum += area
			}
			g.count, g.previous = g.count+1, sample{t, in.Values[i]}
		}
		out[i] = g.sum
	}
}

// smooth is the mean of the samples in the span that ends at each, its start left out.
//
// A running sum would round differently according to where it began. So time is cut into
// blocks of the span, and a mean is made of the start of one block and the end of the one before.
type smooth struct {
	span, block int64
	// window holds the present block's samples, and for those before the sum from each to its block's end.
	window  []tally
	present tally
}

type tally struct {
	time       int64
	sum, count float64
}

func (s *smooth) kept() int { return len(s.window) }

func (s *smooth) apply(out []float64, in Series) {
	for i, t := range in.Times {
		for len(s.window) > 0 && nanos.Between(s.window[0].time, t) >= s.span {
			s.window = s.window[1:]
		}
		if block := nanos.Floor(t, s.span); block != s.block {
			for k := len(s.window) - 2; k >= 0; k-- {
				s.window[k].sum += s.window[k+1].sum
				s.window[k].count += s.window[k+1].count
			}
			s.block, s.present = block, tally{}
		}
		if value := in.Values[i]; number.Finite(value) {
			s.window = append(s.window, tally{t, value, 1})
			s.present.sum += value
			s.present.count++
		}
		var earlier tally
		if len(s.window) > 0 && s.window[0].time < s.block {
			earlier = s.window[0]
		}
		out[i] = (earlier.sum + s.present.sum) / (earlier.count + s.present.count)
	}
}

// delay is the value that was held a span before each sample.
type delay struct {
	span   int64
	value  float64
	window []sample
}

func (d *delay) kept() int { return len(d.window) }

func (d *delay) apply(out []float64, in Series) {
	for i, t := range in.Times {
		for len(d.window) > 0 && nanos.Between(d.window[0].time, t) >= d.span {
			d.value, d.window = d.window[0].value, d.window[1:]
		}
		d.window, out[i] = append(d.window, sample{t, in.Values[i]}), d.value
	}
}
