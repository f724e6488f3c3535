package xviz

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"math"
	"slices"

	"github.com/xvizd/xvizd/xviz/internal/glb"
	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

// atPointer reports whether the next value points into a GLB's binary chunk.
func (d *decoder) atPointer() bool {
	if d.tables == nil || d.Kind() != jsonio.String {
		return false
	}
	ahead := d.Reader
	_, _, ok := glb.ParsePointer(ahead.Bytes())
	return ok
}

// array reads a pointer. Even uncopied it counts against the budget, or many
// pointers to one array would multiply it in the next encoding.
func (d *decoder) array() glb.Array {
	pointer := d.Bytes()
	if d.budget < 0 {
		d.Fail(tooExpansive)
		return glb.Array{}
	}
	array, err := d.tables.Resolve(pointer)
	if err != nil {
		d.Fail("%v", err)
	}
	d.charge(len(array.Data))
	return array
}

func (d *decoder) float64s(array glb.Array) []float64 {
	if d.charge(8 * array.Len()); d.Failed() {
		return nil
	}
	return array.Float64s()
}

// sample reads a number, taking null for NaN: it is what JavaScript makes of one.
func (d *decoder) sample() float64 {
	if d.Null() {
		return math.NaN()
	}
	return d.Float()
}

// readNumbers reads a flat list into scratch memory.
func (d *decoder) readNumbers() []float64 {
	if d.atPointer() {
		return d.float64s(d.array())
	}
	d.scratch = d.scratch[:0]
	d.Array(d.pushNumber)
	return d.scratch
}

func (d *decoder) pushNumber() { d.scratch = append(grow(d.scratch), d.sample()) }

func (d *decoder) numbers() []float64 {
	if d.Null() {
		return nil
	}
	return append([]float64{}, d.readNumbers()...)
}

func (d *decoder) int32s() []int32 {
	if !d.atPointer() {
		return scalars(d, d.int32)
	}
	values := []int32{}
	for _, value := range d.readNumbers() {
		values = append(values, d.toInt32(value))
	}
	return values
}

// vector reads x, y and z, of which the last may be missing.
func (d *decoder) vector() (v [3]float64) {
	numbers := d.readNumbers()
	if len(numbers) == 1 || len(numbers) > 3 {
		d.Fail("want 3 numbers, got %d", len(numbers))
	}
	copy(v[:], numbers)
	return v
}

// matrix reads a flat or nested matrix, and says which it was.
func (d *decoder) matrix() (numbers []float64, nested bool) {
	if d.atPointer() {
		return nonEmpty(d.numbers()), false
	}
	d.Array(func() {
		if d.Kind() == jsonio.Number {
			numbers = append(numbers, d.Float())
			return
		}
		numbers, nested = append(numbers, d.readNumbers()...), true
	})
	return numbers, nested
}

// transform reads a 4x4 matrix as column-major. A nested one may be written in
// rows, which shows in where it has its 0, 0, 0, 1.
func (d *decoder) transform() []float64 {
	m, nested := d.matrix()
	if nested && len(m) == 16 && m[12] == 0 && m[13] == 0 && m[14] == 0 && (m[3] != 0 || m[7] != 0 || m[11] != 0) {
		for row := range 4 {
			for column := range row {
				m[4*row+column], m[4*column+row] = m[4*column+row], m[4*row+column]
			}
		}
	}
	return m
}

func (d *decoder) vertices() (v Vertices) {
	if d.atPointer() {
		if array := d.array(); array.ComponentType == glb.Float32 {
			v.Float32 = nonEmpty(array.Float32s())
		} else {
			v.Float64 = nonEmpty(d.float64s(array))
		}
	} else {
		d.scratch = d.scratch[:0]
		d.Array(d.pushCoordinates)
		v.Float64 = append(v.Float64, d.scratch...)
	}
	if v.coordinates()%3 != 0 {
		d.Fail("%d numbers do not make vertices of x, y and z", v.coordinates())
	}
	return v
}

// pushCoordinates reads one coordinate of a flat list, or one vertex of a nested one.
func (d *decoder) pushCoordinates() {
	start := len(d.scratch)
	switch {
	case d.Kind() == jsonio.Array:
		d.Array(d.pushNumber)
	case d.atPointer():
		d.scratch = append(d.scratch, d.float64s(d.array())...)
	default:
		d.pushNumber()
		return
	}
	switch n := len(d.scratch) - start; n {
	case 2:
		d.scratch = append(d.scratch, 0)
	case 3:
	default:
		d.Fail("want 3 numbers, got %d", n)
	}
}

func toByte(value float64) uint8 {
	if value > 0 {
		return uint8(min(value, 255) + 0.5)
	}
	return 0
}

func toBytes(values []float64) []uint8 {
	out := make([]uint8, len(values))
	for i, value := range values {
		out[i] = toByte(value)
	}
	return out
}

func (d *decoder) binaryBytes() []byte {
	array := d.array()
	if array.ComponentType == glb.Uint8 {
		return nonEmpty(array.Data)
	}
	return nonEmpty(toBytes(d.float64s(array)))
}

func (d *decoder) color() Color {
	if d.Null() {
		return nil
	}
	if d.Kind() == jsonio.String && !d.atPointer() {
		return d.hexColor()
	}
	numbers := d.readNumbers()
	if len(numbers) != 3 && len(numbers) != 4 {
		d.Fail("want 3 or 4 numbers, got %d", len(numbers))
	}
	return toBytes(numbers)
}

func (d *decoder) hexColor() Color {
	text := d.Bytes()
	color := parseHexColor(text)
	if color == nil {
		d.Fail("%.20q is not a colour", text)
	}
	return color
}

// parseHexColor returns nil unless text is # and 3, 4, 6 or 8 digits.
func parseHexColor(text []byte) Color {
	digits, ok := bytes.CutPrefix(text, []byte("#"))
	if len(digits) == 3 || len(digits) == 4 {
		var doubled []byte
		for _, digit := range digits {
			doubled = append(doubled, digit, digit)
		}
		digits = doubled
	}
	color, err := hex.AppendDecode(nil, digits)
	if !ok || err != nil || len(color) != 3 && len(color) != 4 {
		return nil
	}
	return color
}

// colors reads flat bytes, in base64 as protobuf's JSON printer writes them or as
// numbers, or a list of colours, which are RGBA if any one is.
func (d *decoder) colors() (flat []uint8) {
	if d.atPointer() {
		return d.binaryBytes()
	}
	if d.Kind() == jsonio.String {
		if flat = d.imageData(); len(flat)%3 != 0 && len(flat)%4 != 0 {
			d.Fail("%d bytes of base64 are neither RGB nor RGBA", len(flat))
		}
		d.note("colors", &jsonio.Error{Problem: "the stock viewer cannot read colours in base64"})
		return flat
	}
	var rgba []uint8
	hasAlpha := false
	d.Array(func() {
		if kind := d.Kind(); kind == jsonio.Number || kind == jsonio.Null {
			flat = append(grow(flat), toByte(d.Float()))
			return
		}
		color := [4]uint8{3: 255}
		hasAlpha = copy(color[:], d.color()) == 4 || hasAlpha
		rgba = append(grow(rgba), color[:]...)
	})
	if flat != nil && rgba != nil {
		d.Fail("the list mixes numbers and colours")
	}
	if hasAlpha {
		return rgba
	}
	for color := range slices.Chunk(rgba, 4) {
		flat = append(flat, color[:3]...)
	}
	return flat
}

// trimPadding drops the bytes that a writer counted after RGB colours to fill a word.
func trimPadding(colors []uint8, vertices int) []uint8 {
	if len(colors) != 4*vertices && len(colors) == (3*vertices+3)&^3 {
		return colors[: 3*vertices : 3*vertices]
	}
	return colors
}

// imageData reads a pointer, a list of bytes, or base64 in any of its dialects.
func (d *decoder) imageData() []byte {
	if d.atPointer() {
		return d.binaryBytes()
	}
	if d.Kind() == jsonio.Array {
		return nonEmpty(toBytes(d.readNumbers()))
	}
	text := bytes.TrimRight(d.Bytes(), "=\r\n")
	if bytes.HasPrefix(text, []byte("data:")) {
		_, text, _ = bytes.Cut(text, []byte(","))
	}
	data, err := base64.RawStdEncoding.AppendDecode(nil, text)
	if err != nil {
		if data, err = base64.RawURLEncoding.AppendDecode(nil, text); err != nil {
			d.Fail("%v", err)
		}
	}
	return nonEmpty(data)
}
