package xviz

import (
	"encoding/json"
	"errors"
	"maps"
	"strings"
	"unsafe"

	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

// This file keeps what is off the schema. The stock parser checks little, so
// real logs hold such values, and viewers show them.

// Fault is a value that is off the schema, in a message that can still be used.
type Fault struct {
	// Stream is empty for a value that belongs to none.
	Stream string
	// Field is the path from the stream set or the metadata, less the stream's name.
	Field   string
	Problem string
}

func (f Fault) String() string {
	return strings.TrimPrefix(f.Stream+": "+f.Field+": "+f.Problem, ": ")
}

// verbatim is a stream's data as it came, where the structs cannot hold it.
type verbatim struct {
	value any
	fault Fault
	// lost says that the data points to binary that cannot be read.
	lost bool
}

// verbatimKey is where an [Extra] holds a verbatim.
const verbatimKey = ""

// MarshalJSON gives the data as it came.
func (v *verbatim) MarshalJSON() ([]byte, error) { return json.Marshal(v.value) }

func (x Extra) verbatim() *verbatim {
	v, _ := x[verbatimKey].(*verbatim)
	return v
}

// OffSchema reports whether x stands in for all the data of its stream, which
// the other fields of its struct cannot hold. JSON and GLB carry such data as it
// came, and PBE leaves it out; see [Losses].
func (x Extra) OffSchema() bool { return x.verbatim() != nil }

// lostIn reports whether a format cannot carry the data that x stands in for.
func (x Extra) lostIn(f Format) bool {
	v := x.verbatim()
	return v != nil && (v.lost || f == PBE)
}

// streamData is a struct that holds what a message says of one stream.
type streamData interface{ extras() Extra }

func (p Pose) extras() Extra            { return p.Extra }
func (p Primitives) extras() Extra      { return p.Extra }
func (v Variables) extras() Extra       { return v.Extra }
func (f FutureInstances) extras() Extra { return f.Extra }
func (a Annotations) extras() Extra     { return a.Extra }
func (u UIPrimitives) extras() Extra    { return u.Extra }
func (l Link) extras() Extra            { return l.Extra }
func (c Camera) extras() Extra          { return c.Extra }
func (s StreamMetadata) extras() Extra  { return s.Extra }

// Losses returns the streams of a message that encoding in a format leaves out,
// because they are off the schema.
func Losses(m Message, f Format) (losses []Fault) {
	if u, ok := m.(*StateUpdate); ok {
		for _, set := range u.Updates {
			set.carriedIn(f, func(x Extra) { losses = append(losses, x.verbatim().fault) })
		}
	}
	return losses
}

// carriedIn returns the set less the streams that a format cannot carry.
func (s StreamSet) carriedIn(f Format, lose func(Extra)) StreamSet {
	s.Poses = carriedIn(s.Poses, f, lose)
	s.Primitives = carriedIn(s.Primitives, f, lose)
	s.Variables = carriedIn(s.Variables, f, lose)
	s.FutureInstances = carriedIn(s.FutureInstances, f, lose)
	s.Annotations = carriedIn(s.Annotations, f, lose)
	s.UIPrimitives = carriedIn(s.UIPrimitives, f, lose)
	s.Links = carriedIn(s.Links, f, lose)
	for i := range s.TimeSeries {
		if x := s.TimeSeries[i].Extra; x.lostIn(f) {
			lose(x)
		}
	}
	s.TimeSeries = without(s.TimeSeries, func(t *TimeSeries) bool { return t.Extra.lostIn(f) })
	return s
}

func carriedIn[T streamData](streams map[string]T, f Format, lose func(Extra)) map[string]T {
	for _, data := range streams {
		if x := data.extras(); x.lostIn(f) {
			lose(x)
		}
	}
	return mapWithout(streams, func(data T) bool { return data.extras().lostIn(f) })
}

// attempt reads a value. If that fails, it returns to the value's start and says
// why. Broken JSON then fails again, however it is read.
func (d *decoder) attempt(read func()) (problem *jsonio.Error) {
	mark, noted := d.Reader, len(d.faults)
	if read(); !d.Failed() || mark.Failed() || d.budget < 0 {
		return nil
	}
	problem, _ = errors.AsType[*jsonio.Error](d.Err())
	d.Reader, d.faults = mark, d.faults[:noted]
	return problem
}

// note records a fault in the member of the current stream that has a key.
func (d *decoder) note(key string, problem *jsonio.Error) Fault {
	const mostFaults = 1000
	fault := Fault{Stream: d.stream, Field: strings.Trim(d.part+"."+key, ".") + problem.Path, Problem: problem.Problem}
	if len(d.faults) < mostFaults {
		d.faults = append(d.faults, fault)
	}
	return fault
}

// tolerate is [lenient] for a key that the schema defines: another shape is a fault.
func tolerate[T any](d *decoder, field *T, read func(*decoder) T, key []byte, extra *Extra) {
	if problem := fieldOrExtra(d, field, read, key, extra); problem != nil {
		d.note(string(key), problem)
	}
}

// orVerbatim makes a reader of one stream's data keep what it cannot read as it came.
func orVerbatim[T any](read func(*decoder, *T), standIn func(Extra) T) func(*decoder, *T) {
	return func(d *decoder, data *T) {
		if problem := d.attempt(func() { read(d, data) }); problem != nil {
			d.brokenPointer = false
			value := d.value()
			*data = standIn(d.verbatim(value, problem))
		}
	}
}

func (d *decoder) verbatim(value any, problem *jsonio.Error) Extra {
	const verbatimBytes = 512
	d.charge(verbatimBytes)
	return Extra{verbatimKey: &verbatim{value, d.note("", problem), d.brokenPointer}}
}

// appendTimeSeries reads an entry of time_series. One that is off the schema is
// split by stream, so that a value costs no stream but its own.
func (d *decoder) appendTimeSeries(all []TimeSeries) []TimeSeries {
	d.charge(int(unsafe.Sizeof(TimeSeries{})))
	all = append(grow(all), TimeSeries{})
	last := len(all) - 1
	problem := d.attempt(func() { d.timeSeries(&all[last]) })
	if problem == nil {
		return all
	}
	all, d.brokenPointer = all[:last], false
	entry := d.value()
	singles := splitByStream(entry)
	if singles == nil {
		return append(all, TimeSeries{Extra: d.verbatim(entry, problem)})
	}
	defer func() { d.stream = "" }()
	for _, single := range singles {
		e := encoder{}
		e.value(single)
		d.charge(len(e.buf) + int(unsafe.Sizeof(TimeSeries{})))
		if d.Failed() {
			break
		}
		d.stream = single["streams"].([]any)[0].(string)
		var series TimeSeries
		again := newDecoder(e.finishValue(), len(e.buf), selection{})
		if problem := again.attempt(func() { again.timeSeries(&series) }); problem != nil {
			t, _ := single["timestamp"].(float64)
			series = TimeSeries{Timestamp: orZero(t), Streams: []string{d.stream}, Extra: d.verbatim(single, problem)}
		}
		all = append(all, series)
	}
	return all
}

// splitByStream returns an entry for each stream, or nil unless the entry names
// streams and, if several, has a value for each.
func splitByStream(entry any) (singles []map[string]any) {
	members, _ := entry.(map[string]any)
	streams, _ := members["streams"].([]any)
	values, _ := members["values"].(map[string]any)
	// Each part repeats the entry's other members.
	const mostMembers = 16
	if len(members)+len(values) > mostMembers {
		return nil
	}
	for i, stream := range streams {
		if _, named := stream.(string); !named {
			return nil
		}
		if len(streams) == 1 {
			return []map[string]any{members}
		}
		single, own := maps.Clone(members), map[string]any{}
		for kind, list := range values {
			if list, _ := list.([]any); len(list) == len(streams) {
				own[kind] = list[i : i+1]
			}
		}
		if len(own) == 0 {
			return nil
		}
		single["streams"], single["values"] = streams[i:i+1], own
		singles = append(singles, single)
	}
	return singles
}

// streamOrVerbatim makes a writer of one stream's data write what is off the schema as it came.
func streamOrVerbatim[T streamData](write func(*encoder, T)) func(*encoder, T) {
	return func(e *encoder, data T) {
		if v := data.extras().verbatim(); v != nil {
			e.value(v.value)
		} else {
			write(e, data)
		}
	}
}

// verbatimSeries writes an entry as it came, but for its time, which may have been moved.
func (e *encoder) verbatimSeries(v *verbatim, s *TimeSeries) {
	members, _ := v.value.(map[string]any)
	if _, timed := members["timestamp"].(float64); !timed || len(s.Streams) == 0 {
		e.value(v.value)
		return
	}
	members = maps.Clone(members)
	members["timestamp"] = s.Timestamp
	e.value(members)
}
