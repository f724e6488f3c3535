package formula

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

const (
	// MaxLength bounds a formula's characters.
	MaxLength = 2000
	// maxTerms is more than a formula of that length has, unless chained comparisons repeat its parts.
	maxTerms = 2 * MaxLength
	// longestSpan bounds the seconds of Smooth and Delay.
	longestSpan = 24 * 60 * 60
)

// Parse reads a formula. An error is an [*Error].
func Parse(source string) (*Formula, error) { return (&reader{}).parse(source) }

// reader turns expr's tree into terms, and refuses the rest of expr's language.
type reader struct {
	*Formula
	runes []rune
	terms int
	// conversion is set for the dialect of RTA's conversions.
	conversion bool
}

func (r *reader) parse(source string) (*Formula, error) {
	r.Formula = &Formula{Source: source}
	if n := utf8.RuneCountInString(source); n > MaxLength {
		return nil, r.Errorf(&Term{From: MaxLength, To: n}, "a formula has at most %d characters", MaxLength)
	}
	r.runes = []rune(source)
	if at := r.findUnquoted("//"); at >= 0 { // It would start a comment, and so drop the divisor.
		return nil, r.Errorf(&Term{From: at, To: at + 2}, "there is no //: write floor(a / b)")
	}
	tree, err := parser.Parse(source)
	if err != nil {
		return nil, r.syntaxError(err)
	}
	if r.Root, err = r.term(tree.Node); err != nil {
		return nil, err
	}
	return r.Formula, nil
}

func (r *reader) findUnquoted(sign string) int {
	var quote rune
	for i := 0; i < len(r.runes); i++ {
		switch c := r.runes[i]; {
		case quote == 0 && strings.ContainsRune("\"'`", c):
			quote = c
		case quote == 0 && string(r.runes[i:min(i+len(sign), len(r.runes))]) == sign:
			return i
		case c == quote:
			quote = 0
		case c == '\\' && quote != '`':
			i++
		}
	}
	return -1
}

func (r *reader) syntaxError(err error) error {
	fault, ok := errors.AsType[*file.Error](err)
	if !ok {
		fault = &file.Error{Message: err.Error()}
	}
	at := r.place(fault.Location)
	word := string(r.runes[at.From:at.To])
	switch kind, _, _ := strings.Cut(strings.TrimPrefix(fault.Message, "unexpected token "), "("); {
	case r.findUnquoted("|") >= 0 && r.findUnquoted("||") < 0:
		return r.Errorf(at, "there is no |: write or, or bitor(a, b)")
	case kind == "EOF" || kind == "unexpected end of expression":
		return r.Errorf(&Term{From: len(r.runes), To: len(r.runes)}, "the formula ends too soon")
	case word == "=":
		return r.Errorf(at, "write == to compare")
	case word == "&":
		return r.Errorf(at, "there is no &: write and, bit(x, n) or bitand(a, b)")
	case kind == "Identifier" || kind == "Number":
		return r.Errorf(at, `an operator is missing before %s; write a name with spaces as ch("GPS Speed"), and + in a URL as %%2B`, word)
	case kind == "Operator" || kind == "Bracket" || kind == "String":
		return r.Errorf(at, "%s is out of place", word)
	}
	return r.Errorf(at, "%s", fault.Message)
}

func (r *reader) place(at file.Location) *Term {
	from := min(max(at.From, 0), len(r.runes))
	return &Term{From: from, To: min(max(at.To, from), len(r.runes))}
}

func (r *reader) term(node ast.Node) (*Term, error) {
	t := r.place(node.Location())
	if r.terms++; r.terms > maxTerms {
		return nil, r.Errorf(t, "a formula has at most %d terms", maxTerms)
	}
	switch node := node.(type) {
	case *ast.IntegerNode:
		t.Op, t.Value = Number, float64(node.Value)
	case *ast.FloatNode:
		t.Op, t.Value = Number, node.Value
	case *ast.BoolNode:
		t.Op, t.Value = Number, truth(node.Value)
	case *ast.StringNode:
		t.Op, t.Name, t.Value = Text, node.Value, TextValue(node.Value)
	case *ast.IdentifierNode, *ast.MemberNode:
		return r.name(node, t)
	case *ast.UnaryNode:
		return r.unary(node, t)
	case *ast.BinaryNode:
		return r.binary(node, t)
	case *ast.ConditionalNode:
		return r.apply(t, opIf, node.Cond, node.Exp1, node.Exp2)
	case *ast.BuiltinNode:
		return r.call(t, node.Name, node.Arguments)
	case *ast.CallNode:
		if callee, ok := node.Callee.(*ast.IdentifierNode); ok {
			return r.call(t, callee.Value, node.Arguments)
		}
		return nil, r.Errorf(t, "only a function can be called")
	default:
		return nil, r.Errorf(t, "a formula is one expression of channels, numbers, text, operators and functions")
	}
	return t, nil
}

// name reads a channel's name, which may have members and indexes: imu.ax, cells[3].
func (r *reader) name(node ast.Node, t *Term) (*Term, error) {
	switch node := node.(type) {
	case *ast.IdentifierNode:
		t.Op, t.Name, t.From = Channel, node.Value+t.Name, r.place(node.Location()).From
		if t.Name == "pi" {
			t.Op, t.Value = Number, math.Pi
		}
		return t, nil
	case *ast.MemberNode:
		switch member := node.Property.(type) {
		case *ast.StringNode:
			t.Name = "." + member.Value + t.Name
			return r.name(node.Node, t)
		case *ast.IntegerNode:
			t.Name, t.To = "["+strconv.Itoa(member.Value)+"]"+t.Name, max(t.To, min(member.Location().To+1, len(r.runes)))
			return r.name(node.Node, t)
		}
	}
	return nil, r.Errorf(t, `this is no channel's name: write an unusual one as ch("NAME")`)
}

func (r *reader) unary(node *ast.UnaryNode, t *Term) (*Term, error) {
	if power, ok := node.Node.(*ast.BinaryNode); ok && r.conversion && node.Operator == "-" && power.Operator == "^" && r.unbracketed(node, power) {
		negated := &ast.UnaryNode{Operator: "-", Node: power.Left}
		negated.SetLocation(node.Location())
		return r.apply(t, "^", negated, power.Right)
	}
	return r.apply(t, map[string]Op{"-": opNegate, "+": opPlus, "!": opNot, "not": opNot}[node.Operator], node.Node)
}

// unbracketed reports whether no bracket that opens after one operator is still open at a later one.
func (r *reader) unbracketed(first, later ast.Node) bool {
	from := r.place(first.Location()).From
	between := string(r.runes[from:max(from, r.place(later.Location()).From)])
	return strings.Count(between, "(") == strings.Count(between, ")")
}

var spellings = map[string]Op{"&&": opAnd, "||": opOr, "**": "^"}

func (r *reader) binary(node *ast.BinaryNode, t *Term) (*Term, error) {
	op, respelled := spellings[node.Operator]
	if !respelled {
		op = Op(node.Operator)
	}
	if left, ok := node.Left.(*ast.UnaryNode); ok && (left.Operator == "not" || left.Operator == "!") && strings.ContainsAny(string(op), "<>=") {
		return nil, r.Errorf(t, "%s applies only to the next term: write not (a %s b)", left.Operator, op)
	}
	if op == opIn {
		list, ok := node.Right.(*ast.ArrayNode)
		if !ok || len(list.Nodes) == 0 {
			return nil, r.Errorf(t, "in takes a list, such as [1, 2]")
		}
		return r.apply(t, op, append([]ast.Node{node.Left}, list.Nodes...)...)
	}
	if _, known := operators[op]; !known {
		return nil, r.Errorf(t, "there is no operator %s", op)
	}
	return r.apply(t, op, node.Left, node.Right)
}

func (r *reader) call(t *Term, name string, args []ast.Node) (*Term, error) {
	op := Op(name)
	if r.conversion && name == "log" {
		op = "log10"
	}
	f, pointwise := functions[op]
	switch t.Op = op; {
	case name == "ch":
		if len(args) == 1 {
			if text, ok := args[0].(*ast.StringNode); ok {
				t = r.place(text.Location())
				t.Op, t.Name = Channel, text.Value
				return t, nil
			}
		}
		return nil, r.Errorf(t, `ch takes a name in quotes, such as ch("GPS Speed")`)
	case t.Temporal():
		return r.temporal(t, args)
	case !pointwise:
		known := append(slices.Sorted(maps.Keys(functions)), Derivative, Integral, Smooth, Delay, "ch")
		if nearest := Nearest(op, known); nearest != "" {
			return nil, r.Errorf(t, "there is no function %s; did you mean %s?", name, nearest)
		}
		return nil, r.Errorf(t, "there is no function %s", name)
	case len(args) < f.args || len(args) > f.args && !f.variadic:
		return nil, r.Errorf(t, "%s takes %s, not %d", name, f.describeArgs(), len(args))
	}
	return r.apply(t, op, args...)
}

func (r *reader) temporal(t *Term, args []ast.Node) (*Term, error) {
	spans := t.Op == Smooth || t.Op == Delay
	if spans && len(args) != 2 {
		return nil, r.Errorf(t, "%s takes a value and seconds, such as %[1]s(rpm, 0.5)", t.Op)
	} else if !spans && len(args) != 1 {
		return nil, r.Errorf(t, "%s takes 1 argument, not %d", t.Op, len(args))
	}
	if err := r.readArgs(t, args); err != nil {
		return nil, err
	}
	if spans {
		span := t.Args[1]
		t.Args, t.Value = t.Args[:1], span.Value
		if duration, err := time.ParseDuration(span.Name); span.Op == Text && err == nil {
			t.Value = duration.Seconds()
		}
		if !span.Constant() || !(t.Value >= 1e-9 && t.Value <= longestSpan) {
			return nil, r.Errorf(span, "want a number of seconds, above 0 and at most %d", longestSpan)
		}
	}
	return t, r.refuseText(t.Args)
}

func (r *reader) readArgs(t *Term, args []ast.Node) error {
	for _, node := range args {
		arg, err := r.term(node)
		if err != nil {
			return err
		}
		t.Args = append(t.Args, arg)
	}
	return nil
}

// apply makes a pointwise term, or the number that it comes to.
func (r *reader) apply(t *Term, op Op, args ...ast.Node) (*Term, error) {
	t.Op = op
	if err := r.readArgs(t, args); err != nil {
		return nil, err
	}
	if err := r.refuseText(t.Numeric()); err != nil {
		return nil, err
	}
	if t.TakesText() && slices.ContainsFunc(t.Args, func(arg *Term) bool { return arg.Op == Text && IsText(arg.Value) }) {
		for _, arg := range t.Args {
			if arg.Op != Text && arg.Op != Channel && arg.Op != opIf {
				return nil, r.Errorf(t, "this compares a number with text")
			}
		}
	}
	if op == opIf || slices.ContainsFunc(t.Args, func(arg *Term) bool { return !arg.Constant() }) {
		return t, nil
	}
	program, _ := Compile(t, nil) // It has no inputs that could fail.
	t.Op, t.Args, t.Value = Number, nil, program.Constant()
	return t, nil
}

// Numeric returns the arguments that must be numbers.
func (t *Term) Numeric() []*Term {
	switch {
	case t.TakesText():
		return nil
	case t.Op == opIf:
		return t.Args[:1]
	}
	return t.Args
}

func (r *reader) refuseText(args []*Term) error {
	for _, arg := range args {
		for _, outcome := range arg.Outcomes() {
			if outcome.Op == Text {
				return r.Errorf(outcome, "text can only be compared, with ==, != or in; a channel is written ch(%.40q)", outcome.Name)
			}
		}
	}
	return nil
}
