package position

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// TrailCell is the time for which the trail has one point, however fast the receiver.
	TrailCell = int64(250 * time.Millisecond)
	// TrailTime is the length of the trail.
	TrailTime = int64(5 * time.Second)
	// HoldTime is how long a place and a heading outlast the last sign of them.
	HoldTime = int64(10 * time.Minute)
	// headingStep, in metres, keeps a parked car from spinning with the noise.
	headingStep   = 0.25
	outlinePoints = 1024
)

// Track follows a vehicle. What it shows at a time depends only on the fixes of
// the twenty minutes before, so that a seek and a replay agree.
type Track struct {
	Projection
	// First is the session's first fix, once there is one.
	First *Point
	// cells holds the last fix, in metres, of each recent cell.
	cells []Fix
	// since is the time of the oldest fix taken.
	since       int64
	heading     float64
	headingTime int64
	hasHeading  bool
}

// Restart forgets the recent fixes, so that older times are taken again.
func (k *Track) Restart() { k.cells = nil }

// Add takes the next fix.
func (k *Track) Add(f Fix) {
	if k.First == nil {
		k.First = new(f.Point)
	}
	f.Point = k.Metres(f.Point, *k.First)
	cell := nanos.Floor(f.Time, TrailCell)
	switch last := len(k.cells) - 1; {
	case last < 0:
		k.since = f.Time
	case f.Time < k.cells[last].Time:
		return
	case nanos.Floor(k.cells[last].Time, TrailCell) == cell:
		k.cells = k.cells[:last]
	}
	// The heading is taken over at least a cell, so that it is smooth.
	for _, earlier := range slices.Backward(k.cells) {
		if nanos.Between(earlier.Time, cell) > TrailCell {
			if earlier.distance(f.Point) >= headingStep && nanos.Between(earlier.Time, f.Time) <= HoldTime {
				k.heading, k.headingTime, k.hasHeading = math.Atan2(f.y-earlier.y, f.x-earlier.x), f.Time, true
			}
			break
		}
	}
	if extra := len(k.cells) - int(TrailTime/TrailCell); extra > 0 {
		k.cells = slices.Delete(k.cells, 0, extra)
	}
	k.cells = append(k.cells, f)
}

// Complete reports whether older fixes would change nothing of what shows from t on.
func (k *Track) Complete(t int64) bool { return k.hasHeading && nanos.Between(k.since, t) > TrailTime }

// Place returns the newest fix, unless the vehicle is lost at t.
func (k *Track) Place(t int64) (Point, bool) {
	if n := len(k.cells); n > 0 && nanos.Between(k.cells[n-1].Time, t) <= HoldTime {
		return k.cells[n-1].Point, true
	}
	return Point{}, false
}

// Pose returns the vehicle's, which is at the first fix while there is no other.
func (k *Track) Pose(t int64) (pose xviz.Pose) {
	if k.First == nil {
		return pose
	}
	if k.Geographic {
		pose.MapOrigin = &xviz.MapOrigin{Longitude: math.Remainder(k.First.x, 360), Latitude: k.First.y}
	}
	p, known := k.Place(t)
	if !known {
		p = k.Metres(*k.First, *k.First)
	}
	pose.Position = [3]float64{millimetres(p.x), millimetres(p.y), 0}
	if k.hasHeading && nanos.Between(k.headingTime, t) <= HoldTime {
		pose.Orientation[2] = math.Round(k.heading*1e5) / 1e5
	}
	return pose
}

// Trail returns where the vehicle was in the seconds before t.
func (k *Track) Trail(t int64) xviz.Primitives {
	var points []Point
	for _, f := range k.cells {
		if nanos.Between(f.Time, t) <= TrailTime {
			points = append(points, f.Point)
		}
	}
	return polyline(points)
}

// polyline draws a path, or marks its stream as empty if the path goes nowhere.
func polyline(points []Point) xviz.Primitives {
	// The stock parser merges vertices within 0.1 m, and drops what then has only one.
	const apart = 0.15
	vertices := make([]float64, 0, 3*len(points))
	var last Point
	for i, p := range points {
		if i == 0 || p.distance(last) > apart {
			vertices, last = append(vertices, millimetres(p.x), millimetres(p.y), 0), p
		}
	}
	if len(vertices) < 6 {
		return xviz.Primitives{}
	}
	return xviz.Primitives{Polylines: []xviz.Polyline{{Vertices: xviz.XYZ(vertices...)}}}
}

// millimetres rounds away digits that would only lengthen the message.
func millimetres(metres float64) float64 { return math.Round(metres*1000) / 1000 }

// Outline draws the way that some fixes take, with a bounded number of points.
func (a Projection) Outline(fixes iter.Seq2[Fix, error], first Point) (xviz.Primitives, error) {
	var points []Point
	spacing := 1.0
	add := func(p Point) {
		if len(points) == 0 || points[len(points)-1].distance(p) >= spacing {
			points = append(points, p)
		}
	}
	for f, err := range fixes {
		if err != nil {
			return xviz.Primitives{}, err
		}
		for add(a.Metres(f.Point, first)); len(points) > outlinePoints; {
			all := points
			points, spacing = points[:0], spacing*1.5
			for _, kept := range all {
				add(kept)
			}
		}
	}
	// A lap ends within a step or two of where it began.
	if n := len(points); n > 8 && points[0].distance(points[n-1]) < 3*points[n-2].distance(points[n-1]) {
		points = append(points, points[0])
	}
	return polyline(points), nil
}

// VehicleShape is a car's outline, pointed at the front.
var VehicleShape = xviz.Primitives{Polygons: []xviz.Polygon{{
	Base:     xviz.Base{ObjectID: "vehicle"},
	Vertices: xviz.XYZ(-2.2, -0.9, 0, 1.3, -0.9, 0, 2.4, 0, 0, 1.3, 0.9, 0, -2.2, 0.9, 0),
}}}
