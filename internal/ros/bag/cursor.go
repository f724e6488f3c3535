package bag

import (
	"encoding/binary"
	"errors"
	"math"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian

	errShortRecord = errors.New("a record runs past the end of what holds it")
)

// cursor reads little-endian fields. Past the end it gives zeros, and sets short.
type cursor struct {
	rest  []byte
	short bool
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.rest, c.short = nil, true
		return nil
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) unsigned(size uint64) uint64 {
	var padded [8]byte
	copy(padded[:], c.take(size))
	return le.Uint64(padded[:])
}

func (c *cursor) u16() uint16 { return uint16(c.unsigned(2)) }
func (c *cursor) u32() uint32 { return uint32(c.unsigned(4)) }

// i64 reads an unsigned number, and saturates.
func (c *cursor) i64() int64 { return int64(min(c.unsigned(8), math.MaxInt64)) }

// sized reads bytes that follow their length.
func (c *cursor) sized() []byte { return c.take(c.unsigned(4)) }
func (c *cursor) text() string  { return string(c.sized()) }

func (c *cursor) err() error {
	if c.short {
		return errShortRecord
	}
	return nil
}
