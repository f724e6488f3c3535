package rta

import (
	"encoding/binary"
	"math"
	"slices"
	"sort"
)

// SampleType is the binary form of a channel's samples. Empty means F64.
type SampleType string

// The sample types that RTA carries.
const (
	U8  SampleType = "u8"
	S8  SampleType = "s8"
	U16 SampleType = "u16"
	S16 SampleType = "s16"
	U32 SampleType = "u32"
	S32 SampleType = "s32"
	F32 SampleType = "f32"
	F64 SampleType = "f64"
)

// Width returns the size of one sample in bytes, or 0 for an unsupported type.
func (t SampleType) Width() int {
	switch t {
	case U8, S8:
		return 1
	case U16, S16:
		return 2
	case U32, S32, F32:
		return 4
	case F64, "":
		return 8
	}
	return 0
}

// Column is a run of one channel's samples. Timestamped, periodic and row data
// all take this form.
type Column struct {
	// Channel is the wire id.
	Channel uint32
	Type    SampleType
	Times   []int64
	// Data holds Type.Width() bytes for each time, as the source sent them:
	// byte order belongs to the parameter, not the channel.
	Data []byte
}

// Len returns the number of samples.
func (c Column) Len() int { return len(c.Times) }

// Append adds a little-endian sample, converted to the column's type.
func (c *Column) Append(t int64, v float64) {
	c.Times = append(c.Times, t)
	switch c.Type {
	case U8, S8:
		c.Data = append(c.Data, byte(int64(v)))
	case U16, S16:
		c.Data = binary.LittleEndian.AppendUint16(c.Data, uint16(int64(v)))
	case U32, S32:
		c.Data = binary.LittleEndian.AppendUint32(c.Data, uint32(int64(v)))
	case F32:
		c.Data = binary.LittleEndian.AppendUint32(c.Data, math.Float32bits(float32(v)))
	default:
		c.Data = binary.LittleEndian.AppendUint64(c.Data, math.Float64bits(v))
	}
}

// AppendRaw appends the samples to dst, read as little-endian and unconverted.
func (c Column) AppendRaw(dst []float64) []float64 {
	dst = slices.Grow(dst, c.Len())
	out := dst[len(dst) : len(dst)+c.Len()]
	le := binary.LittleEndian
	switch c.Type {
	case U8:
		for i := range out {
			out[i] = float64(c.Data[i])
		}
	case S8:
		for i := range out {
			out[i] = float64(int8(c.Data[i]))
		}
	case U16:
		for i := range out {
			out[i] = float64(le.Uint16(c.Data[2*i:]))
		}
	case S16:
		for i := range out {
			out[i] = float64(int16(le.Uint16(c.Data[2*i:])))
		}
	case U32:
		for i := range out {
			out[i] = float64(le.Uint32(c.Data[4*i:]))
		}
	case S32:
		for i := range out {
			out[i] = float64(int32(le.Uint32(c.Data[4*i:])))
		}
	case F32:
		for i := range out {
			out[i] = float64(math.Float32frombits(le.Uint32(c.Data[4*i:])))
		}
	default:
		for i := range out {
			out[i] = math.Float64frombits(le.Uint64(c.Data[8*i:]))
		}
	}
	return dst[:len(dst)+len(out)]
}

// Slice returns samples i up to j, sharing the column's memory.
func (c Column) Slice(i, j int) Column {
	w := c.Type.Width()
	c.Times, c.Data = c.Times[i:j:j], c.Data[i*w:j*w:j*w]
	return c
}

// Within returns the part of an ascending column in r, sharing its memory.
func (c Column) Within(r TimeRange) Column {
	i, _ := slices.BinarySearch(c.Times, r.Start)
	n := sort.Search(c.Len()-i, func(k int) bool { return c.Times[i+k] > r.End })
	return c.Slice(i, i+n)
}

// Clone returns a copy that shares no memory.
func (c Column) Clone() Column {
	c.Times, c.Data = slices.Clone(c.Times), slices.Clone(c.Data)
	return c
}

// Sorted returns the column with strictly ascending times; of samples at one
// time, the last is kept. A column already in that order is returned as it is.
func (c Column) Sorted() Column {
	ascending := true
	for i := 1; i < len(c.Times) && ascending; i++ {
		ascending = c.Times[i-1] < c.Times[i]
	}
	if ascending {
		return c
	}
	order := make([]int, c.Len())
	for i := range order {
		order[i] = i
	}
	sort.SliceStable(order, func(a, b int) bool { return c.Times[order[a]] < c.Times[order[b]] })
	w := c.Type.Width()
	out := Column{c.Channel, c.Type, make([]int64, 0, c.Len()), make([]byte, 0, len(c.Data))}
	for n, i := range order {
		if n+1 == len(order) || c.Times[order[n+1]] != c.Times[i] {
			out.Times = append(out.Times, c.Times[i])
			out.Data = append(out.Data, c.Data[i*w:(i+1)*w]...)
		}
	}
	return out
}
