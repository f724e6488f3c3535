package frames

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Index is the content of 0-frame.json.
type Index struct {
	// Start and End are nil where the writer left them out, as it does a zero.
	Start, End *float64
	Rows       []Row
}

// Row is what an index says of one update.
type Row struct {
	// Number is that of the file which the row names, or else follows from the
	// row's position.
	Number int
	// Start and End bound the update's timestamps. They are NaN where the row
	// has none, as the JavaScript writers leave it for several stream sets.
	Start, End float64
}

// Timed reports whether the row has its times.
func (r Row) Timed() bool { return r.Start <= r.End }

// ParseIndex reads an index in UTF-8 or UTF-16, with or without a byte-order mark.
func ParseIndex(data []byte) (*Index, error) {
	var document struct {
		StartTime, EndTime any
		Timing             [][]any
	}
	if err := json.Unmarshal(plainText(data), &document); err != nil {
		return nil, fmt.Errorf("not an XVIZ index: %w", err)
	}
	if document.Timing == nil {
		return nil, errors.New("not an XVIZ index: it has no timing")
	}
	index := &Index{Rows: make([]Row, len(document.Timing))}
	if start := timeOf(document.StartTime); !math.IsNaN(start) {
		index.Start = &start
	}
	if end := timeOf(document.EndTime); !math.IsNaN(end) {
		index.End = &end
	}
	for position, cells := range document.Timing {
		index.Rows[position] = parseRow(position, cells)
	}
	return index, nil
}

func parseRow(position int, cells []any) Row {
	var padded [4]any
	copy(padded[:], cells)
	row := Row{Number: FirstNumber + position, Start: timeOf(padded[0]), End: timeOf(padded[1])}
	if !row.Timed() {
		row.Start, row.End = math.NaN(), math.NaN()
	}
	name, _ := padded[3].(string)
	stem, _, _ := strings.Cut(name, ".")
	if number, ok := parseStem(stem); ok && number >= FirstNumber {
		row.Number = number
	}
	return row
}

func timeOf(cell any) float64 {
	switch cell := cell.(type) {
	case float64:
		return cell
	case string:
		if t, err := strconv.ParseFloat(cell, 64); err == nil && !math.IsInf(t, 0) {
			return t
		}
	}
	return math.NaN()
}

// MarshalJSON writes the index as the official readers need it. Bounds that are
// nil are taken from the rows, as the Node server refuses a log without them.
func (x *Index) MarshalJSON() ([]byte, error) {
	document := struct {
		StartTime float64  `json:"startTime"`
		EndTime   float64  `json:"endTime"`
		Timing    [][4]any `json:"timing"`
	}{Timing: make([][4]any, len(x.Rows))}
	start, end := math.Inf(1), math.Inf(-1)
	for position, row := range x.Rows {
		document.Timing[position] = [4]any{nil, nil, row.Number - FirstNumber, Stem(row.Number)}
		if row.Timed() {
			document.Timing[position][0], document.Timing[position][1] = row.Start, row.End
			start, end = min(start, row.Start), max(end, row.End)
		}
	}
	if start <= end {
		document.StartTime, document.EndTime = start, end
	}
	if x.Start != nil {
		document.StartTime = *x.Start
	}
	if x.End != nil {
		document.EndTime = *x.End
	}
	return json.Marshal(document)
}
