package text

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
	"github.com/xvizd/xvizd/rta"
)

// errClockFalters ends an attempt whose clock ran well only through the head of the file.
var errClockFalters = errors.New("another clock may be better")

// loader turns rows into samples.
type loader struct {
	*plan
	report *Report
	batch  batch

	// tracks follow the table's clock, which is usually the only one, and then its siblings.
	tracks []*clock.Track
	// sensors are by the values of the tags in their rows. Most tables have only first, which has none.
	first   *sensor
	sensors map[string]*sensor
	key     []byte
	// coordinates are the pairs of columns that each sensor reads a position from.
	coordinates []position
	laps        laps
	named       *readings
	spread      *spread

	// now is the time of the latest row, and early holds the comments before the first.
	now                       int64
	early                     []string
	shortRows, firstShortLine int
	// firstFallLine is where the time first went back.
	firstFallLine int
}

// sensor has the channels of the rows that share their tags.
type sensor struct {
	tag string
	// columns are those that are plain channels, by the track that times them.
	columns   [][]boundColumn
	positions []*position
	// known counts the columns that have been given a part.
	known int
}

type boundColumn struct {
	index int
	*channel
}

func newLoader(p *plan) (*loader, error) {
	p.settleLocalUnit()
	layout := p.layout
	l := &loader{plan: p, batch: batch{taken: map[string]bool{}, repeats: map[string]int{}}, sensors: map[string]*sensor{}, report: &Report{
		origin: layout.Origin, Encoding: layout.Encoding, Compressed: layout.Compressed, HeaderLine: layout.HeaderLine,
		Separator: string(rune(layout.Separator)), Decimal: string(rune(layout.Point)),
		TimeColumn: p.clock.Name, TimeUnit: p.clock.Unit, Dated: p.clock.Dated,
		Range: rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64},
	}}
	l.tracks = []*clock.Track{p.clock.Follow(p.clock.Clock)}
	for _, i := range slices.Sorted(maps.Keys(p.clock.Siblings)) {
		l.tracks = append(l.tracks, p.clock.Follow(p.clock.Siblings[i]))
	}
	var err error
	if l.coordinates, err = findPositions(layout, p.options); err != nil {
		return nil, err
	}
	if l.laps.column, err = findLapColumn(layout, p.options); err != nil {
		return nil, err
	}
	if candidates := p.tagCandidates(); !p.tagsSettled && len(candidates) > 0 {
		l.spread = &spread{columns: append(candidates, p.readings.name, p.readings.unit), stride: 1}
	}
	if p.readings.found() {
		l.named = newReadings(l)
	}
	return l, nil
}

// sensorOf returns the sensor of a row. A table of readings has its tags in the names of those instead.
func (l *loader) sensorOf(cells [][]byte) *sensor {
	if l.first != nil && (len(l.tags) == 0 || l.named != nil) {
		return l.first
	}
	l.key = appendCells(l.key[:0], cells, l.tags)
	if s := l.sensors[string(l.key)]; s != nil {
		return s
	}
	s := &sensor{columns: make([][]boundColumn, len(l.tracks))}
	if len(l.sensors) >= mostSensors {
		l.layout.Warn("there are more than %d sensors, and the rest share the channels marked (others)", mostSensors)
		if l.key, s.tag = l.key[:0], "others"; l.sensors[""] != nil {
			return l.sensors[""]
		}
	} else if l.named == nil {
		s.tag = l.tagOf(cells)
	}
	for _, p := range l.coordinates {
		s.positions = append(s.positions, &p)
	}
	l.first, l.sensors[string(l.key)] = cmp.Or(l.first, s), s
	return s
}

// bind gives a part to each column that has none yet.
func (l *loader) bind(s *sensor, columns []table.Column) {
	for ; s.known < len(columns); s.known++ {
		i, column := s.known, columns[s.known]
		if l.clock.Siblings[i] != nil || slices.Contains(l.clock.Columns, i) || l.readings.has(i) || slices.Contains(l.tags, i) {
			continue
		}
		column.Name = tagged(cmp.Or(column.Name, fmt.Sprintf("Column %d", i+1)), s.tag)
		if slices.ContainsFunc(s.positions, func(p *position) bool { return p.claim(&l.batch, i, column, s.tag) }) {
			continue
		}
		c := l.batch.newChannel(column.Label, column.Format)
		if column.Kind != cell.Time {
			c.kind = column.Kind
		}
		track := len(l.tracks) - 1
		for track > 0 && l.tracks[track].Columns[0] > i {
			track--
		}
		s.columns[track] = append(s.columns[track], boundColumn{i, c})
	}
}

// plainColumns marks those whose cells are only ever stored.
func (l *loader) plainColumns() []bool {
	read := slices.Concat(l.tagCandidates(), []int{l.laps.column, l.readings.name, l.readings.value, l.readings.unit})
	for _, track := range l.tracks {
		read = append(read, track.Columns...)
	}
	for _, p := range l.coordinates {
		read = append(read, p.north.column, p.east.column)
	}
	if l.named != nil {
		// It compares the other cells of each row with those above.
		return nil
	}
	return l.allBut(read)
}

func (l *loader) load() error {
	rows := l.layout.Rows(table.Pass{Progress: l.file.Progress, Plain: l.plainColumns()})
	for size := 0; rows.Next(); {
		switch {
		case rows.Comment != "":
			l.addComment(rows.Comment)
		case rows.Flaw != "":
			l.report.skip(rows.Line, func() string { return rows.Flaw })
		default:
			l.addRow(rows)
		}
		if size += rows.Size(); size >= batchBytes {
			if size = 0; l.falters() {
				return errClockFalters
			}
			if err := l.batch.write(); err != nil {
				return err
			}
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	if l.falters() {
		return errClockFalters
	}
	if l.spread != nil && l.settleTags(l.spread.rows) {
		return errMoreTags
	}
	if err := cmp.Or(l.batch.write(), l.batch.wait(0)); err != nil {
		return err
	}
	if rows.Headers > 0 && l.clock.Counted() {
		l.layout.Warn("the header comes again, but the rows have no times, so each part was put straight after the one before")
	}
	return l.finish()
}

func (l *loader) falters() bool { return !l.scanned && l.clock.Falters(l.tracks[0]) }

func (l *loader) addRow(rows *table.Rows) {
	cells, line, timed := rows.Cells, rows.Line, false
	for i, track := range l.tracks {
		t, ok := track.Time(cells)
		if !ok {
			continue
		}
		timed, l.now = true, t
		l.report.Range = l.report.Range.Union(rta.TimeRange{Start: t, End: t})
		if l.spread != nil {
			l.spread.see(t, cells)
		}
		s := l.sensorOf(cells)
		l.bind(s, rows.Columns)
		if l.named != nil && !l.named.add(t, cells, line) {
			continue
		}
		l.addCells(s.columns[i], t, &rows.Row)
		if i > 0 {
			continue
		}
		for _, p := range s.positions {
			p.add(t, cells)
		}
		if s == l.first {
			l.laps.add(t, cells)
		}
	}
	if !timed {
		l.report.skip(line, func() string { return l.clock.Complaint(cells) })
		return
	}
	if l.report.Rows++; l.report.Rows == 1 {
		for _, text := range l.early {
			l.addComment(text)
		}
	}
	if track := l.tracks[0]; l.firstFallLine == 0 && track.Restarts+track.Backs > 0 {
		l.firstFallLine = line
	}
	if rows.Short {
		l.shortRows, l.firstShortLine = l.shortRows+1, cmp.Or(l.firstShortLine, line)
	}
}

func (l *loader) addCells(columns []boundColumn, t int64, row *table.Row) {
	cells, numbers := row.Cells, row.Numbers
	for _, c := range columns {
		text := cells[c.index]
		if len(text) == 0 {
			if numbers != nil && !math.IsNaN(numbers[c.index]) {
				c.addNumber(t, numbers[c.index])
			}
			continue
		}
		if c.kind == cell.Number && !c.format.Hex {
			if v, ok := cell.ParseFloat(text, c.format.Point); ok {
				c.addNumber(t, v)
				continue
			}
		}
		l.batch.add(c.channel, t, text, row.Line)
	}
}

// addComment keeps a remark among the rows as an event.
func (l *loader) addComment(text string) {
	if l.report.Rows > 0 {
		l.batch.events = append(l.batch.events, rta.Event{Time: l.now, App: rta.DefaultApp, Text: shorten(text)})
	} else if len(l.early) < mostDetails {
		l.early = append(l.early, text)
	}
}

// finish completes the report, and refuses a file of which too little made sense.
func (l *loader) finish() error {
	r := l.report
	r.Warnings = l.warnings()
	for _, c := range l.batch.channels {
		if c.samples > 0 {
			r.Channels = append(r.Channels, Channel{c.field.Name, c.field.Unit, c.kind == cell.Text, c.samples})
		}
		if c.textChannel != nil {
			r.warn("cells of %s that are not numbers are kept in %s: %d, the first on line %d",
				table.Quote(c.field.Name), table.Quote(c.textChannel.field.Name), c.textChannel.samples, c.firstTextLine)
		}
	}
	if r.SkippedRows > 2*r.Rows {
		return &table.Fault{Line: r.Skipped[0].Line, Cause: fmt.Sprintf("%s, and only %d of %d rows can be read",
			r.Skipped[0].Cause, r.Rows, r.Rows+r.SkippedRows)}
	}
	if len(r.Channels) == 0 {
		return &table.Fault{Line: l.layout.FirstLine, Cause: "the rows have times, but no values"}
	}
	if track := l.tracks[0]; track.Restarts > 0 {
		r.warn("restarts of %s: %d, the first on line %d; each run was put after the one before", table.Quote(r.TimeColumn), track.Restarts, l.firstFallLine)
	} else if track.Backs > 0 && l.named == nil && len(l.tags) == 0 {
		r.warn("rows that are earlier than the row above: %d, the first on line %d; they were put in order of time", track.Backs, l.firstFallLine)
	}
	if len(l.tags) > 0 && l.named == nil {
		r.warn("the rows were sorted into channels by %s; if they are all of one sensor, set the name column to none", l.listTags())
	}
	if l.shortRows > 0 {
		r.warn("rows with fewer cells than the others: %d, the first on line %d", l.shortRows, l.firstShortLine)
	}
	l.reportPosition()
	l.reportLaps()
	return nil
}
