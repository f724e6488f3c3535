package wire

import (
	"encoding/binary"
	"iter"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

const (
	// runSamples is the most samples that one message should hold.
	runSamples = 128
	// blockBytes is the most that a chunk or burst should hold, uncompressed.
	blockBytes = 64 << 10
)

// encoder turns columns into messages, which it reuses.
type encoder struct {
	timestamped rtapb.TimestampedData
	periodic    rtapb.PeriodicData
	row         rtapb.RowData
}

// messages yields an ascending column in the form that its channel names. Each
// row holds one channel: a column does not say which others it travelled with.
func (e *encoder) messages(column rta.Column, channel rta.Channel) iter.Seq2[proto.Message, rta.TimeRange] {
	return func(yield func(proto.Message, rta.TimeRange) bool) {
		for i := 0; i < column.Len(); {
			head := column.Slice(i, min(i+runSamples, column.Len()))
			var message proto.Message
			var n int
			switch channel.Source.Canonical() {
			case rta.Timestamped:
				message, n = e.timestampedRun(head)
			case rta.Periodic:
				message, n = e.periodicRun(head, channel.Interval)
			default:
				message, n = e.singleRow(head), 1
			}
			if !yield(message, rta.TimeRange{Start: head.Times[0], End: head.Times[n-1]}) {
				return
			}
			i += n
		}
	}
}

// longestRun keeps a run inside the time that a chunk may span.
const longestRun = chunkSpan

func inOneRun(first, t int64) bool { return uint64(t-first) <= longestRun }

func (e *encoder) timestampedRun(c rta.Column) (proto.Message, int) {
	m := &e.timestamped
	deltas, scale := append(m.TimestampDeltas[:0], 0), int64(0)
	for i := 1; i < c.Len() && inOneRun(c.Times[0], c.Times[i]); i++ {
		delta := c.Times[i] - c.Times[i-1]
		if delta != scale && scale != 1 {
			scale = gcd(scale, delta)
		}
		deltas = append(deltas, delta)
	}
	for i := 1; scale > 1 && i < len(deltas); i++ {
		if deltas[i] == scale {
			deltas[i] = 1
		} else {
			deltas[i] /= scale
		}
	}
	m.ChannelId, m.StartTimestamp, m.Buffer = c.Channel, c.Times[0], c.Slice(0, len(deltas)).Data
	m.TimestampDeltas, m.TimestampDeltasScale = deltas, max(scale, 1)
	return m, len(deltas)
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (e *encoder) periodicRun(c rta.Column, interval int64) (proto.Message, int) {
	n := 1
	for n < c.Len() && c.Times[n]-c.Times[n-1] == interval && inOneRun(c.Times[0], c.Times[n]) {
		n++
	}
	m := &e.periodic
	m.ChannelId, m.StartTimestamp, m.Interval, m.Samples, m.Buffer = c.Channel, c.Times[0], interval, int32(n), c.Slice(0, n).Data
	return m, n
}

func (e *encoder) singleRow(c rta.Column) proto.Message {
	m := &e.row
	m.ChannelIds, m.Timestamp, m.Buffer = append(m.ChannelIds[:0], c.Channel), c.Times[0], c.Slice(0, 1).Data
	return m
}

func eventMessage(e rta.Event) *rtapb.Event {
	return &rtapb.Event{
		EventDefinitionId: e.DefinitionID,
		// Protobuf strings must be UTF-8.
		AppName:    strings.ToValidUTF8(e.App, "\uFFFD"),
		StatusText: strings.ToValidUTF8(e.Text, "\uFFFD"),
		Timestamp:  e.Time,
		RawData:    e.Values,
	}
}

// appendHead appends what goes before the content of a length-delimited field.
func appendHead(dst []byte, number protowire.Number, size int) []byte {
	return binary.AppendUvarint(protowire.AppendTag(dst, number, protowire.BytesType), uint64(size))
}

// fieldSize is the size of a length-delimited field whose number is below 16.
func fieldSize(size int) int { return 1 + protowire.SizeBytes(size) }
