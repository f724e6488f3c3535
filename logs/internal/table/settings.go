package table

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
)

// Oscilloscopes write their settings beside the table as well as above it.

// cutSettings takes from the header the settings that stand to the right of the
// columns: "t0 = -1e-3", or "Start" with its number in the row below.
func (b *body) cutSettings() (settings Preamble) {
	if b.start == 0 || b.lines[b.start-1].width <= b.width {
		return nil
	}
	header := b.lines[max(0, b.start-2):b.start]
	upper, lower := &header[0], &header[len(header)-1]
	for i := b.width; i < lower.width; i++ {
		switch {
		case strings.Contains(lower.cells[i], "="):
			settings, header = append(settings, parseEntry(lower.cells[i])), header[len(header)-1:]
		case upper.kind(i) == cell.Text && lower.kinds[i] == cell.Number:
			settings = append(settings, Entry{upper.cells[i], []string{lower.cells[i]}})
		}
	}
	if settings.Interval() == 0 {
		return nil
	}
	for i, whole := range header {
		header[i] = line{number: whole.number, raw: whole.raw, comment: whole.comment}
		for _, text := range whole.cells[:min(b.width, len(whole.cells))] {
			header[i].add([]byte(text))
		}
	}
	return settings
}

// settingCells are a key, a value and a unit, which a time and a reading follow.
const settingCells = 3

// findSettingsBeside recognises a table with no header whose first rows also
// have a setting each, to the left of each pair of a time and a reading.
func (l *Layout) findSettingsBeside(head []byte, separator byte) bool {
	if separator == 0 {
		first, _, _ := bytes.Cut(head, []byte("\n"))
		at := slices.IndexFunc(separators, func(s byte) bool { return bytes.Count(first, []byte{s}) > settingCells })
		if at < 0 {
			return false
		}
		separator = separators[at]
	}
	const settingsBytes = 16 << 10
	lines := splitLines(head[:min(len(head), settingsBytes)], separator)
	for at := 0; len(lines) > 1 && at < lines[0].width; at++ {
		first := &lines[0]
		if first.kind(at) != cell.Text || first.kind(at+settingCells) != cell.Number || first.kind(at+settingCells+1) != cell.Number {
			continue
		}
		settings := settingsAt(lines, at)
		if settings.Interval() == 0 {
			continue
		}
		l.Preamble, l.kept = append(l.Preamble, settings...), append(l.kept, at+settingCells, at+settingCells+1)
		l.Columns = append(l.Columns,
			Column{Label: cell.Label{Name: "Time", Unit: cmp.Or(settings.value("horizontalunits"), "s")}},
			Column{Label: cell.Label{Name: cmp.Or(settings.value("source"), "Value"), Unit: settings.value("verticalunits")}})
		at += settingCells + 1
	}
	if l.kept == nil {
		return false
	}
	l.Separator, l.FirstLine, l.cells, l.Regular = separator, 1, len(l.kept), true
	return true
}

// settingsAt reads the keys in a column, and returns nil if they repeat as data does.
func settingsAt(lines []line, column int) (settings Preamble) {
	for i := range lines {
		key := lines[i].cell(column)
		if slices.ContainsFunc(settings, func(e Entry) bool { return e.Key == key }) {
			return nil
		}
		if key != "" {
			settings = append(settings, Entry{key, strings.Fields(lines[i].cell(column+1) + " " + lines[i].cell(column+2))})
		}
	}
	return settings
}

func (p Preamble) value(key string) string {
	if at := slices.IndexFunc(p, func(e Entry) bool { return cell.Key(e.Key) == key }); at >= 0 {
		return p[at].Value()
	}
	return ""
}

// keep moves the listed cells, which are in rising order, to the front. It leaves at least one.
func keep(cells [][]byte, kept []int) [][]byte {
	n := 0
	for ; n < len(kept) && kept[n] < len(cells); n++ {
		cells[n] = cells[kept[n]]
	}
	if n == 0 {
		return append(cells[:0], nil)
	}
	return cells[:n]
}
