package tdms

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

const (
	segmentTag  = "TDSm"
	leadInBytes = 28
	// mostRowBytes bounds the values that are interleaved.
	mostRowBytes = 4 << 20
)

// The flags of a segment.
const (
	hasMetadata   = 1 << 1
	hasNewList    = 1 << 2
	isInterleaved = 1 << 5
	isBigEndian   = 1 << 6
)

// segments walks a file. It keeps nothing of the segments behind it but their effect on the objects.
type segments struct {
	source *channels.Source
	// warn is told what is wrong with a segment that can be passed over, and fault is why the walk ended early.
	warn  func(format string, args ...any)
	fault error

	objects       []*object
	byPath        map[string]*object
	propertyCount int

	// The rest is of the present segment. changed are the objects that it gave properties.
	list, changed []*object
	flags         uint32
	dataAt, end   int64
	isCut         bool
	layout        []block
	chunkBytes    int64
	layoutFault   error
}

// block is a run of rows in a chunk. Each row has a value of every member.
type block struct {
	at, rows int64
	// rowBytes is 0 for texts, which take textBytes.
	rowBytes  int
	textBytes int64
	members   []member
}

type member struct {
	*object
	dataType dataType
	number   channels.Number
	// input is the id of a DAQmx scaler, or else rawInput.
	input uint32
}

func (b *block) size() int64 { return b.rows*int64(b.rowBytes) + b.textBytes }

func newSegments(source *channels.Source, warn func(string, ...any)) *segments {
	return &segments{source: source, warn: warn, byPath: map[string]*object{}}
}

// next moves to the next segment, if there is one whose metadata is whole.
func (r *segments) next() bool {
	at := r.end
	if at >= r.source.Size || r.fault != nil || r.source.Err() != nil {
		return false
	}
	lead := r.source.Bytes(at, leadInBytes)
	if tag := string(lead[:min(len(lead), 4)]); tag != segmentTag[:len(tag)] {
		r.fault = fmt.Errorf("the file is damaged or was not written to its end: there is no segment at byte %d", at)
		return false
	}
	if len(lead) < leadInBytes {
		r.fault = fmt.Errorf("the file is cut short within the segment at byte %d", at)
		return false
	}
	flags := binary.LittleEndian.Uint32(lead[4:])
	c := &cursor{source: r.source, at: at + 12, end: at + leadInBytes, bigEndian: flags&isBigEndian != 0}
	length, metadataBytes, room := c.u64(), c.u64(), uint64(r.source.Size-c.end)
	switch {
	case metadataBytes > length:
		r.fault = fmt.Errorf("the file is damaged: the segment at byte %d is shorter than its metadata", at)
		return false
	case metadataBytes > room:
		r.fault = fmt.Errorf("the file is cut short within the metadata of the segment at byte %d", at)
		return false
	case length == math.MaxUint64:
		r.warn("the file was not closed, so its last segment was read to the end of the file")
	case length > room:
		r.warn("the file is cut short: its last segment has %d of its %d bytes", room, length)
	}
	r.isCut, r.dataAt, r.end = length > room, c.end+int64(metadataBytes), c.end+int64(min(length, room))
	stale := flags&hasMetadata != 0 || flags != r.flags || r.layoutFault != nil
	if r.flags, r.changed, c.end = flags, r.changed[:0], r.dataAt; flags&hasMetadata != 0 {
		if err := r.readMetadata(c, flags&hasNewList != 0); err != nil {
			r.fault = fmt.Errorf("the file is damaged from the segment at byte %d on: %w", at, err)
			return false
		}
	}
	if stale {
		r.layout, r.chunkBytes, r.layoutFault = nil, 0, nil
	}
	return true
}

// blocks yields the segment's data, with at counting from the start of the file. A block is valid until the next.
func (r *segments) blocks() iter.Seq[*block] {
	return func(yield func(*block) bool) {
		if r.dataAt == r.end {
			return
		}
		if r.layout == nil {
			r.layoutFault = r.arrange()
		}
		if r.layoutFault != nil {
			r.warn("segments were left out, as %v", r.layoutFault)
			return
		}
		if b := r.layout[0]; len(r.layout) == 1 && b.rowBytes > 0 {
			// Its chunks make one run.
			b.at, b.rows = r.dataAt, (r.end-r.dataAt)/int64(b.rowBytes)
			yield(&b)
			return
		}
		var b block
		for at := r.dataAt; at < r.end; at += r.chunkBytes {
			left, from := r.end-at, at
			// A last chunk that was written short, and not cut, has the same share of each channel.
			shared := left < r.chunkBytes && !r.isCut &&
				!slices.ContainsFunc(r.layout, func(b block) bool { return b.rowBytes == 0 || b.members[0].index.scalers != nil })
			for _, b = range r.layout {
				whole := b.size()
				if shared {
					b.rows = int64(float64(b.rows) * float64(left) / float64(r.chunkBytes))
					whole = b.size()
				} else if b.rowBytes > 0 {
					b.rows = min(b.rows, (r.end-from)/int64(b.rowBytes))
				}
				if b.at = from; b.rows > 0 && !yield(&b) {
					return
				}
				if from += whole; from >= r.end {
					break
				}
			}
		}
	}
}

// arrange works out the blocks of a chunk.
func (r *segments) arrange() error {
	var filled []*object
	daqmx := 0
	for _, o := range r.list {
		if o.hasData && o.index.count > 0 {
			if filled = append(filled, o); o.index.scalers != nil {
				daqmx++
			}
		}
	}
	var layout []block
	var err error
	switch {
	case len(filled) == 0:
		return errors.New("they have data of no channel")
	case daqmx == len(filled):
		layout, err = r.arrangeBuffers(filled)
	case daqmx > 0:
		return errors.New("they mix DAQmx data with other data")
	default:
		layout, err = r.arrangeChannels(filled)
	}
	r.chunkBytes = 0
	for i := range layout {
		if r.chunkBytes += layout[i].size(); r.chunkBytes > 1<<61 {
			return errors.New("their sizes are out of range")
		}
	}
	if err == nil && r.chunkBytes == 0 {
		err = errors.New("their channels take no room")
	}
	if err == nil {
		r.layout = layout
	}
	return err
}

func (r *segments) newMember(o *object, t dataType, offset int) member {
	m := member{object: o, dataType: t, number: numbers[t], input: rawInput}
	m.number.Offset, m.number.BigEndian = offset, r.flags&isBigEndian != 0
	return m
}

func (r *segments) arrangeChannels(filled []*object) (layout []block, err error) {
	unknownBytes := r.sizeOfUnknown(filled)
	for _, o := range filled {
		x := o.index
		size := x.dataType.size()
		switch {
		case x.dataType == stringType && (r.flags&isInterleaved != 0 && len(filled) > 1 || x.textBytes < 4*x.count):
			return nil, errors.New("their texts are interleaved, or have no room")
		case x.dataType != stringType && size == 0:
			if size = unknownBytes; size == 0 {
				return nil, fmt.Errorf("the size of the values of %q (type %#x) is unknown", o.name(), x.dataType)
			}
		}
		if r.flags&isInterleaved == 0 || len(layout) == 0 {
			layout = append(layout, block{rows: x.count, textBytes: x.textBytes})
		}
		b := &layout[len(layout)-1]
		b.members = append(b.members, r.newMember(o, x.dataType, b.rowBytes))
		b.rowBytes += size
	}
	return layout, nil
}

// sizeOfUnknown returns the size of a value of unknown type, such as an extended
// float, if one size makes the segment's data exactly one chunk, and else 0.
func (r *segments) sizeOfUnknown(filled []*object) int {
	const mostBytes = 16
	left, count := r.end-r.dataAt, int64(0)
	for _, o := range filled {
		if left -= o.index.textBytes + o.index.count*int64(o.index.dataType.size()); o.index.dataType != stringType && o.index.dataType.size() == 0 {
			count += o.index.count
		}
	}
	if count == 0 || left <= 0 || left%count != 0 || left/count > mostBytes || r.isCut {
		return 0
	}
	return int(left / count)
}

// arrangeBuffers gives each of DAQmx's buffers, one for each device, a block.
func (r *segments) arrangeBuffers(filled []*object) ([]block, error) {
	widths := filled[0].index.widths
	layout := make([]block, len(widths))
	for _, o := range filled {
		for _, s := range o.index.scalers {
			if s.buffer >= len(widths) || o.index.widths[s.buffer] != widths[s.buffer] || widths[s.buffer] == 0 || o.index.count > 1<<36 {
				return nil, errors.New("their DAQmx channels differ on the sizes of their buffers")
			}
			m, b := r.newMember(o, s.dataType, s.offset), &layout[s.buffer]
			if o.index.dataType == daqmxType {
				m.input = s.id
			}
			if s.bit >= 0 && m.number.Bits > 0 {
				if m.number.BigEndian {
					m.number.Offset += s.dataType.size() - 1
				}
				m.number = channels.Number{Offset: m.number.Offset, Shift: s.bit, Bits: 1}
			}
			b.rows, b.rowBytes, b.members = max(b.rows, o.index.count), widths[s.buffer], append(b.members, m)
		}
	}
	return slices.DeleteFunc(layout, func(b block) bool { return b.rows == 0 }), nil
}

// rows yields a block's rows in parts, each valid until the next.
func (r *segments) rows(b *block) iter.Seq[channels.Records] {
	return func(yield func(channels.Records) bool) {
		size := int64(b.rowBytes)
		most := max(1, min(channels.BatchBytes/size, batchValues/int64(len(b.members))))
		for first := int64(0); first < b.rows; first += most {
			data := r.source.Bytes(b.at+first*size, min(most, b.rows-first)*size)
			if len(data) < b.rowBytes || !yield(channels.Records{Data: data, Size: b.rowBytes, Count: len(data) / b.rowBytes}) {
				return
			}
		}
	}
}

// texts yields those of a block that are whole. The offsets of their ends come first.
func (r *segments) texts(b *block) iter.Seq[string] {
	return func(yield func(string) bool) {
		const atOnce, mostBytes = 4096, 1024
		textsAt, previous := b.at+4*b.rows, int64(0)
		offset := channels.Number{Bits: 32, BigEndian: r.flags&isBigEndian != 0}
		for first := int64(0); first < b.rows && textsAt <= r.end; first += atOnce {
			data := r.source.Bytes(b.at+4*first, 4*min(atOnce, b.rows-first))
			for _, v := range offset.AppendValues(nil, channels.Records{Data: data, Size: 4, Count: len(data) / 4}) {
				end := int64(v)
				if end < previous || textsAt+end > b.at+b.textBytes {
					r.warn("texts of %q were left out, as their offsets are damaged", b.members[0].name())
					return
				}
				if textsAt+end > r.end || !yield(channels.Shorten(channels.Text(r.source.Bytes(textsAt+previous, min(end-previous, mostBytes+4))), mostBytes)) {
					return
				}
				previous = end
			}
		}
	}
}

func (o *object) name() string {
	if len(o.path) == 0 {
		return "/"
	}
	return o.path[len(o.path)-1]
}
