package wire

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/pierrec/lz4/v4"
)

// appendBlock appends src as a bare LZ4 block.
func appendBlock(dst, src []byte) ([]byte, error) {
	// With room for the bound, incompressible data comes out as literals.
	dst = slices.Grow(dst, lz4.CompressBlockBound(len(src)))
	n, err := lz4.CompressBlock(src, dst[len(dst):cap(dst)], nil)
	return dst[:len(dst)+n], err
}

// blockSize returns what a bare LZ4 block decompresses to, or -1 if it is
// corrupt. A block does not state its size, so this adds up its sequences.
func blockSize(block []byte) int64 {
	var size int64
	for at := 0; at < len(block); {
		token := block[at]
		literals, next := sequenceLength(block, at+1, token>>4)
		if literals > int64(len(block)-next) {
			return -1
		}
		size, at = size+literals, next+int(literals)
		if at == len(block) {
			return size
		}
		if at+2 > len(block) {
			return -1
		}
		if offset := int64(binary.LittleEndian.Uint16(block[at:])); offset == 0 || offset > size {
			return -1
		}
		const leastMatch = 4
		match, next := sequenceLength(block, at+2, token&15)
		size, at = size+match+leastMatch, next
	}
	return -1
}

// sequenceLength extends a token's nibble with the bytes from at on.
func sequenceLength(block []byte, at int, nibble byte) (length int64, next int) {
	length = int64(nibble)
	for more := nibble == 15; more && at < len(block); at++ {
		length, more = length+int64(block[at]), block[at] == 255
	}
	return length, at
}

// expander decompresses blocks of a bounded size into a buffer that it reuses.
type expander struct {
	limit  int
	buffer []byte
}

func (e *expander) checkSize(size int64) error {
	if size > int64(e.limit) {
		return refuse(Oversized, "a block of %d bytes is over the limit of %d (limits.decompressed_bytes)", size, e.limit)
	}
	return nil
}

// block expands a bare block whose [blockSize] is size.
func (e *expander) block(block []byte, size int64) ([]byte, error) {
	if size < 0 {
		return nil, refuse(Corrupt, "%d bytes are not an LZ4 block", len(block))
	}
	if err := e.checkSize(size); err != nil {
		return nil, err
	}
	e.buffer = slices.Grow(e.buffer[:0], int(size))[:size]
	if n, err := lz4.UncompressBlock(block, e.buffer); err != nil || n != len(e.buffer) {
		return nil, refuse(Corrupt, "an LZ4 block of %d bytes does not decompress", len(block))
	}
	return e.buffer, nil
}

var frameMagic = []byte{0x04, 0x22, 0x4d, 0x18}

// anyFraming expands a bare block, a block behind its size, or an LZ4 frame,
// as the specification does not say which the stream carries.
func (e *expander) anyFraming(message []byte) ([]byte, error) {
	if bytes.HasPrefix(message, frameMagic) {
		return e.frame(message)
	}
	if len(message) > 4 {
		if stated := int64(binary.LittleEndian.Uint32(message)); stated <= int64(e.limit) && stated == blockSize(message[4:]) {
			return e.block(message[4:], stated)
		}
	}
	return e.block(message, blockSize(message))
}

func (e *expander) frame(frame []byte) ([]byte, error) {
	out := bytes.NewBuffer(e.buffer[:0])
	_, err := out.ReadFrom(io.LimitReader(lz4.NewReader(bytes.NewReader(frame)), int64(e.limit)+1))
	if e.buffer = out.Bytes(); err != nil {
		return nil, refuse(Corrupt, "LZ4 frame: %v", err)
	}
	if len(e.buffer) > e.limit {
		return nil, refuse(Oversized, "an LZ4 frame is over the limit of %d bytes (limits.decompressed_bytes)", e.limit)
	}
	return e.buffer, nil
}
