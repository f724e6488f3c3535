// Package channels is what the readers of loggers' binary files share: numbers
// in records, clocks, the naming of channels, and the way into a recording.
package channels

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// BatchSamples and BatchBytes of a file make one write: enough for each of some hundred channels to fill a chunk.
const (
	BatchSamples = 1 << 20
	BatchBytes   = 4 << 20
)

// writesAhead keeps the parser busy while the store flushes. The store bounds their memory.
const writesAhead = 16

// Writer makes a recording of a file's channels. It keeps numbers in the file's
// own types, which a [store.Recorder] would widen to eight bytes each.
//
// The times and records given to it must stay as they are until the next [Writer.Flush].
// A slice named valid says which samples to keep, and is nil for all.
type Writer struct {
	*Header
	Store *store.Writer
	// Laps, if left empty, come from a channel that counts them.
	Laps      []rta.Lap
	LapSource string
	Events    []rta.Event
	// Others are parameters that reach the store by another way, and Notes are more lines for the report.
	Others []rta.Parameter
	Notes  [][2]string

	source   *Source
	recorder *store.Recorder
	channels []*Channel
	// streams holds the names in use, with the last number that each has been given.
	streams   map[string]int
	textBytes int
	// span is that of all samples so far, and timed what it was before the first without times.
	span  rta.TimeRange
	timed *rta.TimeRange

	data    []byte
	gathers []gathering
	columns []rta.Column
	series  []store.Series
	pending []*store.Pending
	err     error
}

// Fault returns an error of reading a source as the file's own, unless the trouble lay elsewhere.
func (s *Source) Fault(err error) error {
	if s.Err() != nil || err == nil {
		return s.Err()
	}
	if string(s.Bytes(0, 2)) == "\x1f\x8b" {
		err = errors.New("the file is compressed with gzip, and this format must be unpacked first")
	}
	return files.Fault{Err: err}
}

// NewWriter stages a recording of some channels.
func NewWriter(source *Source, header *Header, channels []*Channel, stage func() (*store.Writer, error)) (*Writer, error) {
	w := &Writer{Header: header, source: source, channels: channels, streams: map[string]int{}, span: NoSpan()}
	for i, c := range channels {
		c.tidy(i)
		c.id, c.laps = uint32(2*i+1), newLapCounter(c)
	}
	var err error
	if w.Store, err = stage(); err != nil {
		return nil, err
	}
	if w.recorder, err = store.NewRecorder(w.Store); err != nil {
		return nil, err
	}
	// Recorders number their channels from above any that has been bound.
	last := rta.Config{rta.DefaultApp: {Channels: []rta.Channel{{ID: uint32(2 * len(channels))}}}}
	err = w.Store.Write(store.Change{Bind: []store.BoundConfig{{Identifier: "reserved", Config: last}}})
	return w, cmp.Or(err, w.Store.Write(store.Change{Unbind: []rta.Binding{{Identifier: "reserved"}}}))
}

// NoSpan returns the empty range from which unions start.
func NoSpan() rta.TimeRange { return rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64} }

func (w *Writer) room(size int) []byte {
	if cap(w.data)-len(w.data) < size {
		w.data = make([]byte, 0, max(size, 2*cap(w.data)))
	}
	w.data = w.data[:len(w.data)+size]
	return w.data[len(w.data)-size:]
}

// Records adds a number of each record, to a channel that has the number's type.
func (w *Writer) Records(c *Channel, times []int64, n Number, records Records, valid []bool) {
	data := w.room(len(times) * c.Type.Width())
	if records.Count > 0 && c.laps == nil && !slices.Contains(valid, false) {
		w.gathers = append(w.gathers, gathering{data, n, records})
	} else {
		n.gather(data, records)
	}
	w.addNumbers(c, times, data, valid)
}

// gathering is a column that has yet to be taken from its records.
type gathering struct {
	dst     []byte
	number  Number
	records Records
}

// gather takes every column from a few records at a time, as those then stay in the processor's cache.
func (w *Writer) gather() {
	const tileRecords = 256
	for first := 0; len(w.gathers) > 0; first += tileRecords {
		for _, g := range w.gathers {
			count, width := min(tileRecords, g.records.Count-first), len(g.dst)/g.records.Count
			g.number.gather(g.dst[first*width:][:count*width], Records{g.records.At(first), g.records.Size, count})
		}
		w.gathers = slices.DeleteFunc(w.gathers, func(g gathering) bool { return g.records.Count <= first+tileRecords })
	}
}

// Numbers adds values that the channel's type holds.
func (w *Writer) Numbers(c *Channel, times []int64, values []float64, valid []bool) {
	data := w.room(len(times) * c.Type.Width())
	encode(data, c.Type, func(i int) float64 { return values[i] })
	w.addNumbers(c, times, data, valid)
}

func (w *Writer) addNumbers(c *Channel, times []int64, data []byte, valid []bool) {
	column := w.add(rta.Column{Channel: c.id, Type: c.Type, Times: times, Data: data}, valid)
	if c.numbers += int64(column.Len()); c.laps != nil {
		c.laps.see(column, c.Scale)
	}
}

// add queues and returns the valid samples of a column.
func (w *Writer) add(c rta.Column, valid []bool) rta.Column {
	if slices.Contains(valid, false) {
		all, width := c, c.Type.Width()
		c.Times, c.Data = make([]int64, 0, len(valid)), c.Data[:0]
		for i, keep := range valid {
			if keep {
				c.Times, c.Data = append(c.Times, all.Times[i]), append(c.Data, all.Data[i*width:(i+1)*width]...)
			}
		}
	}
	if c.Len() == 0 {
		return c
	}
	if last := len(w.columns) - 1; last < 0 || &w.columns[last].Times[0] != &c.Times[0] || w.columns[last].Len() != c.Len() {
		w.cover(c.Times)
	}
	w.columns = append(w.columns, c)
	return c
}

func (w *Writer) cover(times []int64) {
	w.span = w.span.Union(rta.TimeRange{Start: slices.Min(times), End: slices.Max(times)})
}

// Flush hands what has been added to the store. After an error, reading should end.
func (w *Writer) Flush() error {
	if w.gather(); len(w.columns)+len(w.series) > 0 {
		w.pending = append(w.pending, w.recorder.Submit(w.series, store.Change{Columns: w.columns}))
	}
	clear(w.columns)
	w.data, w.columns, w.series = w.data[:0], w.columns[:0], nil
	return w.wait(writesAhead)
}

func (w *Writer) wait(most int) error {
	for ; len(w.pending) > most && w.err == nil; w.pending = w.pending[1:] {
		w.err = w.pending[0].Wait()
	}
	return cmp.Or(w.err, w.source.Err())
}

// Finish completes the recording. A file that gave no samples is refused, with its warnings as the cause.
func (w *Writer) Finish(modified time.Time) (files.Report, error) {
	if err := cmp.Or(w.Flush(), w.wait(0)); err != nil {
		return files.Report{}, err
	}
	app := w.configure()
	if len(app.Parameters) == 0 && w.Store.Info().Session.TimeRange == nil {
		return files.Report{}, files.Fault{Err: errors.New(strings.Join(append([]string{"the file holds no samples that can be read"}, w.Warnings()...), "; "))}
	}
	w.countLaps()
	change := store.Change{Laps: w.Laps, Events: w.Events, Session: func(session *rta.Session) {
		session.Timestamp = modified.UTC().Truncate(time.Millisecond)
		w.Describe(session)
	}}
	if len(app.Parameters) > 0 {
		change.Bind = []store.BoundConfig{{Config: rta.Config{rta.DefaultApp: app}}}
	}
	if err := w.Store.Write(change); err != nil {
		return files.Report{}, fmt.Errorf("storing the channels: %w", err)
	}
	return w.report(append(app.Parameters, w.Others...)), nil
}
