package text

import (
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/rta"
)

// speedUnits are in metres a second. None is near a power of ten of another.
var speedUnits = map[string]float64{"m/s": 1, "km/h": 1 / 3.6, "kph": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704}

// settleLocalUnit is for an X and a Y that state no unit, and so would be taken
// as metres. It gives them the one in which they move as fast as the table's speed says.
func (p *plan) settleLocalUnit() {
	// fastest, in metres a second, is beyond any circuit's average.
	const tolerance, fastest = 0.05, 120
	columns := p.layout.Columns
	parameters := make([]rta.Parameter, len(columns))
	for i, c := range columns {
		if c.Kind == cell.Number {
			parameters[i] = rta.Parameter{Name: c.Name, Unit: c.Unit}
		}
	}
	at, ok := rta.FindPosition(parameters)
	if !ok || at.Geographic || columns[at.East].Unit != "" || columns[at.North].Unit != "" || len(p.tags) > 0 {
		return
	}
	speed := slices.IndexFunc(columns, func(c table.Column) bool {
		return c.Kind == cell.Number && slices.Contains([]string{"speed", "velocity", "vehiclespeed", "groundspeed", "vcar"}, cell.Key(c.Name))
	})
	if speed < 0 {
		return
	}
	path, driven, seconds := p.measurePath(at, speed)
	names := table.Quote(columns[at.East].Name) + " and " + table.Quote(columns[at.North].Name)
	for _, unit := range []string{"m", "dm", "cm", "mm"} {
		for name, perSecond := range speedUnits {
			if stated := columns[speed].Unit; stated != "" && stated != name || !(math.Abs(path*rta.Metres(unit)/(driven*perSecond)-1) < tolerance) {
				continue
			}
			if unit != "m" {
				columns[at.East].Unit, columns[at.North].Unit = unit, unit
				p.layout.Warn("%s state no unit, and were read as %s, which agrees with %s; if that is wrong, set the position's scale in a profile",
					names, unit, table.Quote(columns[speed].Name))
			}
			return
		}
	}
	if path > fastest*seconds {
		p.layout.Warn("%s state no unit, and as metres they move at %.0f km/h; if that is wrong, set the position's scale in a profile", names, 3.6*path/seconds)
	}
}

// measurePath adds up, over the sample, the steps of a position, the speed times the time, and the time.
func (p *plan) measurePath(at rta.Position, speed int) (path, driven, seconds float64) {
	var last struct {
		known   bool
		t       int64
		x, y, v float64
	}
	track := p.clock.Follow(p.clock.Clock)
	for _, row := range p.layout.Sample {
		t, known := track.Time(row)
		number := func(column int) float64 {
			v, _, ok := p.layout.Columns[column].Format.Number(row[column])
			known = known && ok
			return v
		}
		x, y, v := number(at.East), number(at.North), math.Abs(number(speed))
		if !known {
			continue
		}
		if step := math.Abs(rta.Seconds(t - last.t)); last.known {
			path, driven, seconds = path+math.Hypot(x-last.x, y-last.y), driven+step*(v+last.v)/2, seconds+step
		}
		last.known, last.t, last.x, last.y, last.v = true, t, x, y, v
	}
	return path, driven, seconds
}
