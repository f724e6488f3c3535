package bag

import (
	"errors"
	"hash/crc32"
	"maps"
	"math"
	"os"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/xvizd/xvizd/rta"
)

const writtenChunkBytes = 1 << 20

// Writer writes an MCAP file that is whole at every moment: it always ends in a
// footer, and gains its index when it is closed. One goroutine may use it at a time.
type Writer struct {
	file    *os.File
	encoder *zstd.Encoder
	// end is where the file's ending starts.
	end int64

	channels map[*Topic]uint16
	counts   []uint64
	span     rta.TimeRange
	// schemas, described and indexes hold the summary's records.
	schemas, described, indexes []byte
	chunks                      uint32

	// The chunk in hand, and the entries of its message indexes.
	records   []byte
	entries   map[uint16][]byte
	chunkSpan rta.TimeRange
	scratch   []byte
}

// Create starts a file, which must not exist, for messages that are mostly of one
// encoding. Its chunks are packed with Zstandard if asked.
func Create(path, encoding string, compress bool) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, channels: map[*Topic]uint16{}, entries: map[uint16][]byte{}, span: noTime, chunkSpan: noTime}
	if compress {
		// These options are valid.
		w.encoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false))
	}
	// ROS's own tools go by the profile.
	profile := map[string]string{"cdr": "ros2", "ros1": "ros1"}[encoding]
	head := appendRecord([]byte(mcapMagic), mcapHeader, profile, "xvizd")
	w.end = int64(len(head))
	if _, err := file.Write(append(head, ending...)); err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(path))
	}
	return w, nil
}

// raw is bytes that are written without their length.
type raw []byte

func appendRecord(dst []byte, op byte, fields ...any) []byte {
	dst = le.AppendUint64(append(dst, op), 0)
	start := len(dst)
	for _, field := range fields {
		switch f := field.(type) {
		case uint16:
			dst = le.AppendUint16(dst, f)
		case uint32:
			dst = le.AppendUint32(dst, f)
		case int64:
			dst = le.AppendUint64(dst, uint64(f))
		case string:
			dst = append(le.AppendUint32(dst, uint32(len(f))), f...)
		case raw:
			dst = append(dst, f...)
		}
	}
	le.PutUint64(dst[start-8:], uint64(len(dst)-start))
	return dst
}

var (
	dataEnd = appendRecord(nil, mcapDataEnd, uint32(0))
	// ending closes a file that has no summary.
	ending = append(appendRecord(slices.Clone(dataEnd), mcapFooter, int64(0), int64(0), uint32(0)), mcapMagic...)
)

// Write adds a message, which is in the file after the next Flush at the latest.
func (w *Writer) Write(topic *Topic, time int64, data []byte) error {
	id, known := w.channels[topic]
	if !known {
		if len(w.channels) == math.MaxUint16 {
			return errors.New("an MCAP file holds no more topics")
		}
		id = w.describe(topic)
	}
	w.counts[id-1]++
	w.chunkSpan = w.chunkSpan.Union(rta.TimeRange{Start: time, End: time})
	w.entries[id] = le.AppendUint64(le.AppendUint64(w.entries[id], uint64(time)), uint64(len(w.records)))
	w.records = appendRecord(w.records, mcapMessage, id, uint32(w.counts[id-1]), time, time, raw(data))
	if len(w.records) >= writtenChunkBytes {
		return w.Flush()
	}
	return nil
}

func (w *Writer) describe(topic *Topic) uint16 {
	id, schemaID := uint16(len(w.channels)+1), uint16(0)
	w.channels[topic], w.counts = id, append(w.counts, 0)
	if topic.Type != "" || topic.Schema != "" {
		schemaID = id
		schema := appendRecord(nil, mcapSchema, id, topic.Type, topic.SchemaEncoding, topic.Schema)
		w.records, w.schemas = append(w.records, schema...), append(w.schemas, schema...)
	}
	channel := appendRecord(nil, mcapChannel, id, schemaID, topic.Name, topic.Encoding, "")
	w.records, w.described = append(w.records, channel...), append(w.described, channel...)
	return id
}

// Flush puts the messages so far in the file.
func (w *Writer) Flush() error {
	if len(w.records) == 0 {
		return nil
	}
	packed, compression := w.records, ""
	if w.encoder != nil {
		w.scratch = w.encoder.EncodeAll(w.records, w.scratch[:0])
		packed, compression = w.scratch, "zstd"
	}
	span, size, packedSize := w.chunkSpan, int64(len(w.records)), int64(len(packed))
	out := appendRecord(nil, mcapChunk, span.Start, span.End, size, crc32.ChecksumIEEE(w.records), compression, packedSize, raw(packed))
	start, chunkSize := w.end, int64(len(out))
	var offsets []byte
	for _, id := range slices.Sorted(maps.Keys(w.entries)) {
		offsets = le.AppendUint64(le.AppendUint16(offsets, id), uint64(start)+uint64(len(out)))
		out = appendRecord(out, mcapMessageIndex, id, string(w.entries[id]))
	}
	if err := w.insert(out, ending); err != nil {
		return err
	}
	w.indexes = appendRecord(w.indexes, mcapChunkIndex, span.Start, span.End, start, chunkSize, string(offsets), int64(len(out))-chunkSize, compression, packedSize, size)
	w.records, w.span, w.chunkSpan, w.chunks = w.records[:0], w.span.Union(span), noTime, w.chunks+1
	clear(w.entries)
	return nil
}

// insert puts records, which are longer than the ending, in its place. Readers stop at
// the old ending until the last small write, and find a footer at the file's end from the first.
func (w *Writer) insert(records, tail []byte) error {
	_, err := w.file.WriteAt(tail, w.end+int64(len(records)))
	if err == nil {
		_, err = w.file.WriteAt(records[len(ending):], w.end+int64(len(ending)))
	}
	if err == nil {
		_, err = w.file.WriteAt(records[:len(ending)], w.end)
	}
	if err != nil {
		return errors.Join(err, w.file.Truncate(w.end+int64(len(ending))))
	}
	w.end += int64(len(records))
	return nil
}

// Sync waits until what was flushed is on the disk. It may run beside Write and Flush.
func (w *Writer) Sync() error { return w.file.Sync() }

// Close writes the index.
func (w *Writer) Close() error {
	err := w.Flush()
	if err == nil && w.chunks > 0 {
		err = w.writeSummary()
	}
	return errors.Join(err, w.file.Sync(), w.file.Close())
}

func (w *Writer) writeSummary() error {
	var counts []byte
	var total uint64
	for i, count := range w.counts {
		counts, total = le.AppendUint64(le.AppendUint16(counts, uint16(i+1)), count), total+count
	}
	schemas := uint16(0)
	for records := (cursor{rest: w.schemas}); len(records.rest) > 0; schemas++ {
		nextMCAPRecord(&records)
	}
	start := w.end + int64(len(dataEnd))
	summary := appendRecord(slices.Concat(w.schemas, w.described, w.indexes), mcapStatistics,
		int64(total), schemas, uint32(len(w.counts)), uint32(0), uint32(0), w.chunks, w.span.Start, w.span.End, string(counts))
	if err := w.insert(slices.Concat(dataEnd, summary), ending[len(dataEnd):]); err != nil {
		return err
	}
	footer := appendRecord(nil, mcapFooter, start, int64(0), uint32(0))
	checked := footer[:len(footer)-4]
	le.PutUint32(footer[len(checked):], crc32.Update(crc32.ChecksumIEEE(summary), crc32.IEEETable, checked))
	_, err := w.file.WriteAt(footer, w.end)
	return err
}
