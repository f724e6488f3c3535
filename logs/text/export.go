package text

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/logs/text/internal/cell"
	"github.com/xvizd/xvizd/rta"
)

// windowSamples bounds the samples that an export holds at once.
const windowSamples = 1 << 20

// ExportOptions selects what [WriteCSV] writes.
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
	session, err := reader.Session(ctx)
	if err != nil {
		return err
	}
	e := &exporter{reader: reader, out: bufio.NewWriterSize(w, 64<<10), outlets: map[uint32][]outlet{}, byName: map[exportKey]*exportColumn{}}
	for _, binding := range session.ConfigBindings {
		if err := e.addConfig(ctx, binding, options.Keep); salvage.Tolerate(ctx, err) != nil {
			return err
		}
	}
	if options.Keep == nil && !slices.ContainsFunc(e.columns, func(c *exportColumn) bool { return isLapName(c.label) }) {
		e.laps = session.Laps
	}
	e.writeHeader()
	if session.TimeRange != nil && len(e.channels) > 0 {
		within := *session.TimeRange
		if options.Within != (rta.TimeRange{}) {
			within = within.Intersect(options.Within)
		}
		if err := e.writeRange(ctx, within); err != nil {
			return err
		}
	}
	return e.out.Flush()
}

type exporter struct {
	reader   rta.Reader
	out      *bufio.Writer
	columns  []*exportColumn
	byName   map[exportKey]*exportColumn
	channels []uint32
	outlets  map[uint32][]outlet
	laps     []rta.Lap
}

// exportKey joins the parameters that a session declares more than once under one name.
type exportKey struct {
	app, name, unit string
	text            bool
}

type exportColumn struct {
	label cell.Label
	// samples are those of the window that are still to be written.
	samples, room []exportSample
}

type exportSample struct {
	time    int64
	value   float64
	decoder *rta.Decoder
}

// outlet is a column that a channel feeds.
type outlet struct {
	column  *exportColumn
	decoder *rta.Decoder
}

func (e *exporter) addConfig(ctx context.Context, binding rta.Binding, keep func(app, name string) bool) error {
	config, err := e.reader.Config(ctx, binding.Identifier)
	if err != nil {
		return err
	}
	for _, appName := range slices.Sorted(maps.Keys(config)) {
		app := config[appName]
		for i := 0; app != nil && i < len(app.Parameters); i++ {
			p := &app.Parameters[i]
			decoder, err := rta.NewDecoder(app, p)
			if err != nil || keep != nil && !keep(appName, p.Name) {
				continue
			}
			column := e.column(exportKey{appName, p.Name, decoder.Unit(), decoder.IsText()})
			for _, id := range p.Channels {
				if id += binding.ChannelOffset; e.outlets[id] == nil {
					e.channels = append(e.channels, id)
				}
				e.outlets[id] = append(e.outlets[id], outlet{column, decoder})
			}
		}
	}
	return nil
}

func (e *exporter) column(key exportKey) *exportColumn {
	if e.byName[key] == nil {
		label := cell.Label{Name: key.name, Unit: key.unit}
		if key.app != rta.DefaultApp {
			label.Name += ":" + key.app
		}
		e.byName[key] = &exportColumn{label: label}
		e.columns = append(e.columns, e.byName[key])
	}
	return e.byName[key]
}

func (e *exporter) writeHeader() {
	clock := "Time"
	for slices.ContainsFunc(e.columns, func(c *exportColumn) bool { return c.label.Name == clock }) {
		clock = "Log " + clock
	}
	header := []byte(clock + " (s)")
	if len(e.laps) > 0 {
		header = append(header, ",Lap"...)
	}
	for _, c := range e.columns {
		header = appendText(append(header, ','), cell.FormatLabel(c.label.Name, c.label.Unit))
	}
	if !cell.IsASCII(header) {
		// Without the mark, Excel reads °C in the local code page.
		header = append([]byte("\ufeff"), header...)
	}
	// A bufio.Writer keeps its error for Flush.
	_, _ = e.out.Write(append(header, '\n'))
}

// writeRange goes through the range in windows that grow and shrink to hold about windowSamples.
func (e *exporter) writeRange(ctx context.Context, rest rta.TimeRange) error {
	for width := uint64(time.Second); !rest.Empty(); {
		window := rest
		if uint64(rest.End-rest.Start) > width {
			window.End = rest.Start + int64(width)
		}
		count, err := e.gather(ctx, window)
		if err != nil {
			return err
		}
		if count > windowSamples && window.Start < window.End {
			width = uint64(window.End-window.Start) / 4
			continue
		}
		if err := e.writeRows(); err != nil || window.End == rest.End {
			return err
		}
		if rest.Start = window.End + 1; count < windowSamples/4 && width < math.MaxInt64/4 {
			width = 2*width + 1
		}
	}
	return nil
}

// gather reads a window, and gives up once that proves too full.
func (e *exporter) gather(ctx context.Context, window rta.TimeRange) (count int, err error) {
	for _, c := range e.columns {
		c.room = c.room[:0]
	}
	var values []float64
	for column, err := range e.reader.Samples(ctx, e.channels, window) {
		if err != nil {
			return 0, err
		}
		for _, o := range e.outlets[column.Channel] {
			values = o.decoder.AppendValues(values[:0], column)
			for i, v := range values {
				if number.Finite(v) {
					o.column.room = append(o.column.room, exportSample{column.Times[i], v, o.decoder})
				}
			}
			count += len(values)
		}
		if count > windowSamples && window.Start < window.End {
			break
		}
	}
	return count, ctx.Err()
}

func (e *exporter) writeRows() error {
	next, more := int64(math.MaxInt64), false
	for _, c := range e.columns {
		c.samples = c.room
		slices.SortStableFunc(c.samples, func(a, b exportSample) int { return cmp.Compare(a.time, b.time) })
		if len(c.samples) > 0 {
			next, more = min(next, c.samples[0].time), true
		}
	}
	var row []byte
	for more {
		now := next
		row, next, more = e.appendLap(appendSeconds(row[:0], now), now), math.MaxInt64, false
		for _, c := range e.columns {
			if row = append(row, ','); len(c.samples) > 0 && c.samples[0].time == now {
				row, c.samples = c.samples[0].appendTo(row), c.samples[1:]
			}
			if len(c.samples) > 0 {
				next, more = min(next, c.samples[0].time), true
			}
		}
		if _, err := e.out.Write(append(row, '\n')); err != nil {
			return err
		}
	}
	return nil
}

func (e *exporter) appendLap(row []byte, t int64) []byte {
	if len(e.laps) == 0 {
		return row
	}
	for len(e.laps) > 1 && e.laps[1].Start <= t {
		e.laps = e.laps[1:]
	}
	if row = append(row, ','); e.laps[0].Start <= t {
		row = strconv.AppendInt(row, int64(e.laps[0].Number), 10)
	}
	return row
}

func (s exportSample) appendTo(row []byte) []byte {
	if s.decoder.IsText() {
		return appendText(row, s.decoder.Text(s.value))
	}
	if size := math.Abs(s.value); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(row, s.value, 'e', -1, 64)
	}
	return strconv.AppendFloat(row, s.value, 'f', -1, 64)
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
