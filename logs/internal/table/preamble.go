package table

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// Preamble is what stands above the header.
type Preamble []Entry

// Entry is a key with its values, or a line of free text with no key.
type Entry struct {
	Key    string
	Values []string
}

// Value returns the values as one text.
func (e Entry) Value() string { return strings.Join(e.Values, " ") }

func readPreamble(lines []line, separator byte) (p Preamble) {
	section := ""
	for i := range lines {
		switch l := &lines[i]; {
		case l.section() != "":
			section = l.section()
		case l.width == 0 || strings.HasPrefix(l.cell(0), "***") || strings.HasPrefix(strings.ToLower(l.cell(0)), "sep="):
		case section == "header" || section == "channel units" || section == "module information":
		case l.comment || separator == scan.Spaces || l.width > 1 && strings.Contains(l.cells[0], ": "):
			p = append(p, parseEntry(strings.TrimRight(strings.TrimLeft(l.raw, commentMarks+`"`), string(separator)+`"`)))
		case l.width == 1 && len(l.cells) > 1 && !strings.ContainsAny(l.cells[0], ":=0123456789"):
			// A key with no value.
		case l.width == 1:
			p = append(p, parseEntry(l.cells[0]))
		case cell.KindOf([]byte(strings.Join(l.cells[:l.width], ", "))) == cell.Time:
			p = append(p, Entry{Values: []string{strings.Join(l.cells[:l.width], ", ")}})
		default:
			p = append(p, splitEntries(l)...)
		}
	}
	return p
}

// parseEntry reads "key: value" and "key = value".
func parseEntry(text string) Entry {
	text = cell.Tidy(text)
	if at := strings.IndexAny(text, ":="); at > 0 && !strings.HasPrefix(text[at:], "://") &&
		(text[at] == '=' || !cell.IsDigit(text[at-1]) || strings.HasPrefix(text[at:], ": ")) {
		return Entry{strings.TrimSpace(text[:at]), []string{strings.TrimSpace(text[at+1:])}}
	}
	return Entry{Values: []string{text}}
}

// splitEntries reads keys with their values; an empty cell stands before each further key.
func splitEntries(l *line) (entries []Entry) {
	for i, text := range l.cells[:l.width] {
		switch text = cell.Tidy(text); {
		case text == "":
		case len(entries) == 0 || l.cells[i-1] == "" && l.kinds[i] == cell.Text:
			entries = append(entries, Entry{Key: strings.TrimRight(text, ":= ")})
		default:
			last := &entries[len(entries)-1]
			last.Values = append(last.Values, text)
		}
	}
	return entries
}

// Start is the moment at which a preamble says that its log began.
type Start struct {
	cell.Stamp
	// Text is the date as written.
	Text string
}

// Start finds the first date, and the time of day that goes with it.
func (p Preamble) Start() (start Start, ok bool) {
	var timeOfDay cell.Stamp
	// A key that comes again is that of a segment, which may begin later than its file.
	var dateKey, timeKey string
	for _, e := range p {
		if len(e.Values) == 0 || hasWord(e.Key, "export", "exported", "download", "end", "stop", "version", "firmware",
			"software", "build", "calibration", "lap", "segment", "best", "duration", "birth", "serial") {
			continue
		}
		stamp, text := findStamp(e)
		switch {
		case stamp.HasDate && (!ok || e.Key == dateKey && dateKey != ""):
			start, dateKey, ok = Start{stamp, text}, e.Key, true
		case stamp.HasTime && !stamp.HasDate && (!timeOfDay.HasTime || e.Key == timeKey) && (cell.Label{Name: e.Key}).ClockRank() == cell.SureClock:
			if timeOfDay, timeKey = stamp, e.Key; stamp.Minutes && stamp.Nanos < int64(24*time.Minute) {
				timeOfDay.Nanos *= 60
			}
		}
	}
	if ok && !start.HasTime {
		start.Nanos, start.HasZone, start.Zone = timeOfDay.Nanos, timeOfDay.HasZone, timeOfDay.Zone
		start.HasTime, start.LooksUS = timeOfDay.HasTime, start.LooksUS || timeOfDay.LooksUS
	}
	return start, ok
}

var timeOfDayPattern = regexp.MustCompile(`\b\d?\d:\d\d:\d\d(\.\d+)?( ?[AaPp][Mm]\b)?`)

// findStamp tries an entry's value, then its first cell, then ever shorter ends
// of it, and at last a date and time in the middle of it.
func findStamp(e Entry) (cell.Stamp, string) {
	texts := []string{e.Value(), e.Values[0]}
	words := strings.Fields(e.Value())
	for i := max(1, len(words)-8); i < len(words); i++ {
		texts = append(texts, strings.Join(words[i:], " "))
	}
	// Under another key, 1.2.10 is a version.
	dated := hasWord(e.Key+" "+e.Value(), "date", "created", "datum", "time", "start", "started", "recorded")
	for _, text := range texts {
		if stamp, ok := cell.ParseStamp([]byte(text)); ok && (dated || stamp.HasTime || len(text) >= len("1/1/2000") && strings.Contains(text, "20")) {
			return stamp, text
		}
	}
	if at := timeOfDayPattern.FindStringIndex(e.Value()); at != nil {
		words = strings.Fields(e.Value()[:at[1]])
		for i := max(0, len(words)-6); i < len(words); i++ {
			text := strings.Join(words[i:], " ")
			if stamp, ok := cell.ParseStamp([]byte(text)); ok && stamp.HasDate {
				return stamp, text
			}
		}
	}
	return cell.Stamp{}, ""
}

func hasWord(text string, words ...string) bool {
	return slices.ContainsFunc(cell.Words(text), func(word string) bool { return slices.Contains(words, word) })
}

// Zone returns the time zone that is stated, or nil.
func (p Preamble) Zone() *time.Location {
	for _, e := range p {
		if NamesZone(e.Key) {
			return cell.FindZone(e.Value())
		}
	}
	return nil
}

// NamesZone reports whether a key or a column's name is that of a time zone.
func NamesZone(name string) bool {
	return slices.Contains([]string{"timezone", "tz", "zeitzone", "utcoffset", "utcofst", "gmtoffset"}, cell.Key(name))
}

// quantity reads an entry as a number. The label has its key and its unit.
func (e Entry) quantity() (v float64, label cell.Label, ok bool) {
	words := strings.Fields(e.Value())
	if len(words) == 0 {
		return 0, label, false
	}
	v, unit, ok := cell.Format{Point: '.'}.Number([]byte(words[0]))
	label = cell.ParseLabel(e.Key)
	if label.Unit += string(unit); len(words) > 1 && (cell.IsUnit(words[1]) || strings.HasSuffix(words[1], "/s")) {
		label.Unit = words[1]
	}
	if tick := label.Tick(); tick != 0 {
		v *= tick.Seconds()
	}
	return v, label, ok
}

// rateFactors are the hertz in a unit of rate that begins with each letter.
var rateFactors = map[byte]float64{'k': 1e3, 'K': 1e3, 'M': 1e6, 'G': 1e9}

// Interval returns the time between rows in seconds, if a rate or a step is stated.
func (p Preamble) Interval() (seconds float64) {
	for _, e := range p {
		v, label, ok := e.quantity()
		if !ok || v <= 0 {
			continue
		}
		switch cell.Key(label.Name) {
		case "samplerate", "samplingrate", "lograte", "loggingrate", "samplingfrequency", "samplefrequency":
			if label.Tick() != 0 {
				return v
			}
			if label.Unit != "" && rateFactors[label.Unit[0]] != 0 {
				v *= rateFactors[label.Unit[0]]
			}
			return 1 / v
		case "deltax", "deltat", "dt", "sampleinterval", "samplinginterval", "sampleperiod", "samplingperiod",
			"increment", "xincrement", "xinc", "tinc", "timeincrement", "timestep":
			return v
		}
	}
	return 0
}

// Origin returns the time in seconds of the first of the rows that Interval times.
func (p Preamble) Origin() (seconds float64) {
	for _, e := range p {
		v, label, ok := e.quantity()
		// A larger number is a date.
		if ok && math.Abs(v) < 1e5 && slices.Contains([]string{"start", "t0", "x0", "xorg", "xorigin", "xstart"}, cell.Key(label.Name)) {
			return v
		}
	}
	return 0
}

// Beacons returns the times at which laps end, as the clock counts them.
func (p Preamble) Beacons() (times []int64) {
	for _, e := range p {
		if !hasWord(e.Key, "beacon", "beacons") || hasWord(e.Key, "id", "type", "code", "mode") {
			continue
		}
		for word := range strings.FieldsSeq(e.Value()) {
			parts := []string{strings.Trim(word, ",;")}
			if strings.Contains(word, ".") || strings.Count(parts[0], ",") > 1 {
				parts = strings.Split(parts[0], ",")
			}
			for _, part := range parts {
				d, isNumber := cell.ParseDecimal([]byte(strings.Replace(part, ",", ".", 1)), '.')
				if t, fits := d.Times(int64(time.Second)); isNumber && fits {
					times = append(times, t)
				} else if stamp, ok := cell.ParseStamp([]byte(part)); ok && !stamp.HasDate {
					times = append(times, stamp.Nanos)
				}
			}
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}
