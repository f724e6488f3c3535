package xviz

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz/internal/glb"
	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

// A message may decode to this many times its size, plus the allowance. Real
// ones need under half of that; a list of "{}" would need five times more.
const (
	expansionLimit     = 16
	expansionAllowance = 256 << 10
)

const tooExpansive = "the message decodes to far more than its own size"

// decoder reads JSON, alone or in a GLB.
type decoder struct {
	jsonio.Reader
	selection
	tables *glb.Tables // nil outside a GLB
	// escaped says that strings starting "#/" were given another '#'.
	escaped bool
	budget  int64
	faults  []Fault
	scratch []float64
	// part and stream say what is being read, for the faults.
	part, stream string
	// brokenPointer says that value met a pointer to an array that cannot be read.
	brokenPointer bool
}

// selection says which parts of a message are wanted.
type selection struct {
	keep      func(stream string) bool // nil keeps all
	timesOnly bool
	// report, if set, gets the faults of a message that was read.
	report *[]Fault
}

func newDecoder(text []byte, size int, s selection) *decoder {
	return &decoder{Reader: jsonio.NewReader(text), selection: s, budget: int64(size)*expansionLimit + expansionAllowance}
}

func (d *decoder) charge(size int) {
	if d.budget -= int64(size); d.budget < 0 {
		d.Fail(tooExpansive)
	}
}

// list reads a list of objects, less any nulls. An empty one is not nil.
func list[T any](d *decoder, read func(*decoder, *T)) []T {
	if d.Null() {
		return nil
	}
	items := []T{}
	if d.atPointer() {
		// The JS writer packs an empty list as an empty accessor.
		if d.array().Len() > 0 {
			d.Fail("want a list, got a pointer to numbers")
		}
		return items
	}
	d.Array(func() {
		if d.Null() {
			return
		}
		var item T
		d.charge(int(unsafe.Sizeof(item)))
		items = append(grow(items), item)
		read(d, &items[len(items)-1])
	})
	return items
}

// grow doubles a full slice. Append alone grows large ones by a quarter, which
// allocates five times their final size.
func grow[T any](items []T) []T {
	if len(items) < cap(items) {
		return items
	}
	return slices.Grow(items, len(items))
}

// dictionary reads the members of an object that are not null and that keep accepts.
func dictionary[T any](d *decoder, keep func(string) bool, read func(*decoder, *T)) (items map[string]T) {
	var item, zero T
	d.Object(func(key []byte) {
		name := string(key)
		if d.Kind() == jsonio.Null || keep != nil && !keep(name) {
			d.Skip()
			return
		}
		d.charge(int(unsafe.Sizeof(item) + unsafe.Sizeof(name)))
		item, d.stream = zero, name
		read(d, &item)
		put(&items, name, item)
	})
	d.stream = ""
	return items
}

// lenient reads a value into field or, if it has another shape, into extra.
func lenient[T any](d *decoder, field *T, read func(*decoder) T, key []byte, extra *Extra) {
	_ = fieldOrExtra(d, field, read, key, extra)
}

// fieldOrExtra is lenient, and says why a value went to extra.
func fieldOrExtra[T any](d *decoder, field *T, read func(*decoder) T, key []byte, extra *Extra) *jsonio.Error {
	var value T
	problem := d.attempt(func() { value = read(d) })
	if problem == nil {
		*field = value
	} else {
		d.extra(key, extra)
	}
	return problem
}

func optional[T any](d *decoder, read func() T) *T {
	if d.Null() {
		return nil
	}
	return new(read())
}

func (d *decoder) optionalFloat() *float64 { return optional(d, d.Float) }
func (d *decoder) optionalBool() *bool     { return optional(d, d.Bool) }

func (d *decoder) string() string {
	text := d.Bytes()
	if d.escaped && bytes.HasPrefix(text, []byte("##/")) {
		text = text[1:]
	}
	return string(text)
}

// text reads a string, or a number or truth value as it is written.
func (d *decoder) text() string {
	if kind := d.Kind(); kind == jsonio.Number || kind == jsonio.Bool {
		return string(d.Skip())
	}
	return d.string()
}

func (d *decoder) enum() string { return strings.ToUpper(d.string()) }

func (d *decoder) strings() []string { return scalars(d, d.string) }

// scalars reads a list of plain values. An empty one is not nil.
func scalars[T any](d *decoder, read func() T) []T {
	if d.Null() {
		return nil
	}
	items := []T{}
	d.Array(func() { items = append(grow(items), read()) })
	return items
}

// nonEmpty gives nil for an empty list, where the two mean the same.
func nonEmpty[T any](items []T) []T {
	if len(items) == 0 {
		return nil
	}
	return items
}

func (d *decoder) time() float64 {
	t := d.Float()
	if !number.Finite(t) {
		d.Fail("want a finite number")
	}
	return t
}

func (d *decoder) optionalTime() *float64 { return optional(d, d.time) }

func (d *decoder) int32() int32 { return d.toInt32(d.Float()) }

func (d *decoder) toInt32(value float64) int32 {
	if value != math.Trunc(value) || value < math.MinInt32 || value > math.MaxInt32 {
		d.Fail("%v is not a 32-bit integer", value)
		return 0
	}
	return int32(value)
}

// raw reads any value as compact JSON.
func (d *decoder) raw() json.RawMessage {
	if d.tables != nil && d.pointsToArrays() {
		e := encoder{}
		e.value(d.value())
		return e.finishValue()
	}
	var compact bytes.Buffer
	if text := d.Skip(); !d.Failed() {
		if err := json.Compact(&compact, bytes.ToValidUTF8(text, []byte("\uFFFD"))); err != nil {
			d.Fail("invalid JSON: %v", err)
		}
	}
	return compact.Bytes()
}

func (d *decoder) pointsToArrays() bool {
	ahead := d.Reader
	return looksLikePointer(ahead.Skip())
}

func (d *decoder) extra(key []byte, extra *Extra) {
	const entryBytes = 64
	d.charge(entryBytes)
	if *extra == nil {
		d.charge(4 * entryBytes)
	}
	put(extra, string(key), d.value())
}

func (d *decoder) extras() (extra Extra) {
	d.Object(func(key []byte) { d.extra(key, &extra) })
	return extra
}

// value reads anything, as [Extra] describes.
func (d *decoder) value() any {
	switch d.Kind() {
	case jsonio.Object:
		if object := d.extras(); object != nil {
			return map[string]any(object)
		}
		return map[string]any{}
	case jsonio.Array:
		return scalars(d, d.value)
	case jsonio.String:
		return d.stringOrArray()
	case jsonio.Number:
		return d.number()
	case jsonio.Bool:
		return d.Bool()
	}
	d.Skip()
	return nil
}

func (d *decoder) number() any {
	mark := d.Reader
	value := d.Float()
	if math.Abs(value) >= 1<<53 {
		if text := mark.Skip(); !bytes.ContainsAny(text, ".eE") && json.Valid(text) {
			return json.Number(text)
		}
	}
	return value
}

func (d *decoder) stringOrArray() any {
	if !d.atPointer() {
		return d.string()
	}
	mark := d.Reader
	array := d.array()
	switch {
	case d.Failed():
		d.Reader, d.brokenPointer = mark, true
		return d.string()
	case array.IsImage:
		return array.Data
	case array.ComponentType == glb.Float32:
		return array.Float32s()
	}
	return d.float64s(array)
}

// finish returns the decoder's error, and reports its faults.
func (d *decoder) finish() error {
	if d.report != nil {
		*d.report = append(*d.report, d.faults...)
	}
	return d.Err()
}
