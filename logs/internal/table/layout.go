// Package table finds the table in a text file: its separator, header, columns
// and preamble. It then yields the table's rows. Formats whose cells are already
// apart give theirs the same shape with [Layout.OfRecords].
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

const (
	// The head, from which the layout is judged, grows from minHeadBytes until
	// it has headLines, so that a very wide table still shows some rows.
	minHeadBytes = 256 << 10
	maxHeadBytes = 4 << 20
	headLines    = 40
	// sampleRows bounds the rows that show what each column holds.
	// A wide table gets fewer, but never under fewestRows.
	sampleRows  = 2000
	sampleCells = 100_000
	fewestRows  = 10

	mostWarnings = 50
)

// Hints override guesses. A zero field leaves its guess alone.
type Hints struct {
	Encoding         string
	Separator, Point byte
	// HeaderLine is the line of the column names, or negative if there is none.
	HeaderLine int
	// Sheet is the name of a workbook's sheet, or its number from 1.
	Sheet string
}

// Layout is what the head of a file shows.
type Layout struct {
	// Origin describes a file that is not delimited text, and Sheet names the table among several.
	Origin, Sheet string
	// Damage says what the file has lost, which may be why it shows no clock.
	Damage string

	Encoding         string
	Compressed       bool
	Separator, Point byte
	// HeaderLine is 0 for a table with no names. FirstLine is that of its first row.
	HeaderLine, FirstLine int
	Columns               []Column
	Preamble              Preamble
	// Sectioned marks Racelogic's layout, which brings conventions for time and position.
	Sectioned bool
	// Regular says that the table fills the rest of the head, unlike one that is quoted in prose.
	Regular bool
	// Sample is the first rows, each with a cell for every column, and Whole says that it is all of them.
	Sample [][][]byte
	Whole  bool
	// Least and Most are rows of each column's extremes, if the file states them.
	Least, Most [][]byte
	// Warnings may grow as the rows are read.
	Warnings []string

	// The rows come from either content or records.
	content Content
	records func(Pass) Cursor
	// kept lists the cells of a line that are the table's, if settings stand beside it.
	kept []int

	// names is the header as written. headings has the lines above the data: the
	// first cell of each, where no row could start so, and otherwise all of it.
	names    []string
	headings map[string]bool
	// cells is the usual number in a row, and ragged says that shorter rows are common.
	cells  int
	ragged bool
	// lastDecimals is the number of decimals that every row ends with, or 0.
	lastDecimals int
}

// Column is one column's label and the way its cells are written.
type Column struct {
	cell.Label
	Format cell.Format
	// Kind is what most of its cells in the sample hold.
	Kind cell.Kind
	// Typed says that the file states the kind, so that nothing about the cells is guessed.
	Typed bool
}

// Likeness is how much an unreadable file looks like telemetry.
type Likeness int

// The degrees of likeness.
const (
	Alike Likeness = iota
	Doubtful
	Unlike
)

// Fault says why a file cannot be read.
type Fault struct {
	Line     int
	Cause    string
	Likeness Likeness
}

func (f *Fault) Error() string { return fmt.Sprintf("line %d: %s", max(f.Line, 1), f.Cause) }

// Detect reads the head of a file.
func Detect(content Content, hints Hints) (*Layout, error) {
	text, err := scan.Decode(content(nil), hints.Encoding)
	if errors.Is(err, scan.ErrBinary) {
		return nil, &Fault{Cause: err.Error(), Likeness: Unlike}
	} else if err != nil {
		return nil, &Fault{Cause: err.Error()}
	}
	head, whole, err := readHead(text)
	if err != nil {
		return nil, &Fault{Line: bytes.Count(head, []byte("\n")) + 1, Cause: describeReadError(err)}
	}
	l := &Layout{Encoding: text.Encoding, Compressed: text.Compressed, content: content}
	if text.Guessed {
		l.Warn("the file is not Unicode, and was read as %s; if letters look wrong, set the encoding", text.Encoding)
	}
	if hints.Separator == 0 && hints.HeaderLine == 0 && (l.findSentences(head) || l.findMessages(head)) {
		return l, l.sampleRecords()
	}
	if hints.HeaderLine <= 0 && l.findSettingsBeside(head, hints.Separator) {
		l.takeSample(head, whole)
		l.describeColumns(hints.Point)
		return l, nil
	}
	b := findBody(head, hints)
	if b == nil {
		return nil, explainNoBody(head)
	}
	if l.Regular = b.isRegular(); hints.HeaderLine == 0 {
		b = b.earliest()
	}
	l.Separator, l.cells, l.Sectioned = b.separator, b.cells, b.sectioned
	if err := l.readHeader(b, hints.HeaderLine); err != nil {
		return nil, err
	}
	l.takeSample(head, whole)
	l.describeColumns(hints.Point)
	l.warnOfRawValues()
	return l, nil
}

// Warn adds a warning, unless an earlier pass through the rows has.
func (l *Layout) Warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); len(l.Warnings) < mostWarnings && !slices.Contains(l.Warnings, text) {
		l.Warnings = append(l.Warnings, text)
	}
}

// readHead returns the first whole lines, and whether they are all there is.
func readHead(r io.Reader) (head []byte, whole bool, err error) {
	var buffer bytes.Buffer
	for {
		if _, err := io.CopyN(&buffer, r, minHeadBytes); errors.Is(err, io.EOF) {
			return buffer.Bytes(), true, nil
		} else if err != nil {
			return buffer.Bytes(), false, err
		}
		head = buffer.Bytes()
		if lines := max(bytes.Count(head, []byte("\n")), bytes.Count(head, []byte("\r"))); lines >= headLines || len(head) >= maxHeadBytes {
			return head[:bytes.LastIndexAny(head, "\r\n")+1], false, nil
		}
	}
}

func describeReadError(err error) string {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return "the compressed data is cut short"
	}
	return err.Error()
}

func (l *Layout) takeSample(head []byte, whole bool) {
	// Until the sample shows otherwise, a short row is no fault.
	l.ragged, l.Whole = true, whole
	rows := l.rowsOf(scan.NewBytesScanner(head, l.Separator))
	short := 0
	for rows.Next() {
		if rows.Comment != "" || rows.Flaw != "" {
			continue
		}
		if l.sampleIsFull() {
			l.Whole = false
			break
		}
		if len(rows.scanner.Cells) < l.cells && !rows.scanner.AtEnd() {
			short++
		}
		l.Sample = append(l.Sample, cloneCells(rows.Cells[:len(l.Columns)]))
	}
	l.ragged = short*10 > len(l.Sample)
	l.lastDecimals = l.steadyDecimals()
}

func (l *Layout) sampleIsFull() bool {
	return len(l.Sample) == min(sampleRows, max(fewestRows, sampleCells/len(l.Columns)))
}

// steadyDecimals needs enough rows to tell a fixed format from chance.
func (l *Layout) steadyDecimals() int {
	const enough = 20
	if len(l.Sample) <= enough || l.cells > len(l.Columns) {
		return 0
	}
	want := decimals(l.Sample[0][l.cells-1])
	for _, row := range l.Sample[:len(l.Sample)-1] {
		if decimals(row[l.cells-1]) != want {
			return 0
		}
	}
	return want
}

// decimals counts the bytes after a number's decimal mark.
func decimals(b []byte) int {
	if at := bytes.LastIndexAny(b, ".,"); at > 0 && cell.IsDigit(b[at-1]) {
		return len(b) - at - 1
	}
	return 0
}

func cloneCells(cells [][]byte) [][]byte {
	joined, clones := bytes.Join(cells, nil), make([][]byte, len(cells))
	for i, c := range cells {
		clones[i], joined = joined[:len(c):len(c)], joined[len(c):]
	}
	return clones
}
