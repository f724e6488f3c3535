// Package tf is a robot's transform tree: which frame lies where in which other, and when.
package tf

import (
	"math"
	"strings"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/ros/message"
)

// Vector is x, y and z.
type Vector = [3]float64

// Transform maps a child's coordinates into its parent's.
type Transform struct {
	Translation Vector
	// Rotation is a unit quaternion: x, y, z and w.
	Rotation [4]float64
}

// Identity moves nothing.
var Identity = Transform{Rotation: [4]float64{3: 1}}

// VectorOf reads a point or a vector.
func VectorOf(v message.Value) Vector {
	return Vector{v.Get("x").Float(), v.Get("y").Float(), v.Get("z").Float()}
}

// Of reads a pose or a transform. A rotation that is zero, or no number, is none.
func Of(v message.Value) Transform {
	t, rotation := Identity, v.Any("orientation", "rotation")
	t.Translation = VectorOf(v.Any("position", "translation"))
	axis := VectorOf(rotation)
	if q, ok := normalized([4]float64{axis[0], axis[1], axis[2], rotation.Get("w").Float()}); ok {
		t.Rotation = q
	}
	return t
}

func normalized(q [4]float64) ([4]float64, bool) {
	length := math.Sqrt(q[0]*q[0] + q[1]*q[1] + q[2]*q[2] + q[3]*q[3])
	return [4]float64{q[0] / length, q[1] / length, q[2] / length, q[3] / length}, length > 0 && number.Finite(length)
}

// FrameName reads a frame's name. A leading slash is no part of it.
func FrameName(v message.Value) string { return strings.TrimPrefix(v.Text(), "/") }

// HeaderOf returns the frame and the stamp of a message, ROS's or Foxglove's.
func HeaderOf(v message.Value) (frame string, stamp int64) {
	if header := v.Get("header"); header.Exists() {
		v = header
	}
	return FrameName(v.Any("frame_id", "parent_frame_id")), v.Any("stamp", "timestamp").Nanos()
}

// Yaw returns a turn about z.
func Yaw(angle float64) Transform {
	sin, cos := math.Sincos(angle / 2)
	return Transform{Rotation: [4]float64{0, 0, sin, cos}}
}

// Finite reports whether it leads anywhere.
func (t Transform) Finite() bool {
	return number.Finite(t.Translation[0] + t.Translation[1] + t.Translation[2])
}

// Matrix returns its rows: three of rotation and one of translation in each.
func (t Transform) Matrix() [3][4]float64 {
	x, y, z, w := t.Rotation[0], t.Rotation[1], t.Rotation[2], t.Rotation[3]
	return [3][4]float64{
		{1 - 2*(y*y+z*z), 2 * (x*y - z*w), 2 * (x*z + y*w), t.Translation[0]},
		{2 * (x*y + z*w), 1 - 2*(x*x+z*z), 2 * (y*z - x*w), t.Translation[1]},
		{2 * (x*z - y*w), 2 * (y*z + x*w), 1 - 2*(x*x+y*y), t.Translation[2]},
	}
}

// Apply moves a point.
func (t Transform) Apply(p Vector) (moved Vector) {
	for i, row := range t.Matrix() {
		moved[i] = row[0]*p[0] + row[1]*p[1] + row[2]*p[2] + row[3]
	}
	return moved
}

// Times returns the transform that applies inner first, and then t.
func (t Transform) Times(inner Transform) Transform {
	a, b := t.Rotation, inner.Rotation
	return Transform{t.Apply(inner.Translation), [4]float64{
		a[3]*b[0] + a[0]*b[3] + a[1]*b[2] - a[2]*b[1],
		a[3]*b[1] - a[0]*b[2] + a[1]*b[3] + a[2]*b[0],
		a[3]*b[2] + a[0]*b[1] - a[1]*b[0] + a[2]*b[3],
		a[3]*b[3] - a[0]*b[0] - a[1]*b[1] - a[2]*b[2],
	}}
}

// Inverse returns the transform that undoes it.
func (t Transform) Inverse() Transform {
	inverse := Transform{Rotation: [4]float64{-t.Rotation[0], -t.Rotation[1], -t.Rotation[2], t.Rotation[3]}}
	inverse.Translation = inverse.Apply(Vector{-t.Translation[0], -t.Translation[1], -t.Translation[2]})
	return inverse
}

// Angles returns roll, pitch and yaw, which apply in that order about fixed axes.
func (t Transform) Angles() Vector {
	m := t.Matrix()
	// Looking straight up or down, roll and yaw are one turn.
	if math.Abs(m[2][0]) > 1-1e-12 {
		return Vector{0, math.Copysign(math.Pi/2, -m[2][0]), math.Atan2(-m[0][1], m[1][1])}
	}
	return Vector{math.Atan2(m[2][1], m[2][2]), math.Asin(0 - m[2][0]), math.Atan2(m[1][0], m[0][0])}
}

// toward interpolates: along a line, and along the shorter arc.
func (t Transform) toward(to Transform, share float64) (between Transform) {
	cos := 0.0
	for i := range t.Rotation {
		cos += t.Rotation[i] * to.Rotation[i]
	}
	fromWeight, toWeight := 1-share, share
	if angle := math.Acos(min(math.Abs(cos), 1)); angle > 1e-6 {
		fromWeight, toWeight = math.Sin((1-share)*angle), math.Sin(share*angle)
	}
	for i := range t.Rotation {
		between.Rotation[i] = fromWeight*t.Rotation[i] + math.Copysign(toWeight, cos)*to.Rotation[i]
	}
	between.Rotation, _ = normalized(between.Rotation)
	for i := range t.Translation {
		between.Translation[i] = t.Translation[i] + share*(to.Translation[i]-t.Translation[i])
	}
	return between
}
