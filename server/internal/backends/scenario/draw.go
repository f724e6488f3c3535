package scenario

import (
	"fmt"
	"math"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// Lengths are in metres.
const (
	laneWidth   = 3.5
	carLength   = 4.4
	carWidth    = 1.8
	postSpacing = 10
	// sight is how much of a long road is drawn, ahead and behind.
	sight = 100
)

func (s *scene) frame(n int64) backend.Frame {
	return backend.Frame{Time: s.timeOf(n), Message: s.update(n)}
}

// update draws a car on a two-lane road, and another that it passes and is passed by.
func (s *scene) update(n int64) *xviz.StateUpdate {
	t, elapsed := s.timeOf(n), float64(n)/s.hz
	along, gap := s.speed*elapsed, 12*math.Cos(elapsed/3)
	from, to := s.visible(along)
	posts, signs := s.roadside(from, to)
	pose := xviz.Pose{Timestamp: &t, Position: s.place(along, 0), Orientation: [3]float64{0, 0, s.heading(along)}}
	other := xviz.Polygon{Base: xviz.Base{ObjectID: "car-1"}, Vertices: outline(s.place(along+gap, -laneWidth), s.heading(along+gap))}
	return &xviz.StateUpdate{UpdateType: xviz.CompleteState, Updates: []xviz.StreamSet{{
		Timestamp: t,
		Poses:     map[string]xviz.Pose{backend.PoseStream: pose},
		Primitives: map[string]xviz.Primitives{
			bodyStream:    {Polygons: []xviz.Polygon{{Vertices: outline([3]float64{}, 0)}}},
			pathStream:    {Polylines: []xviz.Polyline{s.line(along, min(to, along+carLength+2*s.speed), 0)}},
			edgeStream:    {Polylines: []xviz.Polyline{s.line(from, to, laneWidth/2), s.line(from, to, -1.5*laneWidth)}},
			postStream:    {Circles: posts},
			signStream:    {Texts: signs},
			trafficStream: {Polygons: []xviz.Polygon{other}},
			lidarStream:   {Points: []xviz.PointCloud{sweep(elapsed)}},
		},
		TimeSeries: []xviz.TimeSeries{{
			Timestamp: t,
			Streams:   []string{speedStream, distanceStream, gapStream},
			Values:    xviz.Values{Doubles: []float64{s.speed, along, gap}},
		}},
	}}}
}

// place returns the point at a distance along the car's lane and to its left.
// The circle runs anticlockwise about the origin, and the straight along x.
func (s *scene) place(along, left float64) [3]float64 {
	if !s.curved {
		return [3]float64{along, left, 0}
	}
	sin, cos := math.Sincos(along / s.radius)
	return [3]float64{(s.radius - left) * cos, (s.radius - left) * sin, 0}
}

func (s *scene) heading(along float64) float64 {
	if !s.curved {
		return 0
	}
	return math.Remainder(along/s.radius+math.Pi/2, 2*math.Pi)
}

func (s *scene) lap() float64 {
	if !s.curved {
		return math.Inf(1)
	}
	return 2 * math.Pi * s.radius
}

func (s *scene) visible(along float64) (from, to float64) {
	reach := min(sight, s.lap()/2)
	return along - reach, along + reach
}

func (s *scene) line(from, to, left float64) xviz.Polyline {
	segments := 1
	if s.curved {
		segments = int(12*(to-from)/s.radius) + 1
	}
	coordinates := make([]float64, 0, 3*(segments+1))
	for i := range segments + 1 {
		point := s.place(from+(to-from)*float64(i)/float64(segments), left)
		coordinates = append(coordinates, point[:]...)
	}
	return xviz.Polyline{Vertices: xviz.XYZ(coordinates...)}
}

// roadside returns what stands still, so that the car is seen to move.
func (s *scene) roadside(from, to float64) (posts []xviz.Circle, signs []xviz.Text) {
	spacing, perLap := float64(postSpacing), math.Ceil(s.lap()/postSpacing)
	if s.curved {
		spacing = s.lap() / perLap
	}
	for i := math.Ceil(from / spacing); i*spacing < to; i++ {
		posts = append(posts, xviz.Circle{Center: s.place(i*spacing, -2*laneWidth), Radius: 0.4})
		number := i
		if s.curved {
			number -= perLap * math.Floor(i/perLap)
		}
		if int(number)%5 == 0 {
			signs = append(signs, xviz.Text{Position: s.place(i*spacing, -3*laneWidth), Text: fmt.Sprintf("%d m", int(number*spacing))})
		}
	}
	return posts, signs
}

func outline(centre [3]float64, heading float64) xviz.Vertices {
	sin, cos := math.Sincos(heading)
	var coordinates []float64
	for _, corner := range [][2]float64{{1, 1}, {-1, 1}, {-1, -1}, {1, -1}, {1, 1}} {
		x, y := corner[0]*carLength/2, corner[1]*carWidth/2
		coordinates = append(coordinates, centre[0]+x*cos-y*sin, centre[1]+x*sin+y*cos, 0)
	}
	return xviz.XYZ(coordinates...)
}

// sweep is rings of points about the car, with a bright sector that turns.
func sweep(elapsed float64) xviz.PointCloud {
	const rings, perRing = 3, 60
	var cloud xviz.PointCloud
	for i := range rings * perRing {
		angle, distance := 2*math.Pi*float64(i)/perRing, 8+3*float64(i/perRing)
		sin, cos := math.Sincos(angle)
		glow := (1 + math.Cos(angle-2*elapsed)) / 2
		cloud.Points.Float32 = append(cloud.Points.Float32, float32(distance*cos), float32(distance*sin), 0.1)
		cloud.Colors = append(cloud.Colors, 40, uint8(90+140*glow), 230, 255)
	}
	return cloud
}
