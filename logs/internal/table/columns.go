package table

import (
	"bytes"
	"cmp"
	"regexp"

	"github.com/xvizd/xvizd/logs/internal/cell"
)

// marks counts what numbers show of their decimal mark.
type marks struct {
	points, commas int
	// unsure is a number such as 1,234, and grouping says that another, such as 1,234.5, settles it.
	unsure   []byte
	grouping bool
}

func (m *marks) see(number []byte) {
	switch mark, sure := cell.Mark(number); {
	case mark == 0:
	case !sure:
		m.unsure = number
	case mark == '.':
		m.points++
	default:
		m.commas++
	}
	m.grouping = m.grouping || bytes.IndexByte(number, '.') >= 0 && bytes.IndexByte(number, ',') >= 0
}

// point returns the mark that most of the sure numbers have, or 0.
func (m *marks) point() byte {
	switch {
	case m.commas > m.points:
		return ','
	case m.points > 0:
		return '.'
	}
	return 0
}

// describeColumns finds what each column holds, and how it writes numbers.
func (l *Layout) describeColumns(point byte) {
	var file marks
	columns := make([]marks, len(l.Columns))
	for i := range l.Columns {
		if l.Columns[i].Typed {
			continue
		}
		var counts [cell.Text + 1]int
		for _, row := range l.Sample {
			kind := cell.KindOf(row[i])
			if counts[kind]++; kind == cell.Number {
				columns[i].see(row[i])
				file.see(row[i])
			}
		}
		counts[cell.Empty] = 0
		for kind, count := range counts {
			if count > 0 && count >= counts[l.Columns[i].Kind] {
				l.Columns[i].Kind = cell.Kind(kind)
			}
		}
	}
	l.Point = cmp.Or(point, file.point())
	if l.Point == 0 {
		l.guessPoint(file.unsure)
	}
	for i := range l.Columns {
		if l.Columns[i].Typed {
			l.Columns[i].Format = cell.Format{Point: '.'}
			continue
		}
		format := cell.Format{Point: cmp.Or(point, columns[i].point(), l.Point), Grouped: true}
		if mark, _ := cell.Mark(columns[i].unsure); point == 0 && mark != 0 && mark != format.Point && !file.grouping {
			l.Warn("in %s, %s was read as thousands, not as a decimal; if that is wrong, set the decimal mark",
				Quote(l.Title(i)), columns[i].unsure)
		}
		// A time in brackets is not a debt.
		format.Bracketed = (i == 0 || l.Columns[i].ClockRank() == cell.SureClock) && l.all(i, func(c []byte) bool { return c[0] == '(' })
		l.Columns[i].Format = format
	}
	l.findHex()
	l.warnOfNumbersAsText()
}

// guessPoint is for a file in which no number settles the mark.
func (l *Layout) guessPoint(unsure []byte) {
	l.Point = '.'
	mark, _ := cell.Mark(unsure)
	if mark == ',' && l.Separator != ',' || mark == '.' && l.Separator == ';' {
		l.Point = mark
		l.Warn("%s was read as a decimal, not as thousands; if that is wrong, set the decimal mark", unsure)
	}
}

// all reports whether a column has values in the sample, and all of them pass a test.
func (l *Layout) all(column int, test func([]byte) bool) (found bool) {
	for _, row := range l.Sample {
		if c := row[column]; !cell.IsMissing(c) {
			if found = true; !test(c) {
				return false
			}
		}
	}
	return found
}

// dressedNumber is a decimal number with marks round it, as in <0.5 or 1.5D+03.
var dressedNumber = regexp.MustCompile(`^[^\pL\d']{0,4}\d+[.,]\d+([^\d.,][^.,]{0,7})?$`)

func (l *Layout) warnOfNumbersAsText() {
	for i, c := range l.Columns {
		var example []byte
		if c.Kind == cell.Text && !c.Typed && l.all(i, func(text []byte) bool {
			if cell.KindOf(text) == cell.Number {
				return true
			}
			example = text
			return dressedNumber.Match(text)
		}) {
			l.Warn("%s was kept as text, as %s is not a number in any known form", Quote(l.Title(i)), Quote(string(example)))
		}
	}
}
