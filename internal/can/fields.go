package can

import "math"

// Fields is the rest of a line of a text log. Its methods allocate nothing.
type Fields []byte

// Next takes the next word, which is empty at the end of the line.
func (f *Fields) Next() []byte {
	line, start := *f, 0
	for start < len(line) && line[start] <= ' ' {
		start++
	}
	end := start
	for end < len(line) && line[end] > ' ' {
		end++
	}
	*f = line[end:]
	return line[start:end]
}

// Bytes takes a word for each byte of data, and reports whether all were there.
func (f *Fields) Bytes(data []byte, base uint32) bool {
	for i := range data {
		if line := *f; base == 16 && len(line) > 3 && line[0] == ' ' && line[3] <= ' ' && digits[line[1]]|digits[line[2]] < 16 {
			data[i], *f = digits[line[1]]<<4|digits[line[2]], line[3:]
			continue
		}
		v, ok := ParseUint(f.Next(), base)
		if data[i] = byte(v); !ok || v > math.MaxUint8 {
			return false
		}
	}
	return true
}

// digits holds the value of each hexadecimal digit, and 255 for other bytes.
var digits = func() (values [256]byte) {
	for i := range values {
		values[i] = math.MaxUint8
	}
	for i := range byte(16) {
		values["0123456789abcdef"[i]], values["0123456789ABCDEF"[i]] = i, i
	}
	return values
}()

// ParseUint reads a word of digits in base 10 or 16.
func ParseUint(word []byte, base uint32) (uint32, bool) {
	var v uint64
	for _, c := range word {
		digit := uint32(digits[c])
		if v = v*uint64(base) + uint64(digit); digit >= base || v > math.MaxUint32 {
			return 0, false
		}
	}
	return uint32(v), len(word) > 0
}

// MaxTime is in 2116. It bounds times so that the sum of two cannot overflow.
const MaxTime = math.MaxInt64 / 2

// ParseTime reads a decimal number exactly, in a unit of so many nanoseconds: a power of ten.
func ParseTime(word []byte, unit int64) (int64, bool) {
	sign := int64(1)
	if len(word) > 0 && word[0] == '-' {
		sign, word = -1, word[1:]
	}
	var whole, fraction int64
	i := 0
	for ; i < len(word) && word[i]-'0' <= 9 && whole < MaxTime/10; i++ {
		whole = whole*10 + int64(word[i]-'0')
	}
	if i == 0 || whole >= MaxTime/unit || i < len(word) && word[i] != '.' && word[i] != ',' {
		return 0, false
	}
	step := unit
	for i++; i < len(word); i++ {
		if word[i]-'0' > 9 {
			return 0, false
		}
		step /= 10
		fraction += step * int64(word[i]-'0')
	}
	return sign * (whole*unit + fraction), true
}
