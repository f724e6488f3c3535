package draw

import (
	"errors"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

// mostRectangles keeps a map light enough for a browser. One with more is drawn coarser.
const mostRectangles = 20_000

var errNoCellSize = errors.New("its cells have no size")

// grid is rows of cells, each of a class. Class 0 is not drawn, and where cells merge the highest wins.
type grid struct {
	width, height int
	cell          [2]float64
	classes       []uint16
	color         func(class uint16) xviz.Color
}

// rectangle is cells of one class. Its right and top are outside it.
type rectangle struct {
	left, right, bottom, top int
	class                    uint16
}

// rectangles joins each row's runs to the same runs in the row before. It reports false if there are too many.
func (g *grid) rectangles() (all []rectangle, ok bool) {
	// growing has, at each column, the last rectangle that began there, plus one.
	growing := make([]int, g.width)
	for y := range g.height {
		row := g.classes[y*g.width:][:g.width]
		for left, right := 0, 0; left < len(row); left = right {
			for right < len(row) && row[right] == row[left] {
				right++
			}
			if i := growing[left] - 1; i >= 0 && all[i].top == y && all[i].right == right && all[i].class == row[left] {
				all[i].top++
			} else if row[left] != 0 {
				all = append(all, rectangle{left, right, y, y + 1, row[left]})
				growing[left] = len(all)
			}
		}
		if len(all) > mostRectangles {
			return nil, false
		}
	}
	return all, true
}

func (g grid) halved() grid {
	half := grid{(g.width + 1) / 2, (g.height + 1) / 2, [2]float64{2 * g.cell[0], 2 * g.cell[1]}, nil, g.color}
	half.classes = make([]uint16, half.width*half.height)
	for y := range g.height {
		into := half.classes[y/2*half.width:]
		for x, class := range g.classes[y*g.width:][:g.width] {
			into[x/2] = max(into[x/2], class)
		}
	}
	return half
}

func (g grid) draw(place tf.Transform) Drawing {
	all, ok := g.rectangles()
	for ; !ok; all, ok = g.rectangles() {
		g = g.halved()
	}
	var drawn xviz.Primitives
	styles := map[uint16]*xviz.Style{}
	for _, r := range all {
		if styles[r.class] == nil {
			styles[r.class] = &xviz.Style{FillColor: g.color(r.class)}
		}
		left, right, bottom, top := float64(r.left)*g.cell[0], float64(r.right)*g.cell[0], float64(r.bottom)*g.cell[1], float64(r.top)*g.cell[1]
		drawn.Polygons = append(drawn.Polygons, xviz.Polygon{
			Base:     xviz.Base{Style: styles[r.class]},
			Vertices: Vertices(place, tf.Vector{left, bottom}, tf.Vector{right, bottom}, tf.Vector{right, top}, tf.Vector{left, top}),
		})
	}
	return Drawing{"": drawn}
}

// occupancy is the [State] of an occupancy grid and its updates.
type occupancy struct {
	frame      string
	when       tf.When
	origin     tf.Transform
	width      int
	resolution float64
	// cells may be shared, so an update copies it.
	cells []byte
}

func (o *occupancy) Clone() State { return new(*o) }

func (o *occupancy) Apply(v message.Value, received int64) error {
	data, info := v.Get("data").Bytes(), v.Get("info")
	if !info.Exists() {
		return o.update(v.Get("x").Int(), v.Get("y").Int(), v.Get("width").Int(), data)
	}
	width, height, resolution := info.Get("width").Int(), info.Get("height").Int(), info.Get("resolution").Float()
	if *o = (occupancy{}); width <= 0 || height <= 0 {
		return nil
	} else if len(data)/width < height {
		return tooFewBytes(len(data), width, height, 1)
	} else if !(resolution > 0) || !number.Finite(resolution) {
		return errNoCellSize
	}
	*o = occupancy{when: tf.When{Received: received}, origin: tf.Of(info.Get("origin")), width: width, resolution: resolution, cells: data[:width*height]}
	o.frame, o.when.Stamp = tf.HeaderOf(v)
	return nil
}

func (o *occupancy) update(x, y, width int, data []byte) error {
	if len(o.cells) == 0 || width <= 0 {
		return nil
	} else if x < 0 || y < 0 || x+width > o.width || y+len(data)/width > len(o.cells)/o.width {
		return errors.New("an update lies outside the grid")
	}
	o.cells = slices.Clone(o.cells)
	for ; len(data) >= width; data, y = data[width:], y+1 {
		copy(o.cells[y*o.width+x:], data[:width])
	}
	return nil
}

func (o *occupancy) Draw(_ int64, place Placer) (Drawing, int64) {
	const full, shades = 100, 8
	if len(o.cells) == 0 {
		return nil, math.MaxInt64
	}
	g := grid{o.width, len(o.cells) / o.width, [2]float64{o.resolution, o.resolution}, make([]uint16, len(o.cells)), func(class uint16) xviz.Color {
		if class == 1 {
			return xviz.Color{128, 136, 148, 48}
		}
		return xviz.Color{96, 128, 176, uint8(95 + 160*(class-1)/shades)}
	}}
	for i, value := range o.cells {
		// Unknown is -1, free is 0, and the rest is rounded up to a shade.
		if value != 0xFF {
			g.classes[i] = 1 + (min(uint16(value), full)*shades+full-1)/full
		}
	}
	return g.draw(place(o.frame, o.when).Times(o.origin)), math.MaxInt64
}

// drawFieldGrid draws Foxglove's grid by its colours, or else by its first field.
func drawFieldGrid(v message.Value, received int64, place Placer) (Drawing, error) {
	data, width, rowStep, step := v.Get("data").Bytes(), v.Get("column_count").Int(), v.Get("row_stride").Int(), v.Get("cell_stride").Int()
	size, fields := tf.VectorOf(v.Get("cell_size")), fieldsOf(v, step)
	if len(data) == 0 || width <= 0 {
		return nil, nil
	} else if !(size[0] > 0 && size[1] > 0) {
		return nil, errNoCellSize
	} else if !fields.first.exists() || rowStep/width < step {
		return nil, errors.New("its fields do not fit its strides")
	}
	g := grid{width: width, height: len(data) / rowStep, cell: [2]float64(size[:2])}
	g.classes = make([]uint16, g.width*g.height)
	cell := func(i int) []byte { return data[i/width*rowStep+i%width*step:] }
	color, alpha := fields.color(), fields.any("alpha", "a")
	if color == nil {
		shades, _ := scaleOf(len(g.classes), func(i int) float64 { return fields.first.read(cell(i)) })
		color = func(cell []byte) uint32 {
			if value := fields.first.read(cell); number.Finite(value) {
				return ramp[shades.of(value)&0xF0]
			}
			return 0
		}
	}
	// A class is four bits of each of red, green and blue.
	for i := range g.classes {
		if c := color(cell(i)); c != 0 && (!alpha.exists() || alpha.level(cell(i)) > 0) {
			g.classes[i] = 1 + uint16(c>>4&0xF<<8|c>>12&0xF<<4|c>>20&0xF)
		}
	}
	g.color = func(class uint16) xviz.Color {
		class--
		return xviz.Color{uint8(class>>8) * 17, uint8(class>>4&0xF) * 17, uint8(class&0xF) * 17, 200}
	}
	return g.draw(placeOf(v, received, place).Times(tf.Of(v.Get("pose")))), nil
}
