package mdf

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

const (
	// mostDataBytes keeps sums of sizes from overflowing.
	mostDataBytes = 1 << 50
	// windowBytes is the standard's bound on a compressed block. Larger ones are unpacked in parts,
	// unless they are transposed, which needs the whole.
	windowBytes         = 4 << 20
	mostTransposedBytes = 96 << 20
)

var errCut = errors.New("the file is cut short")

// data is the content of a run of blocks.
type data struct {
	source  *channels.Source
	extents []extent
	size    int64
	// fault is why there is less than there should be.
	fault error
	// narrow keeps the window small, where many are open at once.
	narrow bool

	// window is the unpacked part of one compressed block, and rest gives what follows it.
	window, spare []byte
	windowAt      int64
	unpacking     *extent
	rest          io.Reader
}

// extent is one block's content, which is at start in its data.
type extent struct {
	start, at, size int64
	zip             *zip
}

// zip says how a block is compressed. Odd methods transpose so many columns first.
type zip struct {
	method, columns int
	size            int64
}

func (d *data) add(e extent) {
	if have := max(0, d.source.Size-e.at); e.zip == nil && e.size > have {
		e.size, d.fault = have, errCut
	} else if e.zip != nil && e.zip.size > have {
		d.fault = errCut
	}
	if e.size > 0 && d.size < mostDataBytes {
		e.start, d.size = d.size, d.size+e.size
		d.extents = append(d.extents, e)
	}
}

// stored returns the bytes that the data takes in the file.
func (d *data) stored() (size int64) {
	for _, e := range d.extents {
		if e.zip != nil {
			e.size = min(e.zip.size, d.source.Size)
		}
		size += e.size
	}
	return size
}

// readAt returns how much of b it filled. A gap between extents reads as zeros.
func (d *data) readAt(b []byte, at int64) (filled int) {
	for filled < len(b) && at >= 0 && at < d.size {
		i := sort.Search(len(d.extents), func(i int) bool { return d.extents[i].start+d.extents[i].size > at })
		if i == len(d.extents) {
			break
		}
		e := &d.extents[i]
		part, n := b[filled:][:min(int64(len(b)-filled), e.start+e.size-at)], 0
		switch {
		case at < e.start:
			n = int(min(int64(len(part)), e.start-at))
			clear(part[:n])
		case e.zip == nil:
			n, _ = d.source.ReadAt(part, e.at+at-e.start)
		default:
			n = copy(part, d.unpacked(e, at))
		}
		if n == 0 {
			break
		}
		filled, at = filled+n, at+int64(n)
	}
	return filled
}

// unpacked returns some of a compressed block from a place on. After damage, the data ends before the block.
func (d *data) unpacked(e *extent, at int64) []byte {
	var err error
	if d.unpacking != e || at < d.windowAt {
		d.window, d.windowAt, d.unpacking = d.window[:0], e.start, e
		d.rest, err = e.open(d.source)
	}
	for err == nil && at >= d.windowAt+int64(len(d.window)) {
		err = d.advance(e)
	}
	if err == nil {
		return d.window[at-d.windowAt:]
	}
	if d.size, d.unpacking = e.start, nil; e.zip.size <= d.source.Size-e.at {
		d.fault = fmt.Errorf("the compressed data at byte %d cannot be unpacked (%w)", e.at, err)
	}
	return nil
}

func (e *extent) isTransposed() bool { return e.zip.method%2 == 1 && e.zip.columns > 1 }

func (e *extent) open(source *channels.Source) (io.Reader, error) {
	packed := bufio.NewReaderSize(io.NewSectionReader(source, e.at, min(e.zip.size, source.Size)), 32<<10)
	switch {
	case e.isTransposed() && e.size > mostTransposedBytes:
		return nil, fmt.Errorf("it is a transposed block of %d bytes, and the standard allows %d", e.size, windowBytes)
	case e.zip.method/2 == 0:
		return zlib.NewReader(packed)
	case e.zip.method/2 == 1:
		// With one worker it starts no goroutine, and needs no closing.
		return zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(8*windowBytes), zstd.WithDecoderMaxMemory(mostTransposedBytes))
	case e.zip.method/2 == 2:
		return lz4.NewReader(packed), nil
	}
	return nil, fmt.Errorf("its method, %d, is unknown", e.zip.method)
}

// advance moves the window on. It grows only as bytes come, whatever the block claims.
func (d *data) advance(e *extent) error {
	d.windowAt += int64(len(d.window))
	left := e.start + e.size - d.windowAt
	want := int(min(left, windowBytes))
	if e.isTransposed() {
		want = int(left)
	} else if d.narrow {
		want = min(want, windowBytes/32)
	}
	for d.window = d.window[:0]; len(d.window) < want; {
		have := len(d.window)
		d.window = slices.Grow(d.window, min(want-have, max(3*have, 64<<10)))
		n, err := io.ReadFull(d.rest, d.window[have:min(want, cap(d.window))])
		if d.window = d.window[:have+n]; err != nil {
			// What a cut left of a block is good, unless it is transposed.
			if len(d.window) > 0 && !e.isTransposed() && e.zip.size > d.source.Size-e.at {
				return nil
			}
			return err
		}
	}
	if int64(want) == left {
		// The checksum comes last.
		if _, err := d.rest.Read(make([]byte, 1)); err != nil && !errors.Is(err, io.EOF) && e.zip.size <= d.source.Size-e.at {
			return err
		}
	}
	if e.isTransposed() {
		d.spare = slices.Grow(d.spare[:0], want)[:want]
		untranspose(d.spare, d.window, e.zip.columns)
		d.window, d.spare = d.spare, d.window
	}
	return nil
}

// untranspose turns columns back into rows. Bytes that fill no row are as they were.
func untranspose(dst, src []byte, columns int) {
	const tile = 64 // rows at a time, which stay in the cache
	rows := len(src) / columns
	for first := 0; first < rows; first += tile {
		count, column := min(tile, rows-first), 0
		for ; count == tile && column+8 <= columns; column += 8 {
			for row := first; row < first+tile; row += 8 {
				transposeSquare(dst[row*columns+column:], columns, src[column*rows+row:], rows)
			}
		}
		for ; column < columns; column++ {
			out := dst[first*columns+column:]
			for i, b := range src[column*rows+first:][:count] {
				out[i*columns] = b
			}
		}
	}
	copy(dst[rows*columns:], src[rows*columns:])
}

// transposeSquare does eight lines of eight bytes, by swapping quarters, then their quarters, then bytes.
func transposeSquare(dst []byte, dstStride int, src []byte, srcStride int) {
	line := func(i int) uint64 { return le.Uint64(src[i*srcStride:]) }
	swap := func(a, b uint64, shift int, mask uint64) (uint64, uint64) {
		t := (a>>shift ^ b) & mask
		return a ^ t<<shift, b ^ t
	}
	put := func(i int, a, b uint64) {
		a, b = swap(a, b, 8, 0x00ff00ff00ff00ff)
		le.PutUint64(dst[i*dstStride:], a)
		le.PutUint64(dst[(i+1)*dstStride:], b)
	}
	const halves, pairs = 0x00000000ffffffff, 0x0000ffff0000ffff
	a, e := swap(line(0), line(4), 32, halves)
	b, f := swap(line(1), line(5), 32, halves)
	c, g := swap(line(2), line(6), 32, halves)
	d, h := swap(line(3), line(7), 32, halves)
	a, c = swap(a, c, 16, pairs)
	b, d = swap(b, d, 16, pairs)
	e, g = swap(e, g, 16, pairs)
	f, h = swap(f, h, 16, pairs)
	put(0, a, b)
	put(2, c, d)
	put(4, e, f)
	put(6, g, h)
}

// reader takes short pieces of data, mostly in order.
type reader struct {
	data     *data
	buffer   []byte
	bufferAt int64
}

// bytes returns nil unless the data has all of the stretch. It is valid until the next call.
func (r *reader) bytes(at int64, size int) []byte {
	const bufferBytes = 64 << 10
	if at < 0 || int64(size) > r.data.size-at {
		return nil
	}
	if from := at - r.bufferAt; from < 0 || from+int64(size) > int64(len(r.buffer)) {
		// Keeping the overlap spares unpacking the block before again.
		kept := 0
		if from >= 0 && from < int64(len(r.buffer)) {
			kept = copy(r.buffer, r.buffer[from:])
		}
		want := int(min(int64(max(size, bufferBytes)), r.data.size-at))
		r.buffer = slices.Grow(r.buffer[:kept], max(0, want-kept))[:max(want, kept)]
		r.buffer, r.bufferAt = r.buffer[:kept+r.data.readAt(r.buffer[kept:], at+int64(kept))], at
		if len(r.buffer) < size {
			return nil
		}
	}
	return r.buffer[at-r.bufferAt:][:size:size]
}
