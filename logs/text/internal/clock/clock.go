// Package clock finds the time of a table's rows.
package clock

import (
	"bytes"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
)

const (
	second = int64(time.Second)
	// A count that reaches earliestDate, in 1989, is taken to run from 1970.
	earliestDate = 600_000_000 * second
	// longest leaves room to add a start or a day to a time without overflow.
	longest = 7_000_000_000 * second

	// The starts of Excel's and LabVIEW's counts, in days and seconds before 1970.
	excelEpoch   = 25569
	labVIEWEpoch = 2_082_844_800
	// Numbers from firstSerial to lastSerial are a spreadsheet's days from 1982 to 2064.
	firstSerial, lastSerial = 30000, 60000
)

// form is the way in which a clock's cells are written.
type form uint8

const (
	counted form = iota // a number of ticks
	spelled             // a date, a time of day or a duration
	packed              // HHMMSS.ss
	compact             // YYYYMMDDHHMMSS.ss
	serial              // a spreadsheet's days
	rowRate             // no column: rows come at a steady rate
)

// Clock reads the time in a row.
type Clock struct {
	// Columns are those that it reads; the first is its main one.
	Columns []int
	// Name and Unit describe it to people.
	Name, Unit string

	form   form
	format cell.Format
	rank   cell.Rank
	// tick is the nanoseconds in one of a count, and epoch where the count starts.
	tick, epoch int64
	// interval is the nanoseconds between rows for rowRate.
	interval float64
	// date is a column that holds the day, or three that hold year, month and day.
	date []int
	// parts are further columns to add, such as milliseconds.
	parts []part

	// unordered is a date whose numbers could be in another order.
	unordered table.Start
	order     cell.Order
	zone      *time.Location
	// ofDay says that it counts from midnight, and ofHour that it shows minutes and seconds alone.
	ofDay, ofHour bool
	// hoursFirst reads 07:08 as hours and minutes, and couldBeHours says that all of the sample could be.
	hoursFirst, couldBeHours bool
	// zoned says that its dates state their zone.
	zoned   bool
	warning string
}

type part struct {
	column int
	tick   int64
}

// read returns the time as the row states it, and whether that includes the date.
func (c *Clock) read(row [][]byte) (t int64, dated, ok bool) {
	text := row[c.Columns[0]]
	zoned := false
	switch c.form {
	case spelled:
		stamp, isStamp := cell.ParseStamp(text)
		if stamp.Minutes && c.hoursFirst {
			stamp.Nanos *= 60
		}
		t, ok = stamp.Unix(c.order)
		ok, dated, zoned = ok && isStamp, stamp.HasDate, stamp.HasZone
	case packed:
		t, ok = c.unpack(text)
	case compact:
		t, ok = c.readCompact(text)
		dated = true
	case serial:
		// Fifteen digits of days are good to the millisecond.
		t, ok = c.count(text, cell.Day/int64(time.Millisecond))
		ok = ok && t > 0 && t < longest/int64(time.Millisecond)
		t, dated = t*int64(time.Millisecond)-excelEpoch*cell.Day, true
	default:
		t, ok = c.count(text, c.tick)
		t += c.epoch
		dated = t >= earliestDate
		zoned = dated
	}
	for _, p := range c.parts {
		more, valid := c.count(row[p.column], p.tick)
		t, ok = t+more, ok && valid && more >= 0 && more <= cell.Day
	}
	if len(c.date) > 0 && !dated {
		day, valid := c.readDate(row)
		t, dated, ok = t+day, true, ok && valid
	}
	if dated && !zoned {
		t = fromZone(t, c.zone)
	}
	return t, dated, ok && t < longest && t > -longest
}

func (c *Clock) unpack(text []byte) (int64, bool) {
	t, ok := c.count(text, second)
	hours, minutes, seconds := t/(10000*second), t/(100*second)%100, t%(100*second)
	return (hours*60+minutes)*60*second + seconds, ok && t >= 0 && hours <= 24 && minutes < 60 && seconds < 61*second
}

func (c *Clock) readCompact(text []byte) (int64, bool) {
	const dateDigits = len("20240131")
	if len(text)-len(bytes.TrimLeft(text, "0123456789")) != len("20240131235959") {
		return 0, false
	}
	stamp, isDate := parseDate(text[:dateDigits])
	day, _ := stamp.Unix(cell.DayFirst)
	t, ok := c.unpack(text[dateDigits:])
	return day + t, ok && isDate && !stamp.Unordered && stamp.Year >= 1990 && stamp.Year < 2100
}

func (c *Clock) count(text []byte, tick int64) (int64, bool) {
	d, ok := parseDecimal(text, c.format)
	if !ok {
		return 0, false
	}
	return d.Times(tick)
}

func parseDecimal(text []byte, format cell.Format) (cell.Decimal, bool) {
	if d, ok := cell.ParseDecimal(text, format.Point); ok || len(text) == 0 {
		return d, ok
	}
	plain, _, ok := format.Plain(nil, text)
	if !ok {
		return cell.Decimal{}, false
	}
	return cell.ParseDecimal(plain, '.')
}

func (c *Clock) readDate(row [][]byte) (int64, bool) {
	if len(c.date) == 1 {
		stamp, ok := parseDate(row[c.date[0]])
		stamp.Nanos, stamp.Zone = 0, 0
		day, valid := stamp.Unix(c.order)
		return day, ok && valid
	}
	var numbers [3]int
	for i, column := range c.date {
		n, ok := c.count(row[column], 1)
		if numbers[i] = int(n); !ok || n < 0 || n > 9999 {
			return 0, false
		}
	}
	if numbers[0] < 100 {
		numbers[0] += 2000
	}
	return cell.Stamp{HasDate: true, Year: numbers[0], Month: numbers[1], Day: numbers[2]}.Unix(cell.DayFirst)
}

// parseDate also takes 20240131, 240131 and a spreadsheet's 45322, which only a column of dates can be trusted to mean.
func parseDate(text []byte) (cell.Stamp, bool) {
	if n, ok := parseWhole(text); ok {
		stamp := cell.Stamp{HasDate: true, Year: n / 10000, Month: n / 100 % 100, Day: n % 100}
		switch {
		case len(text) == len("240131"):
			stamp.Month, stamp.Day, stamp.Year = stamp.Year, stamp.Month, cell.FullYear(stamp.Day)
			stamp.Unordered, stamp.ShortYear, stamp.LooksISO = true, true, true
		case len(text) == len("31012024") && !stamp.Valid():
			stamp.Month, stamp.Day, stamp.Year, stamp.Unordered = n/1000000, n/10000%100, n%10000, true
		case n > firstSerial && n < lastSerial:
			year, month, day := time.Unix(0, int64(n-excelEpoch)*cell.Day).UTC().Date()
			stamp.Year, stamp.Month, stamp.Day = year, int(month), day
		}
		return stamp, stamp.Valid()
	}
	stamp, ok := cell.ParseStamp(text)
	return stamp, ok && stamp.HasDate
}

func parseWhole(text []byte) (int, bool) {
	d, ok := cell.ParseDecimal(text, '.')
	return int(d.Digits), ok && d.Exponent == 0 && !d.Negative && len(text) <= len("20240131")
}

// fromZone converts a time that was read off a wall clock as if that showed UTC.
func fromZone(t int64, zone *time.Location) int64 {
	if zone == nil {
		return t
	}
	u := time.Unix(0, t).UTC()
	return time.Date(u.Year(), u.Month(), u.Day(), u.Hour(), u.Minute(), u.Second(), u.Nanosecond(), zone).UnixNano()
}
