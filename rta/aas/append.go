package aas

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
)

// appendJSON is for values that encoding/json cannot refuse.
func appendJSON(dst []byte, value any) []byte {
	encoded, _ := json.Marshal(value)
	return append(dst, encoded...)
}

// appendTimes writes the members epoch and time. Counting from the earliest
// time keeps the offsets short.
func appendTimes(dst []byte, times []int64) []byte {
	var epoch int64
	if len(times) > 0 {
		epoch = max(0, slices.Min(times))
	}
	dst = strconv.AppendInt(append(dst, `"epoch":`...), epoch, 10)
	dst = append(dst, `,"time":[`...)
	for i, t := range times {
		dst = strconv.AppendInt(separate(dst, i), t-epoch, 10)
	}
	return append(dst, ']')
}

// appendFloats writes what is not finite as strings, which keeps the JSON well formed.
func appendFloats(dst []byte, values []float64) []byte {
	dst = append(dst, '[')
	for i, v := range values {
		switch dst = separate(dst, i); {
		case math.IsNaN(v):
			dst = append(dst, `"NaN"`...)
		case math.IsInf(v, 1):
			dst = append(dst, `"Infinity"`...)
		case math.IsInf(v, -1):
			dst = append(dst, `"-Infinity"`...)
		default:
			dst = strconv.AppendFloat(dst, v, 'g', -1, 64)
		}
	}
	return append(dst, ']')
}

// appendHead opens a data message, up to its first own member.
func appendHead(dst []byte, feed, format string) []byte {
	dst = appendJSON(append(dst, `{"feed":`...), feed)
	dst = appendJSON(append(dst, `,"format":`...), format)
	return append(dst, ',')
}

func separate(dst []byte, index int) []byte {
	if index > 0 {
		return append(dst, ',')
	}
	return dst
}
