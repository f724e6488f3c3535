package text

import (
	"cmp"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/rta"
)

// readingColumns are those of a table with one reading in each row. Each is -1 if absent.
type readingColumns struct{ name, value, unit int }

func (c readingColumns) found() bool { return c.name >= 0 }

func (c readingColumns) has(column int) bool {
	return column == c.name || column == c.value || column == c.unit
}

// The last words of the columns' names, the likeliest first.
var (
	nameWords = []string{
		"pid", "channel", "signal", "parameter", "param", "field", "variable", "metric", "tag", "tagname", "name",
		"sensor", "key", "measurement", "quantity", "kanal", "canal", "nom", "nome", "nombre",
	}
	valueWords = []string{"value", "val", "reading", "wert", "messwert", "valeur", "valore", "valor"}
	unitWords  = []string{"unit", "units", "uom", "einheit", "unité", "unità", "unidad"}
)

func findReadings(l *table.Layout, options Options) (c readingColumns, err error) {
	none := readingColumns{-1, -1, -1}
	endingIn := func(words []string, kinds ...cell.Kind) int {
		for _, word := range words {
			for i, column := range l.Columns {
				if own := cell.Words(column.Name); len(own) > 0 && own[len(own)-1] == word && (kinds == nil || slices.Contains(kinds, column.Kind)) {
					return i
				}
			}
		}
		return -1
	}
	c = readingColumns{endingIn(nameWords, cell.Text), endingIn(valueWords), endingIn(unitWords, cell.Text, cell.Empty)}
	if c.name < 0 && c.value > 0 && c.unit >= 0 && l.Columns[c.value-1].Kind == cell.Text && c.value-1 != c.unit {
		c.name = c.value - 1
	} else if c.name < 0 && len(l.Columns) <= 4 {
		c.name = endingIn([]string{"pid", "channel"}, cell.Number)
	}
	if options.NameColumn == None {
		return none, nil
	}
	if options.ValueColumn != "" {
		if c.value, err = l.Find(options.ValueColumn); err != nil {
			return none, err
		}
	}
	if options.NameColumn != "" {
		if c.name, err = l.Find(options.NameColumn); err != nil {
			return none, err
		}
	}
	switch given := options.NameColumn+options.ValueColumn != ""; {
	case given && (c.name < 0 || c.value < 0 || c.name == c.value):
		return none, &table.Fault{Line: l.HeaderLine, Cause: "set both the name column and the value column, from " + l.ListColumns()}
	case c.name < 0 || c.value < 0:
		return none, nil
	case !given && c.unit < 0:
		// "Tag value" goes with "Tag name", but "Lambda value" is a channel like any other.
		if words := cell.Words(l.Columns[c.value].Name); len(words) > 1 && !slices.Contains(cell.Words(l.Columns[c.name].Name), words[0]) {
			return none, nil
		}
	}
	return c, nil
}

// readings sorts rows into channels by the name and unit that each states.
type readings struct {
	readingColumns
	loader   *loader
	channels map[string]*namedChannel
	key      []byte

	// The other columns are repeated with each reading of one time, and are kept once.
	time   int64
	others []byte
}

type namedChannel struct {
	*channel
	isLap, isCoordinate bool
}

func newReadings(l *loader) *readings {
	return &readings{readingColumns: l.readings, loader: l, channels: map[string]*namedChannel{}, time: math.MinInt64}
}

// add takes a row's reading, and reports whether its other cells are news.
func (r *readings) add(t int64, cells [][]byte, line int) bool {
	if text := cells[r.value]; len(text) > 0 {
		c := r.channelOf(cells)
		v, isNumber := cell.ParseFloat(text, c.format.Point)
		switch {
		case isNumber && c.isCoordinate && v == 0:
			// No fix.
		case isNumber && c.kind == cell.Number && !c.format.Hex:
			c.addNumber(t, v)
		default:
			r.loader.batch.add(c.channel, t, text, line)
		}
		if c.isLap {
			r.loader.laps.see(t, text)
		}
	}
	r.key = r.key[:0]
	for i, text := range cells {
		if !r.has(i) {
			r.key = append(append(r.key, text...), 0)
		}
	}
	if t == r.time && string(r.key) == string(r.others) {
		return false
	}
	r.time, r.key, r.others = t, r.others, r.key
	return true
}

func (r *readings) channelOf(cells [][]byte) *namedChannel {
	var unit []byte
	if r.unit >= 0 {
		unit = cells[r.unit]
	}
	l := r.loader
	r.key = appendCells(appendCells(r.key[:0], cells, []int{r.name, r.unit}), cells, l.tags)
	if c := r.channels[string(r.key)]; c != nil {
		return c
	}
	values := l.layout.Columns[r.value]
	label := cell.ParseLabel(scan.Repair(cell.Unguard(cells[r.name])))
	label.Name = cmp.Or(label.Name, l.layout.Title(r.value))
	label.Unit = cmp.Or(cell.CleanUnit(scan.Repair(unit)), label.Unit, values.Unit)
	own := label
	own.Name = tagged(label.Name, l.tagOf(cells))
	c := &namedChannel{channel: l.batch.newChannel(own, values.Format)}
	if l.laps.column < 0 && l.laps.source == "" && l.options.LapColumn == "" && label.NamesLap() {
		c.isLap, l.laps.source = true, c.field.Name
	}
	parameter := rta.Parameter{Name: label.Name, Unit: label.Unit}
	at, _ := rta.FindPosition([]rta.Parameter{parameter, {Name: "longitude"}, {Name: "latitude"}})
	c.isCoordinate = at.North == 0 || at.East == 0
	r.channels[string(r.key)] = c
	return c
}
