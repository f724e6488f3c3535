package can

import (
	"encoding/binary"
	"math"
)

// Message is a DBC file's description of the frames of one id.
type Message struct {
	Name string
	ID   ID
	// Length is in bytes.
	Length  int
	Signals []*Signal

	j1939 bool
	// plain are the signals that no multiplexor switches.
	plain []*Signal
}

// Signal is one quantity in a message.
type Signal struct {
	Name, Unit, Comment string
	// Index is its place in the message's Signals.
	Index          int
	Bits           int
	Signed, Float  bool
	Factor, Offset float64
	// Min and Max are both 0 if the range is not stated.
	Min, Max float64
	// Labels is the value table, by raw value.
	Labels map[int64]string
	// Enumeration says that the labels are the values, and not just names for a few of them.
	Enumeration bool

	bigEndian bool
	// firstByte and endByte bound the bytes that hold it, and shift counts the bits before it in the first.
	firstByte, endByte int
	shift              uint
	// branches are the signals that this one switches.
	branches []branch
	// reserved is the lowest raw value that is no measurement, or 0 if all are.
	reserved uint64
}

// branch holds the signals that are sent while their multiplexor is in one of some ranges.
type branch struct {
	ranges  []valueRange
	signals []*Signal
}

type valueRange struct{ low, high uint64 }

// Value is a signal's bits in one frame. Those of a signed integer are extended to 64.
type Value struct {
	Signal *Signal
	Raw    uint64
}

// Unscaled returns the number that the bits stand for.
func (v Value) Unscaled() float64 {
	switch s := v.Signal; {
	case s.Float && s.Bits == 32:
		return float64(math.Float32frombits(uint32(v.Raw)))
	case s.Float:
		return math.Float64frombits(v.Raw)
	case s.Signed:
		return float64(int64(v.Raw))
	}
	return float64(v.Raw)
}

// Number returns the value in the signal's unit.
func (v Value) Number() float64 { return float64(v.Unscaled()*v.Signal.Factor) + v.Signal.Offset }

// Label returns the value's name in the value table.
func (v Value) Label() (string, bool) {
	label, ok := v.Signal.Labels[int64(v.Raw)]
	return label, ok
}

// place takes a DBC's start bit, which in Motorola order is the most significant.
func (s *Signal) place(start int) {
	if s.bigEndian {
		start ^= 7
	}
	s.firstByte, s.shift, s.endByte = start/8, uint(start%8), (start+s.Bits+7)/8
}

// readBytes is the most that one signal spans.
const readBytes = 9

// read needs readBytes from the signal's first byte on.
func (s *Signal) read(data []byte) uint64 {
	b, spare := data[s.firstByte:s.firstByte+readBytes], uint(64-s.Bits)
	var top uint64
	if s.bigEndian {
		top = binary.BigEndian.Uint64(b)<<s.shift | uint64(b[8])>>(8-s.shift)
	} else {
		top = (binary.LittleEndian.Uint64(b)>>s.shift | uint64(b[8])<<(64-s.shift)) << spare
	}
	if s.Signed {
		return uint64(int64(top) >> spare)
	}
	return top >> spare
}

func (s *Signal) isMeasurement(raw uint64) bool { return s.reserved == 0 || raw < s.reserved }

// appendValues adds those of the signals, and of the ones that they switch, that fit a length of data.
func appendValues(values []Value, signals []*Signal, data []byte, length int) []Value {
	for _, s := range signals {
		if s.endByte > length {
			continue
		}
		raw := s.read(data)
		if s.isMeasurement(raw) {
			values = append(values, Value{s, raw})
		}
		for i := range s.branches {
			if b := &s.branches[i]; b.holds(raw) {
				values = appendValues(values, b.signals, data, length)
			}
		}
	}
	return values
}

func (b *branch) holds(raw uint64) bool {
	for _, r := range b.ranges {
		if r.low <= raw && raw <= r.high {
			return true
		}
	}
	return false
}

// isEnumeration tells a table of states from one that names a quantity's special
// values. Those are zero, or lie at the top of the range.
func (s *Signal) isEnumeration() bool {
	if s.Float || s.Bits > 32 || s.Factor != 1 || s.Offset != 0 {
		return false
	}
	count, low := int64(1)<<s.Bits, 0
	for raw := range s.Labels {
		if raw >= 0 && raw < count/4+1 {
			low++
		}
	}
	return 2*int64(len(s.Labels)) > count || low >= 2 && (s.Unit == "" || s.Unit == "-" || low > 3)
}
