// Package canlog records CAN frames, from any format, as the signals that DBC
// files describe, or else as the rates of their ids.
package canlog

import (
	"encoding/binary"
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
	// batchSamples make one write, and writesAhead keep the parser busy while the store flushes.
	batchSamples = 128 << 10
	writesAhead  = 8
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

	// filled are the columns that have samples, and waiting counts those.
	filled  []*rta.Column
	waiting int
	batch   []rta.Column
	pending []*store.Pending
}

type sender struct {
	*can.Source
	// signals are by their index, and nil until they have a value.
	signals []*signal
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
	switch source, values := r.decoder.Decode(f); {
	case source != nil:
		r.addValues(source, f.Time, values)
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
	return r.write(writesAhead)
}

// AddEvent takes a marker or a comment.
func (r *Recorder) AddEvent(t int64, text string) {
	if r.eventCount++; r.eventCount <= mostEvents {
		r.events = append(r.events, rta.Event{Time: t, App: rta.DefaultApp, Text: text})
		r.waiting += len(text)
	}
}

func (r *Recorder) addValues(source *can.Source, t int64, values []can.Value) {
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
	for _, v := range values {
		s := from.signals[v.Signal.Index]
		if s == nil {
			s = r.newSignal(from, v.Signal)
			from.signals[v.Signal.Index] = s
		}
		if s.watched && (v.Raw != s.last || s.seen == nil) {
			r.noteChange(s, t, v)
		}
		bits := v.Raw
		if s.width == 8 {
			bits = math.Float64bits(v.Unscaled())
		}
		r.addSample(&s.column, t, bits, s.width)
	}
}

func (r *Recorder) newColumn(sampleType rta.SampleType) rta.Column {
	r.nextChannel--
	return rta.Column{Channel: r.nextChannel + 1, Type: sampleType}
}

func (r *Recorder) addSample(c *rta.Column, t int64, bits uint64, width int) {
	if len(c.Times) == 0 {
		r.filled = append(r.filled, c)
	}
	c.Times = append(c.Times, t)
	c.Data = binary.LittleEndian.AppendUint64(c.Data, bits)[:len(c.Data)+width]
	r.waiting++
}

// write hands over what has been gathered, and returns once no more than a number of writes are pending.
func (r *Recorder) write(mostPending int) (err error) {
	if r.nextChannel < spanChannel/2 || r.nextChannel > spanChannel {
		return files.Fault{Err: fmt.Errorf("the log has more than %d signals", spanChannel/2)}
	}
	r.batch = r.batch[:0]
	if !r.span.Empty() && (r.pending == nil || mostPending == 0) {
		r.batch = append(r.batch, rta.Column{Channel: spanChannel, Type: rta.U8, Times: []int64{r.span.Start, r.span.End}, Data: []byte{0, 0}})
	}
	var shared []int64
	for _, c := range r.filled {
		// The store copies and encodes times once for the columns that share them.
		if !slices.Equal(shared, c.Times) {
			shared = c.Times
		}
		r.batch = append(r.batch, rta.Column{Channel: c.Channel, Type: c.Type, Times: shared, Data: c.Data})
	}
	r.pending = append(r.pending, r.writer.Submit(store.Change{Columns: r.batch, Events: r.events}))
	for _, c := range r.filled {
		c.Times, c.Data = c.Times[:0], c.Data[:0]
		// Any one may fill a batch in its turn, so all cannot keep room for that.
		if cap(c.Times) > batchSamples/32 {
			c.Times, c.Data = nil, nil
		}
	}
	r.filled, r.events, r.waiting = r.filled[:0], r.events[:0], 0
	for ; len(r.pending) > mostPending && err == nil; r.pending = r.pending[1:] {
		err = r.pending[0].Wait()
	}
	return err
}

// Finish writes the rest, with the channels' names and any laps. The session's details are the caller's to write.
func (r *Recorder) Finish() (*Summary, error) {
	r.decoder.Rename()
	r.senders = slices.DeleteFunc(r.senders, func(s *sender) bool { return s == nil })
	app := &rta.App{Conversions: []rta.Conversion{{Name: identityConversion}}}
	for _, from := range r.senders {
		from.declare(app)
	}
	if r.decoder.Decoded == 0 {
		r.declareRates(app)
	}
	if err := r.write(0); err != nil {
		return nil, err
	}
	summary := r.summarize(app)
	if len(app.Parameters) == 0 {
		return summary, nil
	}
	return summary, r.writer.Write(store.Change{Bind: []store.BoundConfig{{Config: rta.Config{rta.DefaultApp: app}}}, Laps: summary.Laps})
}
