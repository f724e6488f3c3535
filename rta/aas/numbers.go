package aas

import (
	"bytes"
	"errors"
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"unsafe"
)

// exactPowers are as many powers of ten as a uint64 has safe digits.
var exactPowers = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// decimal is the text of a number, taken apart.
type decimal struct {
	text     []byte
	negative bool
	// digits is the number without its point, if simple: short, with no exponent.
	digits   uint64
	decimals int
	simple   bool
}

// decimal reads a number. It reads nothing and returns false if no digit comes.
func (s *scanner) decimal(d *decimal) bool {
	d.negative = s.peek() == '-'
	data, i, digits := s.data, s.pos, uint64(0)
	if d.negative {
		i++
	}
	first := i
	for ; i < len(data) && data[i]-'0' <= 9; i++ {
		digits = digits*10 + uint64(data[i]-'0')
	}
	whole := i - first
	if whole == 0 {
		return false
	}
	if d.decimals = 0; i < len(data) && data[i] == '.' {
		for i++; i < len(data) && data[i]-'0' <= 9; i++ {
			digits = digits*10 + uint64(data[i]-'0')
		}
		d.decimals = i - first - whole - 1
	}
	d.digits, d.simple = digits, whole+d.decimals < len(exactPowers)
	if i < len(data) && data[i]|0x20 == 'e' {
		d.simple = false
		for i++; i < len(data) && (data[i]-'0' <= 9 || data[i] == '+' || data[i] == '-'); {
			i++
		}
	}
	d.text, s.pos = data[s.pos:i], i
	return true
}

// float reads a number, or any of the ways in which producers write one that is not finite.
func (s *scanner) float() float64 {
	var d decimal
	if !s.decimal(&d) {
		return s.notFinite()
	}
	if d.simple {
		value := quotient(d.digits, exactPowers[d.decimals])
		if d.negative {
			return -value
		}
		return value
	}
	value, err := strconv.ParseFloat(unsafe.String(&d.text[0], len(d.text)), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		s.fail("a well-formed number")
	}
	return value
}

// quotient divides by a power of ten below 1e19, and rounds correctly.
func quotient(digits uint64, power float64) float64 {
	if digits <= 1<<53 {
		return float64(digits) / power // Both operands are exact.
	}
	divisor := uint64(int64(power))
	up, down := bits.LeadingZeros64(digits), bits.LeadingZeros64(divisor)
	digits, divisor = digits<<up, divisor<<down
	whole, rest := bits.Div64(digits>>1, digits<<63, divisor)
	// Ten bits are rounded off. The last tells a tie from a little more.
	whole |= min(rest, 1)
	return float64(whole) * math.Float64frombits(uint64(1023+down-up-63)<<52)
}

func (s *scanner) notFinite() float64 {
	switch {
	case s.word("null") || s.word("NaN") || s.word(`"NaN"`):
	case s.word("Infinity") || s.word(`"Infinity"`):
		return math.Inf(1)
	case s.word("-Infinity") || s.word(`"-Infinity"`):
		return math.Inf(-1)
	default:
		s.fail("a number")
	}
	return math.NaN()
}

// integer reads an int64 exactly, also one written as 1.5e18. A fraction is dropped.
func (s *scanner) integer() int64 {
	const longest = 40
	var d decimal
	if !s.decimal(&d) {
		s.fail("an integer")
		return 0
	}
	if d.simple && d.decimals == 0 && d.digits <= math.MaxInt64 {
		if d.negative {
			return -int64(d.digits)
		}
		return int64(d.digits)
	}
	if rough, err := strconv.ParseFloat(string(d.text), 64); err == nil && len(d.text) <= longest && math.Abs(rough) < 1<<63 {
		if math.Abs(rough) < 1 {
			return 0
		}
		if exact, ok := new(big.Rat).SetString(string(d.text)); ok {
			return new(big.Int).Quo(exact.Num(), exact.Denom()).Int64()
		}
	}
	s.fail("an integer that fits 64 bits")
	return 0
}

func (s *scanner) optionalInteger() int64 {
	if s.word("null") {
		return 0
	}
	return s.integer()
}

// floats reads an array into the memory of dst.
func (s *scanner) floats(dst []float64) []float64 {
	dst = dst[:0]
	for ok := s.firstItem(); ok; ok = s.more(']') {
		dst = append(dst, s.float())
	}
	return dst
}

// integerArrays reads arrays of integers. Most parameters repeat the times or
// statuses of the one before, and comparing text is quicker than parsing it.
type integerArrays[T ~int64 | ~uint32] struct {
	text   []byte
	values []T
}

// read reads an array into the memory of dst.
func (a *integerArrays[T]) read(s *scanner, dst []T) []T {
	if s.peek(); len(a.text) > 0 && bytes.HasPrefix(s.data[s.pos:], a.text) {
		s.pos += len(a.text)
		return append(dst[:0], a.values...)
	}
	start := s.pos
	dst = dst[:0]
	for ok := s.firstItem(); ok; ok = s.more(']') {
		value := s.integer()
		if int64(T(value)) != value {
			s.fail("an integer in range")
		}
		dst = append(dst, T(value))
	}
	a.text, a.values = s.data[start:s.pos], dst
	return dst
}

var errTimeRange = errors.New("epoch + time does not fit 64 bits")

// absolute adds an epoch to a time. The ends of the range are refused too, as they stand for "for ever".
func absolute(epoch, t int64) (int64, error) {
	sum := epoch + t
	if (sum > epoch) != (t > 0) || sum == math.MaxInt64 || sum == math.MinInt64 {
		return 0, errTimeRange
	}
	return sum, nil
}

func addEpoch(epoch int64, times []int64) (err error) {
	for i, t := range times {
		if times[i], err = absolute(epoch, t); err != nil {
			return err
		}
	}
	return nil
}
