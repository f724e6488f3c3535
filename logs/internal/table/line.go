package table

import (
	"bytes"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// valueLines bounds the lines with values that are split to try one separator.
const valueLines = 400

// line is a row of the head, split by one separator. A comment's marker is taken off.
type line struct {
	number  int
	raw     string
	cells   []string
	kinds   []cell.Kind
	comment bool
	// width leaves out the empty cells at the end.
	width, values, texts int
}

func splitLines(head []byte, separator byte) []line {
	var lines []line
	scanner := scan.NewBytesScanner(head, separator)
	for counted, seen := 0, 0; counted < valueLines && (seen < sampleCells || counted < fewestRows) && scanner.Next(); {
		l := line{number: scanner.Line, raw: scan.Repair(scanner.Raw), comment: isComment(scanner.Cells, separator)}
		cells := scanner.Cells
		if l.comment {
			if cells[0] = bytes.TrimLeft(cells[0], commentMarks); len(cells[0]) == 0 && separator == scan.Spaces {
				cells = cells[1:]
			}
		}
		for _, c := range cells {
			l.add(c)
		}
		if lines = append(lines, l); l.values > 0 && l.inTable() {
			counted, seen = counted+1, seen+len(cells)
		}
	}
	return lines
}

func (l *line) add(c []byte) {
	kind := cell.KindOf(c)
	l.cells, l.kinds = append(l.cells, scan.Repair(c)), append(l.kinds, kind)
	if len(c) > 0 {
		l.width = len(l.cells)
	}
	if kind.IsValue() {
		l.values++
	} else if kind == cell.Text {
		l.texts++
	}
}

const commentMarks = "#/%; "

func isComment(cells [][]byte, separator byte) bool {
	first := cells[0]
	if string(first) == "%" && len(cells) > 1 {
		// It may start a row of units.
		return separator == scan.Spaces && len(cells[1]) > 0 && !cell.IsUnit(string(cells[1]))
	}
	return len(first) > 0 && (first[0] == '#' && (len(first) == 1 || !cell.IsMissing(first)) ||
		first[0] == '%' || first[0] == ';' || bytes.HasPrefix(first, []byte("//")))
}

// inTable reports whether the line could be a row or a header.
func (l *line) inTable() bool { return !l.comment && len(l.cells) > 1 && l.width > 0 }

func (l *line) kind(column int) cell.Kind {
	if column < len(l.kinds) {
		return l.kinds[column]
	}
	return cell.Empty
}

func (l *line) cell(column int) string {
	if column < len(l.cells) {
		return l.cells[column]
	}
	return ""
}

// section returns the name in a line such as [column names], in lower case.
func (l *line) section() string {
	text := strings.Trim(l.raw, " \t,;")
	if len(text) < 3 || text[0] != '[' || strings.IndexByte(text, ']') != len(text)-1 {
		return ""
	}
	return strings.ToLower(text[1 : len(text)-1])
}

func (l *line) namesClock() bool {
	return slices.ContainsFunc(l.cells, func(text string) bool { return parseLabel(text).ClockRank() == cell.SureClock })
}

// units counts the cells that are units.
func (l *line) units() (count int) {
	for i, text := range l.cells {
		if l.kinds[i] == cell.Text && (cell.IsUnit(cell.CleanUnit(text)) || cell.CleanUnit(text) != cell.Tidy(text)) {
			count++
		}
	}
	return count
}

func parseLabel(text string) cell.Label { return cell.ParseLabel(string(cell.Unguard([]byte(text)))) }
