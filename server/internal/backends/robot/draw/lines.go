package draw

import (
	"math"

	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

// poseArrow is the length, in metres, of the arrow that shows a pose.
const poseArrow = 0.5

func vectorsOf(list message.Value) []tf.Vector {
	vectors := make([]tf.Vector, 0, list.Len())
	for item := range list.Items() {
		vectors = append(vectors, tf.VectorOf(item))
	}
	return vectors
}

// Vertices moves points, and rounds away the digits that would only lengthen a message.
func Vertices(place tf.Transform, points ...tf.Vector) xviz.Vertices {
	flat := make([]float64, 0, 3*len(points))
	for _, p := range points {
		for _, coordinate := range place.Apply(p) {
			flat = append(flat, math.Round(coordinate*1e6)/1e6)
		}
	}
	return xviz.XYZ(flat...)
}

// arrow returns one line that runs along x, and then around a head.
func arrow(length, headLength, headWidth float64) []tf.Vector {
	neck := length - headLength
	return []tf.Vector{{}, {length}, {neck, headWidth / 2}, {neck, -headWidth / 2}, {length}}
}

// PoseOf reads a pose, through whatever adds a stamp or a covariance to it.
func PoseOf(v message.Value) tf.Transform {
	for inner := v.Get("pose"); inner.Exists(); inner = v.Get("pose") {
		v = inner
	}
	return tf.Of(v)
}

func drawPoses(v message.Value, received int64, place Placer) (Drawing, error) {
	var drawn xviz.Primitives
	frame := placeOf(v, received, place)
	add := func(pose message.Value) {
		if at := frame.Times(PoseOf(pose)); at.Finite() {
			drawn.Polylines = append(drawn.Polylines, xviz.Polyline{Vertices: Vertices(at, arrow(poseArrow, poseArrow/3, poseArrow/3)...)})
		}
	}
	for pose := range v.Get("poses").Items() {
		add(pose)
	}
	if v.Get("pose").Exists() {
		add(v)
	}
	return Drawing{"": drawn}, nil
}

func drawPath(v message.Value, received int64, place Placer) (Drawing, error) {
	frame, stamp := tf.HeaderOf(v)
	var points []tf.Vector
	for pose := range v.Get("poses").Items() {
		if frame == "" {
			frame, _ = tf.HeaderOf(pose)
		}
		if at := PoseOf(pose); at.Finite() {
			points = append(points, at.Translation)
		}
	}
	if len(points) < 2 {
		return nil, nil
	}
	return Drawing{"": {Polylines: []xviz.Polyline{{Vertices: Vertices(place(frame, tf.When{Received: received, Stamp: stamp}), points...)}}}}, nil
}

func drawPolygon(v message.Value, received int64, place Placer) (Drawing, error) {
	points := vectorsOf(v.Get("polygon", "points"))
	if len(points) < 3 {
		return nil, nil
	}
	return Drawing{"": {Polygons: []xviz.Polygon{{Vertices: Vertices(placeOf(v, received, place), points...)}}}}, nil
}
