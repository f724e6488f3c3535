package rta

import (
	"math"
	"slices"
	"strings"
	"unicode"
)

// Position names the two parameters that place a vehicle, by their index.
type Position struct {
	// East is the longitude or X, and North the latitude or Y.
	East, North int
	Geographic  bool
}

// FindPosition looks for latitude and longitude, else local X and Y, by each
// parameter's Name and Unit.
func FindPosition(parameters []Parameter) (Position, bool) {
	var best [axisCount]struct{ index, score int }
	for i := range parameters {
		if axis, score := scoreAxis(&parameters[i]); score > best[axis].score {
			best[axis].index, best[axis].score = i, score
		}
	}
	switch {
	case best[longitude].score > 0 && best[latitude].score > 0:
		return Position{best[longitude].index, best[latitude].index, true}, true
	case best[localX].score > 0 && best[localY].score > 0:
		return Position{best[localX].index, best[localY].index, false}, true
	}
	return Position{}, false
}

// Degrees returns the degrees in one of a unit of angle, or 0 for another unit.
// No unit is taken as degrees.
func Degrees(unit string) float64 {
	switch strings.ToLower(strings.TrimSpace(unit)) {
	case "", "deg", "degs", "degree", "degrees", "°", "º", "dd", "°n", "°e", "degn", "dege", "decimal degrees":
		return 1
	case "rad", "radian", "radians":
		return 180 / math.Pi
	case "arcmin", "arcminutes", "min", "minutes":
		return 1.0 / 60
	case "semicircles":
		return 180.0 / (1 << 31)
	}
	return 0
}

// Metres returns the metres in one of a unit of length, or 0 for another unit.
// No unit is taken as metres.
func Metres(unit string) float64 {
	return metresIn[strings.ToLower(strings.TrimSpace(unit))]
}

var metresIn = map[string]float64{
	"": 1, "m": 1, "metre": 1, "metres": 1, "meter": 1, "meters": 1,
	"mm": 0.001, "cm": 0.01, "dm": 0.1, "km": 1000, "ft": 0.3048, "feet": 0.3048,
}

const (
	longitude = iota
	latitude
	localX
	localY
	axisCount
)

var axisWords = map[string]int{
	"longitude": longitude, "lon": longitude, "lng": longitude, "long": longitude,
	"latitude": latitude, "lat": latitude,
	"x": localX, "easting": localX, "y": localY, "northing": localY,
}

// fillerWords say nothing against a name being a position. Any other word does,
// as in "Lat accel" and "gLong".
var fillerWords = []string{
	"gps", "gnss", "ins", "nav", "pos", "position", "location", "coord", "coordinate", "coordinates",
	"vehicle", "car", "world", "local", "deg", "degrees", "m", "n",
}

// scoreAxis returns the axis that a parameter names, scored 0 if it names none.
func scoreAxis(p *Parameter) (axis, score int) {
	word, others := "", 0
	for _, w := range words(p.Name) {
		if _, isAxis := axisWords[w]; isAxis && word == "" {
			word = w
		} else if !slices.Contains(fillerWords, w) {
			others++
		}
	}
	if word == "" {
		return 0, 0
	}
	axis = axisWords[word]
	unit := Metres
	if axis == longitude || axis == latitude {
		unit = Degrees
	}
	switch {
	case unit(p.Unit) == 0:
		return 0, 0
	case others == 0:
		return axis, 2
	case word == "latitude" || word == "longitude":
		return axis, 1
	}
	return 0, 0
}

// words splits a name at anything but letters, and at changes of case.
func words(name string) []string {
	var spaced strings.Builder
	letters := []rune(name)
	for i, r := range letters {
		if !unicode.IsLetter(r) {
			r = ' '
		}
		if i > 0 && unicode.IsUpper(r) &&
			(unicode.IsLower(letters[i-1]) || i+1 < len(letters) && unicode.IsLower(letters[i+1])) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.Fields(spaced.String())
}
