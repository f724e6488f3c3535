package cell

import (
	"bytes"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Format is how a column spells numbers.
type Format struct {
	// Point is the decimal mark: '.' or ','.
	Point byte
	// Grouped makes the other mark a thousands separator wherever it could be one.
	Grouped bool
	// Hex says that its numbers are hexadecimal, with or without 0x.
	Hex bool
	// Bracketed says that brackets round a number are not an accountant's minus sign.
	Bracketed bool
}

// maxNumberBytes spares long texts the attempt to read them as numbers.
const maxNumberBytes = 64

// Plain rewrites a number, however people and spreadsheets dress it, in the
// form that [ParseDecimal] takes with '.', and appends it to dst. It also
// returns a unit that follows the number.
func (f Format) Plain(dst, b []byte) (plain, unit []byte, ok bool) {
	if len(b) == 0 || len(b) > maxNumberBytes {
		return dst, nil, false
	}
	b, negative := cutSign(foldWidth(b))
	start := len(dst)
	if negative && !f.Bracketed {
		dst = append(dst, '-')
	}
	end := digitsEnd(b)
	if dst, ok = f.appendDigits(dst, b[:end]); !ok {
		return dst, nil, false
	}
	exponentEnd := end + exponentLength(b[end:])
	dst = append(dst, b[end:exponentEnd]...)
	if unit = bytes.TrimSpace(b[exponentEnd:]); len(unit) > 0 && (IsDigit(unit[0]) || !isStrictUnit(string(unit))) {
		return dst, nil, false
	}
	_, ok = ParseDecimal(dst[start:], '.')
	return dst, unit, ok
}

// Number reads a number in any spelling, a hexadecimal integer or a truth value.
func (f Format) Number(b []byte) (v float64, unit []byte, ok bool) {
	if f.Hex {
		return parseHex(b)
	}
	if v, ok := ParseFloat(b, f.Point); ok {
		return v, nil, true
	}
	if v, ok := truth(b); ok {
		return v, nil, true
	}
	if hasHexPrefix(b) {
		return parseHex(b)
	}
	var room [maxNumberBytes]byte
	plain, unit, ok := f.Plain(room[:0], b)
	if !ok {
		return 0, nil, false
	}
	v, ok = ParseFloat(plain, '.')
	return v, unit, ok
}

func hasHexPrefix(b []byte) bool { return len(b) > 2 && b[0] == '0' && b[1]|0x20 == 'x' }

// parseHex fails for a number that a float64 would round.
func parseHex(b []byte) (v float64, unit []byte, ok bool) {
	if hasHexPrefix(b) {
		b = b[2:]
	}
	n, err := strconv.ParseUint(string(b), 16, 53)
	return float64(n), nil, err == nil
}

// IsHex reports whether b is nothing but hexadecimal digits.
func IsHex(b []byte) bool {
	for _, c := range b {
		if !IsDigit(c) && (c|0x20)-'a' >= 6 {
			return false
		}
	}
	return len(b) > 0
}

// foldWidth turns full-width digits and no-break spaces into ASCII, up to any unit.
func foldWidth(b []byte) []byte {
	if IsASCII(b) {
		return b
	}
	var folded []byte
	for len(b) > 0 {
		r, size := utf8.DecodeRune(b)
		switch {
		case r == '−' || r == '–':
			folded = append(folded, '-')
		case r == '’':
			folded = append(folded, '\'')
		case r == '\u00a0' || r == '\u202f' || r == '\u2009' || r > '\uff00' && r < '\uff5f':
			folded = norm.NFKC.Append(folded, b[:size]...)
		default:
			folded = append(folded, b[:size]...)
		}
		b = b[size:]
	}
	return bytes.TrimSpace(folded)
}

// cutSign takes off a sign in front or behind, or an accountant's brackets.
func cutSign(b []byte) (rest []byte, negative bool) {
	switch last := len(b) - 1; {
	case last < 1:
		return b, false
	case b[0] == '-' || b[0] == '+':
		// Fixed-width formats pad between the sign and the digits.
		return bytes.TrimLeft(b[1:], " "), b[0] == '-'
	case b[0] == '(' && b[last] == ')':
		return b[1:last], true
	case b[last] == '-':
		return b[:last], true
	}
	return b, false
}

// digitsEnd returns the length of the digits and marks that b starts with.
func digitsEnd(b []byte) int {
	for i, c := range b {
		inside := (c == ' ' || c == '\'') && i > 0 && i+1 < len(b) && IsDigit(b[i+1])
		if !IsDigit(c) && c != '.' && c != ',' && !inside {
			return i
		}
	}
	return len(b)
}

func exponentLength(b []byte) int {
	if len(b) < 2 || b[0]|0x20 != 'e' {
		return 0
	}
	end := 2
	for end < len(b) && IsDigit(b[end]) {
		end++
	}
	if _, ok := parseExponent(b[:end]); !ok {
		return 0
	}
	return end
}

func (f Format) appendDigits(dst, b []byte) ([]byte, bool) {
	whole, fraction := b, []byte(nil)
	if at := bytes.LastIndexAny(b, ".,"); at >= 0 {
		if isGroupMark := b[at] != f.Point && f.Grouped || bytes.IndexByte(b, b[at]) < at; !isGroupMark || !isGrouped(b) {
			whole, fraction = b[:at], b[at+1:]
			if bytes.IndexByte(whole, b[at]) >= 0 {
				return dst, false
			}
		}
	}
	if bytes.ContainsAny(whole, ".,' ") && !isGrouped(whole) {
		return dst, false
	}
	for _, c := range whole {
		if IsDigit(c) {
			dst = append(dst, c)
		}
	}
	return append(append(dst, '.'), fraction...), true
}

// isGrouped reports whether b is digits in threes with one kind of mark between.
func isGrouped(b []byte) bool {
	if len(b) < 5 || len(b)%4 == 0 || b[0] == '0' {
		return false
	}
	mark := b[len(b)-4]
	for i, c := range b {
		if between := (len(b)-i)%4 == 0; between == IsDigit(c) || between && c != mark {
			return false
		}
	}
	return true
}

// Mark says what a number shows of its column's decimal mark: the mark, or 0
// for none. It is unsure of 1,234 and 1.234, whose mark may group thousands.
func Mark(b []byte) (mark byte, sure bool) {
	b, _ = cutSign(foldWidth(b))
	digits := b[:digitsEnd(b)]
	at := bytes.LastIndexAny(digits, ".,")
	if at < 0 || bytes.IndexByte(digits, digits[at]) < at {
		return 0, false
	}
	return digits[at], !isGrouped(digits) || exponentLength(b[len(digits):]) > 0
}

// IsASCII reports whether b reads the same in every encoding we take.
func IsASCII(b []byte) bool {
	for _, c := range b {
		if c >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
