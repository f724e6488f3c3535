package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// Row is a row of a table, or a comment among the rows.
type Row struct {
	// Line is where it starts, from 1.
	Line int
	// Cells has one cell for each column, unless the row is a Comment or has a Flaw.
	Cells [][]byte
	// Numbers, unless nil, has for each column the number that stands in place of an empty cell, or NaN.
	Numbers []float64
	Comment string
	Flaw    string
}

// Rows yields the rows and comments of a table. It passes over blank rows and
// repeated headers, and follows a header that changes.
type Rows struct {
	Row
	// Short says that the row had fewer cells than is usual.
	Short bool
	// Columns is the layout's, followed by any that a later header has added.
	Columns []Column
	// Headers counts the times that the header has come again.
	Headers int

	layout *Layout
	// One of cursor and scanner is set.
	cursor  Cursor
	scanner *scan.Scanner
	// names is the first header with the added names, and order the column of each cell under a changed one.
	names    []string
	order    []int
	cells    int
	arranged [][]byte
}

// Rows reads the file again from its start.
func (l *Layout) Rows(pass Pass) *Rows {
	if l.records != nil {
		return &Rows{Columns: l.Columns, layout: l, cursor: l.records(pass)}
	}
	return l.rowsOf(l.scan(pass, l.Separator))
}

func (l *Layout) scan(pass Pass, separator byte) *scan.Scanner {
	text, err := scan.Decode(l.content(pass.Progress), l.Encoding)
	if err != nil {
		return scan.NewScanner(ReaderFunc(func([]byte) (int, error) { return 0, err }), separator)
	}
	return scan.NewScanner(text, separator)
}

func (l *Layout) rowsOf(scanner *scan.Scanner) *Rows {
	names := append(slices.Clone(l.names), make([]string, len(l.Columns)-len(l.names))...)
	return &Rows{Columns: slices.Clip(l.Columns), layout: l, scanner: scanner, names: names, cells: l.cells}
}

// Err returns what ended the rows, unless it was the end of the file.
func (r *Rows) Err() error {
	if r.cursor != nil {
		return r.cursor.Err()
	}
	return scanFault(r.scanner)
}

func scanFault(scanner *scan.Scanner) error {
	if err := scanner.Err(); err != nil {
		return &Fault{Line: scanner.Line, Cause: describeReadError(err)}
	}
	return nil
}

// Next moves on, and reports whether there is a row.
func (r *Rows) Next() bool {
	r.Comment, r.Flaw, r.Short = "", "", false
	if r.cursor != nil {
		return r.cursor.Next(&r.Row)
	}
	for r.scanner.Next() {
		if r.scanner.Line < r.layout.FirstLine {
			continue
		}
		if r.Line, r.Cells = r.scanner.Line, r.scanner.Cells; r.layout.kept != nil {
			r.Cells = keep(r.Cells, r.layout.kept)
		}
		if first := r.Cells[0]; len(first) == 0 || !cell.IsDigit(first[0]) {
			if isComment(r.Cells, r.layout.Separator) && !r.isHeader() {
				text := strings.TrimRight(scan.Repair(r.scanner.Raw), string(r.layout.Separator)+`"`)
				if r.Comment = cell.Tidy(strings.TrimLeft(text, commentMarks+`"`)); r.Comment != "" {
					return true
				}
				continue
			}
			if filled(r.Cells) == 0 || r.isHeader() {
				continue
			}
		}
		if len(r.Cells) != len(r.Columns) || r.order != nil || r.scanner.Unterminated {
			r.arrange()
		}
		return true
	}
	return false
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// isHeader reports whether the row repeats a line from above the data, and takes up any new names.
func (r *Rows) isHeader() bool {
	cells := r.Cells[:filled(r.Cells)]
	known := 0
	first := bytes.TrimPrefix(cells[0], byteOrderMark)
	// Some other line from above the data, such as the units, may share words with the names.
	if r.layout.headings[string(first)] && string(first) != r.names[0] {
		return true
	}
	if len(r.layout.names) > 0 && len(cells) > 1 && !slices.ContainsFunc(cells[:2], startsAsNumber) {
		for _, c := range cells[:min(len(cells), leadColumns)] {
			if len(c) > 0 && slices.Contains(r.names, scan.Repair(bytes.TrimPrefix(c, byteOrderMark))) {
				known++
			}
		}
	}
	if known > 1 || known == 1 && string(first) == r.names[0] && !slices.ContainsFunc(cells, startsAsNumber) {
		r.Headers++
		r.follow(cells)
		return true
	}
	return r.layout.headings[string(first)] || r.layout.headings[string(r.scanner.Raw)]
}

// byteOrderMark turns up in the middle of files that were joined.
var byteOrderMark = []byte("\ufeff")

func startsAsNumber(b []byte) bool { return len(b) > 0 && (cell.IsDigit(b[0]) || b[0] == '-') }

// follow maps the cells below a header onto the columns of the same names.
func (r *Rows) follow(header [][]byte) {
	if r.layout.Separator == scan.Spaces && len(header) != r.cells {
		return
	}
	places := map[string][]int{}
	for i, name := range r.names {
		places[name] = append(places[name], i)
	}
	order, moved := make([]int, len(header)), len(header) != len(r.layout.names)
	for i, c := range header {
		name := scan.Repair(bytes.TrimPrefix(c, byteOrderMark))
		if free := places[name]; len(free) > 0 {
			order[i], places[name] = free[0], free[1:]
		} else {
			order[i], r.names = len(r.names), append(r.names, name)
			r.Columns = append(r.Columns, Column{Label: parseLabel(name), Format: cell.Format{Point: r.layout.Point, Grouped: true}})
		}
		moved = moved || order[i] != i
	}
	if r.order, r.cells = nil, r.layout.cells; moved {
		r.order, r.cells = order, len(order)
	}
}

// arrange gives an unusual row one cell for each column, or a flaw.
func (r *Rows) arrange() {
	room := len(r.Columns)
	if r.order != nil {
		room = len(r.order)
	}
	r.Short = len(r.Cells) < min(r.cells, room) && !r.layout.ragged
	switch count := filled(r.Cells); {
	case count > room:
		r.Flaw = fmt.Sprintf("it has %d cells, but the table has %d columns", count, room)
	case r.Short && r.scanner.AtEnd() || r.scanner.Unterminated && r.endsEarly():
		r.Flaw = "the last line is cut short"
	case r.Short && r.layout.Separator == scan.Spaces:
		r.Flaw = fmt.Sprintf("it has %d cells, but the table has %d columns", count, room)
	default:
		r.arranged = slices.Grow(r.arranged[:0], len(r.Columns))[:len(r.Columns)]
		clear(r.arranged)
		if r.order == nil {
			copy(r.arranged, r.Cells)
		} else {
			for i, c := range r.Cells[:count] {
				r.arranged[r.order[i]] = c
			}
		}
		r.Cells = r.arranged
	}
}

// endsEarly reports whether the last cell is only the start of one.
func (r *Rows) endsEarly() bool {
	last := r.Cells[len(r.Cells)-1]
	return r.order == nil && decimals(last) < r.layout.lastDecimals || bytes.Count(r.scanner.Raw, []byte(`"`))%2 == 1 && bytes.HasPrefix(last, []byte(`"`))
}

// Size returns roughly the bytes of the row, and more if it has been filled out with empty cells.
func (r *Rows) Size() int {
	if r.cursor == nil {
		return max(len(r.scanner.Raw), len(r.Cells))
	}
	size := len(r.Comment)
	for _, c := range r.Cells {
		size += max(len(c), typicalCellBytes)
	}
	return size
}

const typicalCellBytes = 4
