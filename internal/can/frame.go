// Package can decodes CAN frames with DBC files. It knows nothing of logs or the store.
package can

import "fmt"

const (
	maxStandardID = 0x7FF
	maxExtendedID = 0x1FFFFFFF
	// extendedFlag marks a 29-bit id, in DBC files and most logs.
	extendedFlag = 1 << 31
	// MaxDataBytes is the payload of the longest CAN FD frame.
	MaxDataBytes = 64
)

// Kind tells the frames that carry data from the others.
type Kind uint8

// The kinds of frame.
const (
	DataFrame Kind = iota
	RemoteFrame
	ErrorFrame
)

// ID is a frame's identifier, with bit 31 set if it has 29 bits.
type ID uint32

// NewID drops any flags from an identifier. It is extended if so stated, if it
// has bit 31, or if it does not fit 11 bits.
func NewID(id uint32, extended bool) ID {
	if extended || id&extendedFlag != 0 || id&maxExtendedID > maxStandardID {
		return ID(id&maxExtendedID | extendedFlag)
	}
	return ID(id & maxStandardID)
}

// Extended reports whether the identifier has 29 bits.
func (id ID) Extended() bool { return id&extendedFlag != 0 }

// String has three hexadecimal digits for 11 bits, and eight for 29.
func (id ID) String() string {
	if id.Extended() {
		return fmt.Sprintf("0x%08X", uint32(id&maxExtendedID))
	}
	return fmt.Sprintf("0x%03X", uint32(id))
}

// Frame is one classic or FD frame. Whoever takes one keeps none of its memory.
type Frame struct {
	// Time is in nanoseconds.
	Time int64
	// Bus is an interface's name such as can0, or a [BusName].
	Bus  string
	ID   ID
	Kind Kind
	Data []byte
}

var busNames = func() (names [256]string) {
	for i := range names {
		names[i] = fmt.Sprint("CAN", i)
	}
	return names
}()

// BusName names a bus that a log knows by number.
func BusName(number int) string {
	if number >= 0 && number < len(busNames) {
		return busNames[number]
	}
	return fmt.Sprint("CAN", number)
}

// DataLength returns the bytes that a CAN FD length code stands for.
func DataLength(code int) int {
	return int([...]uint8{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}[code&15])
}
