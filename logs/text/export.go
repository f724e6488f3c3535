package text

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/grid"
	"github.com/xvizd/xvizd/rta"
)

// ExportOptions selects what is written, as CSV or as Parquet.
type ExportOptions struct {
	// Within bounds the times. Its zero value means all of them.
	Within rta.TimeRange
	// Keep, unless nil, says which parameters to write.
	Keep func(app, name string) bool
}

// WriteCSV writes a session as a table with a row for each time and a column
// for each parameter, after its conversion. A cell with no sample is empty.
// No text in it can run as a spreadsheet's formula, and [Import] reads the same
// times and values back. A parameter that cannot be computed is left out.
func WriteCSV(ctx context.Context, w io.Writer, reader rta.Reader, options ExportOptions) error {
	g, err := grid.New(ctx, reader, options.Within, options.Keep)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 64<<10)
	// A bufio.Writer keeps its error for Flush.
	_, _ = out.Write(header(g))
	var line []byte
	err = g.Rows(ctx, func(row grid.Row) error {
		if line = appendSeconds(line[:0], row.Time); g.HasLaps() {
			line = append(line, ',')
		}
		if row.Lap != nil {
			line = strconv.AppendInt(line, int64(row.Lap.Number), 10)
		}
		for _, s := range row.Samples {
			line = appendSample(append(line, ','), s)
		}
		_, err := out.Write(append(line, '\n'))
		return err
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

func header(g *grid.Grid) []byte {
	line := []byte(g.Clock + " (s)")
	if g.HasLaps() {
		line = append(line, ",Lap"...)
	}
	for _, c := range g.Columns {
		line = appendText(append(line, ','), cell.FormatLabel(c.Name, c.Unit))
	}
	if !cell.IsASCII(line) {
		// Without the mark, Excel reads °C in the local code page.
		line = append([]byte("\ufeff"), line...)
	}
	return append(line, '\n')
}

func appendSample(row []byte, s grid.Sample) []byte {
	if s.Decoder == nil {
		return row
	}
	if s.Decoder.IsText() {
		return appendText(row, s.Decoder.Text(s.Value))
	}
	return cell.AppendNumber(row, s.Value, 64)
}

// appendSeconds writes every nanosecond, which a float64 cannot hold.
func appendSeconds(row []byte, t int64) []byte {
	size := uint64(t)
	if t < 0 {
		row, size = append(row, '-'), -size
	}
	row = strconv.AppendUint(row, size/1e9, 10)
	if size%1e9 == 0 {
		return row
	}
	return bytes.TrimRight(fmt.Appendf(row, ".%09d", size%1e9), "0")
}

func appendText(row []byte, text string) []byte {
	if text = cell.Guard(text); !strings.ContainsAny(text, "\",;|\t\r\n") && text[len(text)-1] > ' ' {
		return append(row, text...)
	}
	return append(append(append(row, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}
