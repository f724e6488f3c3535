package xlsx

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
)

const (
	separator = ','
	// Excel's own limits.
	mostRows, mostColumns = 1 << 20, 1 << 14
	mostRowBytes          = 8 << 20
)

// sheet gives its rows as lines of CSV, so that a line's number is its row's.
type sheet struct {
	book       *workbook
	name, part string
	hidden     bool
	// width is the number of cells to which rows are filled out, as a sheet leaves out those that are empty.
	width int
	// layout is nil until the head has been read.
	layout *table.Layout
}

func (s *sheet) warn(format string, args ...any) {
	if s.layout != nil {
		s.layout.Warn(format, args...)
	}
}

// measure finds the width from the first rows. The one that a sheet states also counts cells that have only a colour.
func (s *sheet) measure() {
	const headRows = 500
	r := s.rows(nil)
	for i := 0; i < headRows && r.next() == nil; i++ {
		s.width = max(s.width, r.cells)
	}
}

func (s *sheet) rows(progress func(float64)) *rows {
	return &rows{sheet: s, tags: newTags(s.book.archive.read(s.book.ctx, s.part, progress))}
}

func (s *sheet) content(progress func(float64)) io.Reader {
	r := s.rows(progress)
	var rest []byte
	var err error
	return table.ReaderFunc(func(b []byte) (int, error) {
		if len(rest) == 0 && err == nil {
			if err = r.next(); err == nil {
				rest = r.line
			}
		}
		if len(rest) == 0 {
			return 0, err
		}
		n := copy(b, rest)
		rest = rest[n:]
		return n, nil
	})
}

// rows is one pass through a sheet.
type rows struct {
	*sheet
	tags *tags
	// line is the row of this number, after a line end for each blank row above it. cells counts its cells.
	number, cells int
	line, value   []byte
	ended         bool
}

// next reads a row, or returns io.EOF.
func (r *rows) next() error {
	t, column := r.tags, 0
	r.line, r.cells = r.line[:0], 0
	for t.next() {
		if t.opens("row") {
			// Rows and cells need not be numbered.
			for stated := min(atoi(t.attribute('r')), mostRows); r.number+1 < stated; r.number++ {
				r.line = append(r.line, '\n')
			}
		} else if t.opens("c") {
			column = max(column+1, columnOf(t.attribute('r')))
			if err := r.readCell(column); err != nil {
				return err
			}
		}
		if t.closes("row") {
			r.number++
			if r.cells > 0 {
				r.moveTo(r.width)
			}
			r.line = append(r.line, '\n')
			return nil
		}
		r.ended = r.ended || t.closes("sheetData") || t.closes("chartsheet")
	}
	switch {
	case r.book.ctx.Err() != nil:
		return r.book.ctx.Err()
	case r.book.archive.cut || r.ended && errors.Is(t.err, io.EOF):
		return io.EOF
	case errors.Is(t.err, io.EOF) || errors.Is(t.err, io.ErrUnexpectedEOF):
		r.warn("the sheet is cut short after row %d", r.number)
		return io.EOF
	}
	return fmt.Errorf("the sheet is damaged: %w", t.err)
}

// moveTo makes a column, from 1, the last of the line.
func (r *rows) moveTo(column int) {
	for r.cells = max(r.cells, 1); r.cells < column; r.cells++ {
		r.line = append(r.line, separator)
	}
}

func (r *rows) readCell(column int) error {
	t := r.tags
	kind, style := cellKind(t.attribute('t')), atoi(t.attribute('s'))
	hasFormula := false
	for r.value = r.value[:0]; !t.closes("c") && t.next(); {
		switch {
		case t.opens("v"):
			r.value = t.appendText(r.value[:0])
		case t.opens("is"):
			r.value = t.appendRichText(r.value[:0], "is")
		case t.opens("f"):
			hasFormula = true
		}
	}
	value := bytes.TrimSpace(r.value)
	if kind == sharedCell && len(value) > 0 {
		var err error
		if value, err = r.book.strings.text(atoi(value)); err != nil && (!r.book.archive.cut || !errors.Is(err, errLostText)) {
			return err
		}
	}
	if hasFormula && len(value) == 0 && kind == numberCell {
		r.warn("formulas that have no stored result were left out; to compute them, save the workbook from a spreadsheet")
	}
	if len(value) == 0 || kind == errorCell {
		return nil
	}
	if column > mostColumns || len(r.line) > mostRowBytes {
		return fmt.Errorf("the row has more than %d cells or %d MiB", mostColumns, mostRowBytes>>20)
	}
	if r.moveTo(column); kind != numberCell || !r.appendNumber(value, style) {
		r.line = appendQuoted(r.line, value)
	}
	return nil
}

func (r *rows) appendNumber(value []byte, style int) bool {
	// lastDay is in the year 9999.
	const lastDay = 2_958_465
	v, ok := cell.ParseFloat(value, '.')
	if !ok {
		return false
	}
	if styles := r.book.styles; style < len(styles) && styles[style] != (numberStyle{}) && math.Abs(v) <= lastDay {
		r.line = r.book.appendDays(r.line, v, styles[style])
		return true
	}
	// Where a cut has taken the formats, a first column of days from 1982 to 2064 is still a date.
	if r.book.archive.cut && len(r.book.styles) == 0 && style > 0 && r.cells == 1 && v > 30_000 && v < 60_000 {
		r.line = r.book.appendDays(r.line, v, numberStyle{date: true, time: true})
		return true
	}
	// Excel writes 0.3 as 0.29999999999999999, which would put a time a nanosecond out.
	if len(value) > 15 && bytes.IndexByte(value, '.') >= 0 {
		value = cell.AppendNumber(r.value[:0], v, 64)
	}
	// With a fourth decimal, 1.234 cannot be taken for thousands.
	if r.line = append(r.line, value...); len(value) > 4 && value[len(value)-4] == '.' && !bytes.ContainsAny(value, "eE") {
		r.line = append(r.line, '0')
	}
	return true
}

func appendQuoted(line, text []byte) []byte {
	line = append(line, '"')
	for _, c := range text {
		if c == '"' {
			line = append(line, c)
		}
		// A line end would shift the numbers of the rows below.
		line = append(line, max(c, ' '))
	}
	return append(line, '"')
}

// The kinds of cell. A truth value is stored as a number.
const (
	numberCell = iota
	sharedCell
	errorCell
	textCell
)

func cellKind(stated []byte) int {
	switch string(stated) {
	case "", "n", "b":
		return numberCell
	case "s":
		return sharedCell
	case "e":
		return errorCell
	}
	return textCell
}

// atoi gives 0 for anything but a count.
func atoi(b []byte) int {
	if len(b) == 0 {
		return 0
	}
	n, _ := strconv.Atoi(string(b))
	return max(n, 0)
}

// columnOf returns the column, from 1, of a reference such as AB12.
func columnOf(reference []byte) (column int) {
	for _, c := range reference {
		if c < 'A' || c > 'Z' || column > mostColumns {
			break
		}
		column = 26*column + int(c-'A') + 1
	}
	return column
}
