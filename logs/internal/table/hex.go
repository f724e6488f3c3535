package table

import (
	"bytes"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
)

// hexDigits is the most that a float64 holds exactly.
const hexDigits = 13

// hexColumn is what the sample shows of a column that has only hexadecimal digits.
type hexColumn struct {
	shortest, longest int
	// cells counts them all. Of those, lettered have a letter, numbered start with a digit, and exponents read as 1E5 does.
	cells, lettered, numbered, exponents int
	// suffixed counts those such as 12A, whose one letter is last and is the same in all.
	suffixed int
	suffix   byte
}

func (h *hexColumn) see(text []byte) bool {
	if !cell.IsHex(text) {
		return false
	}
	if h.cells++; h.cells == 1 {
		h.shortest = len(text)
	}
	h.shortest, h.longest = min(h.shortest, len(text)), max(h.longest, len(text))
	letters := bytes.TrimLeft(text, "0123456789")
	if len(letters) < len(text) {
		h.numbered++
	}
	if len(letters) == 0 {
		return true
	}
	h.lettered++
	if _, ok := cell.ParseDecimal(text, '.'); ok && text[0] != '0' {
		h.exponents++
	} else if len(letters) == 1 && len(text) > 1 && (h.suffix == 0 || h.suffix == letters[0]) {
		h.suffix, h.suffixed = letters[0], h.suffixed+1
	}
	return true
}

// isHex tells hexadecimal from names such as A1, gears such as 1 and D, amperes and exponents.
func (h *hexColumn) isHex() bool {
	fixed := h.shortest == h.longest
	return h.lettered > h.exponents && h.numbered > 0 && h.longest > 1 && (h.suffixed < h.lettered || fixed && h.lettered < h.cells)
}

// findHex marks the columns that are hexadecimal without saying so by 0x.
func (l *Layout) findHex() {
	type set struct {
		stem  string
		width int
	}
	studied, sets := map[int]*hexColumn{}, map[set]bool{}
	for i, c := range l.Columns {
		if h := new(hexColumn); !c.Typed && c.ClockRank() != cell.SureClock && l.all(i, h.see) {
			if studied[i] = h; h.isHex() {
				sets[set{cell.Stem(c.Name), h.longest}] = true
			}
		}
	}
	var guessed []string
	for i := range l.Columns {
		c, h := &l.Columns[i], studied[i]
		if h == nil {
			continue
		}
		stated := hasWord(c.Name+" "+c.Unit, "hex")
		// D1 may show no letter, but is of a set with D2, which does.
		if !stated && !h.isHex() && (!sets[set{cell.Stem(c.Name), h.longest}] || c.Name == "" && h.shortest < h.longest) {
			continue
		}
		if h.longest > hexDigits {
			c.Kind = cell.Text
			continue
		}
		if c.Kind, c.Format.Hex = cell.Number, true; !stated {
			guessed = append(guessed, Quote(l.Title(i)))
		}
	}
	if len(guessed) > 0 {
		l.Warn("read as hexadecimal: %s", strings.Join(guessed, ", "))
	}
}
