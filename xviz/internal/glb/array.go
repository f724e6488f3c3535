package glb

import (
	"encoding/binary"
	"math"
	"unsafe"
)

// The glTF component types. Int32 and Float64 are not in the standard, but XVIZ
// writers use them when handed such arrays.
const (
	Int8    = 5120
	Uint8   = 5121
	Int16   = 5122
	Uint16  = 5123
	Int32   = 5124
	Uint32  = 5125
	Float32 = 5126
	Float64 = 5130
)

func componentBytes(componentType int) int {
	switch componentType {
	case Int8, Uint8:
		return 1
	case Int16, Uint16:
		return 2
	case Int32, Uint32, Float32:
		return 4
	case Float64:
		return 8
	}
	return 0
}

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// Array is the content of an accessor or an image.
type Array struct {
	ComponentType int
	Data          []byte
	IsImage       bool
}

// Len returns the number of components.
func (a Array) Len() int {
	if len(a.Data) == 0 {
		return 0
	}
	return len(a.Data) / componentBytes(a.ComponentType)
}

func (a Array) at(i int) float64 {
	switch a.ComponentType {
	case Int8:
		return float64(int8(a.Data[i]))
	case Uint8:
		return float64(a.Data[i])
	case Int16:
		return float64(int16(le.Uint16(a.Data[2*i:])))
	case Uint16:
		return float64(le.Uint16(a.Data[2*i:]))
	case Int32:
		return float64(int32(le.Uint32(a.Data[4*i:])))
	case Uint32:
		return float64(le.Uint32(a.Data[4*i:]))
	case Float32:
		return float64(math.Float32frombits(le.Uint32(a.Data[4*i:])))
	}
	return math.Float64frombits(le.Uint64(a.Data[8*i:]))
}

// Float32s returns the components, without a copy where it can.
func (a Array) Float32s() []float32 {
	start := unsafe.Pointer(unsafe.SliceData(a.Data))
	if a.ComponentType == Float32 && littleEndian && uintptr(start)%4 == 0 && a.Len() > 0 {
		return unsafe.Slice((*float32)(start), a.Len())
	}
	return convert[float32](a)
}

// Float64s returns a copy of the components.
func (a Array) Float64s() []float64 { return convert[float64](a) }

func convert[T float32 | float64](a Array) []T {
	values := make([]T, a.Len())
	for i := range values {
		values[i] = T(a.at(i))
	}
	return values
}

// float32Bytes returns values as they are stored, without a copy where it can.
func float32Bytes(values []float32) []byte {
	if littleEndian {
		return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 4*len(values))
	}
	data := make([]byte, 0, 4*len(values))
	for _, value := range values {
		data = le.AppendUint32(data, math.Float32bits(value))
	}
	return data
}
