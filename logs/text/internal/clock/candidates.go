package clock

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// candidates returns a clock for each column that may be one, from the left.
func candidates(l *table.Layout, hints Hints) ([]*Clock, error) {
	only := -1
	if hints.Column != "" {
		var err error
		if only, err = l.Find(hints.Column); err != nil {
			return nil, err
		}
	}
	var clocks []*Clock
	for i, column := range l.Columns {
		c := &Clock{Columns: []int{i}, Name: l.Title(i), format: column.Format, rank: column.ClockRank(), zone: hints.Zone}
		switch {
		case i == only:
			c.rank = cell.SureClock
		case only >= 0:
			continue
		case i == 0 && column.Tick() != 0:
			c.rank = cell.SureClock
		case c.rank == cell.NoClock && column.Kind != cell.Time && (i > 0 || column.Unit != ""):
			continue
		}
		if (column.Kind == cell.Number || !c.studyStamps(l, hints.Unit)) && !c.studyNumbers(l, hints.Unit) {
			continue
		}
		c.addOtherColumns(l, hints.Unit)
		c.takeZone(l)
		clocks = append(clocks, c)
	}
	// A column that completes another's time is no clock by itself.
	parts := map[int]bool{}
	for _, c := range clocks {
		for _, column := range c.Columns[1:] {
			parts[column] = true
		}
	}
	return slices.DeleteFunc(clocks, func(c *Clock) bool { return parts[c.Columns[0]] }), nil
}

// studyStamps finds what kind of times are spelled out, and reports whether any are.
func (c *Clock) studyStamps(l *table.Layout, unit string) bool {
	var dates, times, durations, minutes, fractions int
	var latest int64
	for _, row := range l.Sample {
		if stamp, ok := cell.ParseStamp(row[c.Columns[0]]); ok {
			c.noteOrder(stamp, row[c.Columns[0]])
			c.zoned = c.zoned || stamp.HasZone
			if stamp.Minutes {
				latest = max(latest, stamp.Nanos)
			}
			dates, times = dates+count(stamp.HasDate), times+count(stamp.HasTime)
			fractions += count(stamp.Nanos%second != 0)
			durations, minutes = durations+count(stamp.Duration), minutes+count(stamp.Minutes)
		}
	}
	switch {
	case dates+times == 0:
		return false
	case times == 0:
		c.Unit = UnitDate
	case dates > 0:
		c.Unit = "date and time"
	case durations == 0 || minutes > 0 && unit == "min":
		c.Unit, c.ofDay, c.hoursFirst = "time of day", true, unit == "min"
	default:
		c.Unit, c.ofHour = "duration", minutes > 0
		if minutes == times && fractions == 0 && unit == "" {
			c.warning = table.Quote(c.Name) + " was read as minutes and seconds; if it has hours and minutes, set the time unit to min"
		}
	}
	c.couldBeHours = fractions == 0 && latest < 24*int64(time.Minute)
	c.form, c.rank = spelled, max(c.rank, cell.MaybeClock)
	return true
}

// UnitDate is the unit of a clock that has days and no times.
const UnitDate = "date"

func (c *Clock) noteOrder(stamp cell.Stamp, text []byte) {
	if stamp.Unordered && (!c.unordered.Unordered || stamp.Month != stamp.Day) {
		stamp.LooksUS = stamp.LooksUS || c.unordered.LooksUS
		c.unordered = table.Start{Stamp: stamp, Text: string(text)}
	}
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// numbers is what the sample shows of a column of numbers.
type numbers struct {
	// middle is the median of those that are not 0, and step that of their changes.
	middle, step float64
	whole        bool
	// sixDigits says that all could be HHMMSS, and sexagesimal that something shows they are.
	// unpadded says that they would be with a 0 in front, and jumps that they go from 59 to the next 00.
	sixDigits, sexagesimal, unpadded, jumps bool
}

func studyColumn(l *table.Layout, column int) numbers {
	n := numbers{whole: true, sixDigits: true, unpadded: true}
	var values, steps []float64
	for _, row := range l.Sample {
		v, _, ok := l.Columns[column].Format.Number(row[column])
		if !ok || v == 0 {
			continue
		}
		if last := len(values) - 1; last >= 0 && v != values[last] {
			steps = append(steps, math.Abs(v-values[last]))
			n.jumps = n.jumps || math.Mod(values[last], 100) >= 59 && math.Mod(v, 100) < 1
		}
		values = append(values, v)
		digits := len(row[column]) - len(bytes.TrimLeft(row[column], "0123456789"))
		n.whole = n.whole && v == math.Trunc(v)
		n.unpadded = n.unpadded && digits >= 5 && v < 240000 && math.Mod(v, 100) < 60 && math.Mod(v, 10000) < 6000
		n.sixDigits = n.sixDigits && n.unpadded && digits == 6
		n.sexagesimal = n.sexagesimal || n.jumps || row[column][0] == '0'
	}
	n.middle, n.step, n.sixDigits = median(values), median(steps), n.sixDigits && len(values) > 0
	if n.step == 0 && len(values) > 0 && n.middle < 1e6 {
		n.step = n.middle
	}
	return n
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}

var tickNames = map[time.Duration]string{
	time.Nanosecond: "ns", time.Microsecond: "µs", time.Millisecond: "ms", time.Second: "s",
	time.Minute: "min", time.Hour: "h", 24 * time.Hour: "days",
}

// studyNumbers finds the unit of a count, and reports whether the column may be a clock.
func (c *Clock) studyNumbers(l *table.Layout, unit string) bool {
	label, n := l.Columns[c.Columns[0]].Label, studyColumn(l, c.Columns[0])
	tick, key := label.Tick(), cell.Key(label.Name+" "+label.Unit)
	if unit != "" {
		tick = cell.Label{Unit: unit}.Tick()
	}
	guessing := unit == "" && tick == 0
	switch {
	case unit == "hhmmss" || unit == "" && (strings.Contains(key, "hhmmss") || l.Sectioned && label.Name == "time") ||
		guessing && n.sixDigits && (n.sexagesimal || strings.Contains(key, "utc")) && !namesDate(l.Columns[c.Columns[0]]) ||
		guessing && (n.sixDigits || n.unpadded && n.jumps) && c.rank == cell.SureClock && c.hasDateBeside(l):
		c.form, c.Unit, c.ofDay = packed, "time of day as HHMMSS", true
		return true
	case guessing && n.middle > 1e13 && !slices.ContainsFunc(l.Sample, c.isNotCompact):
		c.form, c.Unit, c.rank = compact, "date and time", max(c.rank, cell.MaybeClock)
		return true
	case unit == "excel" || guessing && n.middle > firstSerial && n.middle < lastSerial && (strings.Contains(key, "dat") || n.step < 0.0009):
		c.form, c.Unit = serial, "spreadsheet days"
		return c.rank > cell.NoClock || unit != ""
	case guessing || unit == "" && n.middle*float64(tick) > float64(longest):
		tick = epochTick(n)
	}
	if c.rank == cell.NoClock {
		// With no name to go by, a plain count is more likely an index or an id.
		foreign := label.Name == "" || !cell.IsASCII([]byte(label.Name))
		if tick == 0 && (!foreign || n.whole && l.HeaderLine > 0) {
			return false
		}
		c.warnOfName()
	}
	if tick == 0 {
		tick = c.guessTick(n)
	}
	c.tick, c.Unit = int64(tick), tickNames[tick]
	c.warnIfTooFine(n.step * tick.Seconds())
	switch seconds := n.middle * tick.Seconds(); {
	case seconds > 3e9 && seconds < 4.5e9 && tick == time.Second:
		c.epoch, c.Unit = -labVIEWEpoch*second, "s since 1904"
	case seconds >= float64(earliestDate/second):
		c.Unit += " since 1970"
	}
	return true
}

func (c *Clock) warnOfName() {
	c.warning = fmt.Sprintf("no column is named as the time, so %s was taken; if that is wrong, set the time column", table.Quote(c.Name))
}

func (c *Clock) warnIfTooFine(stepSeconds float64) {
	if stepSeconds > 0 && stepSeconds < 0.99e-9 {
		c.warning = fmt.Sprintf("the rows are %.3g s apart, but times are kept in nanoseconds, so they were put 1 µs apart", stepSeconds)
	}
}

func (c *Clock) isNotCompact(row [][]byte) bool {
	_, ok := c.readCompact(row[c.Columns[0]])
	return !ok && len(row[c.Columns[0]]) > 0
}

var dateWords = []string{"date", "datum", "fecha", "дата", "日期", "日付", "yymmdd", "ddmmyy", "yyyymmdd"}

// namesDate reports whether a column is named as a date with no time.
func namesDate(column table.Column) bool {
	words := cell.Words(column.Name)
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(dateWords, word) }) && !slices.Contains(words, "time")
}

func (c *Clock) hasDateBeside(l *table.Layout) bool {
	return !namesDate(l.Columns[c.Columns[0]]) && slices.ContainsFunc(l.Columns, namesDate)
}

// takeZone looks in the clock's names, and for a column that has one zone throughout.
func (c *Clock) takeZone(l *table.Layout) {
	if c.form == counted && len(c.date) == 0 {
		return
	}
	var texts []string
	for _, i := range c.Columns {
		texts = append(texts, l.Columns[i].Name, l.Columns[i].Unit, l.Columns[i].Qualifier)
	}
	if at := slices.IndexFunc(l.Columns, func(c table.Column) bool { return table.NamesZone(c.Name) }); at >= 0 {
		var zones []string
		for _, row := range l.Sample {
			if len(row[at]) > 0 {
				zones = append(zones, string(row[at]))
			}
		}
		if zones = slices.Compact(zones); len(zones) == 1 {
			texts = append(texts, zones[0])
		}
	}
	for _, text := range texts {
		if zone := cell.FindZone(text); zone != nil {
			c.zone, c.zoned = zone, true
			return
		}
	}
}

// epochTick returns the unit in which the numbers are recent dates, or 0.
func epochTick(n numbers) time.Duration {
	for tick := time.Second; tick > 0; tick /= 1000 {
		seconds, step := n.middle*tick.Seconds(), n.step*tick.Seconds()
		// Microseconds since power-on reach the same size, but in steps too long for seconds.
		if seconds >= float64(earliestDate/second) && seconds < 4.5e9 && (step < 1000 || math.Mod(step, 60) == 0 || !n.whole) {
			return tick
		}
	}
	return 0
}

// guessTick picks the unit that gives a likely rate of rows.
func (c *Clock) guessTick(n numbers) time.Duration {
	if !n.whole || n.step < 5 {
		return time.Second
	}
	tick := time.Second
	switch {
	case n.step >= 2e6:
		tick = time.Nanosecond
	case n.step > 2000 && n.step != 3600:
		tick = time.Microsecond
	case n.step > 5 && !slices.Contains([]float64{15, 30, 60, 300, 600, 900, 1800, 3600}, n.step):
		tick = time.Millisecond
	}
	c.warning = fmt.Sprintf("%s states no unit and rises in steps of %g, which were read as %s; if that is wrong, set the time unit",
		table.Quote(c.Name), n.step, tickNames[tick])
	return tick
}

// addOtherColumns joins the columns that hold the rest of the time: its date,
// its hours and minutes, or its fraction of a second.
func (c *Clock) addOtherColumns(l *table.Layout, unit string) {
	named := func(keys ...string) int {
		return slices.IndexFunc(l.Columns, func(column table.Column) bool {
			return column.Kind == cell.Number && slices.Contains(keys, cell.Key(column.Name))
		})
	}
	main, ofDay := c.Columns[0], c.ofDay || c.ofHour
	hour, minute := named("hour", "hours", "hh", "hr"), named("minute", "minutes", "min", "mm")
	if hour >= 0 && minute >= 0 && main == named("second", "seconds", "sec", "ss") {
		c.parts = []part{{hour, int64(time.Hour)}, {minute, int64(time.Minute)}}
		c.Unit, c.ofDay, ofDay, c.warning = "time of day", true, true, ""
	}
	if next := main + 1; next < len(l.Columns) && c.isFraction(l, next) {
		c.parts = append(c.parts, part{next, int64(l.Columns[next].Tick())})
	}
	if date := []int{named("year", "yyyy"), named("month"), named("day", "dd")}; ofDay && slices.Min(date) >= 0 {
		c.date = date
	} else if ofDay && (c.ofDay || c.rank == cell.SureClock) {
		c.findDate(l)
	}
	for _, p := range c.parts {
		c.Columns = append(c.Columns, p.column)
	}
	if c.Columns = append(c.Columns, c.date...); len(c.date) > 0 {
		c.Unit, c.warning = "date and time", ""
	}
	for _, column := range c.Columns[1:] {
		c.Name += " + " + l.Title(column)
	}
	// Beside a date, 12:07 is a time of day. 12:07.2 is what a spreadsheet leaves of one.
	if len(c.date) > 0 && c.ofHour && c.couldBeHours && unit != "s" {
		c.hoursFirst, c.ofHour = true, false
	} else if len(c.date) > 0 && c.ofHour && unit == "" {
		c.warning = table.Quote(l.Title(main)) + " was read as minutes and seconds, in the day's first hour; if it has hours and minutes, set the time unit to min"
	}
}

// isFraction reports whether a column counts the parts of the clock's whole seconds.
func (c *Clock) isFraction(l *table.Layout, column int) bool {
	tick := l.Columns[column].Tick()
	if tick == 0 || tick >= time.Second || l.Columns[column].ClockRank() != cell.SureClock || c.form == counted && c.tick != second {
		return false
	}
	repeats, previous := false, int64(-1)
	for _, row := range l.Sample {
		t, _, ok := c.read(row)
		fraction, _ := c.count(row[column], int64(tick))
		if ok && (t%second != 0 || fraction >= second) {
			return false
		}
		repeats, previous = repeats || t == previous, t
	}
	return repeats
}

// findDate takes the nearest column of dates.
func (c *Clock) findDate(l *table.Layout) {
	main := c.Columns[0]
	for i, column := range l.Columns {
		if column.Kind != cell.Time && !strings.Contains(cell.Key(column.Name), "dat") && !namesDate(column) || i == main || len(c.date) > 0 && i-main >= main-c.date[0] {
			continue
		}
		dates, others := 0, 0
		for _, row := range l.Sample {
			// Six digits are a date only under that name, and not under "Data".
			if stamp, ok := parseDate(row[i]); ok && stamp.Nanos == 0 && (!stamp.Unordered || column.Kind == cell.Time || namesDate(column)) {
				dates++
			} else if len(row[i]) > 0 {
				others++
			}
		}
		if dates > others {
			c.date = []int{i}
		}
	}
	for _, row := range l.Sample {
		if len(c.date) > 0 {
			stamp, _ := parseDate(row[c.date[0]])
			c.noteOrder(stamp, row[c.date[0]])
		}
	}
}
