package xviz

import (
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/number"
)

// This file decides what every encoder leaves out: what JSON cannot hold, and
// what the schema rejects or a stock viewer would throw on.

func allFinite[T float32 | float64](values []T) bool {
	// Only NaN and infinities leave anything here; four sums run side by side.
	var a, b, c, d T
	for ; len(values) >= 4; values = values[4:] {
		a, b, c, d = a+values[0]*0, b+values[1]*0, c+values[2]*0, d+values[3]*0
	}
	for _, value := range values {
		a += value * 0
	}
	return a+b+c+d == 0
}

// orZero is for a height, angle or size, whose loss should not cost the object.
func orZero(f float64) float64 {
	if number.Finite(f) {
		return f
	}
	return 0
}

func placed(v [3]float64) bool { return number.Finite(v[0]) && number.Finite(v[1]) }

func (p *Pose) placed() bool {
	return placed(p.Position) && (p.MapOrigin == nil || number.Finite(p.MapOrigin.Longitude) && number.Finite(p.MapOrigin.Latitude))
}

// without returns items less those that are bad, and copies only if some are.
func without[T any](items []T, bad func(*T) bool) []T {
	for i := range items {
		if bad(&items[i]) {
			return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return bad(&item) })
		}
	}
	return items
}

func mapWithout[T any](items map[string]T, bad func(T) bool) map[string]T {
	for _, item := range items {
		if bad(item) {
			return filterMap(items, func(name string) bool { return !bad(items[name]) })
		}
	}
	return items
}

// drawable returns the set less poses with no place, links with no target and
// samples that are not finite.
func (s StreamSet) drawable() StreamSet {
	s.Poses = mapWithout(s.Poses, func(p Pose) bool { return !p.placed() })
	s.Links = mapWithout(s.Links, func(l Link) bool { return l.TargetPose == "" && !l.Extra.OffSchema() })
	if slices.ContainsFunc(s.TimeSeries, func(t TimeSeries) bool { return !allFinite(t.Values.Doubles) }) {
		s.TimeSeries = slices.Clone(s.TimeSeries)
		for i, series := range s.TimeSeries {
			if !allFinite(series.Values.Doubles) {
				s.TimeSeries[i] = series.pick(indexesOf(series.Values.Doubles, number.Finite))
			}
		}
	}
	s.TimeSeries = without(s.TimeSeries, func(t *TimeSeries) bool {
		return len(t.Streams) == 0 && !t.Extra.OffSchema() || !number.Finite(t.Timestamp)
	})
	return s
}

// drawable returns the steps that have a time. There is always one, as the
// schema demands: an empty step at the given time stands for none.
func (f FutureInstances) drawable(at float64) FutureInstances {
	n := min(len(f.Timestamps), len(f.Primitives))
	f.Timestamps, f.Primitives = f.Timestamps[:n], f.Primitives[:n]
	if !allFinite(f.Timestamps) {
		timed := indexesOf(f.Timestamps, number.Finite)
		f.Timestamps, f.Primitives = pick(f.Timestamps, timed), pick(f.Primitives, timed)
	}
	if len(f.Timestamps) == 0 {
		f.Timestamps, f.Primitives = []float64{at}, []Primitives{{}}
	}
	return f
}

// drawable returns the primitives less vertices that are not finite, and less
// items that have no place or no content.
func (p Primitives) drawable() Primitives {
	p.Polygons = drawableShapes(p.Polygons, func(s *Polygon) (*Vertices, *[]uint8) { return &s.Vertices, nil })
	p.Polylines = drawableShapes(p.Polylines, func(s *Polyline) (*Vertices, *[]uint8) { return &s.Vertices, &s.Colors })
	p.Points = drawableShapes(p.Points, func(s *PointCloud) (*Vertices, *[]uint8) { return &s.Points, &s.Colors })
	p.Texts = without(p.Texts, func(t *Text) bool { return !placed(t.Position) })
	p.Circles = without(p.Circles, func(c *Circle) bool { return !placed(c.Center) })
	p.Stadiums = without(p.Stadiums, func(s *Stadium) bool { return !placed(s.Start) || !placed(s.End) })
	p.Images = without(p.Images, func(i *Image) bool { return len(i.Data) == 0 })
	return p
}

func drawableShapes[T any](shapes []T, parts func(*T) (*Vertices, *[]uint8)) []T {
	copied := false
	for i := range shapes {
		if v, _ := parts(&shapes[i]); v.coordinates()%3 == 0 && allFinite(v.Float32) && allFinite(v.Float64) {
			continue
		}
		if !copied {
			shapes, copied = slices.Clone(shapes), true
		}
		keepPlacedVertices(parts(&shapes[i]))
	}
	return without(shapes, func(shape *T) bool {
		v, _ := parts(shape)
		return v.Len() == 0
	})
}

func keepPlacedVertices(v *Vertices, colors *[]uint8) {
	var kept Vertices
	var keptColors []uint8
	stride := 0
	if colors != nil {
		stride = colorStride(*colors, v.Len())
	}
	for i := range v.Len() {
		vertex := v.At(i)
		if !placed(vertex) {
			continue
		}
		if len(v.Float32) > 0 {
			kept.Float32 = append(kept.Float32, float32(vertex[0]), float32(vertex[1]), float32(orZero(vertex[2])))
		} else {
			kept.Float64 = append(kept.Float64, vertex[0], vertex[1], orZero(vertex[2]))
		}
		if stride > 0 {
			keptColors = append(keptColors, (*colors)[i*stride:][:stride]...)
		}
	}
	if *v = kept; stride > 0 {
		*colors = keptColors
	}
}

// colorStride returns 3 or 4, or 0 if there is not one colour per vertex.
func colorStride(colors []uint8, vertices int) int {
	if vertices > 0 && (len(colors) == 3*vertices || len(colors) == 4*vertices) {
		return len(colors) / vertices
	}
	return 0
}

const (
	// cloudTolerance is how far rounding may move a point of a cloud, in metres.
	cloudTolerance = 1e-3
	// A cloud that lies within so many degrees may be geographic; updates do not say.
	geographicExtent = 2
)

// exactIn32 reports whether float32 holds the vertices with no loss at all.
func (v Vertices) exactIn32() bool {
	return len(v.Float32) > 0 || !slices.ContainsFunc(v.Float64, func(f float64) bool { return float64(float32(f)) != f })
}

// cloudFitsIn32 reports whether float32 holds a point cloud well enough.
func (v Vertices) cloudFitsIn32() bool {
	if v.exactIn32() {
		return true
	}
	first, mayBeGeographic := v.At(0), true
	for i, f := range v.Float64 {
		if math.Abs(float64(float32(f))-f) > cloudTolerance {
			return false
		}
		mayBeGeographic = mayBeGeographic && (i%3 == 2 || math.Abs(f-first[i%3]) < geographicExtent)
	}
	return !mayBeGeographic || math.Abs(first[0]) > 180 || math.Abs(first[1]) > 90
}

func (v Vertices) float32s() []float32 {
	if len(v.Float32) > 0 {
		return v.Float32
	}
	rounded := make([]float32, len(v.Float64))
	for i, f := range v.Float64 {
		rounded[i] = float32(f)
	}
	return rounded
}
