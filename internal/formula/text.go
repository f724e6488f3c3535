package formula

import (
	"hash/fnv"
	"math"
	"strconv"
	"strings"
)

// Text is a NaN with these bits set, and a hash in the rest. No arithmetic makes one of numbers.
const (
	textMark = 0x7ffc << 48
	textMask = 0xfffc << 48
)

// TextValue returns the number that a text spells, or else a NaN that only the same text equals.
// So text is missing to arithmetic, and a channel of numbers may now and then say "fault".
func TextValue(text string) float64 {
	if n, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil && !math.IsNaN(n) && !math.IsInf(n, 0) {
		return n
	}
	hash := fnv.New64a()
	hash.Write([]byte(text))
	return math.Float64frombits(textMark | hash.Sum64()&^textMask)
}

// IsText reports whether a value stands for text.
func IsText(value float64) bool { return math.Float64bits(value)&textMask == textMark }
