package mapping

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// The trail has one point for each cell of time, however fast the receiver.
	trailCell = int64(250 * time.Millisecond)
	trailTime = int64(5 * time.Second)
	// headingStep, in metres, keeps a parked car from spinning with the noise.
	headingStep = 0.25
	// holdTime is how long a place and a heading outlast the last sign of them.
	holdTime = int64(10 * time.Minute)
	// positionShare is the part of a request's samples that position may take.
	positionShare = 8
)

// track follows a vehicle. What it shows at a time depends only on the fixes of
// the twenty minutes before, so that a seek and a replay agree.
type track struct {
	*pairer
	// first is the session's first fix, once there is one.
	first *point
	// cells holds the last fix, in metres, of each recent cell.
	cells []fix
	// since is the time of the oldest fix taken.
	since       int64
	heading     float64
	headingTime int64
	hasHeading  bool
}

func (k *track) advance(t int64) {
	for f := range k.through(t) {
		if k.first == nil {
			k.first = new(f.point)
		}
		k.add(fix{f.time, k.axes.metres(f.point, *k.first)})
	}
}

func (k *track) add(f fix) {
	cell := floorTo(f.time, trailCell)
	switch last := len(k.cells) - 1; {
	case last < 0:
		k.since = f.time
	case f.time < k.cells[last].time:
		return
	case floorTo(k.cells[last].time, trailCell) == cell:
		k.cells = k.cells[:last]
	}
	// The heading is taken over at least a cell, so that it is smooth.
	for _, earlier := range slices.Backward(k.cells) {
		if distance(earlier.time, cell) > trailCell {
			if earlier.distance(f.point) >= headingStep && distance(earlier.time, f.time) <= holdTime {
				k.heading, k.headingTime, k.hasHeading = math.Atan2(f.y-earlier.y, f.x-earlier.x), f.time, true
			}
			break
		}
	}
	if extra := len(k.cells) - int(trailTime/trailCell); extra > 0 {
		k.cells = slices.Delete(k.cells, 0, extra)
	}
	k.cells = append(k.cells, f)
}

// settled reports whether older fixes would change nothing of what shows from t on.
func (k *track) settled(t int64) bool { return k.hasHeading && distance(k.since, t) > trailTime }

// seekTrack returns a track that has taken the fixes up to t.
func (v *View) seekTrack(ctx context.Context, first *point, t int64) (*track, error) {
	const longest = 2*holdTime + pairAge
	for back := trailTime + 8*trailCell; ; back = min(back*windowGrowth, longest) {
		k := &track{pairer: newPairer(v.axes), first: first}
		within := rta.TimeRange{Start: max(shifted(t, -back), v.grid.all().Start), End: t}
		w := newWindow(newLoader(v.reader, k.cursors(), false), within, 1, v.budget/positionShare)
		for w.length = back + 1; !w.unread.Empty(); k.advance(t) {
			if err := w.advance(ctx); err != nil {
				return nil, err
			}
		}
		if k.settled(t) || back == longest || within.Start == v.grid.all().Start {
			return k, nil
		}
	}
}

// place returns the newest fix, unless the vehicle is lost at t.
func (k *track) place(t int64) (point, bool) {
	if n := len(k.cells); n > 0 && distance(k.cells[n-1].time, t) <= holdTime {
		return k.cells[n-1].point, true
	}
	return point{}, false
}

// pose returns the vehicle's, which is at the first fix while there is no other.
func (k *track) pose(t int64) (pose xviz.Pose) {
	if k.first == nil {
		return pose
	}
	if k.axes.geographic {
		pose.MapOrigin = &xviz.MapOrigin{Longitude: math.Remainder(k.first.x, 360), Latitude: k.first.y}
	}
	p, known := k.place(t)
	if !known {
		p = k.axes.metres(*k.first, *k.first)
	}
	pose.Position = [3]float64{millimetres(p.x), millimetres(p.y), 0}
	if k.hasHeading && distance(k.headingTime, t) <= holdTime {
		pose.Orientation[2] = math.Round(k.heading*1e5) / 1e5
	}
	return pose
}

// trail returns where the vehicle was in the seconds before t.
func (k *track) trail(t int64) xviz.Primitives {
	var points []point
	for _, f := range k.cells {
		if distance(f.time, t) <= trailTime {
			points = append(points, f.point)
		}
	}
	return polyline(points)
}

// polyline draws a path, or marks its stream as empty if the path goes nowhere.
func polyline(points []point) xviz.Primitives {
	// The stock parser merges vertices within 0.1 m, and drops what then has only one.
	const apart = 0.15
	vertices := make([]float64, 0, 3*len(points))
	var last point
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

// vehicleShape is a car's outline, pointed at the front.
var vehicleShape = xviz.Primitives{Polygons: []xviz.Polygon{{
	Base:     xviz.Base{ObjectID: "vehicle"},
	Vertices: xviz.XYZ(-2.2, -0.9, 0, 1.3, -0.9, 0, 2.4, 0, 0, 1.3, 0.9, 0, -2.2, 0.9, 0),
}}}
