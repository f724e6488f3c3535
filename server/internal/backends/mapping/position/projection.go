// Package position turns a vehicle's fixes into its pose, its trail and the outline of its way.
package position

import "math"

// Projection turns the values of two channels into places.
type Projection struct {
	Geographic bool
	// The scales turn values into degrees or metres.
	EastScale, NorthScale float64
}

// MetresPerDegree is that of the sphere on which XVIZ viewers place offsets.
const MetresPerDegree = 40.03e6 / 360

// Point is a longitude and latitude in degrees, or a place in metres.
type Point struct{ x, y float64 }

func (p Point) distance(to Point) float64 { return math.Hypot(to.x-p.x, to.y-p.y) }

// Scale scales a pair of values. Receivers with no fix give zeros, or nonsense.
func (a Projection) Scale(east, north float64) (Point, bool) {
	p := Point{east * a.EastScale, north * a.NorthScale}
	if a.Geographic {
		return p, math.Abs(p.x) <= 360 && math.Abs(p.y) <= 90 && p != Point{}
	}
	return p, math.Abs(p.x) <= math.MaxFloat32 && math.Abs(p.y) <= math.MaxFloat32
}

// Metres places a fix in the scene, whose origin is the first fix if geographic.
func (a Projection) Metres(p, first Point) Point {
	if !a.Geographic {
		return p
	}
	east := math.Remainder(p.x-first.x, 360) * math.Cos(p.y*math.Pi/180)
	return Point{east * MetresPerDegree, (p.y - first.y) * MetresPerDegree}
}

// Fix is a place at a time.
type Fix struct {
	Time int64
	Point
}
