// Package block is the binary form of the columns in a recording.
package block

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/pierrec/lz4/v4"

	"github.com/xvizd/xvizd/rta"
)

// ErrCorrupt is wrapped by every error from reading a block.
var ErrCorrupt = errors.New("damaged")

const (
	plain      = 0
	compressed = 1
	decimal    = 2
	// squeezed is added to a method whose body has then been through Zstandard.
	squeezed = 4

	// headerBytes covers the checksum, the method and the payload's length.
	headerBytes = 4 + 1 + 4
	// maxExpansion is the most that LZ4 can expand its input by.
	maxExpansion = 255
	// minPackedBytes is the least payload worth trying to shrink.
	minPackedBytes = 64
	// skipsAfterFailure spares noise most attempts, which cost as much as storing it.
	skipsAfterFailure = 7
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// History remembers whether a channel's columns compress. The zero value is ready to use.
type History struct {
	skips uint8
}

// Packer wraps payloads as blocks, each valid until the next. The zero value is ready to use.
type Packer struct {
	lz4                   lz4.Compressor
	block, payload, inner []byte
}

// Pack returns the block for a payload, compressed if that pays.
func (p *Packer) Pack(payload []byte) []byte {
	p.block = p.compress(p.block, payload, &History{})
	return p.block
}

// Plain returns the block for a payload that will not be kept for long.
func (p *Packer) Plain(payload []byte) []byte {
	p.block = seal(append(begin(p.block), payload...), plain, len(payload))
	return p.block
}

// Times returns the block of some times, which several columns can share.
func (p *Packer) Times(times []int64) []byte {
	p.payload = appendTimes(p.payload[:0], times)
	return p.squeeze(append(begin(p.block), p.payload...), plain, &History{})
}

// Column returns the block whose payload is one column.
func (p *Packer) Column(c rta.Column, history *History) []byte {
	p.payload = AppendColumn(p.payload[:0], c)
	return p.column(c, history)
}

// Values returns the block of a column less its times, which [Join] puts back.
func (p *Packer) Values(c rta.Column, history *History) []byte {
	p.payload = append(appendHeading(p.payload[:0], c), c.Data...)
	return p.column(c, history)
}

func (p *Packer) column(c rta.Column, history *History) []byte {
	if c.Type.Width() == 8 && len(c.Data) >= minPackedBytes && c.Len() <= maxDecimals {
		if places, ok := placesOf(c.Data); ok {
			start := p.payload[:len(p.payload)-len(c.Data)]
			p.inner = seal(append(begin(p.inner), start...), plain, len(start))
			p.block = append(binary.AppendUvarint(begin(p.block), uint64(len(p.inner))), p.inner...)
			before := len(p.block)
			if p.block = appendDecimals(p.block, c.Data, places); len(p.block)-before <= len(c.Data)*5/8 {
				return p.squeeze(p.block, decimal, history)
			}
		}
	}
	p.block = p.compress(p.block, p.payload, history)
	return p.block
}

// compress makes a plain or compressed block in a buffer's memory.
func (p *Packer) compress(buffer, payload []byte, history *History) []byte {
	block := slices.Grow(begin(buffer), len(payload))
	if history.skips > 0 {
		history.skips--
	} else if len(payload) >= minPackedBytes {
		// Saving under an eighth is not worth the time that each read would spend.
		room := block[headerBytes : headerBytes+len(payload)-len(payload)/8]
		if n, err := p.lz4.CompressBlock(payload, room); err == nil && n > 0 {
			return seal(block[:headerBytes+n], compressed, len(payload))
		}
		history.skips = skipsAfterFailure
	}
	return seal(append(block, payload...), plain, len(payload))
}

// Checksum returns that which a block states for itself.
func Checksum(block []byte) uint32 {
	if len(block) < headerBytes {
		return 0
	}
	return binary.LittleEndian.Uint32(block)
}

func begin(buffer []byte) []byte { return append(buffer[:0], make([]byte, headerBytes)...) }

func seal(block []byte, method byte, payloadBytes int) []byte {
	block[4] = method
	binary.LittleEndian.PutUint32(block[5:], uint32(payloadBytes))
	binary.LittleEndian.PutUint32(block, crc32.Checksum(block[4:], castagnoli))
	return block
}

// Unpack returns a block's payload, which may share the block's memory.
func Unpack(block []byte) ([]byte, error) {
	if len(block) < headerBytes || binary.LittleEndian.Uint32(block) != crc32.Checksum(block[4:], castagnoli) {
		return nil, fmt.Errorf("%w: wrong checksum", ErrCorrupt)
	}
	method, size, body := block[4], int64(binary.LittleEndian.Uint32(block[5:])), block[headerBytes:]
	if method&squeezed != 0 {
		var err error
		if body, err = zstdDecoder.DecodeAll(body, nil); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrCorrupt, err)
		}
		method &^= squeezed
	}
	switch {
	case method == plain && size == int64(len(body)):
		return body, nil
	case method == compressed && size <= maxExpansion*int64(len(body)):
		payload := make([]byte, size)
		if n, err := lz4.UncompressBlock(body, payload); err == nil && n == len(payload) {
			return payload, nil
		}
	case method == decimal:
		if payload, ok := unpackDecimal(body, size); ok {
			return payload, nil
		}
	}
	return nil, fmt.Errorf("%w: the payload does not match its header", ErrCorrupt)
}

func unpackDecimal(body []byte, size int64) (payload []byte, ok bool) {
	innerBytes, n := binary.Uvarint(body)
	if n <= 0 || innerBytes < headerBytes || innerBytes > uint64(len(body)-n) || body[n+4] >= decimal {
		return nil, false
	}
	start, err := Unpack(body[n:][:innerBytes])
	if rest := size - int64(len(start)); err != nil || rest < 0 || rest > 8*maxDecimals {
		return nil, false
	}
	payload = make([]byte, size)
	return payload, readDecimals(payload[copy(payload, start):], body[n:][innerBytes:])
}
