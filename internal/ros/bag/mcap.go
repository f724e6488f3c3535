package bag

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/xvizd/xvizd/rta"
)

const mcapMagic = "\x89MCAP0\r\n"

// The records of an MCAP file.
const (
	mcapHeader       = 0x01
	mcapFooter       = 0x02
	mcapSchema       = 0x03
	mcapChannel      = 0x04
	mcapMessage      = 0x05
	mcapChunk        = 0x06
	mcapMessageIndex = 0x07
	mcapChunkIndex   = 0x08
	mcapStatistics   = 0x0B
	mcapDataEnd      = 0x0F
)

const (
	// mcapPrefixBytes is a record's opcode and length.
	mcapPrefixBytes = 9
	mcapFooterBytes = mcapPrefixBytes + 20
)

type mcapFile struct {
	*file
	// schemas and channels change only while the file is being opened.
	schemas  map[uint16]Topic
	channels map[uint16]*Topic
}

func addMCAP(ctx context.Context, f *file) error {
	m := &mcapFile{f, map[uint16]Topic{0: {}}, map[uint16]*Topic{}}
	if m.readSummary() {
		return nil
	} else if f.bag.options.IndexOnly {
		return ErrNoIndex
	}
	m.scan(ctx)
	return nil
}

func nextMCAPRecord(records *cursor) (op byte, body cursor) {
	if prefix := records.take(mcapPrefixBytes); prefix != nil {
		op, body.rest = prefix[0], records.take(le.Uint64(prefix[1:]))
	}
	return op, body
}

// readSummary reports false, having added no chunk, unless the summary is whole and indexes the chunks.
func (m *mcapFile) readSummary() bool {
	end := m.size - int64(len(mcapMagic))
	tail, err := m.read(end-mcapFooterBytes, mcapFooterBytes+int64(len(mcapMagic)))
	if err != nil || tail[0] != mcapFooter || string(tail[mcapFooterBytes:]) != mcapMagic {
		return false
	}
	start, checksum := int64(le.Uint64(tail[mcapPrefixBytes:])), le.Uint32(tail[mcapFooterBytes-4:])
	if start == 0 || start > end-mcapFooterBytes {
		return false
	}
	summary, err := m.read(start, end-4-start)
	if err != nil || checksum != 0 && checksum != crc32.ChecksumIEEE(summary) {
		m.warn("its index is damaged, so the file is read through")
		return false
	}
	var channels, indexes []cursor
	var counts *cursor
	for records := (cursor{rest: summary[:end-mcapFooterBytes-start]}); len(records.rest) > 0; {
		switch op, body := nextMCAPRecord(&records); {
		case records.short:
			return false
		case op == mcapSchema:
			m.define(op, body)
		case op == mcapChannel:
			channels = append(channels, body)
		case op == mcapChunkIndex:
			indexes = append(indexes, body)
		case op == mcapStatistics:
			body.take(42) // The totals and the span.
			counts = &cursor{rest: body.sized()}
		}
	}
	for _, channel := range channels {
		if !m.define(mcapChannel, channel) {
			return false
		}
	}
	if len(indexes) == 0 || len(channels) == 0 {
		return false
	}
	for _, index := range indexes {
		m.addIndexed(index)
	}
	if counts == nil || len(counts.rest) == 0 {
		for _, topic := range m.channels {
			topic.count(UnknownCount)
		}
	}
	for counts != nil && len(counts.rest) > 0 {
		if topic, count := m.channels[counts.u16()], counts.i64(); topic != nil {
			topic.count(count)
		}
	}
	return true
}

func (m *mcapFile) addIndexed(index cursor) {
	span := rta.TimeRange{Start: index.i64(), End: index.i64()}
	offset, size, channels := index.i64(), index.i64(), cursor{rest: index.sized()}
	// Writers give this span to a chunk that has only definitions.
	if span == (rta.TimeRange{}) && len(channels.rest) == 0 {
		if messages, _, _ := m.readChunk(offset, size, false); len(messages) == 0 {
			return
		}
	}
	topics := make([]*Topic, 0, len(channels.rest)/10)
	for len(channels.rest) > 0 {
		if topic, _ := m.channels[channels.u16()], channels.i64(); topic != nil {
			topics = append(topics, topic)
		}
	}
	m.addChunk(span, topics, func() ([]Message, int64, error) { return m.readChunk(offset, size, false) })
}

// define takes a schema or a channel, and reports whether it is whole.
func (m *mcapFile) define(op byte, body cursor) bool {
	id := body.u16()
	if op == mcapSchema {
		schema := Topic{Type: body.text(), SchemaEncoding: body.text(), Schema: body.text()}
		if id != 0 && !body.short {
			m.schemas[id] = schema
		}
		return !body.short
	}
	topic, defined := m.schemas[body.u16()]
	topic.Name, topic.Encoding = body.text(), body.text()
	if defined = defined && !body.short; defined && m.channels[id] == nil {
		m.channels[id] = m.bag.topic(topic)
	}
	return defined
}

// scan finds the messages of a file with no index, in chunks or outside them.
func (m *mcapFile) scan(ctx context.Context) {
	offset := int64(len(mcapMagic))
	loose := offset
	addLoose := func() {
		if start, size := loose, offset-loose; size > 0 {
			m.addFound(start, true, func(learn bool) ([]Message, int64, error) {
				data, readErr := m.read(start, size)
				messages, err := m.parse(data, learn)
				return messages, size, cmp.Or(readErr, err)
			})
		}
		loose = offset
	}
	defer addLoose()
	from := bufio.NewReader(io.NewSectionReader(m, offset, m.size))
	for ctx.Err() == nil {
		prefix, err := from.Peek(mcapPrefixBytes)
		if err != nil || prefix[0] == 0 || offset+mcapPrefixBytes > m.size {
			m.warnCut()
			return
		}
		op, stated, left := prefix[0], le.Uint64(prefix[1:]), uint64(m.size-offset-mcapPrefixBytes)
		// Some writers fill in a chunk's length when it is full.
		whole := stated <= left && (op != mcapChunk || stated > 0)
		start, size := offset, mcapPrefixBytes+int64(stated)
		switch {
		case op == mcapDataEnd || op == mcapFooter:
			return
		case !whole && op != mcapChunk:
			m.warnCut()
			return
		case op == mcapChunk:
			if addLoose(); !whole {
				size = m.size - start
			}
			m.addFound(start, whole, func(learn bool) ([]Message, int64, error) { return m.readChunk(start, size, learn) })
			loose = offset + size
		case op != mcapSchema && op != mcapChannel && op != mcapMessage:
			addLoose()
			loose = offset + size
		case offset-loose >= looseChunkBytes:
			addLoose()
		}
		if offset += size; size <= int64(from.Buffered()) {
			_, _ = from.Discard(int(size)) // They are there.
		} else {
			from.Reset(io.NewSectionReader(m, offset, m.size))
		}
	}
}

func (m *mcapFile) addFound(offset int64, whole bool, read func(learn bool) ([]Message, int64, error)) {
	messages, _, err := read(true)
	if err != nil && whole {
		m.warn("the records at byte %d are damaged: %v", offset, err)
	}
	m.addScanned(messages, func() ([]Message, int64, error) {
		messages, size, _ := read(false) // The warnings have its fault.
		return messages, size, nil
	})
}

func (m *mcapFile) readChunk(offset, size int64, learn bool) ([]Message, int64, error) {
	record, readErr := m.read(offset, size)
	if len(record) == 0 || record[0] != mcapChunk {
		return nil, 0, cmp.Or(readErr, fmt.Errorf("there is no chunk at byte %d", offset))
	}
	body := cursor{rest: record}
	body.take(mcapPrefixBytes + 16) // Its span follows the prefix.
	unpacked, checksum, compression, packed := body.i64(), body.u32(), body.text(), body.i64()
	if packed > 0 && packed < int64(len(body.rest)) {
		body.rest = body.rest[:packed]
	}
	data, unpackErr := unpack(compression, body.rest, unpacked)
	if int64(len(data)) == unpacked && checksum != 0 && checksum != crc32.ChecksumIEEE(data) {
		return nil, 0, errors.New("the chunk's checksum is wrong")
	}
	messages, err := m.parse(data, learn)
	return messages, int64(cap(data)), cmp.Or(readErr, body.err(), unpackErr, err)
}

func (m *mcapFile) parse(data []byte, learn bool) (messages []Message, err error) {
	records := cursor{rest: data}
	for len(records.rest) > 0 {
		switch op, body := nextMCAPRecord(&records); {
		case records.short:
		case op == mcapMessage:
			topic, _, time, _ := m.channels[body.u16()], body.take(4), body.i64(), body.take(8)
			if topic == nil || body.short {
				err = errors.New("a message is of no known channel")
				continue
			}
			messages = append(messages, Message{Topic: topic, Time: time, data: body.rest})
		case learn && (op == mcapSchema || op == mcapChannel):
			m.define(op, body)
		}
	}
	return messages, cmp.Or(records.err(), err)
}
