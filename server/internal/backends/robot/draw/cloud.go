package draw

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

var le = binary.LittleEndian

// The codes of a packed field's type. Foxglove swaps signed and unsigned.
var (
	rosKinds      = []message.Kind{1: message.Int8, message.Uint8, message.Int16, message.Uint16, message.Int32, message.Uint32, message.Float32, message.Float64, message.Int64, message.Uint64}
	foxgloveKinds = []message.Kind{1: message.Uint8, message.Int8, message.Uint16, message.Int16, message.Uint32, message.Int32, message.Float32, message.Float64}
)

// packedField is a field of a point or a cell. The zero value is one that is absent.
type packedField struct {
	offset    int
	kind      message.Kind
	bigEndian bool
}

func (f packedField) exists() bool { return f.kind != message.Missing }

func (f packedField) read(item []byte) float64 {
	if f.kind == message.Float32 && !f.bigEndian {
		return float64(math.Float32frombits(le.Uint32(item[f.offset:])))
	} else if !f.exists() {
		return 0
	}
	return f.kind.Read(item[f.offset:], f.bigEndian)
}

// level reads a part of a colour. Floats run from 0 to 1.
func (f packedField) level(item []byte) uint32 {
	value := f.read(item)
	switch f.kind {
	case message.Float32, message.Float64:
		value = value*255 + 0.5
	case message.Uint16:
		value /= 257
	}
	return uint32(clamp(value, 255))
}

// clamp takes NaN as 0.
func clamp(value, most float64) float64 {
	if value > most {
		return most
	} else if value > 0 {
		return value
	}
	return 0
}

type packedFields struct {
	byName map[string]packedField
	first  packedField
}

// fieldsOf returns the fields that fit in an item.
func fieldsOf(v message.Value, step int) packedFields {
	fields := packedFields{byName: map[string]packedField{}}
	for f := range v.Get("fields").Items() {
		kinds, code := rosKinds, f.Get("datatype")
		if !code.Exists() {
			kinds, code = foxgloveKinds, f.Get("type")
		}
		field := packedField{offset: f.Get("offset").Int(), bigEndian: v.Get("is_bigendian").Int() != 0}
		if code := code.Int(); code > 0 && code < len(kinds) && field.offset >= 0 && field.offset+kinds[code].Size() <= step {
			field.kind = kinds[code]
			if fields.byName[strings.ToLower(f.Get("name").Text())] = field; !fields.first.exists() {
				fields.first = field
			}
		}
	}
	return fields
}

func (f packedFields) any(names ...string) packedField {
	for _, name := range names {
		if field := f.byName[name]; field.exists() {
			return field
		}
	}
	return packedField{}
}

const opaque = 0xFF << 24

// color returns what reads an item's own colour, as the little-endian bytes R, G, B and A, or nil.
func (f packedFields) color() func(item []byte) uint32 {
	if packed := f.any("rgb", "rgba"); packed.kind.Size() == 4 {
		// Whatever its type says, it is the bits 0x00RRGGBB.
		packed.kind = message.Uint32
		return func(item []byte) uint32 {
			bits := uint32(packed.read(item))
			return bits>>16&0xFF | bits&0xFF00 | bits&0xFF<<16 | opaque
		}
	}
	if r, g, b := f.any("r", "red"), f.any("g", "green"), f.any("b", "blue"); r.exists() && g.exists() && b.exists() {
		return func(item []byte) uint32 { return r.level(item) | g.level(item)<<8 | b.level(item)<<16 | opaque }
	}
	return nil
}

// ramp runs from blue through green to red, and shows on a light ground and a dark one.
var ramp = func() (colors [256]uint32) {
	stops := [][3]float64{{60, 100, 235}, {30, 180, 220}, {60, 200, 100}, {240, 200, 40}, {245, 70, 50}, {245, 70, 50}}
	for i := range colors {
		whole, share := math.Modf(float64(i) / 255 * float64(len(stops)-2))
		for part, from := range stops[int(whole)] {
			colors[i] |= uint32(from+share*(stops[int(whole)+1][part]-from))<<(8*part) | opaque
		}
	}
	return colors
}()

// scale maps values to 0 to 255.
type scale struct{ low, factor float64 }

// scaleOf spans all but the extremes of a sample of some values, of which it ignores those that are
// NaN. It reports false if they are all the same.
func scaleOf(count int, value func(i int) float64) (scale, bool) {
	const sampled = 509 // A prime does not fall in step with a lidar's rings.
	values := make([]float64, 0, sampled)
	for i := range min(count, sampled) {
		if v := value(int(int64(i) * int64(count) / int64(min(count, sampled)))); number.Finite(v) {
			values = append(values, v)
		}
	}
	if slices.Sort(values); len(values) == 0 {
		return scale{}, false
	}
	skipped := len(values) / 50
	if values[skipped] == values[len(values)-1-skipped] {
		skipped = 0
	}
	low, high := values[skipped], values[len(values)-1-skipped]
	return scale{low, 255 / (high - low)}, high > low
}

func (s scale) of(value float64) uint8 { return uint8(clamp((value-s.low)*s.factor, 255)) }

// cloud gathers points in the scene's coordinates.
type cloud struct {
	matrix [3][4]float64
	points []float32
	// colors is nil for a cloud with none.
	colors []byte
	count  int
}

func newCloud(place tf.Transform, most int, colored bool) *cloud {
	c := &cloud{matrix: place.Matrix(), points: make([]float32, 3*most)}
	if colored {
		c.colors = make([]byte, 4*most)
	}
	return c
}

// add leaves out a point that is no number.
func (c *cloud) add(x, y, z float64, color uint32) {
	m, p := &c.matrix, c.points[3*c.count:3*c.count+3]
	p[0] = float32(m[0][0]*x + m[0][1]*y + m[0][2]*z + m[0][3])
	p[1] = float32(m[1][0]*x + m[1][1]*y + m[1][2]*z + m[1][3])
	p[2] = float32(m[2][0]*x + m[2][1]*y + m[2][2]*z + m[2][3])
	if (p[0]+p[1]+p[2])*0 == 0 {
		if c.colors != nil {
			le.PutUint32(c.colors[4*c.count:], color)
		}
		c.count++
	}
}

// addUsual adds points as most lidars send them: x, y and z first, and any intensity, all as float32.
// It makes no call for a point, and so takes half the time.
func (c *cloud) addUsual(items []byte, step, intensityOffset int, shades scale) {
	var m [3][4]float32
	for i, row := range c.matrix {
		m[i] = [4]float32{float32(row[0]), float32(row[1]), float32(row[2]), float32(row[3])}
	}
	points, colors, count := c.points, c.colors, c.count
	low, factor := float32(shades.low), float32(shades.factor)
	for at := 0; at < len(items); at += step {
		xyz := (*[12]byte)(items[at:])
		xBits, yBits, zBits := le.Uint32(xyz[:]), le.Uint32(xyz[4:]), le.Uint32(xyz[8:])
		x, y, z := math.Float32frombits(xBits), math.Float32frombits(yBits), math.Float32frombits(zBits)
		px, py, pz := m[0][0]*x+m[0][1]*y+m[0][2]*z+m[0][3], m[1][0]*x+m[1][1]*y+m[1][2]*z+m[1][3], m[2][0]*x+m[2][1]*y+m[2][2]*z+m[2][3]
		if (xBits|yBits|zBits)<<1 == 0 || (px+py+pz)*0 != 0 {
			continue
		}
		*(*[3]float32)(points[3*count:]) = [3]float32{px, py, pz}
		if colors != nil {
			// Clamping whole numbers takes no branch, which noisy intensities would mislead.
			shade := (math.Float32frombits(le.Uint32(items[at+intensityOffset:])) - low) * factor
			le.PutUint32(colors[4*count:], ramp[uint8(min(max(int64(shade), 0), 255))])
		}
		count++
	}
	c.count = count
}

func (c *cloud) primitives() xviz.Primitives {
	if c.count == 0 {
		return xviz.Primitives{}
	}
	return xviz.Primitives{Points: []xviz.PointCloud{{Points: xviz.Vertices{Float32: c.points[:3*c.count]}, Colors: c.colors[:min(len(c.colors), 4*c.count)]}}}
}

func drawCloud(v message.Value, received int64, place Placer) (Drawing, error) {
	data, step := v.Get("data").Bytes(), v.Any("point_step", "point_stride").Int()
	width, height, rowStep := v.Get("width").Int(), v.Get("height").Int(), v.Get("row_step").Int()
	if len(data) == 0 || v.Get("width").Exists() && (width == 0 || height == 0) {
		return nil, nil
	} else if step <= 0 {
		return nil, errors.New("its points have no size")
	} else if !v.Get("width").Exists() {
		width, height = len(data)/step, 1
	}
	if width < 0 || height < 0 || width > len(data)/step/max(height, 1) {
		return nil, tooFewBytes(len(data), width, height, step)
	}
	// Many drivers state a wrong row_step.
	if rowStep < width*step || (height-1)*rowStep+width*step > len(data) {
		rowStep = width * step
	}
	fields := fieldsOf(v, step)
	x, y, z := fields.any("x"), fields.any("y"), fields.any("z")
	if !x.exists() || !y.exists() {
		return nil, fmt.Errorf("its points of %d bytes have no fields x and y", step)
	}
	color, intensity := fields.color(), fields.any("intensity", "intensities", "i", "reflectivity", "signal", "rcs")
	var shades scale
	shaded := color == nil && intensity.exists()
	if shaded {
		shades, shaded = scaleOf(width*height, func(i int) float64 { return intensity.read(data[i/width*rowStep+i%width*step:]) })
	}
	c := newCloud(placeOf(v, received, place).Times(tf.Of(v.Get("pose"))), width*height, shaded || color != nil)
	float := func(offset int) packedField { return packedField{offset: offset, kind: message.Float32} }
	isUsual := x == float(0) && y == float(4) && z == float(8) && color == nil && (!shaded || intensity == float(intensity.offset))
	if shaded {
		color = func(item []byte) uint32 { return ramp[shades.of(intensity.read(item))] }
	}
	for row := range height {
		items := data[row*rowStep:][:width*step]
		if isUsual {
			c.addUsual(items, step, intensity.offset, shades)
			continue
		}
		for ; len(items) > 0; items = items[step:] {
			switch px, py, pz := x.read(items), y.read(items), z.read(items); {
			case px == 0 && py == 0 && pz == 0: // A lidar's ray that did not return.
			case color != nil:
				c.add(px, py, pz, color(items))
			default:
				c.add(px, py, pz, 0)
			}
		}
	}
	return Drawing{"": c.primitives()}, nil
}

// shading returns the colour of each of some intensities, or nil if they tell nothing.
func shading(intensities []float64, count int) func(i int) uint32 {
	if len(intensities) != count {
		return nil
	} else if shades, varied := scaleOf(count, func(i int) float64 { return intensities[i] }); varied {
		return func(i int) uint32 { return ramp[shades.of(intensities[i])] }
	}
	return nil
}

func (c *cloud) addShaded(p tf.Vector, shade func(int) uint32, i int) {
	var color uint32
	if shade != nil {
		color = shade(i)
	}
	c.add(p[0], p[1], p[2], color)
}

// firstEchoes reads a list of numbers, or of lists of echoes.
func firstEchoes(list message.Value) []float64 {
	values, i := list.AppendFloats(nil), 0
	for item := range list.Items() {
		if echoes := item.Get("echoes").AppendFloats(nil); len(echoes) > 0 {
			values[i] = echoes[0]
		}
		i++
	}
	return values
}

func drawScan(v message.Value, received int64, place Placer) (Drawing, error) {
	ranges := firstEchoes(v.Get("ranges"))
	start, step := v.Any("angle_min", "start_angle").Float(), v.Get("angle_increment").Float()
	nearest, furthest := v.Get("range_min").Float(), v.Get("range_max").Float()
	if !v.Get("angle_increment").Exists() {
		step = (v.Get("end_angle").Float() - start) / float64(max(len(ranges)-1, 1))
	}
	if furthest <= 0 {
		furthest = math.MaxFloat32
	}
	shade := shading(firstEchoes(v.Get("intensities")), len(ranges))
	c := newCloud(placeOf(v, received, place).Times(tf.Of(v.Get("pose"))), len(ranges), shade != nil)
	for i, distance := range ranges {
		if distance > 0 && distance >= nearest && distance <= furthest {
			sin, cos := math.Sincos(start + float64(i)*step)
			c.addShaded(tf.Vector{distance * cos, distance * sin}, shade, i)
		}
	}
	return Drawing{"": c.primitives()}, nil
}

func drawPointList(v message.Value, received int64, place Placer) (Drawing, error) {
	points := vectorsOf(v.Any("points", "cells"))
	if point := v.Get("point"); point.Exists() {
		points = append(points, tf.VectorOf(point))
	}
	var shade func(int) uint32
	for channel := range v.Get("channels").Items() {
		switch values := channel.Get("values").AppendFloats(nil); channel.Get("name").Text() {
		case "intensity", "intensities":
			if shade == nil {
				shade = shading(values, len(points))
			}
		case "rgb":
			if color := (packedFields{byName: map[string]packedField{"rgb": {kind: message.Float32}}}).color(); len(values) == len(points) {
				shade = func(i int) uint32 { return color(le.AppendUint32(nil, math.Float32bits(float32(values[i])))) }
			}
		}
	}
	c := newCloud(placeOf(v, received, place), len(points), shade != nil)
	for i, p := range points {
		c.addShaded(p, shade, i)
	}
	return Drawing{"": c.primitives()}, nil
}
