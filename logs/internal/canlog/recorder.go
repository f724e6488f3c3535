// Package canlog records CAN frames, from any format, as the signals that DBC
// files describe, or else as the rates of their ids.
package canlog

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	// batchSamples make one write.
	batchSamples = 512 << 10
	// repeatStep parts samples that share a time. It is the least that survives as float64 seconds.
	repeatStep = int64(time.Microsecond)
	// spanChannel has the first and last frames' times, so that the session lasts as long as the log.
	// The others count down from it, as a store.Recorder on the same writer counts up.
	spanChannel = 1 << 20
	// mostEvents bounds the events of one log, and errorGap is the least time between those of error frames.
	mostEvents = 10_000
	errorGap   = int64(time.Second)
)

// Recorder writes the frames of one log. Samples are kept raw, and are named only
// by [Recorder.Finish], when it is known which messages have several senders.
type Recorder struct {
	writer    *store.Writer
	databases []*can.Database
	decoder   *can.Decoder
	warnings  []string

	// senders are by their source's index.
	senders   []*sender
	undecoded idRates
	span      rta.TimeRange
	// others counts the remote and error frames.
	others      [can.ErrorFrame + 1]int
	nextError   int64
	events      []rta.Event
	eventCount  int
	laps        laps
	nextChannel uint32

	// busy senders have frames to decode, and rates have samples. waiting is the most samples that all may give.
	busy    []*sender
	rates   []*rta.Column
	waiting int
	// columns are those of the next write. Their samples lie in times and data.
	columns []rta.Column
	times   []int64
	data    []byte
	series  can.Series
	pending *store.Pending
}

type sender struct {
	*can.Source
	// signals are by their index, and nil until they have a value.
	signals []*signal
	frames  can.Batch
	// given is the last time as the log has it, and stored is that after any spreading.
	given, stored int64
}

// NewRecorder reads the DBC files that are given, or else those nearest to the file.
// A store.Recorder may share the writer.
func NewRecorder(writer *store.Writer, file files.File, dbc []string) (*Recorder, error) {
	databases, warnings, err := databasesFor(file, dbc)
	if err != nil {
		return nil, err
	}
	return &Recorder{
		writer: writer, databases: databases, decoder: can.NewDecoder(databases), warnings: warnings,
		span: rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64}, nextError: math.MinInt64, nextChannel: spanChannel - 1,
	}, nil
}

// Add takes a frame. Frames need not be in order of time.
func (r *Recorder) Add(f *can.Frame) error {
	if f.Time <= -2*can.MaxTime+1e15 || f.Time >= 2*can.MaxTime-1e15 {
		return files.Fault{Err: fmt.Errorf("a frame's time, %g s, is out of range", rta.Seconds(f.Time))}
	}
	r.span = rta.TimeRange{Start: min(r.span.Start, f.Time), End: max(r.span.End, f.Time)}
	switch source, data := r.decoder.Identify(f); {
	case source != nil:
		r.gather(source, f.Time, data)
	case f.Kind == can.DataFrame:
		r.countUndecoded(f)
	default:
		if r.others[f.Kind]++; f.Kind == can.ErrorFrame && f.Time >= r.nextError {
			r.nextError = f.Time + errorGap
			r.AddEvent(f.Time, "Error frame on "+f.Bus)
		}
	}
	if r.waiting < batchSamples {
		return nil
	}
	return r.write(false)
}

// AddEvent takes a marker or a comment.
func (r *Recorder) AddEvent(t int64, text string) {
	if r.eventCount++; r.eventCount <= mostEvents {
		r.events = append(r.events, rta.Event{Time: t, App: rta.DefaultApp, Text: text})
		r.waiting += len(text)
	}
}

func (r *Recorder) gather(source *can.Source, t int64, data []byte) {
	for source.Index >= len(r.senders) {
		r.senders = append(r.senders, nil)
	}
	from := r.senders[source.Index]
	if from == nil {
		from = &sender{Source: source, signals: make([]*signal, len(source.Message.Signals)), given: 1}
		r.senders[source.Index] = from
	}
	given := t
	if t <= from.stored && t >= from.given {
		t = from.stored + repeatStep
	}
	from.given, from.stored = given, t
	if from.frames.Len() == 0 {
		r.busy = append(r.busy, from)
	}
	from.frames.Add(t, data)
	r.waiting += 1 + max(len(data)/8, len(source.Message.Signals))
}

func (r *Recorder) newColumn(sampleType rta.SampleType) rta.Column {
	r.nextChannel--
	return rta.Column{Channel: r.nextChannel + 1, Type: sampleType}
}

func (r *Recorder) decodeWaiting() {
	for _, from := range r.busy {
		from.frames.Decode(from.Message, &r.series, func() { r.addSeries(from) })
		// Any one may fill a batch in its turn, so all cannot keep room for that.
		if from.frames.Len() > batchSamples/64 {
			from.frames = can.Batch{}
		}
		from.frames.Reset()
	}
	r.busy = r.busy[:0]
}

// addSeries makes a column of the values that have just been decoded.
func (r *Recorder) addSeries(from *sender) {
	series := &r.series
	s := from.signals[series.Signal.Index]
	if s == nil {
		s = r.newSignal(from, series.Signal)
		from.signals[series.Signal.Index] = s
	}
	if s.watched {
		r.noteChanges(s, series)
	}
	c, start := s.column, len(r.data)
	// The store copies and encodes times once for the columns that share them.
	if last := len(r.columns) - 1; last >= 0 && slices.Equal(r.columns[last].Times, series.Times) {
		c.Times = r.columns[last].Times
	} else {
		r.times = append(r.times, series.Times...)
		c.Times = r.times[len(r.times)-len(series.Times):]
	}
	r.data = appendSamples(r.data, series, c.Type.Width())
	c.Data = r.data[start:]
	r.columns = append(r.columns, c)
}

// write hands over what has been gathered. Only the last is waited for.
func (r *Recorder) write(last bool) error {
	r.decodeWaiting()
	if r.nextChannel < spanChannel/2 || r.nextChannel > spanChannel {
		return files.Fault{Err: fmt.Errorf("the log has more than %d signals", spanChannel/2)}
	}
	if !r.span.Empty() && (r.pending == nil || last) {
		r.columns = append(r.columns, rta.Column{Channel: spanChannel, Type: rta.U8, Times: []int64{r.span.Start, r.span.End}, Data: []byte{0, 0}})
	}
	for _, c := range r.rates {
		r.columns = append(r.columns, *c)
		c.Times, c.Data = nil, nil
	}
	// The store would join writes that wait together, which copies them.
	if r.pending != nil {
		if err := r.pending.Wait(); err != nil {
			return err
		}
	}
	r.pending = r.writer.Submit(store.Change{Columns: r.columns, Events: r.events})
	r.columns, r.times, r.data, r.rates, r.events, r.waiting = r.columns[:0], r.times[:0], r.data[:0], r.rates[:0], r.events[:0], 0
	if last {
		return r.pending.Wait()
	}
	return nil
}

// Finish writes the rest, with the channels' names and any laps. The session's details are the caller's to write.
func (r *Recorder) Finish() (*Summary, error) {
	r.decodeWaiting()
	r.decoder.Rename()
	r.senders = slices.DeleteFunc(r.senders, func(s *sender) bool { return s == nil })
	app := &rta.App{Conversions: []rta.Conversion{{Name: identityConversion}}}
	for _, from := range r.senders {
		from.declare(app)
	}
	if r.decoder.Decoded == 0 {
		r.declareRates(app)
	}
	if err := r.write(true); err != nil {
		return nil, err
	}
	summary := r.summarize(app)
	if len(app.Parameters) == 0 {
		return summary, nil
	}
	return summary, r.writer.Write(store.Change{Bind: []store.BoundConfig{{Config: rta.Config{rta.DefaultApp: app}}}, Laps: summary.Laps})
}
