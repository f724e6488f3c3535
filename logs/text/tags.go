package text

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// A tag is a column, such as "probe", that says which of several sensors a row is from.

const (
	mostSensors    = 1000
	mostCandidates = 16
	// spreadCells bounds what is kept from all through a file to find its tags: 4096 rows, or fewer if they are wide.
	spreadCells = 4096 * 64
)

// errMoreTags ends an attempt that put the rows of different sensors in one channel.
var errMoreTags = errors.New("the rows have more tags than the head showed")

var sensorWords = strings.Fields(`id sensor probe device node channel source station location site tag host address addr serial
	mac vehicle car driver unit module instance sender`)

// namesSensor is true for "Probe" and "device_id". "Knock sensor" and "Packet ID" are channels, unless they hold text.
func namesSensor(c table.Column) bool {
	words := cell.Words(c.Name)
	if last := len(words) - 1; last > 0 && slices.Contains([]string{"name", "no", "nr", "number"}, words[last]) {
		words = words[:last]
	}
	if c.Kind == cell.Text {
		words = words[max(0, len(words)-1):]
	}
	return c.Unit == "" && len(words) > 0 && !slices.ContainsFunc(words, func(word string) bool { return !slices.Contains(sensorWords, word) })
}

// tagCandidates returns the columns that could be tags, those named so first.
func (p *plan) tagCandidates() []int {
	if p.options.NameColumn == None || p.clock.Counted() || len(p.clock.Siblings) > 0 {
		return nil
	}
	var named, texts []int
	for i, c := range p.layout.Columns {
		hasFraction := func(row [][]byte) bool { return bytes.ContainsAny(row[i], ".,") }
		switch {
		case slices.Contains(p.clock.Columns, i) || p.readings.has(i) || c.Format.Hex:
		case namesSensor(c) && (c.Kind == cell.Text || c.Kind == cell.Number && !slices.ContainsFunc(p.layout.Sample, hasFraction)):
			named = append(named, i)
		case c.Kind == cell.Text:
			texts = append(texts, i)
		}
	}
	return append(named, texts...)[:min(len(named)+len(texts), mostCandidates)]
}

type timedRow struct {
	time  int64
	cells [][]byte
}

func (p *plan) findTagsInSample() {
	if p.tags, p.tagsSettled = nil, p.layout.Whole; len(p.tagCandidates()) == 0 {
		return
	}
	var rows []timedRow
	track := p.clock.Follow(p.clock.Clock)
	for _, cells := range p.layout.Sample {
		if t, ok := track.Time(cells); ok {
			rows = append(rows, timedRow{t, cells})
		}
	}
	// Sensors that take turns may never share a time, so their column must be named as one.
	for _, i := range p.tagCandidates() {
		before, after := p.series(rows, p.tags), p.series(rows, append(slices.Clone(p.tags), i))
		c := p.layout.Columns[i]
		if mayCount := c.Kind == cell.Number && cell.Key(c.Name) == "id"; !mayCount && namesSensor(c) && after.isSplitOf(before, false) && 2*p.turns(rows, i) >= len(rows) {
			p.tags = append(p.tags, i)
		}
	}
	p.addTags(rows)
}

// settleTags looks at rows from all through the file, and reports whether they show more tags.
func (p *plan) settleTags(rows []timedRow) bool {
	known := len(p.tags)
	p.addTags(rows)
	p.tagsSettled = true
	return len(p.tags) > known
}

// addTags adds the columns without which many rows would fall among the times that their channel already has.
func (p *plan) addTags(rows []timedRow) {
	falls := 0
	for i := 1; i < len(rows); i++ {
		falls += cmp.Compare(rows[i-1].time, rows[i].time)
	}
	if falls > 0 {
		rows = slices.Clone(rows)
		slices.Reverse(rows)
	}
	first := p.series(rows, p.tags)
	if 5*first.overlaps < len(rows) {
		return
	}
	for tags, now := p.tags, first; ; {
		best, next := -1, now
		for _, i := range p.tagCandidates() {
			if s := p.series(rows, append(slices.Clone(tags), i)); s.isSplitOf(now, namesSensor(p.layout.Columns[i])) && s.overlaps < next.overlaps {
				best, next = i, s
			}
		}
		if best < 0 {
			return
		}
		if tags, now = append(slices.Clone(tags), best), next; 10*now.overlaps <= first.overlaps {
			p.tags = tags
			return
		}
	}
}

// series is what comes of sorting rows by their name and some tags.
type series struct {
	rows, count int
	// overlaps counts the rows that are no later than an earlier one of their series.
	overlaps int
}

func (p *plan) series(rows []timedRow, tags []int) series {
	s, latest := series{rows: len(rows)}, map[string]int64{}
	columns := append([]int{p.readings.name, p.readings.unit}, tags...)
	var key []byte
	for _, row := range rows {
		key = appendCells(key[:0], row.cells, columns)
		if t, seen := latest[string(key)]; seen && row.time <= t {
			s.overlaps++
		} else {
			latest[string(key)] = row.time
		}
	}
	s.count = len(latest)
	return s
}

// isSplitOf is false for a column that is the same throughout, and for one that seldom repeats.
// A counter that goes round has more values than there are likely to be sensors, unless those may be many.
func (s series) isSplitOf(whole series, many bool) bool {
	return s.count > whole.count && 2*s.count <= s.rows && (many || s.count*s.count <= s.rows*whole.count)
}

// turns counts the rows in which a column differs from the last row of the same name.
func (p *plan) turns(rows []timedRow, column int) (count int) {
	last := map[string]string{}
	for _, row := range rows {
		name := string(appendCells(nil, row.cells, []int{p.readings.name}))
		if value := string(row.cells[column]); value != last[name] && value != "" {
			last[name] = value
			count++
		}
	}
	return count
}

// appendCells makes a key of some cells. A negative column is none.
func appendCells(key []byte, cells [][]byte, columns []int) []byte {
	for _, i := range columns {
		if i >= 0 {
			key = append(append(key, cells[i]...), 0)
		}
	}
	return key
}

func (p *plan) tagOf(cells [][]byte) string {
	var values []string
	for _, i := range p.tags {
		if len(cells[i]) > 0 {
			values = append(values, cell.Tidy(scan.Repair(cell.Unguard(cells[i]))))
		}
	}
	return strings.Join(values, ", ")
}

func (p *plan) listTags() string {
	var titles []string
	for _, i := range p.tags {
		titles = append(titles, table.Quote(p.layout.Title(i)))
	}
	return strings.Join(titles, " and ")
}

func tagged(name, tag string) string {
	if tag == "" {
		return name
	}
	return name + " (" + tag + ")"
}

// spread keeps some columns of rows at even steps through a file, whose head may have only its first sensor.
type spread struct {
	columns      []int
	rows         []timedRow
	seen, stride int
}

func (s *spread) see(t int64, cells [][]byte) {
	if s.seen++; (s.seen-1)%s.stride != 0 {
		return
	}
	kept := make([][]byte, slices.Max(s.columns)+1)
	for _, i := range s.columns {
		if i >= 0 {
			kept[i] = slices.Clone(cells[i])
		}
	}
	if s.rows = append(s.rows, timedRow{t, kept}); len(s.rows)%2 == 0 && len(s.rows)*max(len(kept), 64) >= spreadCells {
		half := len(s.rows) / 2
		for i := range half {
			s.rows[i] = s.rows[2*i]
		}
		s.rows, s.stride = s.rows[:half], 2*s.stride
	}
}
