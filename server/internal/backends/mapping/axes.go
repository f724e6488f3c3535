package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
)

// metresPerDegree is that of the sphere on which XVIZ viewers place offsets.
const metresPerDegree = 40.03e6 / 360

// axes names the two streams that place a vehicle.
type axes struct {
	east, north *stream
	geographic  bool
	// The scales turn values into degrees or metres.
	eastScale, northScale float64
}

// point is a longitude and latitude in degrees, or a place in metres.
type point struct{ x, y float64 }

func (p point) distance(to point) float64 { return math.Hypot(to.x-p.x, to.y-p.y) }

func newAxes(east, north *stream, geographic bool) *axes {
	scale := rta.Metres
	if geographic {
		scale = rta.Degrees
	}
	return &axes{east, north, geographic, cmp.Or(scale(east.parameter.Unit), 1), cmp.Or(scale(north.parameter.Unit), 1)}
}

func guessAxes(streams []*stream) *axes {
	parameters := make([]rta.Parameter, len(streams))
	for i, s := range streams {
		if !s.text {
			parameters[i] = s.parameter
		}
	}
	found, ok := rta.FindPosition(parameters)
	if !ok {
		return nil
	}
	return newAxes(streams[found.East], streams[found.North], found.Geographic)
}

// findAxes returns the position that the options name, else the one guessed, or nil.
func findAxes(s *schema, named backend.Position) (*axes, error) {
	var found axes
	switch geographic := named.Latitude != "" || named.Longitude != ""; {
	case geographic || named.X != "" || named.Y != "":
		east, eastErr := s.numeric(cmp.Or(named.Longitude, named.X))
		north, northErr := s.numeric(cmp.Or(named.Latitude, named.Y))
		if err := cmp.Or(eastErr, northErr); err != nil {
			return nil, fmt.Errorf("option position: %w", err)
		}
		found = *newAxes(east, north, geographic)
	case s.found != nil:
		found = *s.found
	default:
		return nil, nil
	}
	if named.Scale != 0 && !found.geographic {
		found.eastScale, found.northScale = named.Scale, named.Scale
	}
	return &found, nil
}

// numeric finds a stream of numbers by its name, or its parameter's name or id.
func (s *schema) numeric(name string) (*stream, error) {
	if name == "" {
		return nil, errors.New("name both latitude and longitude, or both x and y")
	}
	found := cmp.Or(s.byName[name], s.byName[names.TelemetryPrefix+name])
	for i := 0; found == nil && i < len(s.streams); i++ {
		if p := &s.streams[i].parameter; p.Name == name || p.ID == name {
			found = s.streams[i]
		}
	}
	if found == nil || found.text {
		return nil, fmt.Errorf("the log has no numeric parameter %q", name)
	}
	return found, nil
}

// fix scales a pair of values. Receivers with no fix give zeros, or nonsense.
func (a *axes) fix(east, north float64) (point, bool) {
	p := point{east * a.eastScale, north * a.northScale}
	if a.geographic {
		return p, math.Abs(p.x) <= 360 && math.Abs(p.y) <= 90 && p != point{}
	}
	return p, math.Abs(p.x) <= math.MaxFloat32 && math.Abs(p.y) <= math.MaxFloat32
}

// metres places a fix in the scene, whose origin is the first fix if geographic.
func (a *axes) metres(p, first point) point {
	if !a.geographic {
		return p
	}
	east := math.Remainder(p.x-first.x, 360) * math.Cos(p.y*math.Pi/180)
	return point{east * metresPerDegree, (p.y - first.y) * metresPerDegree}
}

// same reports whether two positions, either of which may be none, are read alike.
func (a *axes) same(o *axes) bool {
	if a == nil || o == nil {
		return a == o
	}
	return a.east.name == o.east.name && a.north.name == o.north.name &&
		a.geographic == o.geographic && a.eastScale == o.eastScale && a.northScale == o.northScale
}
