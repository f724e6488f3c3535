package wire

import (
	"iter"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

// Kind says what an [Item] holds.
type Kind int

// The kinds, numbered as the stream's StreamData message numbers them.
const (
	KindSession Kind = iota + 2
	KindTimeRange
	KindTimestamped
	KindPeriodic
	KindRow
	KindEvent
)

// KindOf returns the kind that a source's samples travel as, or 0 if RTA has none.
func KindOf(source rta.ChannelSource) Kind {
	switch source.Canonical() {
	case rta.Timestamped:
		return KindTimestamped
	case rta.Periodic:
		return KindPeriodic
	case rta.Row:
		return KindRow
	}
	return 0
}

// Item is one undecoded element of a chunk or burst. It is valid until its
// reader's next block.
type Item struct {
	Kind Kind
	// Body is a protobuf message, or JSON for [KindSession].
	Body []byte
}

// TimeRange decodes an item of [KindTimeRange].
func (i Item) TimeRange() (rta.TimeRange, error) {
	var m rtapb.StreamTimeRange
	if err := proto.Unmarshal(i.Body, &m); err != nil {
		return rta.TimeRange{}, refuse(Corrupt, "time range: %v", err)
	}
	if m.StartTime > m.EndTime {
		return rta.TimeRange{}, refuse(Corrupt, "a time range ends at %d, before its start at %d", m.EndTime, m.StartTime)
	}
	return rta.TimeRange{Start: m.StartTime, End: m.EndTime}, nil
}

// listField is the one field of every list message, and of a burst.
const listField = 1

// field is one field of a message. Samples are read field by field, as the
// generated code would allocate for them before their sizes could be checked.
type field struct {
	number protowire.Number
	form   protowire.Type
	// value is that of a varint or a fixed64.
	value uint64
	// bytes is the content of a length-delimited field, or the encoding of any other.
	bytes []byte
}

// next reads the first field of a message, and returns the rest.
func (f *field) next(message []byte) ([]byte, error) {
	var n int
	if f.number, f.form, n = protowire.ConsumeTag(message); n < 0 {
		return nil, refuse(Corrupt, "protobuf: %v", protowire.ParseError(n))
	}
	message = message[n:]
	switch f.form {
	case protowire.BytesType:
		f.bytes, n = protowire.ConsumeBytes(message)
	case protowire.VarintType:
		f.value, n = protowire.ConsumeVarint(message)
	case protowire.Fixed64Type:
		f.value, n = protowire.ConsumeFixed64(message)
	default:
		n = protowire.ConsumeFieldValue(f.number, f.form, message)
	}
	if n < 0 {
		return nil, refuse(Corrupt, "protobuf field %d: %v", f.number, protowire.ParseError(n))
	}
	if f.form != protowire.BytesType {
		f.bytes = message[:n]
	}
	return message[n:], nil
}

func (f *field) is(number protowire.Number, form protowire.Type) bool {
	return f.number == number && f.form == form
}

// elements yields the messages of a list. An error ends it.
func elements(list []byte) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		var f field
		for rest, err := list, error(nil); len(rest) > 0; {
			if rest, err = f.next(rest); err != nil {
				yield(nil, err)
				return
			}
			if f.is(listField, protowire.BytesType) && !yield(f.bytes, nil) {
				return
			}
		}
	}
}
