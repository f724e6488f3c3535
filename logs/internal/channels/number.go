package channels

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// Kind is how the bits of a [Number] count.
type Kind uint8

// The kinds of number.
const (
	Unsigned Kind = iota
	Signed
	Float
)

// Number is the place and form of a value in each of some records.
type Number struct {
	Kind      Kind
	BigEndian bool
	// Offset counts bytes. Shift, under 8, counts the bits below the value.
	Offset, Shift, Bits int
}

// Valid reports whether the number has a size that can be read.
func (n Number) Valid() bool {
	if n.Offset < 0 || n.Shift < 0 || n.Shift > 7 {
		return false
	}
	if n.Kind == Float {
		return n.Bits == 16 || n.Bits == 32 || n.Bits == 64
	}
	return n.Bits > 0 && n.Bits <= 64
}

// End returns the size of the least record that holds the number.
func (n Number) End() int { return n.Offset + (n.Shift+n.Bits+7)/8 }

// Type returns the smallest type that holds the number. Whole numbers of over 53 bits get rounded.
func (n Number) Type() rta.SampleType {
	switch {
	case n.Bits > 32:
		return rta.F64
	case n.Kind == Float:
		return rta.F32
	case n.Bits > 16:
		return [...]rta.SampleType{rta.U32, rta.S32}[n.Kind]
	case n.Bits > 8:
		return [...]rta.SampleType{rta.U16, rta.S16}[n.Kind]
	}
	return [...]rta.SampleType{rta.U8, rta.S8}[n.Kind]
}

// Uint returns the number's bits in one record.
func (n Number) Uint(record []byte) uint64 {
	b, size := record[n.Offset:], n.End()-n.Offset
	var v uint64
	if len(b) >= 8 {
		v = binary.LittleEndian.Uint64(b)
	} else {
		for i, part := range b[:size] {
			v |= uint64(part) << (8 * i)
		}
	}
	switch {
	case size > 8 && n.BigEndian:
		v = bits.ReverseBytes64(v)<<(8-n.Shift) | uint64(b[8])>>n.Shift
	case size > 8:
		v = v>>n.Shift | uint64(b[8])<<(64-n.Shift)
	case n.BigEndian:
		v = bits.ReverseBytes64(v) >> (64 - 8*size + n.Shift)
	default:
		v >>= n.Shift
	}
	return v & (math.MaxUint64 >> (64 - n.Bits))
}

// Value returns the number in one record.
func (n Number) Value(record []byte) float64 {
	v := n.Uint(record)
	switch {
	case n.Kind == Unsigned:
		return float64(v)
	case n.Kind == Signed:
		return float64(int64(v) << (64 - n.Bits) >> (64 - n.Bits))
	case n.Bits == 64:
		return math.Float64frombits(v)
	case n.Bits == 32:
		return float64(math.Float32frombits(uint32(v)))
	}
	return halfFloat(uint16(v))
}

func halfFloat(v uint16) float64 {
	sign, exponent, fraction := 1-2*float64(v>>15), int(v>>10&31), float64(v&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// Records is a run of records of one size.
type Records struct {
	Data        []byte
	Size, Count int
}

// At returns record i, and those after it.
func (r Records) At(i int) []byte { return r.Data[i*r.Size:] }

// AppendValues appends the number in each record.
func (n Number) AppendValues(dst []float64, r Records) []float64 {
	dst = slices.Grow(dst, r.Count)
	if n.Kind == Float && n.Bits == 64 && n.isStoredForm() {
		for i := range r.Count {
			dst = append(dst, math.Float64frombits(binary.LittleEndian.Uint64(r.Data[i*r.Size+n.Offset:])))
		}
		return dst
	}
	for i := range r.Count {
		dst = append(dst, n.Value(r.At(i)))
	}
	return dst
}

// isStoredForm reports whether the number's bytes are those of its Type.
func (n Number) isStoredForm() bool {
	return n.Shift == 0 && n.Bits == 8*n.Type().Width() && (n.Bits == 8 || !n.BigEndian) && (n.Bits < 64 || n.Kind == Float)
}

// gather fills dst with the number in each record, as samples of its Type.
func (n Number) gather(dst []byte, r Records) {
	from, size := r.Data[n.Offset:], r.Size
	switch stored := n.isStoredForm(); {
	case stored && size*8 == n.Bits:
		copy(dst, from)
	case n.Kind == Unsigned && n.Shift+n.Bits <= 8:
		shift, mask := n.Shift&7, byte(1<<n.Bits-1)
		for i := range dst {
			dst[i] = from[i*size] >> shift & mask
		}
	case stored && n.Bits == 16:
		for at := 0; len(dst) >= 2; dst, at = dst[2:], at+size {
			*(*[2]byte)(dst) = [2]byte(from[at:])
		}
	case stored && n.Bits == 32:
		for at := 0; len(dst) >= 4; dst, at = dst[4:], at+size {
			*(*[4]byte)(dst) = [4]byte(from[at:])
		}
	case stored && n.Bits == 64:
		for at := 0; len(dst) >= 8; dst, at = dst[8:], at+size {
			*(*[8]byte)(dst) = [8]byte(from[at:])
		}
	default:
		encode(dst, n.Type(), func(i int) float64 { return n.Value(r.At(i)) })
	}
}

// encode fills dst with samples of a type that holds the values.
func encode(dst []byte, sampleType rta.SampleType, value func(i int) float64) {
	width, single := sampleType.Width(), sampleType == rta.F32
	for i := range len(dst) / width {
		switch v := value(i); {
		case width == 8:
			binary.LittleEndian.PutUint64(dst[8*i:], math.Float64bits(v))
		case single:
			binary.LittleEndian.PutUint32(dst[4*i:], math.Float32bits(float32(v)))
		case width == 4:
			binary.LittleEndian.PutUint32(dst[4*i:], uint32(int64(v)))
		case width == 2:
			binary.LittleEndian.PutUint16(dst[2*i:], uint16(int64(v)))
		default:
			dst[i] = byte(int64(v))
		}
	}
}
