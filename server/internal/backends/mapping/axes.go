package mapping

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/position"
)

// axes names the two streams that place a vehicle.
type axes struct {
	east, north *stream
	position.Projection
}

func newAxes(east, north *stream, geographic bool) *axes {
	scale := rta.Metres
	if geographic {
		scale = rta.Degrees
	}
	return &axes{east, north, position.Projection{
		Geographic: geographic, EastScale: cmp.Or(scale(east.parameter.Unit), 1), NorthScale: cmp.Or(scale(north.parameter.Unit), 1),
	}}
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
	if named.Scale != 0 && !found.Geographic {
		found.EastScale, found.NorthScale = named.Scale, named.Scale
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

// same reports whether two positions, either of which may be none, are read alike.
func (a *axes) same(o *axes) bool {
	if a == nil || o == nil {
		return a == o
	}
	return a.east.name == o.east.name && a.north.name == o.north.name && a.Projection == o.Projection
}
