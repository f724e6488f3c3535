package xviz

import (
	"encoding/base64"
	"slices"
)

func (e *encoder) primitiveStream(p Primitives) {
	p = p.drawable()
	if p.Len() == 0 && p.Images != nil {
		// Any empty list on a camera's stream crashes the stock video panel.
		e.object(p.Extra)
		return
	}
	e.primitives(p)
}

// primitives writes an empty list only if there is no other, as the stock parser
// reads the first key alone.
func (e *encoder) primitives(p Primitives) {
	e.open('{')
	if p.Len() == 0 {
		e.key(p.emptyKey()).strings(nil)
	}
	encodeItems(e, "polygons", p.Polygons, (*encoder).polygon)
	encodeItems(e, "polylines", p.Polylines, (*encoder).polyline)
	encodeItems(e, "texts", p.Texts, (*encoder).label)
	encodeItems(e, "circles", p.Circles, (*encoder).circle)
	encodeItems(e, "points", p.Points, func(e *encoder, c *PointCloud) { e.pointCloud(c, len(p.Points) > 1) })
	encodeItems(e, "stadiums", p.Stadiums, (*encoder).stadium)
	encodeItems(e, "images", p.Images, (*encoder).image)
	e.end(p.Extra)
}

// emptyKey names the list that an empty marker came with.
func (p *Primitives) emptyKey() string {
	switch {
	case p.Polylines != nil:
		return "polylines"
	case p.Texts != nil:
		return "texts"
	case p.Circles != nil:
		return "circles"
	case p.Points != nil:
		return "points"
	case p.Stadiums != nil:
		return "stadiums"
	}
	return "polygons"
}

func encodeItems[T any](e *encoder, key string, items []T, write func(*encoder, *T)) {
	if len(items) > 0 {
		encodeList(e.key(key), items, write)
	}
}

func (e *encoder) optionalBase(b *Base) {
	start := len(e.buf)
	e.key("base").open('{')
	e.optionalString("object_id", b.ObjectID)
	e.endBase(b)
	e.omitIfEmpty(start)
}

func (e *encoder) endBase(b *Base) {
	e.optionalStrings("classes", b.Classes)
	e.optionalStyle("style", b.Style)
	e.end(b.Extra)
}

func (e *encoder) beginPrimitive(b *Base) {
	e.open('{')
	e.optionalBase(b)
}

// vertices writes a flat list, in binary if it may be and fits says that it can be.
func (e *encoder) vertices(v Vertices, fits func(Vertices) bool) {
	switch {
	case e.arrays != nil && fits(v):
		e.buf = append(e.arrays.AppendVertices(e.buf, v.float32s()), ',')
	case len(v.Float32) > 0:
		e.float32s(v.Float32)
	default:
		e.floats(v.Float64)
	}
}

func (e *encoder) nestedVertices(v Vertices) {
	e.open('[')
	for i := 0; i < v.coordinates(); i += 3 {
		if len(v.Float32) > 0 {
			e.float32s(v.Float32[i : i+3])
		} else {
			e.floats(v.Float64[i : i+3])
		}
	}
	e.close(']')
}

func (e *encoder) colors(colors []uint8, vertices int) {
	if len(colors) == 0 {
		return
	}
	e.key("colors")
	switch stride := colorStride(colors, vertices); {
	case e.arrays != nil:
		e.buf = append(e.arrays.AppendBytes(e.buf, colors, max(stride, 1)), ',')
	case stride == 3:
		// A flat list is RGBA by the specification.
		e.open('[')
		for color := range slices.Chunk(colors, 3) {
			e.bytes(color)
		}
		e.close(']')
	default:
		e.bytes(colors)
	}
}

func (e *encoder) polygon(p *Polygon) {
	e.beginPrimitive(&p.Base)
	e.key("vertices").vertices(p.Vertices, Vertices.exactIn32)
	e.end(p.Extra)
}

func (e *encoder) polyline(p *Polyline) {
	e.beginPrimitive(&p.Base)
	e.key("vertices").vertices(p.Vertices, Vertices.exactIn32)
	e.colors(p.Colors, p.Vertices.Len())
	e.end(p.Extra)
}

func (e *encoder) pointCloud(p *PointCloud, oneOfSeveral bool) {
	e.beginPrimitive(&p.Base)
	if oneOfSeveral {
		// The stock parser lets flat clouds overwrite each other.
		e.key("points").nestedVertices(p.Points)
	} else {
		e.key("points").vertices(p.Points, Vertices.cloudFitsIn32)
	}
	e.colors(p.Colors, p.Points.Len())
	e.end(p.Extra)
}

func (e *encoder) circle(c *Circle) {
	e.beginPrimitive(&c.Base)
	e.key("center").vector(c.Center)
	e.key("radius").float(orZero(c.Radius))
	e.end(c.Extra)
}

func (e *encoder) stadium(s *Stadium) {
	e.beginPrimitive(&s.Base)
	e.key("start").vector(s.Start)
	e.key("end").vector(s.End)
	e.key("radius").float(orZero(s.Radius))
	e.end(s.Extra)
}

func (e *encoder) label(t *Text) {
	e.beginPrimitive(&t.Base)
	e.key("position").vector(t.Position)
	e.key("text").string(t.Text)
	e.end(t.Extra)
}

func (e *encoder) image(i *Image) {
	e.beginPrimitive(&i.Base)
	e.key("data")
	if e.arrays != nil {
		e.buf = append(e.arrays.AppendImage(e.buf, i.Data), ',')
	} else {
		e.buf = append(base64.StdEncoding.AppendEncode(append(e.buf, '"'), i.Data), '"', ',')
	}
	e.key("width_px").float(float64(i.WidthPx))
	e.key("height_px").float(float64(i.HeightPx))
	if i.Position != nil {
		e.key("position").vector(*i.Position)
	}
	e.end(i.Extra)
}
