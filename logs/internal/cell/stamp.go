package cell

import (
	"time"
)

// Day is 24 hours in nanoseconds.
const Day = int64(24 * time.Hour)

// Stamp is a date, a time of day, both, or a duration.
type Stamp struct {
	HasDate bool
	Year    int
	// Month and Day are in the order written if Unordered: day and month could be either.
	Month, Day int
	Unordered  bool
	// ShortYear says that the first number could be the year, and the last the day.
	ShortYear bool
	// LooksUS and LooksISO say that the spelling is one usual where the month, or the year, comes first.
	LooksUS, LooksISO bool

	HasTime bool
	// Nanos counts from midnight, or is the duration.
	Nanos int64
	// Duration says that it cannot be a time of day, and Minutes that it had no hours.
	Duration, Minutes bool

	HasZone bool
	// Zone is the offset east of UTC, in nanoseconds.
	Zone int64
}

// The years that int64 nanoseconds hold whole.
const firstYear, lastYear = 1678, 2261

// Order is that of the numbers in an unordered date.
type Order string

// The orders. An empty one is DayFirst.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// Valid reports whether the date exists in some order.
func (s Stamp) Valid() bool {
	for _, order := range [...]Order{DayFirst, MonthFirst, YearFirst} {
		if _, ok := s.Unix(order); ok {
			return true
		}
	}
	return false
}

// Unix returns the nanoseconds since 1970, or Nanos if there is no date.
func (s Stamp) Unix(order Order) (int64, bool) {
	if !s.HasDate {
		return s.Nanos - s.Zone, true
	}
	year, month, day := s.Year, s.Month, s.Day
	if s.ShortYear && order == YearFirst {
		year, month, day = FullYear(month), day, year%100
	} else if s.Unordered && order != MonthFirst {
		month, day = day, month
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < firstYear || year > lastYear || month < 1 || month > 12 || date.Day() != day {
		return 0, false
	}
	return date.UnixNano() + s.Nanos - s.Zone, true
}

// ParseStamp reads a date, a time or a duration in any usual spelling. A bare
// number is none of them.
func ParseStamp(b []byte) (Stamp, bool) {
	var p stampParser
	if !p.tokenize(b) {
		return Stamp{}, false
	}
	if stamp, ok := p.duration(); ok {
		return stamp, true
	}
	if !p.parse() {
		return Stamp{}, false
	}
	return p.stamp, p.stamp.Valid()
}

// parse takes the time out of the tokens, then words, then the date.
func (p *stampParser) parse() bool {
	var date [3]token
	count, month, meridiem := 0, 0, byte(0)
	for p.at < p.count {
		t := p.tokens[p.at]
		if t.isNumber() && !p.stamp.HasTime && p.clock(count == 3 || count == 1 && date[0].length == 8) {
			continue
		}
		if p.stamp.HasTime && p.offset() {
			continue
		}
		p.at++
		switch word := p.word(t); {
		case t.isNumber() && count < len(date):
			date[count] = t
			count++
		case t.isNumber() || word.kind == unknownWord:
			return false
		case word.kind == monthWord:
			// A later month wins: mar is also a weekday.
			month = word.value
		case word.kind == monthMarkWord && count > 0 && date[count-1].start+date[count-1].length == t.start:
			count--
			month = int(date[count].value)
		case word.kind == meridiemWord:
			meridiem = byte(word.value)
		case word.kind == zoneWord:
			p.stamp.HasZone, p.stamp.Zone = true, int64(word.value)*int64(time.Minute)
		}
	}
	if count > 0 || month > 0 {
		p.stamp.HasDate = true
		if !p.setDate(date[:count], month) {
			return false
		}
	}
	return p.finishTime(meridiem) && (p.stamp.HasDate || p.stamp.HasTime)
}

func (p *stampParser) finishTime(meridiem byte) bool {
	s := &p.stamp
	if s.Minutes && (s.HasDate || meridiem != 0) && !p.fractional {
		s.Nanos, s.Minutes = s.Nanos*60, false
	}
	if meridiem != 0 {
		if !s.HasTime || s.Nanos >= int64(13*time.Hour) {
			return false
		}
		s.Nanos %= Day / 2
		if s.LooksUS = true; meridiem == 'p' {
			s.Nanos += Day / 2
		}
	}
	s.Duration = s.Minutes || s.Nanos > Day
	if p.negative {
		s.Nanos, s.Duration = -s.Nanos, true
	}
	return !s.HasDate || !s.Duration
}

func (p *stampParser) setDate(n []token, month int) bool {
	s := &p.stamp
	switch {
	case month > 0 && len(n) == 2 && n[0].length == 4:
		s.Year, s.Month, s.Day = int(n[0].value), month, int(n[1].value)
	case month > 0 && len(n) == 2:
		s.Year, s.Month, s.Day = fullYear(n[1]), month, int(n[0].value)
	case month > 0:
		return false
	case len(n) == 1 && n[0].length == 8 && s.HasTime:
		s.Year, s.Month, s.Day = int(n[0].value/10000), int(n[0].value/100%100), int(n[0].value%100)
	case len(n) != 3 || n[0].after != n[1].after && n[0].after < 0x80 || n[0].after == ',' || n[0].after == ' ':
		return false
	case n[0].length == 4:
		s.Year, s.Month, s.Day = int(n[0].value), int(n[1].value), int(n[2].value)
	case n[0].length > 2 || n[1].length > 2:
		return false
	default:
		s.Year, s.Month, s.Day, s.Unordered = fullYear(n[2]), int(n[0].value), int(n[1].value), true
		s.LooksUS = n[0].after == '/' && (n[0].length == 1 || n[1].length == 1)
		s.ShortYear, s.LooksISO = n[0].length == 2 && n[2].length == 2, n[0].after == '-'
	}
	return true
}

func fullYear(t token) int {
	switch {
	case t.length == 4:
		return int(t.value)
	case t.length != 2:
		return 0
	}
	return FullYear(int(t.value))
}

// FullYear gives a year of two digits its century.
func FullYear(year int) int {
	if year < 70 {
		return 2000 + year
	}
	return 1900 + year
}

// clock takes a time such as 1:02.5, 01:02:03.5 or 01:02:03:500. After a date
// it also takes 010203, 01-02-03 and 01.02.03.
func (p *stampParser) clock(afterDate bool) bool {
	first := p.tokens[p.at]
	mark := first.after
	var seconds int64
	switch {
	case afterDate && first.length == 6:
		seconds = first.value/10000*3600 + first.value/100%100*60 + first.value%100
	case first.length <= 6 && (mark == ':' || afterDate && (mark == '-' || mark == '.')) && p.sixtieth(mark):
		seconds = first.value*60 + p.tokens[p.at].value
		if p.sixtieth(mark) {
			seconds = seconds*60 + p.tokens[p.at].value
		} else {
			p.stamp.Minutes = true
		}
	default:
		return false
	}
	p.stamp.HasTime, p.stamp.Nanos = true, seconds*int64(time.Second)
	if p.joined('.') || p.joined(',') || p.joined(':') {
		p.at++
		p.stamp.Nanos += p.tokens[p.at].nanos()
		p.fractional = true
	}
	p.at++
	return true
}

// sixtieth moves on to minutes or seconds, if they follow after mark.
func (p *stampParser) sixtieth(mark byte) bool {
	if !p.joined(mark) || p.tokens[p.at+1].length > 2 || p.tokens[p.at+1].value > 60 {
		return false
	}
	p.at++
	return true
}

// offset takes a zone such as +01:00, -0500 or +1.
func (p *stampParser) offset() bool {
	t := p.tokens[p.at]
	if !t.isNumber() || t.before != '+' && t.before != '-' || t.length > 4 {
		return false
	}
	// In 10:00:00 01-02-2024 the dashes are the date's.
	if p.at >= 1 && p.tokens[p.at-1].isNumber() && t.before == '-' && (t.after == '-' || p.tokens[p.at-1].before == '-') {
		return false
	}
	minutes := t.value * 60
	if t.length > 2 {
		minutes = t.value/100*60 + t.value%100
	} else if p.sixtieth(':') {
		minutes += p.tokens[p.at].value
	}
	if t.before == '-' {
		minutes = -minutes
	}
	p.stamp.HasZone, p.stamp.Zone = true, minutes*int64(time.Minute)
	p.at++
	return true
}

// longestDuration keeps sums of durations and dates far from overflow.
const longestDuration = 50 * 365 * Day

// duration reads 2 days 03:04:05, 1h2m3.5s and PT1M3.5S.
func (p *stampParser) duration() (stamp Stamp, ok bool) {
	defer func() { p.at, p.stamp, p.fractional = 0, Stamp{}, false }()
	var total, timeOfDay int64
	parts := 0
	for ; p.at < p.count; p.at++ {
		t := p.tokens[p.at]
		if !t.isNumber() {
			if p.word(t).kind != designatorWord {
				return stamp, false
			}
			continue
		}
		if parts > 0 && p.clock(false) {
			if timeOfDay = p.stamp.Nanos; p.at < p.count || p.stamp.Minutes {
				return stamp, false
			}
			break
		}
		part, ok := p.durationPart()
		if total += part; !ok || total > longestDuration {
			return stamp, false
		}
		parts++
	}
	if p.negative {
		// As Python writes it, -1 days +23:59:59 is a second before zero.
		total = -total
	}
	return Stamp{HasTime: true, Duration: true, Nanos: total + timeOfDay}, parts > 0
}

func (p *stampParser) durationPart() (int64, bool) {
	whole, fraction := p.tokens[p.at].value, int64(0)
	if p.joined('.') || p.joined(',') {
		p.at++
		fraction = p.tokens[p.at].nanos()
	}
	if p.at++; p.at == p.count {
		return 0, false
	}
	unit := p.word(p.tokens[p.at])
	seconds := int64(unit.value)
	if unit.kind != durationWord || p.tokens[p.at].before == '/' || whole > longestDuration/int64(time.Second)/seconds {
		return 0, false
	}
	return (whole*int64(time.Second) + fraction) * seconds, true
}
