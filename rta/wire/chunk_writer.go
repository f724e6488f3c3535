package wire

import (
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

const (
	// chunkSpan is the most time that a chunk should cover.
	chunkSpan = uint64(100 * time.Second)
	// largestChunk is the most that a chunk may hold, uncompressed.
	largestChunk = 4 << 20
)

// ChunkWriter writes the response of a data route. Each call makes as few
// chunks as the API's limits on size and span allow, so equal calls make equal chunks.
type ChunkWriter struct {
	out    io.Writer
	within rta.TimeRange
	encoder

	// The chunk being filled.
	list   []byte
	bounds rta.TimeRange
	header rtapb.ChunkTransferHeader

	// The previous chunk's values, which the next header's deltas start from.
	start, duration int64
	mode            int32

	message, head, packed []byte
}

// NewChunkWriter returns a writer that leaves out the chunks which do not touch a range.
func NewChunkWriter(out io.Writer, within rta.TimeRange) *ChunkWriter {
	return &ChunkWriter{out: out, within: within}
}

// WriteColumn writes an ascending column in the form that its channel names.
func (w *ChunkWriter) WriteColumn(column rta.Column, channel rta.Channel) error {
	w.header.ChannelIds = append(w.header.ChannelIds[:0], column.Channel)
	for message, bounds := range w.messages(column, channel) {
		if err := w.add(message, bounds); err != nil {
			return err
		}
	}
	return w.flush()
}

// WriteEvents writes events, which must be oldest first.
func (w *ChunkWriter) WriteEvents(events []rta.Event) error {
	w.header.ChannelIds = nil
	for _, event := range events {
		if err := w.add(eventMessage(event), rta.TimeRange{Start: event.Time, End: event.Time}); err != nil {
			return err
		}
	}
	return w.flush()
}

func (w *ChunkWriter) add(message proto.Message, bounds rta.TimeRange) (err error) {
	if w.message, err = (proto.MarshalOptions{}).MarshalAppend(w.message[:0], message); err != nil {
		return err
	}
	size, room := fieldSize(len(w.message)), blockBytes
	if size > largestChunk {
		return fmt.Errorf("an item of %d bytes at time %d does not fit an RTA chunk", size, bounds.Start)
	}
	if bounds.Start == w.bounds.End {
		// Events of one instant stay together, or their chunks would overlap.
		room = largestChunk
	}
	if len(w.list)+size > room || uint64(bounds.End-w.bounds.Start) > chunkSpan {
		if err := w.flush(); err != nil {
			return err
		}
	}
	if len(w.list) == 0 {
		w.bounds = bounds
	}
	w.bounds.End = bounds.End
	w.list = append(appendHead(w.list, listField, len(w.message)), w.message...)
	return nil
}

func (w *ChunkWriter) flush() (err error) {
	list := w.list
	if w.list = w.list[:0]; len(list) == 0 || w.bounds.Intersect(w.within).Empty() {
		return nil
	}
	if w.packed, err = appendBlock(w.packed[:0], list); err != nil {
		return err
	}
	h, duration := &w.header, w.bounds.End-w.bounds.Start
	h.ChunkStartTimeDelta, h.ChunkDurationDelta, h.CompressionDelta = w.bounds.Start-w.start, duration-w.duration, modeLZ4-w.mode
	h.UnpackedLength, h.PackedLength = int32(len(list)), int32(len(w.packed))
	w.start, w.duration, w.mode = w.bounds.Start, duration, modeLZ4

	if w.head, err = (proto.MarshalOptions{}).MarshalAppend(append(w.head[:0], 0, 0, 0, 0), h); err != nil {
		return err
	}
	binary.LittleEndian.PutUint32(w.head, uint32(len(w.head)-4))
	if _, err = w.out.Write(w.head); err == nil {
		_, err = w.out.Write(w.packed)
	}
	return err
}
