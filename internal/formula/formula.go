// Package formula is the language of derived channels, alarm rules and RTA's formula
// conversions. It parses with expr, and computes on whole columns with code of its own,
// so a formula can reach nothing but the inputs that it is given.
//
// Every value is a float64. True is 1 and false 0, a missing value is NaN, and text is
// what [TextValue] makes of it.
package formula

import (
	"fmt"
	"iter"
	"unicode/utf8"
)

// Op says what a term is: one of these, or else the name of an operator or function.
type Op string

// The terms that are no function of their arguments' present values.
const (
	Number  Op = "number"
	Text    Op = "text"
	Channel Op = "channel"

	Derivative Op = "derivative"
	Integral   Op = "integral"
	Smooth     Op = "smooth"
	Delay      Op = "delay"
)

// Term is a node of a formula's tree. It is read-only.
type Term struct {
	Op   Op
	Args []*Term
	// Value is that of a Number or Text, and the seconds of Smooth and Delay.
	Value float64
	// Name is a Channel's name, or the Text.
	Name string
	// From and To bound the term's own word or sign in the source, in characters from 0.
	From, To int
}

// Constant reports whether the term is a Number or Text.
func (t *Term) Constant() bool { return t.Op == Number || t.Op == Text }

// Temporal reports whether the term depends on the past of its one argument.
func (t *Term) Temporal() bool {
	return t.Op == Derivative || t.Op == Integral || t.Op == Smooth || t.Op == Delay
}

// All yields the term and those below it, from left to right.
func (t *Term) All() iter.Seq[*Term] {
	return func(yield func(*Term) bool) { t.walk(yield) }
}

func (t *Term) walk(yield func(*Term) bool) bool {
	more := yield(t)
	for _, arg := range t.Args {
		more = more && arg.walk(yield)
	}
	return more
}

// Outcomes returns the terms whose value this one takes: itself, or a conditional's branches.
func (t *Term) Outcomes() []*Term {
	if t.Op != opIf {
		return []*Term{t}
	}
	return append(t.Args[1].Outcomes(), t.Args[2].Outcomes()...)
}

// TakesText reports whether the term compares its arguments for equality, so that they may be text.
func (t *Term) TakesText() bool { return t.Op == "==" || t.Op == "!=" || t.Op == opIn }

// Formula is a parsed formula. It is read-only.
type Formula struct {
	Source string
	Root   *Term
}

// Part returns one of the formula's terms as a formula, whose errors keep their places.
func (f *Formula) Part(t *Term) *Formula { return &Formula{f.Source, t} }

// Errorf returns a mistake at one of the formula's terms.
func (f *Formula) Errorf(at *Term, format string, args ...any) *Error {
	return &Error{Source: f.Source, From: at.From, To: at.To, Problem: fmt.Sprintf(format, args...)}
}

// Error is a mistake at a place in a formula.
type Error struct {
	// Name is the derived channel's, if the formula has one.
	Name   string
	Source string
	// From and To bound the place, in characters from 0.
	From, To int
	Problem  string
	// Absent says that the formula is sound, but names a channel that the log lacks.
	Absent bool
}

func (e *Error) Error() string {
	const shown = 60
	source := e.Source
	if utf8.RuneCountInString(source) > shown {
		runes := []rune(source)
		from := max(min(e.From-shown/2, len(runes)-shown), 0)
		source = "…" + string(runes[from:from+shown]) + "…"
	}
	return fmt.Sprintf("column %d of `%s`: %s", e.From+1, source, e.Problem)
}
