package scene

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/draw"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

const (
	trailStep    = int64(250 * time.Millisecond)
	longestTrail = int64(15 * time.Second)
	// trailSpacing, in metres, is above the distance within which the stock parser merges vertices.
	trailSpacing = 0.11
)

var vehicleStreams = map[string]xviz.StreamMetadata{
	shapeStream: {
		Category: xviz.CategoryPrimitive, PrimitiveType: xviz.PrimitivePolygon, Coordinate: xviz.VehicleRelative,
		StreamStyle: &xviz.Style{FillColor: xviz.Color{255, 128, 0}, Stroked: new(false)},
	},
	trailStream: {
		Category: xviz.CategoryPrimitive, PrimitiveType: xviz.PrimitivePolyline, Coordinate: xviz.Identity,
		StreamStyle: &xviz.Style{StrokeColor: xviz.Color{255, 128, 0, 200}, StrokeWidth: new(0.02), StrokeWidthMinPixels: new(2.0)},
	},
}

func (p *Player) addVehicle(ctx context.Context, set *xviz.StreamSet, t int64) {
	place := p.frames.inScene(p.frames.vehicleAt(ctx, tf.When{Received: t}))
	set.Poses = map[string]xviz.Pose{backend.PoseStream: {
		Timestamp: new(set.Timestamp), MapOrigin: p.frames.origin, Position: place.Translation, Orientation: place.Angles(),
	}}
	if !p.isSpatial {
		return
	}
	if p.keeps(shapeStream) {
		// A bag does not say how large its vehicle is, but a larger one sees further.
		size := min(max(p.scene.reach/25, 0.25), 2.2)
		corners := draw.Vertices(tf.Identity, tf.Vector{size}, tf.Vector{-size, 0.7 * size}, tf.Vector{-size / 2}, tf.Vector{-size, -0.7 * size})
		set.Primitives[shapeStream] = xviz.Primitives{Polygons: []xviz.Polygon{{Base: xviz.Base{ObjectID: "vehicle"}, Vertices: corners}}}
	}
	if p.keeps(trailStream) && p.frames.moves {
		set.Primitives[trailStream] = p.trail(ctx, t, place.Translation)
	}
}

// trail reaches no further back than the head is long, so that a seek in a heavy recording reads little.
func (p *Player) trail(ctx context.Context, t int64, now tf.Vector) xviz.Primitives {
	length := min(longestTrail, nanos.Between(p.scene.head.Start, p.scene.head.End))
	points, visited := []tf.Vector{now}, map[int64]tf.Vector{}
	for at := nanos.Floor(t, trailStep); at >= p.scene.head.Start && nanos.Between(at, t) <= length; at -= trailStep {
		point, known := p.visited[at]
		if !known {
			point = p.frames.inScene(p.frames.vehicleAt(ctx, tf.When{Received: at})).Translation
		}
		if visited[at] = point; math.Hypot(point[0]-points[len(points)-1][0], point[1]-points[len(points)-1][1]) >= trailSpacing {
			points = append(points, point)
		}
	}
	if p.visited = visited; len(points) < 2 {
		return xviz.Primitives{}
	}
	slices.Reverse(points)
	return xviz.Primitives{Polylines: []xviz.Polyline{{Vertices: draw.Vertices(tf.Identity, points...)}}}
}
