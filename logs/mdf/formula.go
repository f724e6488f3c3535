package mdf

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// formula is an algebraic conversion. Its syntax is C's, but ^ is a power, and the raw value is X or X1.
// Formulas for derived channels lack the operators on bits.
type formula func(x float64) float64

// mostFormulaBytes bounds the nesting too.
const mostFormulaBytes = 4096

var formulaToken = regexp.MustCompile(`0[xX][0-9a-fA-F]+|(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|\w+|\*\*|<<|>>|[<>=!]=|&&|\|\||\S`)

type operator struct {
	precedence int
	apply      func(a, b float64) float64
}

const unaryPrecedence = 11

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

var operators = map[string]operator{
	"||":  {1, func(a, b float64) float64 { return truth(a != 0 || b != 0) }},
	"&&":  {2, func(a, b float64) float64 { return truth(a != 0 && b != 0) }},
	"|":   {3, func(a, b float64) float64 { return float64(int64(a) | int64(b)) }},
	"xor": {4, func(a, b float64) float64 { return float64(int64(a) ^ int64(b)) }},
	"&":   {5, func(a, b float64) float64 { return float64(int64(a) & int64(b)) }},
	"==":  {6, func(a, b float64) float64 { return truth(a == b) }},
	"!=":  {6, func(a, b float64) float64 { return truth(a != b) }},
	"<":   {7, func(a, b float64) float64 { return truth(a < b) }},
	"<=":  {7, func(a, b float64) float64 { return truth(a <= b) }},
	">":   {7, func(a, b float64) float64 { return truth(a > b) }},
	">=":  {7, func(a, b float64) float64 { return truth(a >= b) }},
	"<<":  {8, func(a, b float64) float64 { return float64(int64(a) << uint8(b)) }},
	">>":  {8, func(a, b float64) float64 { return float64(int64(a) >> uint8(b)) }},
	"+":   {9, func(a, b float64) float64 { return a + b }},
	"-":   {9, func(a, b float64) float64 { return a - b }},
	"*":   {10, func(a, b float64) float64 { return a * b }},
	"/":   {10, func(a, b float64) float64 { return a / b }},
	"%":   {10, math.Mod},
	"^":   {unaryPrecedence, math.Pow},
	"**":  {unaryPrecedence, math.Pow},
}

// unary holds the functions of one argument, and the operators that are written before it.
var unary = map[string]formula{
	"+": func(x float64) float64 { return x }, "-": func(x float64) float64 { return -x },
	"!": func(x float64) float64 { return truth(x == 0) }, "~": func(x float64) float64 { return float64(^int64(x)) },
	"abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp, "ln": math.Log, "log": math.Log, "log10": math.Log10,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
	"asin": math.Asin, "acos": math.Acos, "atan": math.Atan, "arcsin": math.Asin, "arccos": math.Acos, "arctan": math.Atan,
	"floor": math.Floor, "ceil": math.Ceil, "round": math.Round,
}

var binaryFunctions = map[string]func(a, b float64) float64{"pow": math.Pow, "min": math.Min, "max": math.Max}

type formulaParser struct {
	tokens []string
	err    error
}

func parseFormula(text string) (formula, error) {
	if len(text) > mostFormulaBytes {
		return nil, errors.New("is too long")
	}
	p := &formulaParser{tokens: append(formulaToken.FindAllString(strings.ToLower(text), -1), "")}
	f := p.expression(0)
	p.expect("")
	return f, p.err
}

// take returns the next token, which is empty at the end and after an error.
func (p *formulaParser) take() string {
	token := p.tokens[0]
	if token != "" {
		p.tokens = p.tokens[1:]
	}
	return token
}

func (p *formulaParser) expect(want string) {
	if token := p.take(); token != want {
		p.refuse(token)
	}
}

func (p *formulaParser) refuse(token string) {
	if p.err == nil && token == "" {
		p.err = errors.New("ends too soon")
	} else if p.err == nil {
		p.err = fmt.Errorf("has %q, which is not understood", token)
	}
	p.tokens = []string{""}
}

// expression reads up to an operator of no more than a precedence.
func (p *formulaParser) expression(above int) formula {
	f := p.operand()
	for op := operators[p.tokens[0]]; op.precedence > above; op = operators[p.tokens[0]] {
		p.take()
		// Powers group to the right.
		f = combine(op.apply, f, p.expression(min(op.precedence, unaryPrecedence-1)))
	}
	return f
}

func combine(apply func(a, b float64) float64, a, b formula) formula {
	return func(x float64) float64 { return apply(a(x), b(x)) }
}

func (p *formulaParser) operand() formula {
	token := p.take()
	switch function := unary[token]; {
	case token == "x" || token == "x1":
		return unary["+"]
	case token == "(":
		defer p.expect(")")
		return p.expression(0)
	case function != nil && len(token) == 1:
		argument := p.expression(unaryPrecedence - 1)
		return func(x float64) float64 { return function(argument(x)) }
	case function != nil:
		argument := p.operand()
		return func(x float64) float64 { return function(argument(x)) }
	case binaryFunctions[token] != nil:
		p.expect("(")
		first := p.expression(0)
		p.expect(",")
		defer p.expect(")")
		return combine(binaryFunctions[token], first, p.expression(0))
	case token == "pi":
		return func(float64) float64 { return math.Pi }
	case strings.HasPrefix(token, "0x"):
		token += "p0"
	}
	v, err := strconv.ParseFloat(token, 64)
	if err != nil {
		p.refuse(token)
	}
	return func(float64) float64 { return v }
}
