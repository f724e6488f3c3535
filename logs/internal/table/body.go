package table

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// leadColumns is how far from the left a column of values is looked for.
const leadColumns = 32

// separators are in the order that settles a tie.
var separators = []byte{'\t', ';', '|', ','}

// body is the run of rows in the head that looks most like data.
type body struct {
	separator byte
	lines     []line
	sectioned bool
	// start is the index of the table's first row in lines.
	start int

	// The rest describes the run: its usual cells in a row, its widest row, and what it holds.
	cells, width        int
	rows, values, texts int
	fewestValues        int
	holdsValues         []bool
	startsWithText      bool
}

func findBody(head []byte, hints Hints) *body {
	if hints.Separator != 0 {
		return bodyWith(head, hints.Separator, hints.HeaderLine)
	}
	var best *body
	for _, separator := range separators {
		if bytes.IndexByte(head, separator) < 0 {
			continue
		}
		if b := bodyWith(head, separator, hints.HeaderLine); b != nil && (best == nil || b.beats(best)) {
			best = b
		}
	}
	// Spaces also part dates from times and words from words, so they must explain more.
	spaced := bodyWith(head, scan.Spaces, hints.HeaderLine)
	if best == nil || spaced == nil {
		return cmp.Or(best, spaced)
	}
	if best.namesClock() && !spaced.sectioned {
		return best
	}
	cleaner := spaced.texts*best.rows < best.texts*spaced.rows || spaced.rows > 2*best.rows && spaced.texts < spaced.values
	// Decimal commas split a row of spaces into numbers too, but not its header.
	if cleaner && spaced.values >= best.values || best.separator == ',' && spaced.texts == 0 && spaced.findNames() >= 0 && best.findNames() < 0 {
		return spaced
	}
	return best
}

// beats prefers the separator that finds a time in the header, then the one with the better score.
func (b *body) beats(other *body) bool {
	if named := b.namesClock(); named != other.namesClock() {
		return named
	}
	return b.score() > other.score()
}

func (b *body) namesClock() bool {
	at := b.findNames()
	return at >= 0 && b.lines[at].namesClock()
}

// score counts values, and a little against text: a wrong separator leaves pieces of numbers.
func (b *body) score() int { return 4*b.values - min(b.texts, 2*b.values) }

func bodyWith(head []byte, separator byte, headerLine int) *body {
	return bodyOf(splitLines(head, separator), separator, headerLine)
}

func bodyOf(lines []line, separator byte, headerLine int) *body {
	b := &body{separator: separator, lines: lines}
	from := 0
	for i := range b.lines {
		switch l := &b.lines[i]; {
		case l.section() == "column names":
			b.sectioned = true
		case l.section() == "data" || l.number <= headerLine:
			from = i + 1
		}
	}
	first, last := longestRun(b.lines[from:])
	if first < 0 {
		return nil
	}
	b.describe(b.lines[from+first : from+last+1])
	b.start = from + first
	for i := from; i <= from+last; i++ {
		if b.fits(&b.lines[i]) && (i >= from+first || b.continues(i)) {
			b.start = i
			break
		}
	}
	return b
}

// earliest returns the first part of a table whose header comes again, which the longest run need not be in.
func (b *body) earliest() *body {
	at := b.findNames()
	if at < 0 {
		return b
	}
	names := &b.lines[at]
	isHeader := func(l line) bool {
		return l.values == names.values && l.cell(0) == names.cell(0) && l.cell(1) == names.cell(1)
	}
	first := slices.IndexFunc(b.lines, isHeader)
	for next, values := first+1, 0; next <= at; next++ {
		if values > 0 && isHeader(b.lines[next]) {
			if part := bodyOf(b.lines[:next], b.separator, b.lines[first].number); part != nil && len(part.holdsValues) > 1 {
				return part
			}
			break
		}
		values += b.lines[next].values
	}
	return b
}

// longestRun finds the lines in which one column holds values and never text.
// Lines that start with text count for less, since those of a preamble do,
// and make a run of their own.
func longestRun(lines []line) (first, last int) {
	first, best := -1, 0
	for column := range leadColumns {
		start, score, weight := 0, 0, 0
		for i := range lines {
			switch l := &lines[i]; {
			case !l.inTable() || l.kind(column) == cell.Empty:
			case l.kind(column) == cell.Text:
				score = 0
			default:
				previous := weight
				if weight = 8; slices.Contains(l.kinds[:column], cell.Text) {
					weight = 1
				}
				if score == 0 || weight != previous {
					start, score = i, 0
				}
				if score += weight; score > best {
					first, last, best = start, i, score
				}
			}
		}
	}
	return first, last
}

func (b *body) describe(run []line) {
	counts, widths := map[int]int{}, map[int]int{}
	var balance []int
	for i := range run {
		l := &run[i]
		if !l.inTable() || l.values == 0 {
			continue
		}
		if b.rows == 0 || l.values < b.fewestValues && i < len(run)-1 {
			b.fewestValues = l.values
		}
		b.startsWithText = b.startsWithText || l.kind(0) == cell.Text
		b.rows, b.values, b.texts = b.rows+1, b.values+l.values, b.texts+l.texts
		if counts[len(l.cells)]++; counts[len(l.cells)] > counts[b.cells] {
			b.cells = len(l.cells)
		}
		widths[len(l.cells)] = max(widths[len(l.cells)], l.width)
		balance = append(balance, make([]int, max(0, len(l.kinds)-len(balance)))...)
		for column, kind := range l.kinds {
			if kind.IsValue() {
				balance[column]++
			} else if kind == cell.Text {
				balance[column]--
			}
		}
	}
	b.width = widths[b.cells]
	for _, votes := range balance {
		b.holdsValues = append(b.holdsValues, votes > 0)
	}
}

// fits reports whether a line is like the rows of the run.
func (b *body) fits(l *line) bool {
	return l.values >= b.fewestValues && b.resembles(l)
}

// resembles is fits for a row that may be sparser than all those of the run.
func (b *body) resembles(l *line) bool {
	if !l.inTable() || 2*len(l.cells) <= b.cells || l.kind(0) == cell.Text && !b.startsWithText {
		return false
	}
	values, texts := 0, 0
	for column, holds := range b.holdsValues {
		switch kind := l.kind(column); {
		case holds && kind.IsValue():
			values++
		case holds && kind == cell.Text && values == 0:
			return false
		case holds && kind == cell.Text:
			texts++
		}
	}
	return values > 2*texts
}

func (b *body) isRegular() bool {
	rows, others := 0, 0
	for i := b.start; i < len(b.lines); i++ {
		if l := &b.lines[i]; b.resembles(l) {
			rows++
		} else if l.width > 0 && !l.comment {
			others++
		}
	}
	// A few rows may come below a long preamble, but hardly below pages of it.
	const page = 60
	return others <= rows+2 && (b.start < page || rows > b.start/page*10)
}

// continues reports whether a row is followed by another, or by the header again.
func (b *body) continues(at int) bool {
	for i := at + 1; i < len(b.lines); i++ {
		if next := &b.lines[i]; next.inTable() {
			return b.fits(next) || slices.ContainsFunc(b.lines[:at], func(l line) bool { return l.raw == next.raw })
		}
	}
	return false
}

// explainNoBody tells a table that lacks its values from a file that is no table.
func explainNoBody(head []byte) *Fault {
	if len(bytes.TrimSpace(head)) == 0 {
		return &Fault{Cause: "the file is empty", Likeness: Unlike}
	}
	for _, separator := range separators {
		lines := splitLines(head, separator)
		at := slices.IndexFunc(lines, func(l line) bool { return l.inTable() && l.namesClock() })
		if at < 0 {
			continue
		}
		if next := slices.IndexFunc(lines[at+1:], func(l line) bool { return l.width > 0 }); next >= 0 {
			l := &lines[at+1+next]
			return &Fault{l.number, "expected a row of values below the header, but found " + Quote(l.raw), Doubtful}
		}
		return &Fault{lines[at].number, "there are no rows below the header", Doubtful}
	}
	return &Fault{Cause: "there is no table of values with two columns or more", Likeness: Unlike}
}

// Quote shortens and quotes a piece of a file for a message.
func Quote(text string) string {
	const most = 40
	if runes := []rune(cell.Tidy(text)); len(runes) > most {
		text = string(runes[:most]) + "…"
	}
	return `"` + strings.TrimSpace(cell.Tidy(text)) + `"`
}
