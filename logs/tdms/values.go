package tdms

import (
	"encoding/binary"
	"math"
	"math/bits"
	"time"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

// dataType is a code of the format.
type dataType uint32

const (
	stringType        dataType = 0x20
	booleanType       dataType = 0x21
	timestampType     dataType = 0x44
	complexSingleType dataType = 0x08000c
	complexDoubleType dataType = 0x10000d
	daqmxType         dataType = 0xFFFFFFFF

	// epoch1904 is LabVIEW's, in Unix seconds.
	epoch1904 = -2_082_844_800
)

// numbers has the form of each type that is one number. Of a complex one, that is the real part.
var numbers = map[dataType]channels.Number{
	1: {Kind: channels.Signed, Bits: 8}, 2: {Kind: channels.Signed, Bits: 16}, 3: {Kind: channels.Signed, Bits: 32}, 4: {Kind: channels.Signed, Bits: 64},
	5: {Bits: 8}, 6: {Bits: 16}, 7: {Bits: 32}, 8: {Bits: 64}, booleanType: {Bits: 8},
	9: {Kind: channels.Float, Bits: 32}, 0x19: {Kind: channels.Float, Bits: 32}, complexSingleType: {Kind: channels.Float, Bits: 32},
	10: {Kind: channels.Float, Bits: 64}, 0x1A: {Kind: channels.Float, Bits: 64}, complexDoubleType: {Kind: channels.Float, Bits: 64},
}

// scalerTypes are the types by DAQmx's own codes.
var scalerTypes = map[uint32]dataType{0: 5, 1: 1, 2: 6, 3: 2, 4: 7, 5: 3, 6: 8, 7: 4, 8: 9, 9: 10, 0xFFFFFFFF: timestampType}

func (t dataType) isComplex() bool { return t == complexSingleType || t == complexDoubleType }

// size is 0 for text, and for a type that is unknown.
func (t dataType) size() int {
	switch {
	case t == timestampType:
		return 16
	case t.isComplex():
		return numbers[t].Bits / 4
	}
	return numbers[t].Bits / 8
}

// timestamp is in nanoseconds. One before 1970 is not a date: it counts from 1904, which LabVIEW uses for 0.
type timestamp struct {
	nanos int64
	dated bool
}

func timestampOf(b []byte, bigEndian bool) timestamp {
	fraction, seconds := binary.LittleEndian.Uint64(b), int64(binary.LittleEndian.Uint64(b[8:]))
	if bigEndian {
		seconds, fraction = int64(binary.BigEndian.Uint64(b)), binary.BigEndian.Uint64(b[8:])
	}
	nanos, rest := bits.Mul64(fraction, uint64(time.Second))
	t := timestamp{dated: seconds >= -epoch1904}
	if t.dated {
		seconds += epoch1904
	}
	if t.nanos = channels.NoTime; math.Abs(float64(seconds)) < 8e9 {
		t.nanos = seconds*int64(time.Second) + int64(nanos+rest>>63)
	}
	return t
}

// properties are strings, float64s, bools and timestamps.
type properties map[string]any

func (p properties) text(name string) string {
	text, _ := p[name].(string)
	return text
}

func (p properties) number(name string, otherwise float64) float64 {
	if v, ok := p[name].(float64); ok {
		return v
	}
	return otherwise
}

// date returns 0 unless a property is one.
func (p properties) date(name string) int64 {
	if t, _ := p[name].(timestamp); t.dated && t.nanos != channels.NoTime {
		return t.nanos
	}
	return 0
}
