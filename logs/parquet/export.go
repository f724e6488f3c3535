package parquet

import (
	"context"
	"io"
	"reflect"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/grid"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

const (
	// groupBytes of values make a row group, which is held, compressed, until it is whole.
	groupBytes = 16 << 20
	// openPageBytes is shared among the columns, for the pages that are being filled.
	openPageBytes = 4 << 20
	// heldCells are gathered before they are handed to the columns' writers.
	heldCells = 1 << 15
	// A session that starts before earliestDate, in 1989, counts from 0 and has no date.
	earliestDate = 600_000_000 * int64(time.Second)
)

// Write writes a session as the table of [text.WriteCSV], with a null where there is
// no sample. Times are UTC timestamps in nanoseconds, or seconds if the session has no date.
func Write(ctx context.Context, w io.Writer, reader rta.Reader, options text.ExportOptions) error {
	g, err := grid.New(ctx, reader, options.Within, options.Keep)
	if err != nil {
		return err
	}
	dated := g.Span.Start >= earliestDate
	fields := fieldsOf(g, dated)
	out := &writer{held: make([][]parquet.Value, len(fields)), Writer: parquet.NewWriter(w,
		parquet.NewSchema("telemetry", orderedGroup{fields: fields}), parquet.Compression(&parquet.Snappy),
		parquet.DataPageVersion(1), parquet.PageBufferSize(min(max(openPageBytes/len(fields), 1<<10), 256<<10)))}
	err = g.Rows(ctx, func(row grid.Row) error {
		if dated {
			out.held[0] = append(out.held[0], parquet.Int64Value(row.Time))
		} else {
			out.held[0] = append(out.held[0], parquet.DoubleValue(float64(row.Time)/1e9))
		}
		if row.Lap != nil {
			out.add(1, parquet.Int32Value(int32(row.Lap.Number)))
		} else if g.HasLaps() {
			out.add(1, parquet.NullValue())
		}
		for i, s := range row.Samples {
			out.add(len(fields)-len(row.Samples)+i, valueOf(s))
		}
		if len(out.held[0])*len(fields) < heldCells {
			return nil
		}
		return out.handOver()
	})
	if err == nil {
		err = out.handOver()
	}
	if err != nil {
		return err
	}
	return out.Close()
}

func valueOf(s grid.Sample) parquet.Value {
	switch {
	case s.Decoder == nil:
		return parquet.NullValue()
	case s.Decoder.IsText():
		return parquet.ByteArrayValue([]byte(strings.ToValidUTF8(s.Decoder.Text(s.Value), "\ufffd")))
	}
	return parquet.DoubleValue(s.Value)
}

type writer struct {
	*parquet.Writer
	held [][]parquet.Value
	// bytes is the size of the row group's values.
	bytes int
}

// add takes the next cell of a column that may have nulls.
func (w *writer) add(column int, v parquet.Value) {
	definition := 0
	if !v.IsNull() {
		if definition, w.bytes = 1, w.bytes+8; v.Kind() == parquet.ByteArray {
			w.bytes += len(v.ByteArray())
		}
	}
	w.held[column] = append(w.held[column], v.Level(0, definition, column))
}

func (w *writer) handOver() error {
	w.bytes += 8 * len(w.held[0])
	for i, column := range w.ColumnWriters() {
		if _, err := column.WriteRowValues(w.held[i]); err != nil {
			return err
		}
		w.held[i] = w.held[i][:0]
	}
	if w.bytes < groupBytes {
		return nil
	}
	w.bytes = 0
	return w.Flush()
}

func fieldsOf(g *grid.Grid, dated bool) (fields []parquet.Field) {
	taken := map[string]bool{}
	add := func(name, unit string, node parquet.Node) {
		// pandas refuses a file in which a name repeats.
		for taken[cell.FormatLabel(name, unit)] {
			name += "'"
		}
		name = cell.FormatLabel(name, unit)
		taken[name], fields = true, append(fields, field{node, name})
	}
	if dated {
		add(g.Clock, "", parquet.Timestamp(parquet.Nanosecond))
	} else {
		add(g.Clock, "s", parquet.Leaf(parquet.DoubleType))
	}
	if g.HasLaps() {
		add("Lap", "", parquet.Optional(parquet.Leaf(parquet.Int32Type)))
	}
	for _, c := range g.Columns {
		if c.Text {
			add(c.Name, c.Unit, parquet.Optional(parquet.Encoded(parquet.String(), &parquet.RLEDictionary)))
		} else {
			add(c.Name, c.Unit, parquet.Optional(parquet.Leaf(parquet.DoubleType)))
		}
	}
	return fields
}

// orderedGroup keeps its fields in order, which a [parquet.Group] sorts by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

type field struct {
	parquet.Node
	name string
}

func (f field) Name() string { return f.name }

// Value serves only rows that are Go values.
func (field) Value(reflect.Value) reflect.Value { return reflect.Value{} }
