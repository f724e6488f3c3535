package mdf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/logs/internal/channels"
)

// conversion turns raw values into physical ones. With no function set, it is its scale.
type conversion struct {
	name, unit string
	fault      error
	scale      channels.Scale
	// number gives a number for a number. whole says that the raw value is an integer.
	number func(x float64, whole bool) float64
	// label gives a text, or else defers to a conversion.
	label func(x float64, whole bool) label
	// mixed says that some of the labels are conversions.
	mixed bool
	// fromText gives a number or a text for a text.
	fromText func(text string) (x float64, translation string, isText bool)
	// joins says that the conversion is, or holds, a table of bit fields.
	joins bool
}

// label is an entry of a table: a text, a conversion, or neither.
type label struct {
	text   string
	isText bool
	nested *conversion
}

var identity = &conversion{}

func (c *conversion) isLinear() bool { return c.number == nil && c.label == nil }

// apply returns a number or a text. A table of texts alone spells out the values that it lacks.
func (c *conversion) apply(x float64, whole bool) (v float64, text string, isText bool) {
	switch {
	case c.number != nil:
		return c.number(x, whole), "", false
	case c.label == nil:
		return c.scale.Apply(x), "", false
	}
	switch l := c.label(x, whole); {
	case l.nested != nil:
		return l.nested.apply(x, whole)
	case l.isText:
		return math.NaN(), l.text, true
	case c.mixed:
		return x, "", false
	}
	return math.NaN(), strconv.FormatFloat(x, 'f', -1, 64), true
}

func (c *conversion) setLinear(factor, offset, divisor float64) {
	if c.scale = (channels.Scale{Factor: factor, Offset: offset, Divisor: divisor}); divisor == 0 || !number.Finite(factor+offset+divisor) {
		c.fault = errors.New("it divides by zero, or has a factor that is no number")
	}
}

func (c *conversion) setRational(p []float64) {
	if p[0] == 0 && p[3] == 0 && p[4] == 0 {
		c.setLinear(p[1], p[2], p[5])
		return
	}
	c.number = func(x float64, _ bool) float64 { return (p[0]*x*x + p[1]*x + p[2]) / (p[3]*x*x + p[4]*x + p[5]) }
}

func (c *conversion) setFormula(text string) {
	formula, err := parseFormula(text)
	if err != nil {
		c.fault = fmt.Errorf("the formula %q %w", channels.Shorten(text, 80), err)
	}
	c.number = func(x float64, _ bool) float64 { return formula(x) }
}

// setTable takes pairs of raw and physical values. Without interpolation the nearest is taken, and the lower of two as near.
func (c *conversion) setTable(pairs []float64, interpolate bool) {
	points := slices.Collect(slices.Chunk(pairs[:len(pairs)&^1], 2))
	if len(points) == 0 {
		c.fault = errors.New("its table is empty")
	}
	slices.SortStableFunc(points, func(a, b []float64) int { return cmp.Compare(a[0], b[0]) })
	c.number = func(x float64, _ bool) float64 {
		i, exact := slices.BinarySearchFunc(points, x, func(p []float64, x float64) int { return cmp.Compare(p[0], x) })
		below, above := points[max(0, i-1)], points[min(i, len(points)-1)]
		switch {
		case math.IsNaN(x):
			return x
		case exact || i == 0 || i == len(points):
			return above[1]
		case interpolate:
			return below[1] + (above[1]-below[1])/(above[0]-below[0])*(x-below[0])
		case x-below[0] <= above[0]-x:
			return below[1]
		}
		return above[1]
	}
}

// findRange returns which of some ranges, each the first two of so many values, holds x, or else their count.
// A range of floats leaves out its upper end.
func findRange(values []float64, each int, x float64, whole bool) int {
	count := len(values) / each
	for i := range count {
		if low, high := values[i*each], values[i*each+1]; low <= x && (x < high || x == high && (whole || low == high)) {
			return i
		}
	}
	return count
}

// setValueLabels takes a label for each key, and one for other values.
func (c *conversion) setValueLabels(keys []float64, labels []label) {
	byKey := make(map[float64]label, len(keys))
	for i, key := range slices.Backward(keys) {
		byKey[key] = labels[i]
	}
	c.adopt(labels)
	c.label = func(x float64, _ bool) label {
		if l, found := byKey[x]; found {
			return l
		}
		return labels[len(keys)]
	}
}

// setRangeLabels takes a label for each pair of bounds, and one for other values.
func (c *conversion) setRangeLabels(bounds []float64, labels []label) {
	c.adopt(labels)
	c.label = func(x float64, whole bool) label { return labels[findRange(bounds, 2, x, whole)] }
}

func (c *conversion) adopt(labels []label) {
	for _, l := range labels {
		if n := l.nested; n != nil {
			c.mixed, c.joins = c.mixed || n.label == nil || n.mixed, c.joins || n.joins
			c.unit, c.fault = cmp.Or(c.unit, n.unit), cmp.Or(c.fault, n.fault)
		}
	}
}

// setBitFields joins the texts that some tables give for parts of the value.
func (c *conversion) setBitFields(masks []uint64, labels []label) {
	if c.adopt(labels); c.joins {
		c.fault = errors.New("its bit fields hold further bit fields")
	}
	c.mixed, c.joins = false, true
	c.label = func(x float64, _ bool) label {
		var parts []string
		for i, mask := range masks {
			text, bits := labels[i].text, uint64(int64(x))&mask
			if n := labels[i].nested; n != nil && n.label != nil {
				if text = n.label(float64(bits), true).text; text != "" && n.name != "" {
					text = n.name + "=" + text
				}
			} else if bits == 0 {
				continue
			}
			if text != "" {
				parts = append(parts, text)
			}
		}
		return label{text: channels.Shorten(strings.Join(parts, "|"), textBytes), isText: true}
	}
}

// conversion reads a CC block of version 4.
func (p *parser4) conversion(at int64, depth int) *conversion {
	if at == 0 {
		return identity
	}
	if c := p.conversions[at]; c != nil {
		return c
	}
	// This is what a conversion that holds itself finds.
	p.conversions[at] = &conversion{fault: errors.New("it is nested too deeply")}
	if depth < mostDepth {
		c := &conversion{}
		if b, err := p.block(at, "CC"); err != nil {
			c.fault = err
		} else {
			c.name, c.unit = p.text(b.link(0)), p.unit(b.link(1))
			p.define(c, b, depth)
		}
		p.conversions[at] = c
	}
	return p.conversions[at]
}

func (p *parser4) define(c *conversion, b block, depth int) {
	const (
		none = iota
		linear
		rational
		algebraic
		interpolatedTable
		table
		rangeTable
		valueToText
		rangeToText
		textToValue
		textToText
		bitFields
	)
	const firstValue, firstReference = 24, 4
	values := make([]float64, min(b.u16(6), max(0, len(b.fields)-firstValue)/8))
	for i := range values {
		values[i] = b.float(firstValue + 8*i)
	}
	labels := func(count int) []label {
		labels := make([]label, count)
		for i := range labels {
			at := b.link(firstReference + i)
			if id, _ := p.peek(at); id == "CC" {
				labels[i].nested = p.conversion(at, depth+1)
			} else {
				labels[i].text, labels[i].isText = channels.Shorten(p.text(at), 1024), at != 0
			}
		}
		return labels
	}
	// Writers leave an empty text where they mean no default.
	withDefault := func(count int) []label {
		all := labels(count + 1)
		all[count].isText = all[count].text != ""
		return all
	}
	switch kind := b.u8(0); {
	case kind == none:
	case kind == linear && len(values) >= 2:
		c.setLinear(values[1], values[0], 1)
	case kind == rational && len(values) >= 6:
		c.setRational(values)
	case kind == algebraic:
		c.setFormula(p.text(b.link(firstReference)))
	case kind == interpolatedTable || kind == table:
		c.setTable(values, kind == interpolatedTable)
	case kind == rangeTable && len(values)%3 == 1:
		c.number = func(x float64, whole bool) float64 {
			return values[min(3*findRange(values, 3, x, whole)+2, len(values)-1)]
		}
	case kind == valueToText:
		c.setValueLabels(values, withDefault(len(values)))
	case kind == rangeToText:
		c.setRangeLabels(values, withDefault(len(values)/2))
	case kind == textToValue && len(values) > 0:
		keys := labels(len(values) - 1)
		c.fromText = func(text string) (float64, string, bool) {
			i := slices.IndexFunc(keys, func(l label) bool { return l.text == text })
			return values[(i+len(values))%len(values)], "", false
		}
	case kind == textToText && b.linkCount() > firstReference:
		c.setTranslations(labels(b.linkCount() - firstReference))
	case kind == bitFields:
		masks := make([]uint64, len(values))
		for i, v := range values {
			masks[i] = math.Float64bits(v)
		}
		c.setBitFields(masks, labels(len(masks)))
	default:
		c.fault = fmt.Errorf("it is of type %d, with %d values", kind, len(values))
	}
}

// setTranslations takes pairs of texts, then a default. Where there is none, a text stays as it is.
func (c *conversion) setTranslations(labels []label) {
	c.fromText = func(text string) (float64, string, bool) {
		found := labels[len(labels)-1]
		for i := len(labels)&^1 - 2; i >= 0; i -= 2 {
			if labels[i].text == text {
				found = labels[i+1]
			}
		}
		if found.isText {
			text = found.text
		}
		return math.NaN(), text, true
	}
}
