package cell

import "bytes"

// Kind is what a cell holds.
type Kind uint8

// The kinds of cell.
const (
	Empty Kind = iota // nothing, or a marker such as NaN
	Number
	Time // a date, a time of day or a duration
	Text
)

// IsValue reports whether the kind is one that only data rows hold.
func (k Kind) IsValue() bool { return k == Number || k == Time }

// KindOf classifies a cell, taking either decimal mark.
func KindOf(b []byte) Kind {
	if IsMissing(b) {
		return Empty
	}
	if _, _, ok := (Format{Point: '.'}).Number(b); ok {
		return Number
	}
	if _, ok := ParseStamp(b); ok {
		return Time
	}
	if _, ok := ParseAngle(b); ok {
		return Number
	}
	return Text
}

var missingMarkers = setOf(
	"- -- --- ? ∞ nan nan(ind) 1.#qnan 1.#ind 1.#inf inf infinity n/a na <na> nat null nil none " +
		"#n/a #nv #div/0! #value! #ref! #num! #name? #null! #wert! #zahl!")

// IsMissing reports whether a cell is empty, or says that it has no value.
func IsMissing(b []byte) bool {
	if len(b) > 1 && (b[0] == '-' || b[0] == '+') {
		b = b[1:]
	}
	var room [12]byte
	return len(b) == 0 || len(b) <= len(room) && missingMarkers[string(appendLower(room[:0], b))]
}

// IsMissingText is [IsMissing] for a column of text, where "None" is a state.
func IsMissingText(b []byte) bool {
	return IsMissing(b) && !bytes.EqualFold(b, []byte("none"))
}

func truth(b []byte) (v float64, ok bool) {
	var room [9]byte
	if len(b) < 4 || len(b) > len(room) {
		return 0, false
	}
	switch string(appendLower(room[:0], b)) {
	case "true", "wahr", "vrai", "vero", "verdadero":
		return 1, true
	case "false", "falsch", "faux", "falso":
		return 0, true
	}
	return 0, false
}

func appendLower(dst, b []byte) []byte {
	for _, c := range b {
		if c-'A' < 26 {
			c |= 0x20
		}
		dst = append(dst, c)
	}
	return dst
}

// needsGuard reports whether a spreadsheet would run the text as a formula, or
// a reader would take it for anything but itself.
func needsGuard(text []byte) bool {
	text = bytes.TrimLeft(text, "'")
	if len(text) == 0 || text[0] <= ' ' || text[len(text)-1] <= ' ' {
		return true
	}
	return bytes.IndexAny(text, "=+-@#＝＋－＠") == 0 || bytes.HasPrefix(text, []byte("//")) || KindOf(text) != Text
}

// Guard puts an apostrophe, which spreadsheets take to mean text, before text that needs it.
func Guard(text string) string {
	if needsGuard([]byte(text)) {
		return "'" + text
	}
	return text
}

// Unguard undoes [Guard].
func Unguard(b []byte) []byte {
	if len(b) > 0 && b[0] == '\'' && needsGuard(b) {
		return b[1:]
	}
	return b
}
