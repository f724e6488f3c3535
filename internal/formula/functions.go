package formula

import (
	"fmt"
	"math"
)

// The operators that are not named by their sign.
const (
	opNegate Op = "negate"
	opPlus   Op = "plus"
	opNot    Op = "not"
	opAnd    Op = "and"
	opOr     Op = "or"
	opIn     Op = "in"
	opIf     Op = "?:"
)

// kernel fills out from arguments of its length, none of which shares its memory.
type kernel func(out []float64, args [][]float64)

type function struct {
	args     int
	variadic bool
	run      kernel
}

func (f function) describeArgs() string {
	switch {
	case f.variadic:
		return fmt.Sprintf("%d or more arguments", f.args)
	case f.args == 1:
		return "1 argument"
	}
	return fmt.Sprintf("%d arguments", f.args)
}

// The commonest operators have loops of their own, as a call for each sample costs more than they do.
var operators = map[Op]kernel{
	"+": func(out []float64, args [][]float64) {
		a, b := args[0][:len(out)], args[1][:len(out)]
		for i := range out {
			out[i] = a[i] + b[i]
		}
	},
	"-": func(out []float64, args [][]float64) {
		a, b := args[0][:len(out)], args[1][:len(out)]
		for i := range out {
			out[i] = a[i] - b[i]
		}
	},
	"*": func(out []float64, args [][]float64) {
		a, b := args[0][:len(out)], args[1][:len(out)]
		for i := range out {
			out[i] = a[i] * b[i]
		}
	},
	"/": func(out []float64, args [][]float64) {
		a, b := args[0][:len(out)], args[1][:len(out)]
		for i := range out {
			out[i] = a[i] / b[i]
		}
	},
	">":  func(out []float64, args [][]float64) { less(out, args[1], args[0]) },
	"<":  func(out []float64, args [][]float64) { less(out, args[0], args[1]) },
	">=": binary(func(a, b float64) float64 { return known(a >= b, a, b) }).run,
	"<=": binary(func(a, b float64) float64 { return known(a <= b, a, b) }).run,
	"==": binary(equal).run,
	"!=": binary(func(a, b float64) float64 { return not(equal(a, b)) }).run,
	"%":  binary(math.Mod).run,
	"^":  binary(power).run,
	"??": binary(func(a, b float64) float64 {
		if math.IsNaN(a) || math.IsInf(a, 0) {
			return b
		}
		return a
	}).run,
	opAnd:    binary(func(a, b float64) float64 { return not(or(not(a), not(b))) }).run,
	opOr:     binary(or).run,
	opNot:    unary(not).run,
	opNegate: unary(func(a float64) float64 { return -a }).run,
	opPlus:   unary(func(a float64) float64 { return a }).run,
	opIn: func(out []float64, args [][]float64) {
		clear(out)
		for _, choice := range args[1:] {
			for i := range out {
				out[i] = or(out[i], equal(args[0][i], choice[i]))
			}
		}
	},
	opIf: func(out []float64, args [][]float64) {
		for i, condition := range args[0] {
			switch {
			case math.IsNaN(condition):
				out[i] = math.NaN()
			case condition != 0:
				out[i] = args[1][i]
			default:
				out[i] = args[2][i]
			}
		}
	},
}

var functions = map[Op]function{
	"abs": unary(math.Abs), "floor": unary(math.Floor), "ceil": unary(math.Ceil), "round": unary(math.Round), "trunc": unary(math.Trunc),
	"sign": unary(func(a float64) float64 { return known(a > 0, a, a) - truth(a < 0) }),
	"sqrt": unary(math.Sqrt), "exp": unary(math.Exp), "pow": binary(power), "hypot": folded(math.Hypot),
	"ln": unary(math.Log), "log": unary(math.Log), "log2": unary(math.Log2), "log10": unary(math.Log10),
	"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
	"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "atan2": binary(math.Atan2),
	"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),
	"degrees": unary(func(a float64) float64 { return a * (180 / math.Pi) }),
	"radians": unary(func(a float64) float64 { return a * (math.Pi / 180) }),
	"min":     folded(func(a, b float64) float64 { return number(min(a, b)) }),
	"max":     folded(func(a, b float64) float64 { return number(max(a, b)) }),
	"clamp": {args: 3, run: func(out []float64, args [][]float64) {
		for i := range out {
			out[i] = number(min(max(args[0][i], args[1][i]), args[2][i]))
		}
	}},
	"bit":    bitwise(func(a, n int64) int64 { return a >> uint64(n) & 1 }),
	"bitand": bitwise(func(a, b int64) int64 { return a & b }),
	"bitor":  bitwise(func(a, b int64) int64 { return a | b }),
	"bitxor": bitwise(func(a, b int64) int64 { return a ^ b }),
	"bitshl": bitwise(func(a, n int64) int64 { return a << uint64(n) }),
	"bitshr": bitwise(func(a, n int64) int64 { return a >> uint64(n) }),
}

func unary(f func(float64) float64) function {
	return function{args: 1, run: func(out []float64, args [][]float64) {
		for i, a := range args[0] {
			out[i] = f(a)
		}
	}}
}

func binary(f func(a, b float64) float64) function {
	return function{args: 2, run: func(out []float64, args [][]float64) {
		for i, a := range args[0] {
			out[i] = f(a, args[1][i])
		}
	}}
}

func folded(f func(a, b float64) float64) function {
	return function{args: 2, variadic: true, run: func(out []float64, args [][]float64) {
		copy(out, args[0])
		for _, arg := range args[1:] {
			for i, b := range arg {
				out[i] = f(out[i], b)
			}
		}
	}}
}

// bitwise works on the whole parts of its arguments, in 64 bits of two's complement.
func bitwise(f func(a, b int64) int64) function {
	return binary(func(a, b float64) float64 {
		if !(math.Abs(a) < 1<<63 && math.Abs(b) < 1<<63) {
			return math.NaN()
		}
		return float64(f(int64(a), int64(b)))
	})
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// known is the outcome of a comparison, which is missing if either side is.
func known(holds bool, a, b float64) float64 {
	if math.IsNaN(a) || math.IsNaN(b) {
		return math.NaN()
	}
	return truth(holds)
}

// number keeps a NaN that was made of two from passing for text.
func number(a float64) float64 {
	if math.IsNaN(a) {
		return math.NaN()
	}
	return a
}

func less(out, a, b []float64) {
	for i := range out {
		out[i] = known(a[i] < b[i], a[i], b[i])
	}
}

func equal(a, b float64) float64 {
	if math.IsNaN(a) && !IsText(a) || math.IsNaN(b) && !IsText(b) {
		return math.NaN()
	}
	return truth(a == b || math.Float64bits(a) == math.Float64bits(b))
}

func not(a float64) float64 { return known(a == 0, a, a) }

// or is true if either side is, even if the other is missing.
func or(a, b float64) float64 {
	if math.Abs(a) > 0 || math.Abs(b) > 0 {
		return 1
	}
	return known(false, a, b)
}

// power is missing if either side is, where math.Pow would make 1 of some.
func power(a, b float64) float64 {
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case b == 2:
		return a * a
	}
	return math.Pow(a, b)
}
