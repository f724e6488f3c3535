package xviz

// Primitives is the state of a primitive stream. Use one list per stream: stock
// viewers read no more. With nothing in any list, it marks the stream as empty.
type Primitives struct {
	Polygons  []Polygon
	Polylines []Polyline
	Texts     []Text
	Circles   []Circle
	Points    []PointCloud
	Stadiums  []Stadium
	Images    []Image
	Extra     Extra
}

// Len returns the number of primitives in all lists.
func (p *Primitives) Len() int {
	return len(p.Polygons) + len(p.Polylines) + len(p.Texts) + len(p.Circles) +
		len(p.Points) + len(p.Stadiums) + len(p.Images)
}

// Base identifies and styles an object.
type Base struct {
	ObjectID string
	Classes  []string
	Style    *Style
	Extra    Extra
}

// Vertices is a flat list of x, y and z: set one field. Float32 is binary in
// GLB. Float64 stays exact, in the JSON if need be, but for a point cloud that
// cannot be geographic and that rounding moves by under a millimetre.
type Vertices struct {
	Float32 []float32
	Float64 []float64
}

// XYZ returns the vertices with the given x, y, z, x, y, z and so on.
func XYZ(coordinates ...float64) Vertices { return Vertices{Float64: coordinates} }

// Len returns the number of vertices.
func (v Vertices) Len() int { return v.coordinates() / 3 }

// At returns vertex i.
func (v Vertices) At(i int) [3]float64 {
	if len(v.Float32) == 0 {
		return [3]float64(v.Float64[3*i:])
	}
	f := v.Float32[3*i:]
	return [3]float64{float64(f[0]), float64(f[1]), float64(f[2])}
}

func (v Vertices) coordinates() int {
	if len(v.Float32) == 0 {
		return len(v.Float64)
	}
	return len(v.Float32)
}

// Polygon is a closed shape of three or more vertices.
type Polygon struct {
	Base     Base
	Vertices Vertices
	Extra    Extra
}

// Polyline is a path of two or more vertices.
type Polyline struct {
	Base     Base
	Vertices Vertices
	// Colors is as for a [PointCloud]. The JSON schema lacks it.
	Colors []uint8
	Extra  Extra
}

// PointCloud is a set of points.
type PointCloud struct {
	Base   Base
	Points Vertices
	// Colors is empty, or flat RGB or RGBA: three or four bytes per point.
	Colors []uint8
	Extra  Extra
}

// Circle is a flat disc.
type Circle struct {
	Base   Base
	Center [3]float64
	Radius float64
	Extra  Extra
}

// Stadium is a line with round ends.
type Stadium struct {
	Base       Base
	Start, End [3]float64
	Radius     float64
	Extra      Extra
}

// Text is a label.
type Text struct {
	Base     Base
	Position [3]float64
	Text     string
	Extra    Extra
}

// Image is a picture.
type Image struct {
	Base Base
	// Data is the bytes of a PNG or JPEG file.
	Data              []byte
	WidthPx, HeightPx uint32
	Position          *[3]float64
	Extra             Extra
}
