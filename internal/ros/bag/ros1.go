package bag

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/xvizd/xvizd/rta"
)

const (
	ros1Family = "#ROSBAG V"
	ros1Magic  = ros1Family + "2.0\n"
)

// The records of a ROS 1 bag.
const (
	ros1Message    = 2
	ros1BagHeader  = 3
	ros1IndexData  = 4
	ros1Chunk      = 5
	ros1ChunkInfo  = 6
	ros1Connection = 7
)

// ros1Header is a record's list of name=value.
type ros1Header []byte

func (h ros1Header) field(name string) *cursor {
	for fields := (cursor{rest: h}); len(fields.rest) > 0; {
		if f := fields.sized(); len(f) > len(name) && f[len(name)] == '=' && string(f[:len(name)]) == name {
			return &cursor{rest: f[len(name)+1:]}
		}
	}
	return &cursor{}
}

func (h ros1Header) op() uint64              { return h.field("op").unsigned(1) }
func (h ros1Header) text(name string) string { return string(h.field(name).rest) }

func ros1Time(c *cursor) int64 { return int64(c.u32())*1e9 + int64(c.u32()) }

type ros1File struct {
	*file
	// connections changes only while the file is being opened.
	connections map[uint32]*Topic
}

func addROS1(ctx context.Context, f *file) error {
	r := &ros1File{f, map[uint32]*Topic{}}
	header, data, size, err := r.recordAt(int64(len(ros1Magic)))
	if err != nil || header.op() != ros1BagHeader {
		return errors.New("the bag's header is damaged or cut short")
	}
	if encryptor := header.text("encryptor"); encryptor != "" && encryptor != "rosbag/NoEncryptor" {
		return fmt.Errorf("the bag is encrypted with %.60q", encryptor)
	}
	if r.readIndex(header) {
		return nil
	} else if f.bag.options.IndexOnly {
		return ErrNoIndex
	}
	r.scan(ctx, data+size)
	return nil
}

// recordAt returns a record's header, and the offset and stated size of its data.
func (r *ros1File) recordAt(offset int64) (header ros1Header, data, size int64, err error) {
	const largestHeader = 1 << 20
	length, err := r.read(offset, 4)
	if err != nil {
		return nil, 0, 0, err
	}
	n := int64(le.Uint32(length))
	if n > largestHeader {
		return nil, 0, 0, errors.New("a record's header is not one")
	}
	if header, err = r.read(offset+4, n+4); err != nil {
		return nil, 0, 0, err
	}
	return header[:n], offset + n + 8, int64(le.Uint32(header[n:])), nil
}

// readIndex reports false, having added no chunk, unless the index is whole.
func (r *ros1File) readIndex(bagHeader ros1Header) bool {
	position := bagHeader.field("index_pos").i64()
	if position == 0 {
		return false
	}
	index, err := r.read(position, r.size-position)
	records := cursor{rest: index}
	var infos [][2][]byte
	for len(records.rest) > 0 {
		switch header, data := ros1Header(records.sized()), records.sized(); {
		case records.short:
			return false
		case header.op() == ros1Connection:
			r.connect(header, data)
		case header.op() == ros1ChunkInfo:
			infos = append(infos, [2][]byte{header, data})
		}
	}
	if err != nil || len(infos) != int(bagHeader.field("chunk_count").u32()) || len(r.connections) < int(bagHeader.field("conn_count").u32()) {
		return false
	}
	for _, info := range infos {
		header, counts := ros1Header(info[0]), cursor{rest: info[1]}
		topics := make([]*Topic, 0, len(counts.rest)/8)
		for len(counts.rest) > 0 {
			if topic, count := r.connections[counts.u32()], counts.u32(); topic != nil {
				topic.count(int64(count))
				topics = append(topics, topic)
			}
		}
		offset := header.field("chunk_pos").i64()
		span := rta.TimeRange{Start: ros1Time(header.field("start_time")), End: ros1Time(header.field("end_time"))}
		r.addChunk(span, topics, func() ([]Message, int64, error) { return r.readChunk(offset, false) })
	}
	return true
}

func (r *ros1File) connect(header, about ros1Header) {
	if id := header.field("conn").u32(); r.connections[id] == nil {
		r.connections[id] = r.bag.topic(Topic{
			Name: cmp.Or(header.text("topic"), about.text("topic")), Type: about.text("type"),
			Encoding: "ros1", SchemaEncoding: "ros1msg", Schema: about.text("message_definition"),
		})
	}
}

// scan finds the chunks of a bag with no index.
func (r *ros1File) scan(ctx context.Context, offset int64) {
	r.warnCut()
	for offset < r.size && ctx.Err() == nil {
		header, data, size, err := r.recordAt(offset)
		if err != nil || header.op() == 0 {
			if !errors.Is(err, io.ErrUnexpectedEOF) {
				r.warn("nothing can be read from byte %d on", offset)
			}
			return
		}
		switch start := offset; header.op() {
		case ros1Chunk:
			if size == 0 {
				size = r.size - data
			}
			messages, _, err := r.readChunk(start, true)
			if err != nil && data+size < r.size {
				r.warn("the chunk at byte %d is damaged: %v", start, err)
			}
			r.addScanned(messages, func() ([]Message, int64, error) {
				messages, size, _ := r.readChunk(start, false) // The warnings have its fault.
				return messages, size, nil
			})
		case ros1IndexData:
			// Bags of 2010 state a longer entry than they hold.
			size = min(size, 12*int64(header.field("count").u32()))
		}
		offset = data + size
	}
}

func (r *ros1File) readChunk(offset int64, learn bool) (messages []Message, held int64, err error) {
	header, start, size, err := r.recordAt(offset)
	if err != nil {
		return nil, 0, err
	} else if header.op() != ros1Chunk {
		return nil, 0, fmt.Errorf("there is no chunk at byte %d", offset)
	}
	// A recorder writes the size when the chunk is full.
	if size == 0 {
		size = min(r.size-start, largestChunk)
	}
	packed, readErr := r.read(start, size)
	data, unpackErr := unpack(header.text("compression"), packed, int64(header.field("size").u32()))
	records := cursor{rest: data}
	for len(records.rest) > 0 {
		header, body := ros1Header(records.sized()), records.sized()
		if records.short {
			break
		}
		switch op, connection, time := header.messageFields(); {
		case op == ros1Connection:
			if learn {
				r.connect(header, body)
			}
		case op == ros1Message && r.connections[connection] != nil:
			messages = append(messages, Message{Topic: r.connections[connection], Time: time, data: body})
		default:
			err = errors.New("a record is neither a connection nor a message of one")
		}
	}
	return messages, int64(cap(data)), cmp.Or(readErr, unpackErr, records.err(), err)
}

// messageFields reads in one pass what a message's header holds.
func (h ros1Header) messageFields() (op byte, connection uint32, time int64) {
	for fields := (cursor{rest: h}); len(fields.rest) > 0; {
		switch f := fields.sized(); {
		case len(f) == 4 && bytes.HasPrefix(f, []byte("op=")):
			op = f[3]
		case len(f) == 9 && bytes.HasPrefix(f, []byte("conn=")):
			connection = le.Uint32(f[5:])
		case len(f) == 13 && bytes.HasPrefix(f, []byte("time=")):
			time = ros1Time(&cursor{rest: f[5:]})
		}
	}
	return op, connection, time
}
