package text

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/text/internal/cell"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
	"github.com/xvizd/xvizd/logs/text/internal/table"
	"github.com/xvizd/xvizd/rta"
)

// errClockFalters ends an attempt whose clock ran well only through the head of the file.
var errClockFalters = errors.New("another clock may be better")

// loader turns rows into samples.
type loader struct {
	*plan
	report *Report
	batch  batch

	// groups are the columns that are plain channels, by the clock that times
	// them. The first is timed by the table's clock, and is usually the only one.
	groups []group
	// known counts the columns that have been given a part.
	known     int
	positions []*position
	laps      laps
	named     *readings

	// now is the time of the latest row, and early holds the comments before the first.
	now                       int64
	early                     []string
	shortRows, firstShortLine int
	// firstFallLine is where the time first went back.
	firstFallLine int
}

type group struct {
	track   *clock.Track
	columns []boundColumn
}

type boundColumn struct {
	index int
	*channel
}

func newLoader(p *plan) (*loader, error) {
	layout := p.layout
	l := &loader{plan: p, batch: batch{taken: map[string]bool{}, repeats: map[string]int{}}, report: &Report{
		Encoding: layout.Encoding, Compressed: layout.Compressed, HeaderLine: layout.HeaderLine,
		Separator: string(rune(layout.Separator)), Decimal: string(rune(layout.Point)),
		TimeColumn: p.clock.Name, TimeUnit: p.clock.Unit, Dated: p.clock.Dated,
		Range: rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64}, Warnings: p.warnings(),
	}}
	l.groups = []group{{track: p.clock.Follow(p.clock.Clock)}}
	var err error
	if l.positions, err = findPositions(layout, p.options); err != nil {
		return nil, err
	}
	if l.laps.column, err = findLapColumn(layout, p.options); err != nil {
		return nil, err
	}
	l.bind(layout.Columns)
	if p.readings.found() {
		l.named = newReadings(l)
	}
	return l, nil
}

// bind gives a part to each column that has none yet.
func (l *loader) bind(columns []table.Column) {
	for ; l.known < len(columns); l.known++ {
		i, column := l.known, columns[l.known]
		if sibling := l.clock.Siblings[i]; sibling != nil {
			l.groups = append(l.groups, group{track: l.clock.Follow(sibling)})
			continue
		}
		if slices.Contains(l.clock.Columns, i) || l.readings.has(i) {
			continue
		}
		column.Name = cmp.Or(column.Name, fmt.Sprintf("Column %d", i+1))
		if slices.ContainsFunc(l.positions, func(p *position) bool { return p.claim(&l.batch, i, column) }) {
			continue
		}
		c := l.batch.newChannel(column.Label, column.Format)
		if column.Kind != cell.Time {
			c.kind = column.Kind
		}
		last := &l.groups[len(l.groups)-1]
		last.columns = append(last.columns, boundColumn{i, c})
	}
}

func (l *loader) load(ctx context.Context) error {
	rows, err := l.layout.Rows(l.content(ctx))
	if err != nil {
		return err
	}
	for size := 0; rows.Next(); {
		switch {
		case rows.Comment != "":
			l.addComment(rows.Comment)
		case rows.Flaw != "":
			l.report.skip(rows.Line(), func() string { return rows.Flaw })
		default:
			l.bind(rows.Columns)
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
	if err := cmp.Or(l.batch.write(), l.batch.wait(0)); err != nil {
		return err
	}
	return l.finish()
}

func (l *loader) falters() bool { return !l.scanned && l.clock.Falters(l.groups[0].track) }

func (l *loader) addRow(rows *table.Rows) {
	cells, line, timed := rows.Cells, rows.Line(), false
	for i := range l.groups {
		t, ok := l.groups[i].track.Time(cells)
		if !ok {
			continue
		}
		timed, l.now = true, t
		l.report.Range = l.report.Range.Union(rta.TimeRange{Start: t, End: t})
		if l.named != nil && !l.named.add(t, cells, line) {
			continue
		}
		l.addCells(l.groups[i].columns, t, cells, line)
		if i == 0 {
			for _, p := range l.positions {
				p.add(t, cells)
			}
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
	if track := l.groups[0].track; l.firstFallLine == 0 && track.Restarts+track.Backs > 0 {
		l.firstFallLine = line
	}
	if rows.Short {
		l.shortRows, l.firstShortLine = l.shortRows+1, cmp.Or(l.firstShortLine, line)
	}
}

func (l *loader) addCells(columns []boundColumn, t int64, cells [][]byte, line int) {
	for _, c := range columns {
		text := cells[c.index]
		if len(text) == 0 {
			continue
		}
		if c.kind == cell.Number {
			if v, ok := cell.ParseFloat(text, c.format.Point); ok {
				c.addNumber(t, v)
				continue
			}
		}
		l.batch.add(c.channel, t, text, line)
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
	if track := l.groups[0].track; track.Restarts > 0 {
		r.warn("restarts of %s: %d, the first on line %d; each run was put after the one before", table.Quote(r.TimeColumn), track.Restarts, l.firstFallLine)
	} else if track.Backs > 0 && l.named == nil {
		r.warn("rows that are earlier than the row above: %d, the first on line %d; they were put in order of time", track.Backs, l.firstFallLine)
	}
	if l.shortRows > 0 {
		r.warn("rows with fewer cells than the others: %d, the first on line %d", l.shortRows, l.firstShortLine)
	}
	l.reportPosition()
	l.reportLaps()
	return nil
}
