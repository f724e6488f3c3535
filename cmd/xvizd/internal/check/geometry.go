package check

import (
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz"
)

// mergeDistance is how close a polyline's vertices may be before the stock
// parser merges them. It does not know degrees from metres.
const mergeDistance = 0.1

const notANumber = "has a coordinate that is null, NaN or infinite: leave out what has no place"

func (c *checker) coordinates(at site, values ...float64) {
	if slices.ContainsFunc(values, func(f float64) bool { return !number.Finite(f) }) {
		c.fail("null-coordinate", at, notANumber)
	}
}

func (c *checker) primitiveStream(p xviz.Primitives, at site) {
	if !p.IsEmpty() {
		c.repeated(at)
	} else {
		delete(c.lastSent, at.stream)
	}
	c.primitives(p, at, false)
}

func (c *checker) futures(f xviz.FutureInstances, at site) {
	if len(f.Timestamps) != len(f.Primitives) {
		c.fail("future", at, "has %s for %s", plural(len(f.Timestamps), "timestamp"), plural(len(f.Primitives), "step"))
	}
	for i, step := range f.Primitives {
		c.primitives(step, at.key("primitives").index(i), true)
	}
}

// itemsOf visits one list of primitives.
func itemsOf[T any](c *checker, list []T, kind xviz.PrimitiveType, at site, check func(*T, site)) {
	if len(list) == 0 {
		return
	}
	at = at.key(strings.ToLower(string(kind)) + "s")
	if declared := c.declaration(at.stream).PrimitiveType; declared != "" && declared != kind {
		c.warn("category", at, "is declared as %.40s but sent as %s", declared, kind)
	}
	for i := range list {
		check(&list[i], at.index(i))
	}
}

func (c *checker) primitives(p xviz.Primitives, at site, future bool) {
	itemsOf(c, p.Polygons, xviz.PrimitivePolygon, at, func(item *xviz.Polygon, at site) {
		c.shape(item.Vertices, 3, at.key("vertices"), future)
	})
	itemsOf(c, p.Polylines, xviz.PrimitivePolyline, at, func(item *xviz.Polyline, at site) {
		c.shape(item.Vertices, 2, at.key("vertices"), future)
		c.mergedVertices(item.Vertices, at.key("vertices"))
	})
	itemsOf(c, p.Points, xviz.PrimitivePoint, at, func(item *xviz.PointCloud, at site) {
		c.vertices(item.Points, at.key("points"))
		if n, bytes := item.Points.Len(), len(item.Colors); bytes > 4 && bytes != 3*n && bytes != 4*n {
			c.fail("colors", at.key("colors"), "%d bytes are neither RGB nor RGBA for %s", bytes, plural(n, "point"))
		}
	})
	if len(p.Points) > 1 && len(p.Points[0].Points.Float32) > 0 {
		c.severalClouds(at.key("points").index(1))
	}
	itemsOf(c, p.Circles, xviz.PrimitiveCircle, at, func(item *xviz.Circle, at site) {
		c.coordinates(at.key("center"), item.Center[:]...)
	})
	itemsOf(c, p.Stadiums, xviz.PrimitiveStadium, at, func(item *xviz.Stadium, at site) {
		c.coordinates(at.key("start"), item.Start[:]...)
		c.coordinates(at.key("end"), item.End[:]...)
	})
	itemsOf(c, p.Texts, xviz.PrimitiveText, at, func(item *xviz.Text, at site) {
		c.coordinates(at.key("position"), item.Position[:]...)
	})
	itemsOf(c, p.Images, xviz.PrimitiveImage, at, func(item *xviz.Image, at site) {
		if !strings.HasPrefix(http.DetectContentType(item.Data), "image/") {
			c.fail("image", at.key("data"), "is not an image file that a browser can show: send the bytes of a PNG or JPEG")
		}
	})
}

func (c *checker) shape(v xviz.Vertices, least int, at site, future bool) {
	c.vertices(v, at)
	switch {
	case v.Len() >= least:
	// The stock parser counts a flat list's numbers as vertices, and binary lists are flat.
	case future && len(v.Float32) == 0:
		c.fail("future", at, "has %d vertices of at least %d, and the stock parser throws on that in a future", v.Len(), least)
	default:
		c.warn("few-vertices", at, "has %d vertices of at least %d, and is not drawn", v.Len(), least)
	}
}

func (c *checker) vertices(v xviz.Vertices, at site) {
	for i := range v.Len() {
		if p := v.At(i); !number.Finite(p[0] + p[1] + p[2]) {
			c.fail("null-coordinate", at.index(i), notANumber)
			return
		}
	}
	if len(v.Float32) > 0 && c.declaration(at.stream).Coordinate == xviz.Geographic {
		c.warn("geographic", at, "float32 rounds longitudes by up to a metre: send geographic vertices as JSON numbers")
	}
}

func (c *checker) mergedVertices(v xviz.Vertices, at site) {
	if c.declaration(at.stream).Coordinate != xviz.Geographic {
		return
	}
	for i := 1; i < v.Len()-1; i++ {
		a, b := v.At(i-1), v.At(i)
		if a != b && math.Hypot(math.Hypot(a[0]-b[0], a[1]-b[1]), a[2]-b[2]) < mergeDistance {
			c.warn("geographic", at.index(i), "the stock parser merges a polyline's vertices within %g, even of degrees: send metres from a map_origin", mergeDistance)
			return
		}
	}
}
