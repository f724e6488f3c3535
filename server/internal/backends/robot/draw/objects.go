package draw

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

// The streams below a topic of markers. The first five are named as the Node @xviz/ros names them.
const (
	arrows     = "/arrow"
	spheres    = "/sphere"
	lineStrips = "/linestrip"
	lineLists  = "/linelist"
	texts      = "/text"
	cubes      = "/cube"
	cylinders  = "/cylinder"
	dots       = "/points"
	triangles  = "/triangles"
)

var (
	solidStream   = stream(xviz.PrimitivePolygon, xviz.Style{FillColor: blue, Extruded: new(true), Stroked: new(false)})
	markerStreams = map[string]xviz.StreamMetadata{
		arrows: lineStream(blue), lineStrips: lineStream(blue), lineLists: lineStream(blue),
		spheres: stream(xviz.PrimitiveCircle, xviz.Style{FillColor: blue, RadiusMinPixels: new(2.0)}),
		texts:   stream(xviz.PrimitiveText, xviz.Style{FillColor: blue, TextSize: new(14.0)}),
		cubes:   solidStream, cylinders: solidStream, dots: pointStream(blue, 3), triangles: flatStream,
	}
)

// object is a marker, or one of Foxglove's entities. It is read-only once stored.
type object struct {
	name, frame string
	when        tf.When
	// last is the last log time at which it shows.
	last int64
	// locked objects move with their frame.
	locked bool
	shapes []shape
}

// shape is a part of an object.
type shape struct {
	stream string
	// pose leads from its points to the object's frame.
	pose   tf.Transform
	points []tf.Vector
	color  xviz.Color
	// colors, if any, has one for each dot.
	colors []xviz.Color
	// size is a line's width or a sphere's radius.
	size float64
	text string
}

type objectKey struct{ namespace, id string }

// objects is the [State] of a topic of markers or scene updates.
type objects map[objectKey]*object

// mostObjects bounds a topic whose sender never deletes.
const mostObjects = 100_000

func (all objects) Clone() State { return maps.Clone(all) }

func (all objects) Apply(v message.Value, received int64) (err error) {
	maps.DeleteFunc(all, func(_ objectKey, o *object) bool { return o.last < received })
	switch {
	case v.Get("markers").Exists():
		for marker := range v.Get("markers").Items() {
			err = cmp.Or(all.applyMarker(marker, received), err)
		}
		return err
	case v.Get("action").Exists():
		return all.applyMarker(v, received)
	}
	return all.applySceneUpdate(v, received)
}

func newObject(name string, v message.Value, received int64) *object {
	o := &object{name: name, when: tf.When{Received: received}, last: math.MaxInt64, locked: v.Get("frame_locked").Int() != 0}
	o.frame, o.when.Stamp = tf.HeaderOf(v)
	if lifetime := v.Get("lifetime").Nanos(); lifetime > 0 {
		o.last = nanos.Add(received, lifetime-1)
	}
	return o
}

func (all objects) put(key objectKey, o *object) {
	if len(all) < mostObjects || all[key] != nil {
		all[key] = o
	}
}

func (all objects) Draw(now int64, place Placer) (Drawing, int64) {
	type spot struct {
		frame string
		when  tf.When
	}
	drawing, until, places := Drawing{}, int64(math.MaxInt64), map[spot]tf.Transform{}
	for _, key := range slices.SortedFunc(maps.Keys(all), func(a, b objectKey) int {
		return cmp.Or(cmp.Compare(a.namespace, b.namespace), cmp.Compare(len(a.id), len(b.id)), cmp.Compare(a.id, b.id))
	}) {
		o := all[key]
		if o.last < now {
			continue
		}
		at := spot{o.frame, o.when}
		if until = min(until, o.last); o.locked {
			at.when, until = tf.When{Received: now}, now
		}
		if _, known := places[at]; !known {
			places[at] = place(at.frame, at.when)
		}
		for i := range o.shapes {
			s := &o.shapes[i]
			into := drawing[s.stream]
			s.addTo(&into, o.name, places[at].Times(s.pose))
			drawing[s.stream] = into
		}
	}
	return drawing, until
}

func (s *shape) addTo(into *xviz.Primitives, name string, place tf.Transform) {
	if !place.Finite() || len(s.points) == 0 {
		return
	}
	base, vertices := xviz.Base{ObjectID: name, Style: &xviz.Style{FillColor: s.color}}, Vertices(place, s.points...)
	switch s.stream {
	case arrows, lineStrips, lineLists:
		if base.Style = (&xviz.Style{StrokeColor: s.color, StrokeWidth: new(math.Abs(s.size))}); len(s.points) > 1 {
			into.Polylines = append(into.Polylines, xviz.Polyline{Base: base, Vertices: vertices})
		}
	case spheres:
		into.Circles = append(into.Circles, xviz.Circle{Base: base, Center: vertices.At(0), Radius: math.Abs(s.size)})
	case texts:
		into.Texts = append(into.Texts, xviz.Text{Base: base, Position: vertices.At(0), Text: s.text})
	case triangles:
		into.Polygons = append(into.Polygons, xviz.Polygon{Base: base, Vertices: vertices})
	case cubes, cylinders:
		outline, height := upright(vertices)
		if base.Style.Height = &height; outline.Len() >= 3 {
			into.Polygons = append(into.Polygons, xviz.Polygon{Base: base, Vertices: outline})
		}
	case dots:
		// The stock parser keeps only one cloud of a stream.
		if len(into.Points) == 0 {
			into.Points = []xviz.PointCloud{{}}
		}
		all := &into.Points[0]
		for i := range s.points {
			color, p := s.color, vertices.At(i)
			if i < len(s.colors) {
				color = s.colors[i]
			}
			all.Points.Float32, all.Colors = append(all.Points.Float32, float32(p[0]), float32(p[1]), float32(p[2])), append(all.Colors, color...)
		}
	}
}

// upright returns the upright prism around a solid's corners, as XVIZ has no other kind: the hull of their shadow, and a height.
func upright(corners xviz.Vertices) (outline xviz.Vertices, height float64) {
	points := make([]tf.Vector, corners.Len())
	low, high := math.Inf(1), math.Inf(-1)
	for i := range points {
		points[i] = corners.At(i)
		low, high = min(low, points[i][2]), max(high, points[i][2])
	}
	slices.SortFunc(points, func(a, b tf.Vector) int { return slices.Compare(a[:2], b[:2]) })
	for range 2 {
		var side []tf.Vector
		for _, p := range points {
			for n := len(side); n > 1 && (side[n-1][0]-side[n-2][0])*(p[1]-side[n-2][1])-(side[n-1][1]-side[n-2][1])*(p[0]-side[n-2][0]) <= 1e-9; n-- {
				side = side[:n-1]
			}
			side = append(side, p)
		}
		for _, p := range side[:len(side)-1] {
			outline.Float64 = append(outline.Float64, p[0], p[1], low)
		}
		slices.Reverse(points)
	}
	return outline, math.Round((high-low)*1e6) / 1e6
}

// solid returns a cube or a cylinder around the origin of a pose.
func solid(stream string, pose tf.Transform, size tf.Vector, color xviz.Color) shape {
	const cylinderSides = 16
	s, sides, reach, turn := shape{stream: stream, pose: pose, color: color}, cylinderSides, 0.5, 0.0
	if stream == cubes {
		sides, reach, turn = 4, math.Sqrt(0.5), 0.5
	}
	for i := range sides {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i) + turn) / float64(sides))
		x, y := reach*cos*size[0], reach*sin*size[1]
		s.points = append(s.points, tf.Vector{x, y, -size[2] / 2}, tf.Vector{x, y, size[2] / 2})
	}
	return s
}

func sphere(pose tf.Transform, center, size tf.Vector, color xviz.Color) shape {
	return shape{stream: spheres, pose: pose, points: []tf.Vector{center}, color: color, size: max(size[0], size[1]) / 2}
}

// addRuns adds a shape for each run of points: a segment or a triangle, in the colour of its first.
func (o *object) addRuns(s shape, length int) {
	points, colors := s.points, s.colors
	for i := 0; i+length <= len(points); i += length {
		if s.points = points[i : i+length]; i < len(colors) {
			s.color = colors[i]
		}
		o.shapes = append(o.shapes, s)
	}
}

func colorOf(v message.Value) xviz.Color {
	color := make(xviz.Color, 4)
	for i, part := range []string{"r", "g", "b", "a"} {
		color[i] = uint8(clamp(v.Get(part).Float(), 1)*255 + 0.5)
	}
	return color
}

func colorsOf(list message.Value) (colors []xviz.Color) {
	for item := range list.Items() {
		colors = append(colors, colorOf(item))
	}
	return colors
}
