package table

import (
	"bytes"
	"cmp"

	"github.com/xvizd/xvizd/logs/text/internal/cell"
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
		format := cell.Format{Point: cmp.Or(point, columns[i].point(), l.Point), Grouped: true}
		if mark, _ := cell.Mark(columns[i].unsure); point == 0 && mark != 0 && mark != format.Point && !file.grouping {
			l.warn("in %s, %s was read as thousands, not as a decimal; if that is wrong, set the decimal mark",
				Quote(l.Title(i)), columns[i].unsure)
		}
		l.Columns[i].Format = format
	}
}

// guessPoint is for a file in which no number settles the mark.
func (l *Layout) guessPoint(unsure []byte) {
	l.Point = '.'
	mark, _ := cell.Mark(unsure)
	if mark == ',' && l.Separator != ',' || mark == '.' && l.Separator == ';' {
		l.Point = mark
		l.warn("%s was read as a decimal, not as thousands; if that is wrong, set the decimal mark", unsure)
	}
}
