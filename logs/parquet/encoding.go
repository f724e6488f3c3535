package parquet

import (
	"encoding/binary"
	"fmt"

	"github.com/parquet-go/parquet-go/format"
)

// values returns the bytes of a page's next value, which are valid until the next call, or false if the page is damaged.
type values func() (raw []byte, ok bool)

func (c *chunk) decode(encoding format.Encoding, in input) (values, error) {
	isWhole, isBytes := c.physical == format.Int32 || c.physical == format.Int64, c.physical == format.ByteArray || c.physical == format.FixedLenByteArray
	switch size := c.size; {
	case in.failed:
		return nil, errPage
	case encoding == format.PlainDictionary || encoding == format.RLEDictionary: //nolint:staticcheck // Files still have it.
		width := int(in.byte())
		indexes := newRuns(in.data, width)
		return func() ([]byte, bool) {
			raw, ok := c.dictionary.entry(indexes.next(), size)
			return raw, ok && !indexes.failed
		}, nil
	case c.physical == format.Boolean && encoding == format.Plain:
		truths := runs{width: 1, packed: packed{data: in.data}, left: 8 * uint64(len(in.data))}
		return truths.asValues(), nil
	case c.physical == format.Boolean && encoding == format.RLE:
		truths := newRuns(in.take(in.fixed(4)), 1)
		return truths.asValues(), nil
	case encoding == format.Plain:
		return func() ([]byte, bool) {
			length := uint64(size)
			if size == 0 {
				length = in.fixed(4)
			}
			raw := in.take(length)
			return raw, !in.failed
		}, nil
	case encoding == format.ByteStreamSplit && size > 0:
		return splitValues(in.data, size), nil
	case encoding == format.DeltaBinaryPacked && isWhole:
		numbers, raw := newDeltas(in), make([]byte, 8)
		return func() ([]byte, bool) {
			binary.LittleEndian.PutUint64(raw, numbers.next())
			return raw[:size], !numbers.failed
		}, nil
	case (encoding == format.DeltaLengthByteArray || encoding == format.DeltaByteArray) && isBytes:
		return deltaTexts(in, encoding == format.DeltaByteArray, size), nil
	}
	return nil, fmt.Errorf("it is in the encoding %v, which is not read", encoding)
}

// splitValues reads values whose first bytes come together, then their second bytes, and so on.
func splitValues(data []byte, size int) values {
	var raw []byte
	count, at := len(data)/size, -1
	return func() ([]byte, bool) {
		if at++; at >= count {
			return nil, false
		}
		raw = raw[:0]
		for i := range size {
			raw = append(raw, data[i*count+at])
		}
		return raw, true
	}
}

// deltaTexts reads texts that follow all their lengths. With prefixes, each starts with a part of the one before.
func deltaTexts(in input, hasPrefixes bool, size int) values {
	var prefixes deltas
	if hasPrefixes {
		prefixes = newDeltas(in)
		in = prefixes.after()
	}
	lengths := newDeltas(in)
	in = lengths.after()
	var raw []byte
	return func() ([]byte, bool) {
		shared := uint64(0)
		if hasPrefixes {
			shared = uint64(uint32(prefixes.next()))
		}
		if shared > uint64(len(raw)) {
			return nil, false
		}
		raw = append(raw[:shared], in.take(uint64(uint32(lengths.next())))...)
		return raw, !in.failed && !lengths.failed && !prefixes.failed && (size == 0 || len(raw) == size)
	}
}

// dictionary is the plain values that a chunk's pages refer to.
type dictionary struct {
	data []byte
	// starts are where the values are, if each has its own length.
	starts []uint32
}

func (d *dictionary) index(size int) error {
	d.starts = d.starts[:0]
	for in := (input{data: d.data}); size == 0 && len(in.data) > 0; {
		start := uint32(len(d.data) - len(in.data))
		if in.take(in.fixed(4)); in.failed {
			return errPage
		}
		d.starts = append(d.starts, start)
	}
	return nil
}

func (d *dictionary) entry(index uint64, size int) ([]byte, bool) {
	if size > 0 {
		if end := (index + 1) * uint64(size); end <= uint64(len(d.data)) {
			return d.data[end-uint64(size) : end], true
		}
	} else if index < uint64(len(d.starts)) {
		in := input{data: d.data[d.starts[index]:]}
		return in.take(in.fixed(4)), true
	}
	return nil, false
}

// packed is numbers of a few bits each, the lowest bit first.
type packed struct {
	data []byte
	bit  uint
}

// next gives zeros beyond the data.
func (p *packed) next(width uint) uint64 {
	var room [9]byte
	word, shift := p.data[min(p.bit/8, uint(len(p.data))):], p.bit%8
	if len(word) < len(room) {
		copy(room[:], word)
		word = room[:]
	}
	p.bit += width
	return (binary.LittleEndian.Uint64(word)>>shift | uint64(word[8])<<(64-shift)) & (1<<width - 1)
}

// runs reads the hybrid encoding, in which a run either repeats a number or packs several.
type runs struct {
	input
	width uint
	// left counts the rest of the run.
	left     uint64
	repeats  bool
	repeated uint64
	packed   packed
}

func newRuns(data []byte, width int) runs {
	r := runs{input: input{data: data}, width: uint(width)}
	if width > 32 {
		r.fail()
	}
	return r
}

func (r *runs) next() uint64 {
	for r.left == 0 {
		header := uint64(uint32(r.uvarint()))
		if r.failed {
			return 0
		}
		if r.left, r.repeats = header>>1, header&1 == 0; r.repeats {
			r.repeated = r.fixed(int(r.width+7) / 8)
			continue
		}
		// The last run may lack its padding.
		r.packed = packed{data: r.take(min(r.left*uint64(r.width), uint64(len(r.data))))}
		if r.left *= 8; r.width > 0 {
			r.left = 8 * uint64(len(r.packed.data)) / uint64(r.width)
		}
	}
	if r.left--; r.repeats {
		return r.repeated
	}
	return r.packed.next(r.width)
}

func (r *runs) asValues() values {
	raw := make([]byte, 1)
	return func() ([]byte, bool) {
		raw[0] = byte(r.next())
		return raw, !r.failed
	}
}

// deltas reads a first number and then blocks of differences, each in parts of one width.
type deltas struct {
	input
	parts, partSize uint64
	// left counts the numbers after the first that are still to be read, and inPart those of the current part.
	left, inPart uint64
	started      bool
	value, least uint64
	widths       []byte
	width        uint
	packed       packed
}

func newDeltas(in input) deltas {
	const mostInBlock = 1 << 20
	block, parts, count, first := in.uvarint(), in.uvarint(), in.uvarint(), in.zigzag()
	if parts == 0 || block > mostInBlock || block/parts < 8 {
		return deltas{input: input{failed: true}, started: true}
	}
	return deltas{input: in, parts: parts, partSize: block / parts, left: max(count, 1) - 1, started: count == 0, value: first}
}

func (d *deltas) next() uint64 {
	if !d.started {
		d.started = true
		return d.value
	}
	if d.inPart == 0 && !d.startPart() {
		d.fail()
		return 0
	}
	d.inPart--
	d.value += d.least + d.packed.next(d.width)
	return d.value
}

func (d *deltas) startPart() bool {
	if d.left > 0 && len(d.widths) == 0 {
		d.least = d.zigzag()
		d.widths = d.take(d.parts)
	}
	if d.left == 0 || d.failed || d.widths[0] > 64 {
		return false
	}
	d.width, d.widths, d.inPart = uint(d.widths[0]), d.widths[1:], min(d.left, d.partSize)
	// The last part may lack its padding.
	needed := (d.inPart*uint64(d.width) + 7) / 8
	d.packed = packed{data: d.take(max(needed, min(d.partSize*uint64(d.width)/8, uint64(len(d.data)))))}
	d.left -= d.inPart
	return !d.failed
}

// after returns what follows the numbers, and leaves them unread.
func (d *deltas) after() input {
	ahead := *d
	for ahead.left > 0 {
		if !ahead.startPart() {
			return input{failed: true}
		}
	}
	return ahead.input
}
