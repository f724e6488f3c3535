package push

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// none stands in place of the time column, to use this machine's clock.
const none = "none"

var (
	// timeUnits has the exponent that turns a number in each into seconds.
	timeUnits = map[string]string{"s": "e0", "ms": "e-3", "us": "e-6", "µs": "e-6", "ns": "e-9"}
	// Sketches name a column after Arduino's millis or micros.
	timeName    = regexp.MustCompile(`^(?i)(?:(?:time|timestamp|datetime|t)(?:_(s|ms|us|ns))?|millis|micros)$`)
	nameAndUnit = regexp.MustCompile(`^(.+?)\s*(?:\((.+)\)|\[(.+)\]|\{(.*)\})$`)
	isoDate     = regexp.MustCompile(`^\d{4}-\d\d-\d\d[T ]\d`)
	// numberLike is a number with grouped digits, or with its sign in brackets or behind it.
	numberLike = regexp.MustCompile(`^[-+(]?\p{Nd}[\p{Nd}.,'\pZ]*[-)]?$`)
	// reading is NAME:NUMBER, as the Arduino plotter takes it.
	reading = regexp.MustCompile(`^\s*(\pL[^:=,;\t]*?)\s*[:=]\s*([^\s,;]+)[\s,;]*`)
)

// table reads rows of CSV one at a time, as it cannot wait to see more of them.
type table struct {
	options Options
	report  *reporter
	clock   *clock

	// headings are the last lines that held no number. The row after them shows whether they are names and units.
	headings []heading
	// columns is nil while there is no header, which may still come.
	columns   []column
	separator rune
	// header has the lines that gave the columns, which a device repeats when it restarts.
	header []string
	// timeAt is the time's column, or -1.
	timeAt       int
	timeExponent string
	values       members
	// numeric has the columns that have had a number, and warned those whose text was told of.
	numeric, warned map[string]bool
}

type heading struct {
	number int
	text   string
}

type column struct {
	// unit is cleared once it is sent.
	name, unit string
}

func newTable(options Options, report *reporter, clock *clock) (*table, error) {
	if options.TimeUnit != "" && timeUnits[options.TimeUnit] == "" {
		return nil, fmt.Errorf("--time-unit: want s, ms, us or ns, got %q", options.TimeUnit)
	}
	return &table{options: options, report: report, clock: clock, timeAt: -1, numeric: map[string]bool{}, warned: map[string]bool{}}, nil
}

// line returns nothing for a header.
func (t *table) line(number int, text string) ([]byte, error) {
	if t.columns != nil {
		if slices.Contains(t.header, text) {
			return nil, nil
		}
		return t.row(number, text, split(text, t.separator))
	}
	if values := readings(text); values != nil {
		t.passOverHeadings(0)
		return sampleLine(t.clock.appendNow(nil), values, nil), nil
	}
	t.separator = t.separatorOf(text)
	cells := split(text, t.separator)
	if !t.isData(cells) {
		t.headings = append(t.headings, heading{number, text})
		t.passOverHeadings(2)
		return nil, nil
	}
	if err := t.findColumns(cells); err != nil {
		return nil, err
	}
	return t.row(number, text, cells)
}

func (t *table) passOverHeadings(keep int) {
	for ; len(t.headings) > keep; t.headings = t.headings[1:] {
		t.report.passOver(t.headings[0].number, t.headings[0].text)
	}
}

// readings returns the values of a line such as "oil:90.5, rpm:4200", or nil for any other.
func readings(text string) (values members) {
	for text != "" {
		parts := reading.FindStringSubmatch(text)
		if parts == nil {
			return nil
		}
		v, err := strconv.ParseFloat(parts[2], 64)
		if err != nil {
			return nil
		}
		values, text = values.number(parts[1], v), text[len(parts[0]):]
	}
	return values
}

// separatorOf returns a space for any run of spaces. A cell's text may hold another
// separator, so one that also fits the line before comes first.
func (t *table) separatorOf(row string) rune {
	found := ' '
	for _, separator := range "\t;," {
		cells := split(row, separator)
		if len(cells) < 2 {
			continue
		}
		if n := len(t.headings); n > 0 {
			if names := split(t.headings[n-1].text, separator); len(names) > 1 && (fits(len(names), cells) || fits(len(cells), names)) {
				return separator
			}
		}
		if found == ' ' {
			found = separator
		}
	}
	return found
}

func split(text string, separator rune) (cells []string) {
	if separator == ' ' {
		return strings.Fields(text)
	}
	cells = strings.Split(text, string(separator))
	if strings.Contains(text, `"`) {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
		if quoted, err := reader.Read(); err == nil {
			cells = quoted
		}
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells
}

// numeral returns a cell with a point for its decimal comma, and its value if it is a number.
func (t *table) numeral(cell string) (text string, value float64, ok bool) {
	if t.separator != ',' {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	cell = strings.Replace(cell, "\u2212", "-", 1)
	value, err := strconv.ParseFloat(cell, 64)
	if err != nil && (strings.HasPrefix(cell, "0x") || strings.HasPrefix(cell, "0X")) {
		whole, err := strconv.ParseUint(cell[2:], 16, 64)
		return cell, float64(whole), err == nil
	}
	return cell, value, err == nil
}

func (t *table) isData(cells []string) bool {
	if t.separator == ' ' {
		cells = cells[:min(1, len(cells))] // A sentence may hold a number too.
	}
	return slices.ContainsFunc(cells, func(cell string) bool {
		_, _, isNumber := t.numeral(cell)
		return isNumber || isoDate.MatchString(cell)
	})
}

func (t *table) row(number int, text string, cells []string) ([]byte, error) {
	if t.columns != nil && !fits(len(t.columns), cells) {
		if !t.isData(cells) {
			t.report.passOver(number, text)
			return nil, nil
		}
		return nil, fmt.Errorf("it has %d cells, but there are %d columns", len(cells), len(t.columns))
	}
	at, err := t.time(cells)
	if err != nil {
		return nil, err
	}
	var units members
	t.values = t.values[:0]
	for i, cell := range cells {
		if cell == "" || i == t.timeAt {
			continue
		}
		var name string
		if t.columns == nil {
			name = numbered(i)
		} else if name = t.columns[i].name; t.columns[i].unit != "" {
			units, t.columns[i].unit = units.text(name, t.columns[i].unit), ""
		}
		switch _, v, isNumber := t.numeral(cell); {
		case isNumber:
			t.values, t.numeric[name] = t.values.number(name, v), true
		case strings.EqualFold(cell, "true"), strings.EqualFold(cell, "false"):
			t.values = append(t.values.key(name), strings.ToLower(cell)...)
		default:
			t.values = t.values.text(name, cell)
			if t.numeric[name] || numberLike.MatchString(cell) {
				t.warnOfText(number, name, cell)
			}
		}
	}
	return sampleLine(at, t.values, units), nil
}

func (t *table) warnOfText(number int, name, cell string) {
	if !t.warned[name] {
		t.warned[name] = true
		t.report.note("warning: line %d: %.40q in the column %q is not a plain number, and is kept as text", number, cell, name)
	}
}

// time returns a row's time as JSON. The server reads it, to the nanosecond.
func (t *table) time(cells []string) ([]byte, error) {
	if t.timeAt < 0 {
		return t.clock.appendNow(nil), nil
	}
	cell := cells[t.timeAt]
	text, v, isNumber := t.numeral(cell)
	switch {
	case isoDate.MatchString(cell):
		return gjson.AppendJSONString(nil, cell), nil
	case !isNumber:
		return nil, fmt.Errorf("its time %.40q is neither a number nor ISO 8601", cell)
	case strings.ContainsAny(text, "eExX+"), strings.HasSuffix(text, "."):
		text = strconv.FormatFloat(v, 'f', -1, 64)
	}
	if t.options.TimeUnit == "" {
		text += t.timeExponent
	}
	return gjson.AppendJSONString(nil, text), nil
}
