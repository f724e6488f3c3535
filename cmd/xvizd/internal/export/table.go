package export

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/logs/parquet"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/xviz"
)

// batchSamples is how many of an XVIZ log's samples are held before they are stored.
const batchSamples = 1 << 18

// tableWriter writes a session with a row for each time.
type tableWriter func(context.Context, io.Writer, rta.Reader, text.ExportOptions) error

// tableWriters are by the name of the format, which is also its ending.
var tableWriters = map[string]tableWriter{"csv": text.WriteCSV, "parquet": parquet.Write}

func (j *job) writeTableFile(ctx context.Context, write tableWriter) error {
	if _, err := os.Lstat(j.Output); err == nil && !j.Force {
		return fmt.Errorf("%s exists; --force replaces it", j.Output)
	}
	return j.whole(func(path string) error {
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		return errors.Join(j.writeTable(ctx, file, write), file.Close())
	})
}

func (j *job) writeTable(ctx context.Context, out io.Writer, write tableWriter) error {
	options := text.ExportOptions{Within: rta.RangeOfSeconds(j.Start, j.End)}
	if j.log.Telemetry != nil {
		if keep := j.Options.Filter(); keep != nil {
			options.Keep = func(app, name string) bool { return keep(server.StreamName(app, name)) || keep(name) }
		}
		return write(salvage.With(ctx, j.report), out, j.log.Telemetry, options)
	}

	// The columns of an XVIZ log are known only at its end, so it goes by way of a recording.
	folder, err := os.MkdirTemp("", "xvizd-export-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	scratch, err := store.Open(folder, store.Options{})
	if err != nil {
		return err
	}
	defer scratch.Close()
	const name = "export"
	writer, err := scratch.Stage(name)
	if err != nil {
		return err
	}
	if err := j.recordTimeSeries(ctx, writer); err != nil {
		return err
	}
	reader, err := scratch.Open(ctx, name)
	if err != nil {
		return err
	}
	defer reader.Close()
	return write(ctx, out, reader, text.ExportOptions{Within: rta.AllTime()})
}

func (j *job) recordTimeSeries(ctx context.Context, writer *store.Writer) error {
	recorder, err := store.NewRecorder(writer)
	if err != nil {
		return err
	}
	held, total := &batch{metadata: j.metadata}, 0
	flush := func() error {
		total += held.samples
		return recorder.Write(held.take(), store.Change{})
	}
	err = j.eachUpdate(ctx, func(update *xviz.StateUpdate) error {
		for _, set := range update.Updates {
			for _, series := range set.TimeSeries {
				held.add(series)
			}
		}
		if held.samples >= batchSamples {
			return flush()
		}
		return nil
	})
	if err == nil {
		err = flush()
	}
	if err != nil {
		return err
	}
	if total == 0 {
		return errors.New("a table holds time series, and none are in this XVIZ log or the part asked for")
	}
	return writer.Commit()
}

// batch gathers time series by stream, object and type.
type batch struct {
	metadata       *xviz.Metadata
	numbers, texts map[string]store.Series
	samples        int
}

func (b *batch) add(series xviz.TimeSeries) {
	values := series.Values
	if values.Len() != len(series.Streams) {
		return
	}
	if b.numbers == nil {
		b.numbers, b.texts = map[string]store.Series{}, map[string]store.Series{}
	}
	for i, stream := range series.Streams {
		name, kind := stream, b.numbers
		if series.ObjectID != "" {
			name += " #" + series.ObjectID
		}
		if len(values.Strings) > 0 {
			kind = b.texts
		}
		column := kind[name]
		column.Field = store.Field{Name: name, Unit: b.metadata.Streams[stream].Units}
		column.Times = append(column.Times, rta.Nanos(series.Timestamp))
		switch {
		case len(values.Strings) > 0:
			column.Texts = append(column.Texts, values.Strings[i])
		case len(values.Doubles) > 0:
			column.Numbers = append(column.Numbers, values.Doubles[i])
		case len(values.Int32s) > 0:
			column.Numbers = append(column.Numbers, float64(values.Int32s[i]))
		case values.Bools[i]:
			column.Numbers = append(column.Numbers, 1)
		default:
			column.Numbers = append(column.Numbers, 0)
		}
		kind[name] = column
		b.samples++
	}
}

func (b *batch) take() (all []store.Series) {
	for _, kind := range []map[string]store.Series{b.numbers, b.texts} {
		for _, name := range slices.Sorted(maps.Keys(kind)) {
			all = append(all, kind[name])
		}
	}
	*b = batch{metadata: b.metadata}
	return all
}
