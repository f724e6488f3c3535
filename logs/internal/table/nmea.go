package table

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// sentenceType says in which fields, from 1, a type of NMEA 0183 sentence has what. 0 is none.
type sentenceType struct {
	time, date int
	// position is the first of four fields, and status the one that is V or 0 with no fix.
	position, status int
	values           map[int]string
}

var sentenceTypes = map[string]sentenceType{
	"RMC": {time: 1, date: 9, position: 3, status: 2, values: map[int]string{7: "Speed (kn)", 8: "Course (deg)"}},
	"GGA": {time: 1, position: 2, status: 6, values: map[int]string{6: "Fix quality", 7: "Satellites", 8: "HDOP", 9: "Altitude (m)", 11: "Geoid separation (m)"}},
	"GNS": {time: 1, position: 2, values: map[int]string{7: "Satellites", 8: "HDOP", 9: "Altitude (m)", 10: "Geoid separation (m)"}},
	"GLL": {time: 5, position: 1, status: 6},
	"ZDA": {time: 1, date: 2},
	"GST": {time: 1, values: map[int]string{6: "North error (m)", 7: "East error (m)", 8: "Altitude error (m)"}},
	"VTG": {values: map[int]string{1: "Course (deg)", 5: "Speed (kn)"}},
	"GSA": {values: map[int]string{2: "Fix type", 15: "PDOP", 16: "HDOP", 17: "VDOP"}},
	"HDT": {values: map[int]string{1: "Heading (deg)"}},
	"THS": {values: map[int]string{1: "Heading (deg)"}},
	"HDG": {values: map[int]string{1: "Magnetic heading (deg)"}},
	"HDM": {values: map[int]string{1: "Magnetic heading (deg)"}},
	"ROT": {values: map[int]string{1: "Rate of turn (deg/min)"}},
	"VHW": {values: map[int]string{5: "Water speed (kn)"}},
	"DPT": {values: map[int]string{1: "Depth (m)"}},
	"DBT": {values: map[int]string{3: "Depth (m)"}},
	"MTW": {values: map[int]string{1: "Water temperature (°C)"}},
	// Lists of satellites and the receiver's remarks hold no readings.
	"GSV": {},
	"TXT": {},
}

// sentenceColumns are the time, the position, and then every value.
var sentenceColumns = func() []string {
	names := map[string]bool{}
	for _, kind := range sentenceTypes {
		for _, name := range kind.values {
			names[name] = true
		}
	}
	return append([]string{"Time", "Latitude (deg)", "Longitude (deg)"}, slices.Sorted(maps.Keys(names))...)
}()

// sentence is the fields of one. The first is its address, such as GPRMC.
type sentence [][]byte

// parseSentence finds the sentence in a line, which a logger may have put its own stamp before.
func parseSentence(line []byte) (s sentence, sound bool) {
	prefix, body, found := bytes.Cut(line, []byte("$"))
	if comma := bytes.IndexByte(body, ','); !found || comma < 4 || comma > 8 || bytes.Count(prefix, []byte(",")) > 1 ||
		len(bytes.Trim(body[:comma], "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789")) > 0 || cell.IsDigit(body[0]) {
		return nil, false
	}
	body, checksum, checked := bytes.Cut(body, []byte("*"))
	var sum byte
	for _, c := range body {
		sum ^= c
	}
	stated, err := strconv.ParseUint(string(checksum[:min(2, len(checksum))]), 16, 8)
	return bytes.Split(bytes.TrimSpace(body), []byte(",")), !checked || err == nil && byte(stated) == sum
}

func (s sentence) field(n int) []byte {
	if n == 0 || n >= len(s) {
		return nil
	}
	return s[n]
}

// name leaves out the talker, unless the sentence is a maker's own.
func (s sentence) name() string {
	if s[0][0] == 'P' {
		return string(s[0])
	}
	return string(s[0][2:])
}

func (s sentence) hasFix(kind sentenceType) bool {
	status := string(s.field(kind.status))
	return status != "V" && status != "0"
}

func (s sentence) timeOfDay(kind sentenceType) (time.Duration, bool) {
	at, err := time.Parse("150405", string(s.field(kind.time)))
	return at.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)), err == nil
}

// moment is the date and time. A receiver with no fix may show any date.
func (s sentence) moment(kind sentenceType) (time.Time, bool) {
	if kind.date == 0 || !s.hasFix(kind) {
		return time.Time{}, false
	}
	day, err := time.Parse("020106", string(s.field(kind.date)))
	if err != nil {
		day, err = time.Parse("02012006", string(slices.Concat(s.field(kind.date), s.field(kind.date+1), s.field(kind.date+2))))
	}
	timeOfDay, ok := s.timeOfDay(kind)
	return day.Add(timeOfDay), ok && err == nil
}

// appendDegrees reads ddmm.mm and the hemisphere that follows it.
func (s sentence) appendDegrees(dst []byte, field int) []byte {
	v, ok := cell.ParseFloat(s.field(field), '.')
	if sign := cell.Hemisphere(s.field(field + 1)); ok && sign != 0 {
		return strconv.AppendFloat(dst, sign*(math.Trunc(v/100)+math.Mod(v, 100)/60), 'f', -1, 64)
	}
	return dst
}

// HasSentences reports whether a text is mostly NMEA sentences, some of them with a time.
func HasSentences(head []byte) bool {
	lines, sentences, timed := 0, 0, false
	for line := range bytes.FieldsFuncSeq(head, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if s, _ := parseSentence(line); s != nil {
			sentences, timed = sentences+1, timed || sentenceTypes[s.name()].time > 0
		}
		if lines++; lines == valueLines {
			break
		}
	}
	return timed && 3*sentences > lines
}

// findSentences makes a table of NMEA sentences, with a row for each time.
func (l *Layout) findSentences(head []byte) bool {
	if !HasSentences(head) {
		return false
	}
	l.Origin = "NMEA 0183 sentences"
	for _, name := range sentenceColumns {
		l.Columns = append(l.Columns, Column{Label: cell.ParseLabel(name), Kind: cell.Number, Typed: true})
	}
	l.Columns[0].Kind = cell.Time
	// The sentences before the first date are dated by it.
	var first time.Time
	for scanner := l.scan(Pass{}, '\n'); first.IsZero() && scanner.Next(); {
		if s, sound := parseSentence(scanner.Raw); sound {
			if at, ok := s.moment(sentenceTypes[s.name()]); ok {
				first = at
			}
		}
	}
	l.records = func(pass Pass) Cursor {
		return &sentenceCursor{layout: l, scanner: l.scan(pass, '\n'), now: first, dated: !first.IsZero(), unread: map[string]bool{},
			gathered: make([][]byte, len(l.Columns)), given: make([][]byte, len(l.Columns))}
	}
	return true
}

// sentenceCursor gathers the sentences of one time. Those that state none belong to the latest.
type sentenceCursor struct {
	layout  *Layout
	scanner *scan.Scanner
	// now is the time of the gathered row, which began on line. Only its time of day counts unless dated.
	now             time.Time
	line            int
	dated, hadFix   bool
	gathered, given [][]byte
	unread          map[string]bool
}

func (c *sentenceCursor) Err() error { return scanFault(c.scanner) }

func (c *sentenceCursor) Next(row *Row) bool {
	for c.scanner.Next() {
		s, sound := parseSentence(c.scanner.Raw)
		if s == nil {
			continue
		}
		kind, known := sentenceTypes[s.name()]
		switch row.Line = c.scanner.Line; {
		case c.scanner.Unterminated && (!sound || !bytes.Contains(c.scanner.Raw, []byte("*"))):
			row.Flaw = "the last line is cut short"
			return true
		case !sound:
			row.Flaw = "its checksum is wrong"
			return true
		case !known && len(c.unread) < mostWarnings:
			c.unread[s.name()] = true
		}
		at, timed := c.timeOf(s, kind)
		ended := false
		if timed && (c.line == 0 || !at.Equal(c.now)) {
			ended = c.give(row)
			c.now, c.line = at, c.scanner.Line
		}
		if c.line > 0 && (timed || kind.time == 0) {
			c.gather(s, kind)
		}
		if ended {
			return true
		}
	}
	if len(c.unread) > 0 {
		c.layout.Warn("sentences that are not read: %s", strings.Join(slices.Sorted(maps.Keys(c.unread)), ", "))
	}
	return c.give(row)
}

func (c *sentenceCursor) timeOf(s sentence, kind sentenceType) (time.Time, bool) {
	if at, ok := s.moment(kind); ok {
		return at, true
	}
	timeOfDay, ok := s.timeOfDay(kind)
	const day = 24 * time.Hour
	at := c.now.Truncate(day).Add(timeOfDay)
	at = at.Add(c.now.Sub(at).Round(day))
	// Until its first fix, a receiver's clock may not be set.
	c.hadFix = c.hadFix || kind.position > 0 && s.hasFix(kind)
	return at, ok && (c.hadFix || !c.dated || at.Sub(c.now).Abs() < time.Hour)
}

func (c *sentenceCursor) gather(s sentence, kind sentenceType) {
	if kind.position > 0 && s.hasFix(kind) {
		c.hadFix = true
		c.gathered[1] = s.appendDegrees(c.gathered[1][:0], kind.position)
		c.gathered[2] = s.appendDegrees(c.gathered[2][:0], kind.position+2)
	}
	for field, name := range kind.values {
		if text, at := s.field(field), slices.Index(sentenceColumns, name); len(text) > 0 {
			c.gathered[at] = append(c.gathered[at][:0], text...)
		}
	}
}

// give hands over the gathered row, and reports whether there is one.
func (c *sentenceCursor) give(row *Row) bool {
	if c.line == 0 {
		return false
	}
	layout := time.RFC3339Nano
	if !c.dated {
		layout = "15:04:05.999999999"
	}
	c.gathered[0] = c.now.AppendFormat(c.gathered[0][:0], layout)
	c.gathered, c.given = c.given, c.gathered
	for i := range c.gathered {
		c.gathered[i] = c.gathered[i][:0]
	}
	row.Line, row.Cells, c.line = c.line, c.given, 0
	return true
}
