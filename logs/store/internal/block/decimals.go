package block

import (
	"encoding/binary"
	"math"
)

// Values that were once text are mostly short decimals. As steps between whole
// numbers they take a quarter of the room, and far less time than LZ4 would.
const (
	repeatToken  = 0
	literalToken = 1
	firstStep    = 2

	// maxDecimals bounds the values in one block, and so what a few bytes can expand to.
	maxDecimals = 4096
	// probes is how many values decide the number of places.
	probes = 12
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9}

// scaled returns the whole number that, divided by scale, gives exactly the float with these bits.
func scaled(bits uint64, scale float64) (n int64, exact bool) {
	v := math.Float64frombits(bits) * scale
	if !(math.Abs(v) < 1<<50) {
		return 0, false
	}
	n = int64(math.RoundToEven(v))
	return n, math.Float64bits(float64(n)/scale) == bits
}

// placesOf returns the decimal places of some float64 values, if most have few.
func placesOf(values []byte) (places int, ok bool) {
	count, misses := len(values)/8, 0
	for probe := range probes {
		bits := binary.LittleEndian.Uint64(values[probe*count/probes*8:])
		needed := places
		for ; needed < len(powersOfTen); needed++ {
			if _, exact := scaled(bits, powersOfTen[needed]); exact {
				break
			}
		}
		if needed < len(powersOfTen) {
			places = needed
		} else if misses++; misses > probes/2 {
			return 0, false
		}
	}
	return places, true
}

func appendDecimals(dst, values []byte, places int) []byte {
	dst = append(dst, byte(places))
	scale, last := powersOfTen[places], int64(0)
	for len(values) > 0 {
		bits := binary.LittleEndian.Uint64(values)
		if n, exact := scaled(bits, scale); exact {
			step := n - last
			dst, last = binary.AppendUvarint(dst, uint64(step<<1^step>>63)+firstStep), n
		} else {
			dst = binary.LittleEndian.AppendUint64(append(dst, literalToken), bits)
		}
		repeats := uint64(0)
		for values = values[8:]; len(values) > 0 && binary.LittleEndian.Uint64(values) == bits; values = values[8:] {
			repeats++
		}
		if repeats > 0 {
			dst = binary.AppendUvarint(append(dst, repeatToken), repeats)
		}
	}
	return dst
}

// readShortDecimals is the fast way through steps of one or two bytes. It stops at anything else.
func readShortDecimals(values, data []byte, last int64, scale float64) (taken, filled int, reached int64) {
	for ; filled+8 <= len(values) && taken+2 <= len(data); filled += 8 {
		token, size := uint64(data[taken]), 1
		if token >= 0x80 {
			token, size = token&0x7f|uint64(data[taken+1])<<7, 2
		}
		if token -= firstStep; token >= 1<<14-firstStep {
			break
		}
		taken, last = taken+size, last+(int64(token>>1)^-int64(token&1))
		binary.LittleEndian.PutUint64(values[filled:filled+8], math.Float64bits(float64(last)/scale))
	}
	return taken, filled, last
}

// readDecimals fills values, and reports whether data held exactly that many.
func readDecimals(values, data []byte) bool {
	if len(data) == 0 || int(data[0]) >= len(powersOfTen) || len(values)%8 != 0 {
		return false
	}
	scale := powersOfTen[data[0]]
	var last int64
	var bits uint64
	for data = data[1:]; len(data) > 0; {
		if taken, filled, reached := readShortDecimals(values, data, last, scale); filled > 0 {
			bits = binary.LittleEndian.Uint64(values[filled-8:])
			values, data, last = values[filled:], data[taken:], reached
			continue
		}
		token, n := binary.Uvarint(data)
		if n <= 0 {
			return false
		}
		data = data[n:]
		count := uint64(1)
		switch {
		case token >= firstStep:
			token -= firstStep
			last += int64(token>>1) ^ -int64(token&1)
			bits = math.Float64bits(float64(last) / scale)
		case token == repeatToken:
			if count, n = binary.Uvarint(data); n <= 0 {
				return false
			}
			data = data[n:]
		case len(data) < 8:
			return false
		default:
			bits, data = binary.LittleEndian.Uint64(data), data[8:]
		}
		if count > uint64(len(values)/8) {
			return false
		}
		for ; count > 0; count-- {
			binary.LittleEndian.PutUint64(values, bits)
			values = values[8:]
		}
	}
	return len(values) == 0
}
