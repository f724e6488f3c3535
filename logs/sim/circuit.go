package sim

import "math"

// corner is where two straights would meet, in metres east and north of the
// start line, and the radius of the arc that joins them.
type corner struct{ x, y, radius float64 }

// corners run clockwise. The start line is on the straight from the last to the first.
var corners = []corner{
	{560, 0, 32}, {450, -170, 70}, {600, -320, 95}, {520, -530, 60}, {260, -500, 190},
	{150, -270, 62}, {-10, -330, 48}, {-30, -560, 85}, {-820, -620, 21}, {-450, -400, 130},
	{-520, -220, 36}, {-420, -160, 34}, {-480, 0, 55},
}

// The start line is on a salt flat, where a base map shows nothing in the way.
const (
	originLatitude  = 40.80
	originLongitude = -113.80
	metresPerDegree = 111_195
)

// circuit is the racing line at steps of one metre from the start line.
type circuit struct {
	x, y series
	// curvature is in radians per metre, positive to the left.
	curvature series
	// nearest is the index of the corner whose apex is closest.
	nearest []int
	apexes  []int
}

func newCircuit() *circuit {
	c := &circuit{}
	var x, y float64
	for i := range corners {
		x, y = c.addCorner(x, y, i)
	}
	c.addStraight(x, y, 0, 0)
	// A driver winds the steering on and off, so arcs must not start abruptly.
	c.x, c.y = c.x.smoothed(10).smoothed(10), c.y.smoothed(10).smoothed(10)
	for i := range c.x {
		c.curvature = append(c.curvature, c.curvatureAt(float64(i)))
		c.nearest = append(c.nearest, c.nearestCorner(i))
	}
	c.curvature = c.curvature.smoothed(4)
	return c
}

func (c *circuit) length() int { return len(c.x) }

func (c *circuit) addStraight(x0, y0, x1, y1 float64) {
	steps := math.Round(math.Hypot(x1-x0, y1-y0))
	for i := 0.0; i < steps; i++ {
		c.x, c.y = append(c.x, blend(x0, x1, i/steps)), append(c.y, blend(y0, y1, i/steps))
	}
}

// addCorner continues the line from a point to the exit of corner i, which it returns.
func (c *circuit) addCorner(x, y float64, i int) (float64, float64) {
	at, next := corners[i], corners[(i+1)%len(corners)]
	in, out := math.Atan2(at.y-y, at.x-x), math.Atan2(next.y-at.y, next.x-at.x)
	turn := math.Remainder(out-in, 2*math.Pi)
	setBack := at.radius * math.Tan(math.Abs(turn)/2)
	entryX, entryY := at.x-setBack*math.Cos(in), at.y-setBack*math.Sin(in)
	c.addStraight(x, y, entryX, entryY)

	radius := math.Copysign(at.radius, turn)
	steps := math.Round(radius * turn)
	c.apexes = append(c.apexes, len(c.x)+int(steps/2))
	for k := 0.0; k < steps; k++ {
		heading := in + turn*k/steps
		c.x = append(c.x, entryX+radius*(math.Sin(heading)-math.Sin(in)))
		c.y = append(c.y, entryY-radius*(math.Cos(heading)-math.Cos(in)))
	}
	return at.x + setBack*math.Cos(out), at.y + setBack*math.Sin(out)
}

// direction is in radians anticlockwise from east.
func (c *circuit) direction(distance float64) float64 {
	return math.Atan2(c.y.around(distance+1)-c.y.around(distance-1), c.x.around(distance+1)-c.x.around(distance-1))
}

func (c *circuit) curvatureAt(distance float64) float64 {
	return math.Remainder(c.direction(distance+1)-c.direction(distance-1), 2*math.Pi) / 2
}

func (c *circuit) nearestCorner(distance int) int {
	nearest, least := 0, math.MaxInt
	for i, apex := range c.apexes {
		if gap := max(apex-distance, distance-apex); gap < least {
			nearest, least = i, gap
		}
	}
	return nearest
}

func (c *circuit) latitude(distance float64) float64 {
	return originLatitude + c.y.around(distance)/metresPerDegree
}

func (c *circuit) longitude(distance float64) float64 {
	return originLongitude + c.x.around(distance)/(metresPerDegree*math.Cos(originLatitude*math.Pi/180))
}

// bearing is in degrees clockwise from north.
func (c *circuit) bearing(distance float64) float64 {
	return math.Mod(450-c.direction(distance)*180/math.Pi, 360)
}
