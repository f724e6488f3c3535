package tdms

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

// What stands in place of an index's length.
const (
	sameIndex    = 0
	noIndex      = 0xFFFFFFFF
	analogIndex  = 0x1269
	digitalIndex = 0x126A
	// documentedDigitalIndex is what NI's description has for digitalIndex.
	documentedDigitalIndex = 0x1369
)

const (
	textBytes = 4096
	// mostProperties, of all objects together, bounds their memory.
	mostProperties = 1_000_000
)

// object is the file, a group or a channel, as the segments so far describe it.
type object struct {
	// path has no names for the file, one for a group and two for a channel.
	path       []string
	properties properties
	index      index
	// listed says that it is in the present list of objects, and hasData that it has values there.
	listed, hasData bool
	// place is its rank by first mention.
	place int
}

// index says what an object has in each chunk.
type index struct {
	dataType dataType
	count    int64
	// textBytes is the size of all the texts and their offsets.
	textBytes int64
	// scalers and widths are DAQmx's: values in the rows of buffers, and the size of each buffer's rows.
	scalers []scaler
	widths  []int
}

type scaler struct {
	dataType dataType
	buffer   int
	id       uint32
	// bit is -1 unless the scaler is a digital line.
	offset, bit int
}

// cursor reads a segment's metadata. After an error it gives zeros.
type cursor struct {
	source    *channels.Source
	at, end   int64
	bigEndian bool
	err       error
}

var errMetadataShort = errors.New("its metadata is longer than it states")

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// bytes skips so many, and returns no more than textBytes of them.
func (c *cursor) bytes(size int64) []byte {
	want := min(size, textBytes)
	b := c.source.Bytes(c.at, want)
	if c.at += size; c.at > c.end || int64(len(b)) < want {
		c.fail(errMetadataShort)
	}
	if c.err != nil {
		return make([]byte, min(size, 16))
	}
	return b
}

func (c *cursor) u32() uint32 {
	if c.bigEndian {
		return binary.BigEndian.Uint32(c.bytes(4))
	}
	return binary.LittleEndian.Uint32(c.bytes(4))
}

func (c *cursor) u64() uint64 {
	return channels.Number{Bits: 64, BigEndian: c.bigEndian}.Uint(c.bytes(8))
}

// size reads a count that a file must be able to hold many of, without overflow.
func (c *cursor) size() int64 {
	v := c.u64()
	if v > 1<<40 {
		c.fail(fmt.Errorf("it states a size of %d", v))
	}
	return int64(v)
}

func (c *cursor) small() int { return int(min(c.u32(), 1<<30)) }

func (c *cursor) text() string { return channels.Text(c.bytes(int64(c.u32()))) }

// readMetadata updates the objects, and the list of those in the segment.
func (r *segments) readMetadata(c *cursor, isNewList bool) error {
	if isNewList {
		for _, o := range r.list {
			o.listed = false
		}
		r.list = r.list[:0]
	}
	r.changed = r.changed[:0]
	for count := c.u32(); count > 0 && c.err == nil; count-- {
		path := c.text()
		o := r.byPath[path]
		if o == nil {
			if !strings.HasPrefix(path, "/") || len(r.objects) == channels.MostChannels {
				c.fail(fmt.Errorf("the object %q has no valid path, or is one too many", channels.Shorten(path, 40)))
			}
			if c.err != nil {
				break
			}
			o = &object{path: splitPath(path), properties: properties{}, place: len(r.objects)}
			r.byPath[path], r.objects = o, append(r.objects, o)
		}
		if !o.listed {
			o.listed, r.list = true, append(r.list, o)
		}
		kind := c.u32()
		if o.hasData = kind != noIndex; o.hasData && kind != sameIndex {
			o.index = c.index(kind)
		}
		r.readProperties(c, o)
	}
	return c.err
}

// splitPath reads /'group'/'channel', in which a quote is doubled.
func splitPath(path string) (names []string) {
	var name strings.Builder
	for i, quoted := 0, false; i < len(path); i++ {
		switch {
		case path[i] != '\'' && quoted:
			name.WriteByte(path[i])
		case path[i] != '\'':
		case quoted && strings.HasPrefix(path[i:], "''"):
			name.WriteByte('\'')
			i++
		case quoted:
			names, quoted = append(names, name.String()), false
			name.Reset()
		default:
			quoted = true
		}
	}
	return names
}

func (c *cursor) index(kind uint32) index {
	x := index{dataType: dataType(c.u32())}
	if dimension := c.u32(); dimension != 1 {
		c.fail(fmt.Errorf("a channel has %d dimensions", dimension))
	}
	x.count = c.size()
	if kind != analogIndex && kind != digitalIndex && kind != documentedDigitalIndex {
		if x.dataType == stringType {
			x.textBytes = c.size()
		} else if kind > 20 && x.dataType.size() == 0 {
			c.bytes(int64(kind - 20))
		}
		return x
	}
	for count := c.u32(); count > 0 && c.err == nil; count-- {
		s := scaler{dataType: scalerTypes[c.u32()], buffer: c.small(), offset: c.small(), bit: -1}
		if kind == analogIndex {
			c.bytes(4)
		} else {
			s.offset, s.bit = s.offset/8, s.offset%8
			c.bytes(1)
		}
		s.id = c.u32()
		x.scalers = append(x.scalers, s)
	}
	for count := c.u32(); count > 0 && c.err == nil; count-- {
		x.widths = append(x.widths, c.small())
	}
	for _, s := range x.scalers {
		if s.buffer >= len(x.widths) || s.offset+s.dataType.size() > x.widths[s.buffer] || x.widths[s.buffer] > mostRowBytes {
			c.fail(errors.New("a DAQmx channel lies outside its buffer"))
		}
	}
	return x
}

func (r *segments) readProperties(c *cursor, o *object) {
	count := c.u32()
	if count > 0 {
		r.changed = append(r.changed, o)
	}
	for ; count > 0 && c.err == nil; count-- {
		name, t := c.text(), dataType(c.u32())
		var value any
		switch n := numbers[t]; {
		case t == stringType:
			value = c.text()
		case t == timestampType:
			value = timestampOf(c.bytes(16), c.bigEndian)
		case t == booleanType:
			value = c.bytes(1)[0] != 0
		case t.size() > 0:
			n.BigEndian = c.bigEndian
			value = n.Value(c.bytes(int64(t.size())))
		case t != 0:
			c.fail(fmt.Errorf("the property %q is of the unknown type %#x", channels.Shorten(name, 40), t))
		}
		if _, has := o.properties[name]; !has {
			r.propertyCount++
		} else if c.err == nil {
			o.properties[name] = value
		}
		if c.err == nil && r.propertyCount <= mostProperties {
			o.properties[name] = value
		}
	}
}
