package xviz

import (
	"math"
	"unsafe"
)

const primitivesBytes = int(unsafe.Sizeof(Primitives{}))

func (d *decoder) primitives(p *Primitives) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "polygons":
			p.Polygons = list(d, (*decoder).polygon)
		case "polylines":
			p.Polylines = list(d, (*decoder).polyline)
		case "texts":
			p.Texts = list(d, (*decoder).label)
		case "circles":
			p.Circles = list(d, (*decoder).circle)
		case "points":
			p.Points = list(d, (*decoder).pointCloud)
		case "stadiums":
			p.Stadiums = list(d, (*decoder).stadium)
		case "images":
			p.Images = list(d, (*decoder).image)
		default:
			d.extra(key, &p.Extra)
		}
	})
}

// primitiveMember reads a key that any primitive may have.
func (d *decoder) primitiveMember(key []byte, base *Base, extra *Extra) {
	switch string(key) {
	case "base":
		d.base(base)
	case "type":
		// The list's name says the same, and the stock parser throws on this key.
		d.Skip()
	default:
		d.extra(key, extra)
	}
}

func (d *decoder) base(b *Base) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "object_id":
			b.ObjectID = d.text()
		case "classes":
			b.Classes = nonEmpty(d.strings())
		case "style":
			b.Style = d.style()
		default:
			d.extra(key, &b.Extra)
		}
	})
}

func (d *decoder) polygon(p *Polygon) {
	d.Object(func(key []byte) {
		if string(key) == "vertices" {
			p.Vertices = d.vertices()
			return
		}
		d.primitiveMember(key, &p.Base, &p.Extra)
	})
}

func (d *decoder) polyline(p *Polyline) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "vertices":
			p.Vertices = d.vertices()
		case "colors":
			p.Colors = d.colors()
		default:
			d.primitiveMember(key, &p.Base, &p.Extra)
		}
	})
	p.Colors = trimPadding(p.Colors, p.Vertices.Len())
}

func (d *decoder) pointCloud(p *PointCloud) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "points":
			p.Points = d.vertices()
		case "colors":
			p.Colors = d.colors()
		default:
			d.primitiveMember(key, &p.Base, &p.Extra)
		}
	})
	p.Colors = trimPadding(p.Colors, p.Points.Len())
}

func (d *decoder) circle(c *Circle) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "center":
			c.Center = d.vector()
		case "radius":
			c.Radius = d.Float()
		default:
			d.primitiveMember(key, &c.Base, &c.Extra)
		}
	})
}

func (d *decoder) stadium(s *Stadium) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "start":
			s.Start = d.vector()
		case "end":
			s.End = d.vector()
		case "radius":
			s.Radius = d.Float()
		default:
			d.primitiveMember(key, &s.Base, &s.Extra)
		}
	})
}

func (d *decoder) label(t *Text) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "position":
			t.Position = d.vector()
		case "text":
			t.Text = d.text()
		default:
			d.primitiveMember(key, &t.Base, &t.Extra)
		}
	})
}

func (d *decoder) image(i *Image) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "data":
			i.Data = d.imageData()
		case "width_px":
			i.WidthPx = d.pixels()
		case "height_px":
			i.HeightPx = d.pixels()
		case "position":
			i.Position = optional(d, d.vector)
		default:
			d.primitiveMember(key, &i.Base, &i.Extra)
		}
	})
}

// pixels rounds, as converters that scale images write fractions.
func (d *decoder) pixels() uint32 {
	size := math.Round(d.Float())
	if size >= 0 && size <= math.MaxUint32 {
		return uint32(size)
	}
	d.Fail("%v is not a size", size)
	return 0
}
