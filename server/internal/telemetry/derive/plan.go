// Package derive computes formulas on a session's channels, stored or live.
//
// A formula has a sample at each time at which an input has one, with the other inputs
// held, once all have a value. Each sample is a function of the data up to its time and
// of nothing else, to the last bit: not of where a read starts, nor of how data arrives.
package derive

import (
	"fmt"
	"hash/maphash"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/streamname"
)

// Plan is some formulas, bound to a session's channels. It is read-only.
type Plan struct {
	// nodes has each after its arguments, and outputs has the node of each formula.
	nodes   []node
	outputs []int
	leaves  []leaf
	// streams counts those that the leaves belong to.
	streams int
	// key is equal for plans that compute the same.
	key uint64
}

// leaf is one channel of a stream that a plan reads.
type leaf struct {
	channel uint32
	stream  int
	decoder *rta.Decoder
	// texts holds the value of each of a text conversion's keys.
	texts map[float64]float64
}

func (l *leaf) appendValues(dst []float64, c rta.Column) []float64 {
	first := len(dst)
	if dst = l.decoder.AppendValues(dst, c); l.texts == nil {
		return dst
	}
	for i, key := range dst[first:] {
		value, named := l.texts[key]
		if !named && !math.IsNaN(key) {
			value = formula.TextValue(l.decoder.Text(key))
		} else if !named {
			value = key
		}
		dst[first+i] = value
	}
	return dst
}

// node is a series that a plan computes: a stream if it has no arguments, else a pointwise
// program or a temporal function of them.
type node struct {
	args    []int
	program *formula.Program
	// op and span, in nanoseconds, describe a temporal function.
	op   formula.Op
	span int64
	// leaves are those that the node depends on.
	leaves []int
	key    uint64
	values
}

// values says what a series may hold.
type values struct {
	numbers bool
	texts   []string
}

func (v values) countable() bool {
	return v.numbers || slices.ContainsFunc(v.texts, func(text string) bool { return !formula.IsText(formula.TextValue(text)) })
}

// Text returns the text that a value of an output stands for, or "".
func (p *Plan) Text(output int, value float64) string {
	for _, text := range p.nodes[p.outputs[output]].texts {
		if math.Float64bits(formula.TextValue(text)) == math.Float64bits(value) {
			return text
		}
	}
	return ""
}

// Scope is what names mean in a formula: derived channels first, then the session's own.
type Scope struct {
	Catalog *Catalog
	Derived formula.Set
}

const onlyConstant = "the formula names no channel, so it has no samples"

// Plan binds formulas, each of which becomes an output. An error is a [*formula.Error].
func (s Scope) Plan(formulas ...*formula.Formula) (*Plan, error) { return s.plan("", formulas) }

// Stream returns the stream of the channel that a name means, or "".
func (s Scope) Stream(name string) string {
	if s.Derived.Formulas[name] != nil {
		return streamname.DerivedPrefix + name
	}
	if found := s.Catalog.find(name); len(found) == 1 {
		return streamname.Of("", found[0].name)
	}
	return ""
}

// plan is Plan for the formulas of the derived channel of a name, or of none.
func (s Scope) plan(name string, formulas []*formula.Formula) (*Plan, error) {
	b := planner{Scope: s, Plan: &Plan{}, derived: map[string]bound{}, read: map[*stream]bound{}, terms: map[*formula.Term]bound{}}
	var keys []uint64
	for _, f := range formulas {
		output, err := b.bind(definition{name, f}, f.Root)
		if err == nil && output.Constant {
			err = f.Errorf(f.Root, onlyConstant)
		}
		if err != nil {
			return nil, formula.Named(name, err)
		}
		b.outputs, keys = append(b.outputs, output.Input), append(keys, b.nodes[output.Input].key)
	}
	b.key = keyOf(keys)
	return b.Plan, nil
}

var keySeed = maphash.MakeSeed()

func keyOf(parts ...any) uint64 { return maphash.String(keySeed, fmt.Sprintln(parts...)) }

// bound is a constant, or else the node that is its Input.
type bound struct {
	formula.Operand
	values
}

// definition is a formula, with the name of its derived channel if it has one.
type definition struct {
	name string
	*formula.Formula
}

type planner struct {
	Scope
	*Plan
	// These keep anything from being computed twice.
	derived map[string]bound
	read    map[*stream]bound
	terms   map[*formula.Term]bound
}

func (b *planner) add(n node, identity ...any) bound {
	for _, arg := range n.args {
		n.leaves, identity = append(n.leaves, b.nodes[arg].leaves...), append(identity, b.nodes[arg].key)
	}
	slices.Sort(n.leaves)
	n.leaves, n.key = slices.Compact(n.leaves), keyOf(identity...)
	b.nodes = append(b.nodes, n)
	return bound{formula.Operand{Input: len(b.nodes) - 1}, n.values}
}

func (b *planner) bind(d definition, t *formula.Term) (result bound, err error) {
	if known, ok := b.terms[t]; ok {
		return known, nil
	}
	switch {
	case t.Op == formula.Channel:
		result, err = b.channel(d, t)
	case t.Temporal():
		result, err = b.temporal(d, t)
	default:
		result, err = b.pointwise(d, t)
	}
	if err == nil {
		b.terms[t] = result
	}
	return result, err
}

func (b *planner) temporal(d definition, t *formula.Term) (bound, error) {
	arg, err := b.bind(d, t.Args[0])
	if err == nil {
		err = b.checkNumbers(d, t)
	}
	if err != nil {
		return bound{}, err
	}
	if arg.Constant {
		return bound{}, d.Errorf(t, "%s of a constant has no samples", t.Op)
	}
	return b.add(node{args: []int{arg.Input}, op: t.Op, span: rta.Nanos(t.Value), values: values{numbers: true}}, t.Op, t.Value), nil
}

func (b *planner) pointwise(d definition, root *formula.Term) (bound, error) {
	var n node
	identity := []any{d.Source, root.Op, root.From}
	program, err := formula.Compile(root, func(t *formula.Term) (formula.Operand, error) {
		arg, err := b.bind(d, t)
		if identity = append(identity, arg.Constant, math.Float64bits(arg.Value)); err != nil || arg.Constant {
			return arg.Operand, err
		}
		if !slices.Contains(n.args, arg.Input) {
			n.args = append(n.args, arg.Input)
		}
		return formula.Operand{Input: slices.Index(n.args, arg.Input)}, nil
	})
	if err != nil {
		return bound{}, err
	}
	for t := range root.All() {
		if err := b.checkNumbers(d, t); err != nil {
			return bound{}, err
		}
	}
	for _, outcome := range root.Outcomes() {
		switch outcome.Op {
		case formula.Text:
			n.texts = append(n.texts, outcome.Name)
		case formula.Channel:
			n.numbers, n.texts = n.numbers || b.terms[outcome].numbers, append(n.texts, b.terms[outcome].texts...)
		default:
			n.numbers = true
		}
	}
	if len(n.args) == 0 {
		return bound{formula.Operand{Constant: true, Value: program.Constant()}, n.values}, nil
	}
	n.program = program
	return b.add(n, identity...), nil
}

// checkNumbers refuses a channel of nothing but words where a term needs a number. Its arguments are bound.
func (b *planner) checkNumbers(d definition, t *formula.Term) error {
	args := t.Numeric()
	if t.TakesText() && !slices.ContainsFunc(t.Args[1:], func(arg *formula.Term) bool { return arg.Op != formula.Number }) {
		args = t.Args
	}
	for _, arg := range args {
		for _, outcome := range arg.Outcomes() {
			if v := b.terms[outcome].values; outcome.Op == formula.Channel && len(v.texts) > 0 && !v.countable() {
				return d.Errorf(outcome, "%s is text: compare it with text, such as %.40q", outcome.Name, v.texts[0])
			}
		}
	}
	return nil
}

func (b *planner) channel(d definition, t *formula.Term) (bound, error) {
	if f := b.Derived.Formulas[t.Name]; f != nil && t.Name != d.name {
		if known, ok := b.derived[t.Name]; ok {
			return known, nil
		}
		result, err := b.bind(definition{t.Name, f}, f.Root)
		b.derived[t.Name] = result
		return result, formula.Named(t.Name, err)
	}
	switch found := b.Catalog.find(t.Name); len(found) {
	case 0:
		mistake := d.Errorf(t, "the log has no channel %.60q", t.Name)
		mistake.Absent = true
		return bound{}, mistake
	case 1:
		result, err := b.stream(found[0])
		if err != nil {
			return bound{}, d.Errorf(t, "%v", err)
		}
		return result, nil
	default:
		return bound{}, d.Errorf(t, "%d channels are named %.60q: write %s or %s", len(found), t.Name, spell(found[0].name), spell(found[1].name))
	}
}

func (b *planner) stream(s *stream) (bound, error) {
	if known, ok := b.read[s]; ok {
		return known, nil
	}
	var n node
	identity := []any{s.name}
	for _, p := range s.parts {
		decoder, err := rta.NewDecoder(p.app, p.parameter)
		if err != nil {
			return bound{}, err
		}
		var texts map[float64]float64
		if n.numbers = n.numbers || !decoder.IsText(); decoder.IsText() {
			texts = map[float64]float64{}
			i := slices.IndexFunc(p.app.Conversions, func(c rta.Conversion) bool { return c.Name == p.parameter.Conversion })
			for _, key := range p.app.Conversions[i].Text.Keys {
				text := decoder.Text(key)
				texts[key], n.texts = formula.TextValue(text), append(n.texts, text)
			}
		}
		for _, id := range p.parameter.Channels {
			n.leaves, identity = append(n.leaves, len(b.leaves)), append(identity, id+p.offset)
			b.leaves = append(b.leaves, leaf{id + p.offset, b.streams, decoder, texts})
		}
	}
	b.streams++
	b.read[s] = b.add(n, identity...)
	return b.read[s], nil
}

// Suggest adds the nearest name to a mistake about an absent channel. It is apart from
// [Scope.Plan] because it is slow in a large session, and such mistakes are often passed over.
func (s Scope) Suggest(mistake *formula.Error) *formula.Error {
	f, err := formula.Parse(mistake.Source)
	if err != nil || !mistake.Absent {
		return mistake
	}
	names := slices.Concat(slices.Sorted(maps.Keys(s.Catalog.streams)), slices.Sorted(maps.Keys(s.Derived.Formulas)))
	names = slices.DeleteFunc(names, func(name string) bool { return name == mistake.Name && s.Catalog.streams[name] == nil })
	for t := range f.Root.All() {
		if t.Op != formula.Channel || t.From != mistake.From {
			continue
		}
		if nearest := formula.Nearest(strings.TrimPrefix(t.Name, streamname.Of("", "")), names); nearest != "" {
			if short := ending(nearest); len(s.Catalog.find(short)) == 1 && s.Catalog.find(short)[0].name == nearest {
				nearest = short
			}
			suggested := *mistake
			suggested.Problem += "; did you mean " + spell(nearest) + "?"
			return &suggested
		}
	}
	return mistake
}

// spell writes a channel's name as a formula must.
func spell(name string) string {
	if f, err := formula.Parse(name); err == nil && f.Root.Op == formula.Channel && f.Root.Name == name && !strings.ContainsFunc(name, unicode.IsSpace) {
		return name
	}
	return fmt.Sprintf("ch(%q)", name)
}
