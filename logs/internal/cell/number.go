// Package cell reads what one cell of a table can hold: a number, a time, a
// coordinate, a column's name with its unit, or text.
package cell

import (
	"math"
	"math/bits"
	"strconv"
)

// Decimal is a number as written: Digits × 10^Exponent.
type Decimal struct {
	Digits   uint64
	Exponent int
	Negative bool
	// Inexact says that digits past the 19th were dropped.
	Inexact bool
}

const (
	// Below digitsRoom, one more digit cannot overflow.
	digitsRoom = 1e18
	// Past hugeExponent a float64 is 0 or infinite whatever its digits.
	hugeExponent = 100_000
)

// ParseDecimal reads a plain number whose decimal mark is point.
func ParseDecimal(b []byte, point byte) (d Decimal, ok bool) {
	i := 0
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		d.Negative = b[0] == '-'
		i++
	}
	start := i
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		if d.Digits < digitsRoom {
			d.Digits = d.Digits*10 + uint64(b[i]-'0')
		} else {
			d.Exponent++
			d.Inexact = true
		}
	}
	if i < len(b) && b[i] == point {
		start++
		for i++; i < len(b) && b[i]-'0' < 10; i++ {
			if d.Digits < digitsRoom {
				d.Digits = d.Digits*10 + uint64(b[i]-'0')
				d.Exponent--
			} else {
				d.Inexact = true
			}
		}
	}
	if i == len(b) || i == start {
		return d, i > start
	}
	exponent, ok := parseExponent(b[i:])
	d.Exponent += exponent
	return d, ok
}

func parseExponent(b []byte) (exponent int, ok bool) {
	if len(b) < 2 || b[0]|0x20 != 'e' {
		return 0, false
	}
	sign := 1
	if b = b[1:]; b[0] == '-' {
		sign, b = -1, b[1:]
	} else if b[0] == '+' {
		b = b[1:]
	}
	for _, c := range b {
		if !IsDigit(c) {
			return 0, false
		}
		exponent = min(exponent*10+int(c-'0'), hugeExponent)
	}
	return sign * exponent, len(b) > 0
}

// exactPowers are the powers of ten that a float64 holds exactly.
var exactPowers = [...]float64{
	1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// ParseFloat reads a plain, finite number, rounded as strconv rounds it.
func ParseFloat(b []byte, point byte) (float64, bool) {
	d, ok := ParseDecimal(b, point)
	if !ok {
		return 0, false
	}
	if d.Digits > 1<<53 || d.Exponent < -22 || d.Exponent > 22 {
		return parseLongFloat(b, point)
	}
	// Both operands are exact, so the one operation rounds correctly.
	v := float64(int64(d.Digits))
	if d.Exponent < 0 {
		v /= exactPowers[-d.Exponent]
	} else {
		v *= exactPowers[d.Exponent]
	}
	if d.Negative {
		v = -v
	}
	return v, true
}

func parseLongFloat(b []byte, point byte) (float64, bool) {
	var room [32]byte
	text := append(room[:0], b...)
	for i, c := range text {
		if c == point {
			text[i] = '.'
		}
	}
	v, err := strconv.ParseFloat(string(text), 64)
	return v, err == nil
}

// Times returns the number multiplied by a positive factor and rounded to an
// integer, with no loss on the way. It fails if that overflows.
func (d Decimal) Times(factor int64) (int64, bool) {
	exponent := d.Exponent
	for exponent < 0 && factor%10 == 0 {
		exponent, factor = exponent+1, factor/10
	}
	high, low := bits.Mul64(d.Digits, uint64(factor))
	for ; exponent > 0 && high == 0 && low != 0; exponent-- {
		high, low = bits.Mul64(low, 10)
	}
	var dropped uint64
	for ; exponent < 0 && high|low|dropped != 0; exponent++ {
		low, dropped = bits.Div64(high%10, low, 10)
		high /= 10
	}
	if high != 0 || low >= math.MaxInt64 {
		return 0, false
	}
	if dropped >= 5 {
		low++
	}
	if d.Negative {
		return -int64(low), true
	}
	return int64(low), true
}

// IsDigit reports whether c is an ASCII digit.
func IsDigit(c byte) bool { return c-'0' < 10 }

// AppendNumber writes every digit of a float of 32 or 64 bits, with an exponent only if it is very large or small.
func AppendNumber(to []byte, v float64, bits int) []byte {
	if size := math.Abs(v); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(to, v, 'e', -1, bits)
	}
	return strconv.AppendFloat(to, v, 'f', -1, bits)
}
