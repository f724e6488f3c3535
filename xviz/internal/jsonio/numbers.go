package jsonio

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strconv"
	"unsafe"
)

var powersOfTen = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
}

// Float reads a number.
func (r *Reader) Float() float64 {
	if !r.expect(Number) {
		return 0
	}
	data, start, sign := r.data, r.pos, 1.0
	if data[start] == '-' {
		sign = -1
		r.pos++
	}
	mantissa, whole := r.digits(0)
	if whole == 0 {
		return sign * r.nonFinite()
	}
	decimals := 0
	if r.pos < len(data) && data[r.pos] == '.' {
		r.pos++
		mantissa, decimals = r.digits(mantissa)
	}
	// Both operands are exact, so their quotient is rounded rightly.
	if !r.exponent() && whole+decimals < len(powersOfTen) && mantissa <= 1<<53 {
		return sign * float64(mantissa) / powersOfTen[decimals]
	}
	value, err := strconv.ParseFloat(unsafe.String(&data[start], r.pos-start), 64)
	if errors.Is(err, strconv.ErrSyntax) {
		r.syntax()
	}
	return value
}

// digits reads digits onto the end of value, which may overflow, and counts them.
func (r *Reader) digits(value uint64) (uint64, int) {
	rest, n := r.data[r.pos:], 0
	for ; n < len(rest) && rest[n]-'0' <= 9; n++ {
		value = value*10 + uint64(rest[n]-'0')
	}
	r.pos += n
	return value, n
}

func (r *Reader) exponent() bool {
	if r.pos >= len(r.data) || r.data[r.pos]|0x20 != 'e' {
		return false
	}
	if r.pos++; r.pos < len(r.data) && (r.data[r.pos] == '+' || r.data[r.pos] == '-') {
		r.pos++
	}
	r.digits(0)
	return true
}

func (r *Reader) nonFinite() float64 {
	if r.pos < len(r.data) && r.data[r.pos] == 'N' {
		r.literal("NaN")
		return math.NaN()
	}
	r.literal("Infinity")
	return math.Inf(1)
}

// AppendFloat appends the shortest text that reads back as f, or null if f is
// not finite.
func AppendFloat(dst []byte, f float64) []byte {
	// Measurements mostly have few decimals. Up to 15 digits, one that reads back
	// rightly is also the shortest.
	if size := math.Abs(f); size < 1e9 {
		if n := int64(size*1e6 + 0.5); float64(n)/1e6 == size {
			return appendMillionths(dst, f < 0, uint64(n))
		}
	}
	return appendShortest(dst, f, 64)
}

// AppendFloat32 is [AppendFloat] for text that will be rounded to float32.
func AppendFloat32(dst []byte, f float32) []byte {
	if size := math.Abs(float64(f)); size < 1e3 {
		if n := int64(size*1e3 + 0.5); float32(float64(n)/1e3) == float32(size) {
			return appendMillionths(dst, f < 0, uint64(n)*1e3)
		}
	}
	return appendShortest(dst, float64(f), 32)
}

func appendShortest(dst []byte, f float64, bits int) []byte {
	switch size := math.Abs(f); {
	case size >= 1e-6 && size < 1e21:
		return strconv.AppendFloat(dst, f, 'f', -1, bits)
	case size <= math.MaxFloat64:
		return strconv.AppendFloat(dst, f, 'e', -1, bits)
	}
	return append(dst, "null"...)
}

// digitGroup is up to three digits, ready to be stored in one step. Its last
// byte holds their count.
type digitGroup uint32

func newDigitGroup(digits string) digitGroup {
	b := [4]byte{3: byte(len(digits))}
	copy(b[:], digits)
	return digitGroup(binary.LittleEndian.Uint32(b[:]))
}

// put writes the digits at b[at:], which must have four bytes, and returns their end.
func (g digitGroup) put(b []byte, at int) int {
	binary.LittleEndian.PutUint32(b[at:], uint32(g))
	return at + int(g>>24)
}

// The numbers to 999: as they are, with leading zeros, and with those but less
// trailing ones.
var leading, padded, trailing = func() (leading, padded, trailing [1000]digitGroup) {
	for n := range 1000 {
		full := strconv.Itoa(1000 + n)[1:]
		leading[n], padded[n] = newDigitGroup(strconv.Itoa(n)), newDigitGroup(full)
		for full != "" && full[len(full)-1] == '0' {
			full = full[:len(full)-1]
		}
		trailing[n] = newDigitGroup(full)
	}
	return
}()

// appendMillionths appends n/1e6, for n up to 1e15.
func appendMillionths(dst []byte, negative bool, n uint64) []byte {
	const room = 24
	at := len(dst)
	dst = slices.Grow(dst, room)[:at+room]
	if negative {
		dst[at] = '-'
		at++
	}
	whole, fraction := n/1e6, n%1e6
	switch {
	case whole < 1e3:
		at = leading[whole].put(dst, at)
	case whole < 1e6:
		at = padded[whole%1e3].put(dst, leading[whole/1e3].put(dst, at))
	default:
		at = len(strconv.AppendUint(dst[:at], whole, 10))
	}
	if fraction == 0 {
		return dst[:at]
	}
	dst[at] = '.'
	if fraction%1e3 == 0 {
		return dst[:trailing[fraction/1e3].put(dst, at+1)]
	}
	return dst[:trailing[fraction%1e3].put(dst, padded[fraction/1e3].put(dst, at+1))]
}

// AppendBytes appends each byte as a number followed by a comma.
func AppendBytes(dst, values []byte) []byte {
	at := len(dst)
	dst = slices.Grow(dst, 4*len(values))[:at+4*len(values)]
	for _, value := range values {
		at = leading[value].put(dst, at)
		dst[at] = ','
		at++
	}
	return dst[:at]
}
