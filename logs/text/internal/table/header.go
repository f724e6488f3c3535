package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/logs/text/internal/cell"
	"github.com/xvizd/xvizd/logs/text/internal/scan"
)

// headerReach is how many lines above the data the names may be.
const headerReach = 12

func (l *Layout) readHeader(b *body, headerLine int) error {
	if b.isNumbering(b.start) {
		b.start += 2
	}
	at := -1
	if headerLine > 0 {
		if at = slices.IndexFunc(b.lines, func(l line) bool { return l.number == headerLine && l.width > 0 }); at < 0 {
			return &Fault{Line: headerLine, Cause: "the header was said to be here, but the line is empty"}
		}
	} else if headerLine == 0 {
		at = b.findNames()
	}
	l.Columns = make([]Column, b.width)
	above := b.lines[:b.start]
	if at >= 0 {
		names := b.joinSplitNames(b.lines[at])
		l.HeaderLine, l.names, above = names.number, names.cells[:names.width], b.lines[:at]
		l.Columns = make([]Column, max(b.width, names.width))
		for i, text := range l.names {
			l.Columns[i].Label = parseLabel(text)
		}
		l.readLowerRows(b, at)
		if len(names.cells) < b.width {
			l.warn("the rows have %d cells, but line %d has only %d names; if they do not line up, set the separator or the header line",
				b.width, names.number, len(names.cells))
		}
	}
	l.FirstLine = b.lines[b.start].number
	l.headings = map[string]bool{}
	for i := range b.lines[:b.start] {
		switch heading := &b.lines[i]; {
		case heading.comment:
		case heading.kind(0) == cell.Text && !b.startsWithText:
			l.headings[heading.cells[0]] = true
		case heading.width > 0:
			l.headings[heading.raw] = true
		}
	}
	l.Preamble = readPreamble(above, l.Separator)
	l.takeLabelsFrom(above)
	return nil
}

// isNumbering recognises a header row that counts the columns, set off by a blank line.
func (b *body) isNumbering(at int) bool {
	if at+2 >= len(b.lines) || b.lines[at+1].width > 0 || b.lines[at].width < 2 {
		return false
	}
	for i, text := range b.lines[at].cells[:b.lines[at].width] {
		if text != strconv.Itoa(i+1) && (i > 0 || text != "") && text != strconv.Itoa(i) {
			return false
		}
	}
	return at > 0 && b.lines[at-1].units() > 0 && b.lines[at].cell(0) != "0"
}

// findNames returns the index of the line above the data that is most like names, or -1.
func (b *body) findNames() int {
	best, bestScore, onlyUnits := -1, 0, false
	for i, seen := b.start-1, 0; i >= 0 && seen < headerReach; i-- {
		l := b.joinSplitNames(b.lines[i])
		if l.width == 0 || l.section() != "" {
			if best >= 0 && !onlyUnits {
				break
			}
			continue
		}
		// Any number of rows may be sparser than the rest, as before a GPS fix.
		if sparse := b.resembles(&l); sparse && l.texts > 0 {
			continue
		} else if !sparse && !l.comment {
			seen++
		}
		// Of two rows as good, the upper holds the names, unless it may be a preamble's key and value.
		score := b.scoreNames(&l)
		overDescriptions := score > 0 && l.width > 2 && l.values == 0 && best == i+1 && l.texts == b.lines[best].texts && l.namesClock()
		if score > bestScore || overDescriptions || score == bestScore && best == i+1 && (onlyUnits || l.width > 2) {
			best, bestScore, onlyUnits = i, score, 2*l.units() > l.texts
		}
	}
	return best
}

func (b *body) scoreNames(l *line) int {
	clock := l.namesClock()
	switch filled := l.texts + l.values; {
	case l.width < 2 || 2*filled < b.width || b.fits(l):
		return 0
	case (!clock || l.comment) && (l.width < b.width || l.width > b.cells+1):
		return 0
	case l.texts == 0 && l.cells[0] == "" && l.cells[1] == "0":
		// The column numbers that pandas writes for want of names.
		return 1
	}
	score := 2*l.texts - l.units()
	if clock && !slices.Contains(l.kinds, cell.Time) {
		score += 5
	}
	return score
}

var wideGap = regexp.MustCompile(`\s{2,}|\t`)

// joinSplitNames puts together the names that a separator of spaces has split.
func (b *body) joinSplitNames(l line) line {
	if b.separator != scan.Spaces || len(l.cells) == b.cells {
		return l
	}
	var bracketed []string
	for _, text := range l.cells {
		last := len(bracketed) - 1
		if last >= 0 && (strings.IndexAny(text, "([") == 0 || strings.Count(bracketed[last], "(") > strings.Count(bracketed[last], ")")) {
			bracketed[last] += " " + text
		} else {
			bracketed = append(bracketed, text)
		}
	}
	gapped := wideGap.Split(strings.Trim(l.raw, commentMarks+"\t"), -1)
	first := &b.lines[b.start]
	for _, cells := range [][]string{gapped, bracketed} {
		// One name may stand over a date and the time that follows it.
		if at := slices.Index(first.kinds, cell.Time); len(cells) == b.cells-1 && at >= 0 && at < len(cells) && first.kind(at+1) == cell.Time {
			cells = slices.Insert(cells, at, "Date")
		}
		if len(cells) == b.cells {
			joined := line{number: l.number, raw: l.raw, comment: l.comment}
			for _, text := range cells {
				joined.add([]byte(text))
			}
			return joined
		}
	}
	return l
}

// readLowerRows takes units and qualifiers from the rows between the names and
// the data. A row of values there is the first of the data after all.
func (l *Layout) readLowerRows(b *body, names int) {
	hasUnits := false
	for i := names + 1; i < b.start; i++ {
		row := &b.lines[i]
		switch isUnits := row.texts > 0 && (3*row.units() >= row.texts || cell.Label{Unit: cell.CleanUnit(row.cell(0))}.Tick() != 0); {
		case row.width == 0 || row.section() != "" || b.isNumbering(i) || slices.Equal(row.cells, b.lines[names].cells) && row.units() < row.texts:
		case row.comment && (!isUnits || row.width != len(l.Columns)):
		case row.values > row.texts || row.values == row.texts && row.values > 0 && !isUnits || row.kind(0).IsValue() || b.resembles(row):
			b.start = i
		case isUnits && !hasUnits && row.width <= len(l.Columns):
			hasUnits = true
			l.takeUnits(row)
		default:
			l.takeQualifiers(row)
		}
	}
}

func (l *Layout) takeUnits(row *line) {
	for i := range l.Columns {
		if unit := cell.CleanUnit(row.cell(i)); unit != "" && (i > 0 || !isUnitHeading(unit)) {
			l.Columns[i].Unit = cmp.Or(l.Columns[i].Unit, unit)
		}
	}
}

func isUnitHeading(text string) bool {
	return slices.ContainsFunc(cell.Words(text), func(word string) bool { return word == "unit" || word == "units" })
}

func (l *Layout) takeQualifiers(row *line) {
	for i := range l.Columns {
		if c := &l.Columns[i]; c.Name == "" {
			c.Label = parseLabel(row.cell(i))
		} else {
			c.Qualifier = cmp.Or(c.Qualifier, cell.Tidy(row.cell(i)))
		}
	}
}

// takeLabelsFrom completes the labels from a preamble that describes the columns.
func (l *Layout) takeLabelsFrom(preamble []line) {
	if l.Sectioned {
		l.takeSectionUnits(preamble)
		return
	}
	for i := range preamble {
		if row := &preamble[i]; isUnitHeading(row.cell(0)) && !strings.HasPrefix(row.cell(0), "X") &&
			row.width <= len(l.Columns) && len(row.cells) >= len(l.Columns)-1 && l.Separator != scan.Spaces {
			for column := 1; column < row.width; column++ {
				l.Columns[column].Unit = cmp.Or(l.Columns[column].Unit, cell.CleanUnit(row.cells[column]))
			}
		}
	}
	if l.HeaderLine > 0 {
		return
	}
	// With no header, the preamble may list the channels that follow the time.
	var listed []cell.Label
	for _, entry := range l.Preamble {
		if cell.Key(entry.Key) == "channel" {
			listed = append(listed, parseLabel(entry.Value()))
		}
	}
	if len(listed) == len(l.Columns)-1 {
		for i, label := range listed {
			l.Columns[i+1].Label = label
		}
	}
}

// Title returns the name of a column, or its number if it has none.
func (l *Layout) Title(column int) string {
	return cmp.Or(l.Columns[column].Name, fmt.Sprintf("Column %d", column+1))
}

// Find returns the column that has a name, with or without its unit, or else a number from 1.
func (l *Layout) Find(name string) (int, error) {
	for _, matches := range []func(int) bool{
		func(i int) bool { return i < len(l.names) && cell.Tidy(l.names[i]) == cell.Tidy(name) },
		func(i int) bool { return l.Title(i) == cell.Tidy(name) },
		func(i int) bool { return strings.EqualFold(l.Title(i), cell.Tidy(name)) },
		func(i int) bool { return strconv.Itoa(i+1) == name },
	} {
		for i := range l.Columns {
			if matches(i) {
				return i, nil
			}
		}
	}
	return 0, &Fault{Line: l.HeaderLine, Cause: fmt.Sprintf("there is no column %q among %s", name, l.ListColumns())}
}

// ListColumns names the first columns, for a message.
func (l *Layout) ListColumns() string {
	const most = 12
	var titles []string
	for i := range min(len(l.Columns), most) {
		titles = append(titles, Quote(l.Title(i)))
	}
	if len(l.Columns) > most {
		titles = append(titles, "…")
	}
	return strings.Join(titles, ", ")
}
