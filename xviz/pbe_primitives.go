package xviz

import (
	"slices"
	"strconv"

	"github.com/xvizd/xvizd/xviz/internal/pb"
)

func (c *pbeCodec) packPrimitives(p Primitives) *pb.PrimitiveState {
	return &pb.PrimitiveState{
		Polygons: convertList(p.Polygons, func(s Polygon) *pb.Shape {
			return c.packShape(PointCloud{s.Base, s.Vertices, nil, s.Extra}, Vertices.exactIn32)
		}),
		Polylines: convertList(p.Polylines, func(s Polyline) *pb.Shape {
			return c.packShape(PointCloud{s.Base, s.Vertices, s.Colors, s.Extra}, Vertices.exactIn32)
		}),
		Points:   c.packClouds(p.Points),
		Texts:    convertList(p.Texts, c.packText),
		Circles:  convertList(p.Circles, c.packCircle),
		Stadiums: convertList(p.Stadiums, c.packStadium),
		Images:   convertList(p.Images, c.packImage),
		Extra:    c.packExtra(p.Extra),
	}
}

func (c *pbeCodec) unpackPrimitives(p *pb.PrimitiveState) Primitives {
	return Primitives{
		Polygons: convertList(p.Polygons, func(packed *pb.Shape) Polygon {
			s := c.unpackShape(packed)
			return Polygon{s.Base, s.Points, s.Extra}
		}),
		Polylines: convertList(p.Polylines, func(packed *pb.Shape) Polyline {
			s := c.unpackShape(packed)
			return Polyline{s.Base, s.Points, s.Colors, s.Extra}
		}),
		Points:   c.unpackClouds(p.Points),
		Texts:    convertList(p.Texts, c.unpackText),
		Circles:  convertList(p.Circles, c.unpackCircle),
		Stadiums: convertList(p.Stadiums, c.unpackStadium),
		Images:   convertList(p.Images, c.unpackImage),
		Extra:    c.unpackExtra(p.Extra),
	}
}

func (c *pbeCodec) packBase(b Base) *pb.Base {
	if b.ObjectID == "" && len(b.Classes) == 0 && b.Style == nil && len(b.Extra) == 0 {
		return nil
	}
	return &pb.Base{ObjectId: b.ObjectID, Classes: b.Classes, Style: c.packObjectStyle(b.Style), Extra: c.packExtra(b.Extra)}
}

func (c *pbeCodec) unpackBase(b *pb.Base) Base {
	if b == nil {
		return Base{}
	}
	return Base{ObjectID: b.ObjectId, Classes: b.Classes, Style: c.unpackStyle(b.Style), Extra: c.unpackExtra(b.Extra)}
}

func (c *pbeCodec) packShape(s PointCloud, fits func(Vertices) bool) *pb.Shape {
	shape := &pb.Shape{Base: c.packBase(s.Base), Vertices: s.Points.float32s(), Colors: s.Colors, Extra: c.packExtra(s.Extra)}
	if !fits(s.Points) {
		shape.Exact = s.Points.Float64
	}
	return shape
}

func (c *pbeCodec) unpackShape(s *pb.Shape) PointCloud {
	if len(s.Vertices)%3 != 0 {
		c.note("vertices", "%d numbers do not make vertices of x, y and z", len(s.Vertices))
	}
	shape := PointCloud{Base: c.unpackBase(s.Base), Colors: nonEmpty(s.Colors), Extra: c.unpackExtra(s.Extra)}
	if len(s.Exact) == len(s.Vertices) {
		shape.Points.Float64 = s.Exact
	} else {
		shape.Points.Float32 = s.Vertices
	}
	return shape
}

// packClouds joins several clouds into one and notes where each lay, because the
// stock parser lets them overwrite each other. It does not if that would cost
// one its id, style or colours.
func (c *pbeCodec) packClouds(clouds []PointCloud) []*pb.Shape {
	shapes := convertList(clouds, func(s PointCloud) *pb.Shape { return c.packShape(s, Vertices.cloudFitsIn32) })
	distinct := func(s *pb.Shape) bool {
		return s.Base != nil || len(s.Colors)*len(shapes[0].Vertices) != len(shapes[0].Colors)*len(s.Vertices)
	}
	if len(shapes) < 2 || slices.ContainsFunc(shapes, distinct) {
		return shapes
	}
	joined := &pb.Shape{}
	exact := slices.ContainsFunc(shapes, func(s *pb.Shape) bool { return s.Exact != nil })
	for i, s := range shapes {
		joined.Vertices = append(joined.Vertices, s.Vertices...)
		joined.Colors = append(joined.Colors, s.Colors...)
		joined.Parts = append(joined.Parts, &pb.Part{Base: s.Base, Vertices: uint32(len(s.Vertices) / 3), ColorBytes: uint32(len(s.Colors)), Extra: s.Extra})
		if points := clouds[i].Points; exact && len(points.Float32) > 0 {
			joined.Exact = append(joined.Exact, convertList(points.Float32, widen)...)
		} else if exact {
			joined.Exact = append(joined.Exact, points.Float64...)
		}
	}
	return []*pb.Shape{joined}
}

func (c *pbeCodec) unpackClouds(shapes []*pb.Shape) (clouds []PointCloud) {
	for _, shape := range shapes {
		if len(shape.Parts) == 0 {
			clouds = append(clouds, c.unpackShape(shape))
		}
		for _, part := range shape.Parts {
			n := 3 * uint64(part.Vertices)
			if n > uint64(len(shape.Vertices)) || uint64(part.ColorBytes) > uint64(len(shape.Colors)) {
				c.fail("primitives: a cloud's parts are larger than the whole")
				return nil
			}
			clouds = append(clouds, c.unpackShape(&pb.Shape{
				Base: part.Base, Extra: part.Extra,
				Vertices: take(&shape.Vertices, int(n)), Exact: take(&shape.Exact, int(n)), Colors: take(&shape.Colors, int(part.ColorBytes)),
			}))
		}
	}
	return clouds
}

// take cuts up to n items off the front of a list.
func take[T any](list *[]T, n int) []T {
	n = min(n, len(*list))
	front := (*list)[:n:n]
	*list = (*list)[n:]
	return front
}

func narrow(f float64) float32 { return float32(f) }

// widen returns the shortest decimal that f stands for: 0.1, not 0.10000000149.
func widen(f float32) float64 {
	var buf [32]byte
	wide, _ := strconv.ParseFloat(string(strconv.AppendFloat(buf[:0], float64(f), 'g', -1, 32)), 64)
	return wide
}

// packFloats returns the values as float32, and also as they are if that loses something.
func packFloats(values ...float64) (rounded []float32, exact []float64) {
	values = convertList(values, orZero)
	if slices.ContainsFunc(values, func(f float64) bool { return widen(float32(f)) != f }) {
		exact = values
	}
	return convertList(values, narrow), exact
}

// unpackVector takes the next three exact numbers if there are any.
func unpackVector(rounded []float32, exact *[]float64) (v [3]float64) {
	for i := range min(len(rounded), 3) {
		v[i] = widen(rounded[i])
	}
	copy(v[:], take(exact, 3))
	return v
}

func unpackRadius(rounded float32, exact []float64) float64 {
	if len(exact) > 0 {
		return exact[0]
	}
	return widen(rounded)
}

func (c *pbeCodec) packCircle(s Circle) *pb.Circle {
	f, exact := packFloats(append(s.Center[:], s.Radius)...)
	return &pb.Circle{Base: c.packBase(s.Base), Center: f[:3], Radius: f[3], Exact: exact, Extra: c.packExtra(s.Extra)}
}

func (c *pbeCodec) unpackCircle(s *pb.Circle) Circle {
	circle := Circle{Base: c.unpackBase(s.Base), Center: unpackVector(s.Center, &s.Exact), Extra: c.unpackExtra(s.Extra)}
	circle.Radius = unpackRadius(s.Radius, s.Exact)
	return circle
}

func (c *pbeCodec) packStadium(s Stadium) *pb.Stadium {
	f, exact := packFloats(slices.Concat(s.Start[:], s.End[:], []float64{s.Radius})...)
	return &pb.Stadium{Base: c.packBase(s.Base), Start: f[:3], End: f[3:6], Radius: f[6], Exact: exact, Extra: c.packExtra(s.Extra)}
}

func (c *pbeCodec) unpackStadium(s *pb.Stadium) Stadium {
	stadium := Stadium{Base: c.unpackBase(s.Base), Extra: c.unpackExtra(s.Extra)}
	stadium.Start = unpackVector(s.Start, &s.Exact)
	stadium.End = unpackVector(s.End, &s.Exact)
	stadium.Radius = unpackRadius(s.Radius, s.Exact)
	return stadium
}

func (c *pbeCodec) packText(t Text) *pb.Text {
	position, exact := packFloats(t.Position[:]...)
	return &pb.Text{Base: c.packBase(t.Base), Position: position, Text: t.Text, Exact: exact, Extra: c.packExtra(t.Extra)}
}

func (c *pbeCodec) unpackText(t *pb.Text) Text {
	return Text{Base: c.unpackBase(t.Base), Position: unpackVector(t.Position, &t.Exact), Text: t.Text, Extra: c.unpackExtra(t.Extra)}
}

func (c *pbeCodec) packImage(i Image) *pb.Image {
	image := &pb.Image{Base: c.packBase(i.Base), Data: i.Data, WidthPx: i.WidthPx, HeightPx: i.HeightPx, Extra: c.packExtra(i.Extra)}
	if i.Position != nil {
		image.Position, image.Exact = packFloats(i.Position[:]...)
	}
	return image
}

func (c *pbeCodec) unpackImage(i *pb.Image) Image {
	image := Image{Base: c.unpackBase(i.Base), Data: nonEmpty(i.Data), WidthPx: i.WidthPx, HeightPx: i.HeightPx, Extra: c.unpackExtra(i.Extra)}
	if len(i.Position) > 0 {
		image.Position = new(unpackVector(i.Position, &i.Exact))
	}
	return image
}
