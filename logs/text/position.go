package text

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/rta"
)

// mostPositions bounds the pairs of coordinates that are looked for in one file.
const mostPositions = 4

// position turns a pair of columns into degrees north and east.
type position struct {
	north, east axis
	// unit is empty until the first fix shows it.
	unit         string
	guessed      bool
	westPositive bool
	noFix        int
}

type axis struct {
	column int
	// hemisphere is a column of N and S or of E and W, or else -1.
	hemisphere int
	format     cell.Format
	// name replaces one by which the axis would not be known.
	name    string
	channel *channel
}

// otherAxisNames are those that [rta.FindPosition] does not know.
var otherAxisNames = func() map[string]string {
	names := map[string]string{}
	for name, others := range map[string]string{
		"Latitude":  "lattitude breitengrad breite latitudine latitud breedtegraad широта 纬度 緯度 위도", //nolint:misspell // As files have it.
		"Longitude": "longtitude längengrad länge longitudine longitud lengtegraad долгота 经度 経度 經度 경도",
	} {
		for other := range strings.FieldsSeq(others) {
			names[other], names["gps"+other] = name, name
		}
	}
	return names
}()

// angleUnit drops the unit of a coordinate if that only says how it is written, as lat, N/S and dd.dddd do.
func angleUnit(label cell.Label) string {
	words := cell.Words(label.Unit)
	if rta.Degrees(label.Unit) == 0 && len(words) > 0 && !slices.ContainsFunc(words, func(word string) bool { return !coordinateNotation.MatchString(word) }) {
		return ""
	}
	return label.Unit
}

var coordinateNotation = regexp.MustCompile(`^(lat(itude)?|lon(g|gitude)?|lng|[nsew]|north|south|east|west|deg(rees?)?|dec(imal)?|grad|gps|wgs\d*|d{2,}m*|m{3,}|dms|\d*e?\d+|1e)$`)

// findPositions returns every pair of latitude and longitude, the best first.
func findPositions(l *table.Layout, options Options) ([]position, error) {
	parameters := make([]rta.Parameter, len(l.Columns))
	for i, c := range l.Columns {
		if c.Kind != cell.Text {
			parameters[i] = rta.Parameter{Name: cmp.Or(otherAxisNames[cell.Key(c.Name)], c.Name), Unit: angleUnit(c.Label)}
		}
	}
	var found []position
	if options.Latitude != "" {
		north, err := l.Find(options.Latitude)
		if err != nil {
			return nil, err
		}
		east, err := l.Find(options.Longitude)
		if err != nil {
			return nil, err
		}
		chosen := newPosition(l, options, north, east)
		chosen.north.name, chosen.east.name = "Latitude", "Longitude"
		// Others must not be taken for the position when the recording is read.
		for i, p := range parameters {
			at, _ := rta.FindPosition([]rta.Parameter{p, {Name: "longitude"}, {Name: "latitude"}})
			if (at.North == 0 || at.East == 0) && i != north && i != east {
				l.Columns[i].Name += " (other)"
			}
		}
		return []position{*chosen}, nil
	}
	for len(found) < mostPositions {
		at, ok := rta.FindPosition(parameters)
		if !ok || !at.Geographic {
			break
		}
		p := newPosition(l, options, at.North, at.East)
		p.north.name, p.east.name = parameters[at.North].Name, parameters[at.East].Name
		found, parameters[at.North], parameters[at.East] = append(found, *p), rta.Parameter{}, rta.Parameter{}
	}
	return found, nil
}

func newPosition(l *table.Layout, options Options, north, east int) *position {
	p := &position{north: newAxis(l, north), east: newAxis(l, east), unit: options.PositionUnit}
	for _, unit := range []string{"rad", "arcmin", "semicircles"} {
		if p.unit == "" && rta.Degrees(l.Columns[north].Unit) == rta.Degrees(unit) {
			p.unit = unit
		}
	}
	if p.unit == "" && strings.Contains(cell.Key(l.Columns[north].Unit), "ddmmm") {
		p.unit = "nmea"
	}
	var fixes [][2]float64
	for _, row := range l.Sample {
		lat, _ := p.north.read(row)
		if lon, _ := p.east.read(row); isFix(lat, lon) && lat != 0 {
			fixes = append(fixes, [2]float64{math.Abs(lat), math.Abs(lon)})
		}
	}
	if len(fixes) > 0 && p.unit == "" {
		slices.SortFunc(fixes, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
		p.guessUnit(fixes[len(fixes)/2][0], fixes[len(fixes)/2][1])
	}
	// Racelogic's layout has arc-minutes, but some of its imitators write plain degrees.
	racelogic := l.Sectioned && p.unit != "deg"
	if racelogic && options.PositionUnit == "" {
		p.unit, p.guessed = "arcmin", false
	}
	p.westPositive = options.PositiveLongitude == "west" || options.PositiveLongitude == "" && racelogic
	return p
}

func newAxis(l *table.Layout, column int) axis {
	// No one groups the digits of a coordinate.
	a := axis{column: column, hemisphere: -1, format: cell.Format{Point: l.Columns[column].Format.Point}}
	if next := column + 1; next < len(l.Columns) && l.Columns[next].Kind == cell.Text &&
		!slices.ContainsFunc(l.Sample, func(row [][]byte) bool { return len(row[next]) > 0 && cell.Hemisphere(row[next]) == 0 }) {
		a.hemisphere = next
	}
	return a
}

func (a *axis) read(cells [][]byte) (float64, bool) {
	text := cells[a.column]
	v, ok := cell.ParseFloat(text, a.format.Point)
	if !ok && len(text) > 0 {
		if v, ok = cell.ParseAngle(text); !ok {
			v, _, ok = a.format.Number(text)
		}
	}
	if a.hemisphere >= 0 && cell.Hemisphere(cells[a.hemisphere]) < 0 {
		v = -math.Abs(v)
	}
	return v, ok
}

// isFix is false for what receivers write while they have none: zeros, or one impossible number twice.
func isFix(lat, lon float64) bool {
	return math.Abs(lat) != math.Abs(lon) || lat != 0 && math.Abs(lat) <= 90
}

// guessUnit goes by the size of a fix.
func (p *position) guessUnit(lat, lon float64) {
	couldBeNMEA := lat <= 9000 && lon <= 18000 && math.Mod(lat, 100) < 60 && math.Mod(lon, 100) < 60
	p.guessed = true
	switch {
	case lat <= 91 && lon <= 360:
		p.unit, p.guessed = "deg", false
	case couldBeNMEA && (p.north.hemisphere >= 0 || lat > 90*60 || lon > 180*60):
		p.unit, p.guessed = "nmea", false
	case lat <= 90*60 && lon <= 180*60:
		p.unit = "arcmin"
	case lat <= 90e6 && lon <= 180e6:
		p.unit = "e6"
	default:
		p.unit = "e7"
	}
}

func (p *position) degrees(v float64) float64 {
	switch p.unit {
	case "deg":
		return v
	case "arcmin":
		return v / 60
	case "nmea":
		return math.Trunc(v/100) + math.Mod(v, 100)/60
	case "e6":
		return v / 1e6
	case "e7":
		return v / 1e7
	}
	return v * rta.Degrees(p.unit)
}

// claim makes the channel of a column, if that is one of the pair.
func (p *position) claim(b *batch, index int, column table.Column, tag string) bool {
	for _, a := range []*axis{&p.north, &p.east} {
		if a.column == index {
			if tag != "" {
				// Only the full word still names a coordinate with a tag after it.
				a.name = tagged(map[*axis]string{&p.north: "Latitude", &p.east: "Longitude"}[a], tag)
			}
			a.channel = b.newChannel(cell.Label{Name: a.name, Qualifier: column.Qualifier, Unit: "deg"}, a.format)
			return true
		}
	}
	return false
}

func (p *position) add(t int64, cells [][]byte) {
	lat, hasLat := p.north.read(cells)
	lon, hasLon := p.east.read(cells)
	if !hasLat && !hasLon || p.north.channel == nil || p.east.channel == nil {
		return
	}
	if !hasLat {
		lat = 0
	} else if !hasLon {
		lon = 0
	}
	if !isFix(lat, lon) {
		p.noFix++
		return
	}
	if p.unit == "" {
		p.guessUnit(math.Abs(lat), math.Abs(lon))
	}
	if lat, lon = p.degrees(lat), p.degrees(lon); p.westPositive {
		lon = 0 - lon
	}
	if math.Abs(lat) > 90 || math.Abs(lon) > 360 {
		p.noFix++
		return
	}
	if lon > 180 {
		lon -= 360
	}
	if hasLat {
		p.north.channel.addNumber(t, lat)
	}
	if hasLon {
		p.east.channel.addNumber(t, lon)
	}
}

// reportPosition names the channels that a reader of the recording will take for the position.
func (l *loader) reportPosition() {
	r := l.report
	parameters := make([]rta.Parameter, len(r.Channels))
	for i, c := range r.Channels {
		if !c.Text {
			parameters[i] = rta.Parameter{Name: c.Name, Unit: c.Unit}
		}
	}
	at, ok := rta.FindPosition(parameters)
	if !ok {
		l.warnOfNoPosition()
		return
	}
	north, east := r.Channels[at.North].Name, r.Channels[at.East].Name
	if r.Position = north + " and " + east; !at.Geographic {
		r.Position = east + " and " + north + ", local"
	}
	for _, p := range l.first.positions {
		if p.north.channel == nil || p.north.channel.field.Name != north {
			continue
		}
		if r.Position += ", read as " + p.unit; p.westPositive {
			r.Position += " with west positive"
		}
		if p.noFix > 0 {
			r.Position += fmt.Sprintf("; rows with no fix: %d", p.noFix)
		}
		if p.guessed {
			r.warn("%s and %s are too large for degrees, and were read as %s; if that is wrong, set the position unit",
				table.Quote(north), table.Quote(east), p.unit)
		}
	}
}

// warnOfNoPosition is for channels that are named as a position but whose units are not those of one.
func (l *loader) warnOfNoPosition() {
	named := func(word string) int {
		return slices.IndexFunc(l.report.Channels, func(c Channel) bool { return slices.Contains(cell.Words(c.Name), word) })
	}
	if north, east := named("latitude"), named("longitude"); north >= 0 && east >= 0 {
		l.report.warn("%s and %s were not taken for the position; if they are one, set the latitude and the longitude",
			table.Quote(l.report.Channels[north].Name), table.Quote(l.report.Channels[east].Name))
	}
}
