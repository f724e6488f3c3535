package can

import "math"

const (
	// The parameter groups of the transport protocol, which carries messages of over 8 bytes.
	connectionPGN = 0xEC00
	transferPGN   = 0xEB00
	// The first bytes of connection messages.
	requestToSend = 16
	broadcast     = 32
	abort         = 255

	packetBytes       = 7
	maxTransportBytes = 255 * packetBytes
	// mostTransfers bounds the long messages that are under way on one bus.
	mostTransfers = 256
)

// pgn returns the parameter group, without the destination of one that has any.
func (id ID) pgn() uint32 {
	pgn := uint32(id) >> 8 & 0x3FFFF
	if pgn>>8&0xFF < 240 {
		pgn &^= 0xFF
	}
	return pgn
}

func (id ID) sourceAddress() int { return int(id & 0xFF) }

// firstReserved returns the lowest raw value by which J1939 means "not available" or
// "error", or 0. All ones is a real state of a field of under a byte.
func (s *Signal) firstReserved() uint64 {
	if s.Signed || s.Float || s.Bits < 8 || s.Enumeration {
		return 0
	}
	// The standard reserves the top five values of the high byte, but proprietary messages may use them.
	if first := uint64(0xFB) << (s.Bits - 8); s.Bits%8 == 0 && s.Min < s.Max && s.Factor > 0 && (Value{s, first}).Number() > s.Max {
		return first
	}
	return math.MaxUint64 >> (64 - s.Bits)
}

// transfer is a long message that is under way.
type transfer struct {
	id           ID
	size, frames int
	data         []byte
}

// transfers are those of one bus, by destination and source.
type transfers map[uint16]*transfer

// take follows the transport protocol, and returns the message that a frame completes.
func (all transfers) take(f *Frame) *transfer {
	if len(f.Data) < 2 {
		return nil
	}
	key, d := uint16(f.ID), f.Data
	if f.ID.pgn() == connectionPGN {
		if d[0] == abort {
			delete(all, key)
		} else if len(d) >= 8 && (d[0] == requestToSend || d[0] == broadcast) {
			if delete(all, key); len(all) == mostTransfers {
				clear(all)
			}
			pgn := uint32(d[5]) | uint32(d[6])<<8 | uint32(d[7]&3)<<16
			all[key] = &transfer{id: NewID(pgn<<8|uint32(f.ID.sourceAddress()), true), size: int(d[1]) | int(d[2])<<8, frames: 1}
		}
		return nil
	}
	t, offset := all[key], (int(d[0])-1)*packetBytes
	// A receiver may ask for packets again, but one that is missed spoils those after it.
	if t == nil || offset < 0 || offset > len(t.data) {
		return nil
	}
	t.data, t.frames = append(t.data[:offset], d[1:min(len(d), 1+packetBytes)]...), t.frames+1
	if len(t.data) < t.size {
		return nil
	}
	delete(all, key)
	t.data = t.data[:t.size]
	return t
}
