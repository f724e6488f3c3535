package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// headerReach is how many lines above the data the names may be.
const headerReach = 12

func (l *Layout) readHeader(b *body, headerLine int) error {
	if b.isNumbering(b.start) {
		b.start += 2
	}
	at, settings := -1, b.cutSettings()
	if headerLine > 0 {
		if at = slices.IndexFunc(b.lines, func(l line) bool { return l.number == headerLine && l.width > 0 }); at < 0 {
			return &Fault{Line: headerLine, Cause: "the header was said to be here, but the line is empty"}
		}
	} else if headerLine == 0 {
		at = b.namesOverUnits(b.findNames())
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
		l.takeUnitsAfterIn()
		l.readLowerRows(b, at)
		l.preferDescriptions()
		if at > 0 && l.takeUnitsAbove(&b.lines[at-1]) {
			above = b.lines[:at-1]
		}
		if len(names.cells) < b.width {
			l.Warn("the rows have %d cells, but line %d has only %d names; if they do not line up, set the separator or the header line",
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
	l.Preamble = append(readPreamble(above, l.Separator), settings...)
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

// namesOverUnits moves up from a row of units to one that numbers the channels, as in "x-axis,1,2".
func (b *body) namesOverUnits(at int) int {
	if at < 1 {
		return at
	}
	units, upper := &b.lines[at], &b.lines[at-1]
	if units.units() < units.texts || upper.width != units.width || upper.values == 0 || upper.kind(0).IsValue() {
		return at
	}
	if first := parseLabel(upper.cell(0)); first.Name != "" && first.ClockRank() == cell.NoClock && !hasWord(first.Name, "x", "channel", "source") {
		return at
	}
	for i, text := range upper.cells {
		if _, err := strconv.ParseUint(text, 10, 16); err != nil && upper.kinds[i].IsValue() {
			return at
		}
	}
	return at - 1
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

var (
	declaration  = regexp.MustCompile(`(?i)^\W*(variables|fields|columns) *[=:]`)
	declaredName = regexp.MustCompile(`"[^"]*"|[^\s,]+`)
)

// declaredNames reads a line such as VARIABLES = "Time", "Lift".
func declaredNames(text string) (names []string) {
	if key := declaration.FindString(text); key != "" {
		for _, name := range declaredName.FindAllString(text[len(key):], -1) {
			names = append(names, strings.Trim(name, `"`))
		}
	}
	return names
}

// joinSplitNames puts together the names that a separator of spaces has split.
func (b *body) joinSplitNames(l line) line {
	if b.separator != scan.Spaces || len(l.cells) == b.cells && !declaration.MatchString(l.raw) {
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
	for _, cells := range [][]string{declaredNames(l.raw), gapped, bracketed} {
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

// takeUnitsAfterIn reads "C1 in V", if the clock is named so too. Elsewhere, "Analog in A" has no unit.
func (l *Layout) takeUnitsAfterIn() {
	split := func(c Column) cell.Label {
		at := strings.LastIndex(" "+c.Name, " in ")
		if at < 0 || c.Unit != "" || !cell.IsUnit(c.Name[at+len("in "):]) {
			return c.Label
		}
		return cell.Label{Name: cmp.Or(strings.TrimSpace(c.Name[:at]), "Time"), Unit: c.Name[at+len("in "):]}
	}
	if clock := split(l.Columns[0]); clock != l.Columns[0].Label && clock.Tick() != 0 && clock.ClockRank() == cell.SureClock {
		for i, c := range l.Columns {
			l.Columns[i].Label = split(c)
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

// takeUnitsAbove reports whether the row above the names has their units.
func (l *Layout) takeUnitsAbove(row *line) bool {
	units := row.units()
	if row.width > len(l.Columns) || len(row.cells) < len(l.names) || 4*row.values > row.texts ||
		2*units <= row.texts && (units < 3 || 3*units < row.texts) {
		return false
	}
	// A key with its value, as in "Speed in,km/h", does not start as units do.
	if first := row.cell(0); len(l.Columns) < 4 && first != "" && !cell.IsUnit(cell.CleanUnit(first)) {
		return false
	}
	for i, c := range l.Columns {
		if with := (cell.Label{Name: c.Name, Unit: cell.CleanUnit(row.cell(i))}); with.ClockRank() < c.ClockRank() && c.ClockRank() == cell.SureClock {
			return false
		}
	}
	l.takeUnits(row)
	return true
}

var codePattern = regexp.MustCompile(`\d{3}`)

// preferDescriptions names the columns by their second header row, if the first has only codes such as IDE00075.
func (l *Layout) preferDescriptions() {
	coded := map[string]*Column{}
	for i := range l.Columns {
		switch c := &l.Columns[i]; {
		case c.Qualifier == "" || c.ClockRank() == cell.SureClock:
		case !codePattern.MatchString(c.Name) || len(cell.Stem(c.Qualifier)) <= len("avg") || coded[c.Qualifier] != nil:
			return
		default:
			coded[c.Qualifier] = c
		}
	}
	for _, c := range coded {
		c.Name, c.Qualifier = c.Qualifier, c.Name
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
		if row := &preamble[i]; isUnitHeading(row.cell(0)) && !strings.HasPrefix(row.cell(0), "X") && !hasWord(row.cell(0), "horizontal") &&
			row.width <= len(l.Columns) && len(row.cells) >= len(l.Columns)-1 && l.Separator != scan.Spaces {
			for column := 1; column < row.width; column++ {
				c, unit := &l.Columns[column], cell.CleanUnit(row.cells[column])
				// As in CH1:V, which has a better name than "Value".
				if source, rest, ok := strings.Cut(unit, ":"); ok && source != "" && cell.IsUnit(rest) {
					if unit = rest; cell.Key(c.Name) == "value" {
						c.Name = source
					}
				}
				c.Unit = cmp.Or(c.Unit, unit)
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

// warnOfRawValues is for channels that are listed in the preamble, as a control unit's are, with no units.
func (l *Layout) warnOfRawValues() {
	if l.HeaderLine > 0 || len(l.Columns) < 2 || l.Columns[1].Name == "" || slices.ContainsFunc(l.Columns, func(c Column) bool { return c.Unit != "" }) {
		return
	}
	for _, row := range l.Sample {
		if slices.ContainsFunc(row[1:], func(c []byte) bool { return decimals(c) > 0 }) {
			return
		}
	}
	l.Warn("the values are whole numbers with no units, and may be unscaled; they were kept as they are")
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
