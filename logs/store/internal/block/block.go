// Package block is the binary form of the columns in a recording.
package block

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/pierrec/lz4/v4"
)

// ErrCorrupt is wrapped by every error from reading a block.
var ErrCorrupt = errors.New("damaged block")

const (
	plain      = 0
	compressed = 1

	// headerBytes covers the checksum, the method and the payload's length.
	headerBytes = 4 + 1 + 4
	// maxExpansion is the most that LZ4 can expand its input by.
	maxExpansion = 255
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Packer wraps payloads as blocks. The zero value is ready to use.
type Packer struct {
	lz4   lz4.Compressor
	block []byte
}

// History remembers, of a series of like payloads, whether they compress. The
// zero value is ready to use.
type History struct {
	skips uint8
}

// skipsAfterFailure spares noise most attempts, which cost as much as storing it.
const skipsAfterFailure = 7

// Pack returns the block for a payload, valid until the next call. The history may be nil.
func (p *Packer) Pack(payload []byte, history *History) []byte {
	if history == nil {
		history = &History{}
	}
	block := slices.Grow(p.block[:0], headerBytes+len(payload))[:headerBytes+len(payload)]
	p.block = block
	// Saving under an eighth is not worth the time that each read would spend.
	room := block[headerBytes : len(block)-len(payload)/8]
	block[4] = plain
	if history.skips > 0 {
		history.skips--
	} else if n, err := p.lz4.CompressBlock(payload, room); err == nil && n > 0 {
		block[4], block = compressed, block[:headerBytes+n]
	} else {
		history.skips = skipsAfterFailure
	}
	if block[4] == plain {
		copy(block[headerBytes:], payload)
	}
	binary.LittleEndian.PutUint32(block[5:], uint32(len(payload)))
	binary.LittleEndian.PutUint32(block, crc32.Checksum(block[4:], castagnoli))
	return block
}

// Unpack returns a block's payload, which may share the block's memory.
func Unpack(block []byte) ([]byte, error) {
	if len(block) < headerBytes || binary.LittleEndian.Uint32(block) != crc32.Checksum(block[4:], castagnoli) {
		return nil, fmt.Errorf("%w: wrong checksum", ErrCorrupt)
	}
	method, size, body := block[4], int64(binary.LittleEndian.Uint32(block[5:])), block[headerBytes:]
	switch {
	case method == plain && size == int64(len(body)):
		return body, nil
	case method == compressed && size <= maxExpansion*int64(len(body)):
		payload := make([]byte, size)
		if n, err := lz4.UncompressBlock(body, payload); err == nil && n == len(payload) {
			return payload, nil
		}
	}
	return nil, fmt.Errorf("%w: the payload does not match its header", ErrCorrupt)
}
