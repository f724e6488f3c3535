package cell

import (
	"bytes"
	"math"
)

// ParseAngle reads a coordinate with a hemisphere letter before or after it,
// or in degrees, minutes and seconds. South and west are negative.
func ParseAngle(b []byte) (degrees float64, ok bool) {
	if len(b) < 2 || len(b) > maxNumberBytes || b[0] == '\'' {
		return 0, false
	}
	sign, lettered := 1.0, true
	if s := Hemisphere(b[len(b)-1:]); s != 0 {
		sign, b = s, b[:len(b)-1]
	} else if s := Hemisphere(b[:1]); s != 0 {
		sign, b = s, b[1:]
	} else {
		lettered = false
	}
	// N1 and 2E are names.
	if !bytes.Contains(b, []byte("°")) && (!lettered || !bytes.ContainsAny(b, ".,")) {
		return 0, false
	}
	parts := bytes.FieldsFunc(b, func(r rune) bool { return bytes.ContainsRune([]byte(` °'"′″’”`), r) })
	if len(parts) == 0 || len(parts) > 3 {
		return 0, false
	}
	for i, part := range parts {
		v, _, ok := Format{Point: '.'}.Number(part)
		if !ok || i > 0 && (v < 0 || v >= 60) {
			return 0, false
		}
		if math.Signbit(v) {
			sign = -1
		}
		degrees += math.Abs(v) / [...]float64{1, 60, 3600}[i]
	}
	return sign * degrees, true
}

// Hemisphere returns 1 for N or E, -1 for S or W, and otherwise 0.
func Hemisphere(b []byte) float64 {
	switch string(b) {
	case "N", "E":
		return 1
	case "S", "W":
		return -1
	}
	return 0
}
