package lines

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// maxNanos is in the year 2262.
const maxNanos = math.MaxInt64 - 1

// TimeUnit is a unit of time in nanoseconds, or one of the constants.
type TimeUnit int64

const (
	// BySize takes a time for seconds, or if too large for that, for a date in ms, µs or ns.
	BySize TimeUnit = 0
	// NoTimes makes time and timestamp channels like any other.
	NoTimes TimeUnit = -1
)

var timeUnits = map[string]TimeUnit{"": BySize, "none": NoTimes, "s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "ns": 1}

// ParseTimeUnit reads s, ms, us, ns or none. The empty text is [BySize].
func ParseTimeUnit(text string) (TimeUnit, error) {
	unit, known := timeUnits[text]
	if !known {
		return 0, fmt.Errorf("want s, ms, us, ns or none, got %.40q", text)
	}
	return unit, nil
}

// earliestBySize is in 1973. An earlier time in a small unit is more likely an uptime in another.
const earliestBySize = 1e17

// nanos reads a time exactly, which a float64 could not.
func (d decimal) nanos(unit TimeUnit) (int64, error) {
	if unit != BySize {
		power := 0
		for ; unit > 1; unit /= 10 {
			power++
		}
		if n, ok := d.scaled(power); ok {
			return n, nil
		}
		return 0, fmt.Errorf("%.40s is out of range in the unit that time_unit gives", d.text)
	}
	for power := 9; power >= 0; power -= 3 {
		if n, ok := d.scaled(power); ok && (power == 9 || n >= earliestBySize) {
			return n, nil
		}
	}
	return 0, fmt.Errorf("%.40s is out of range as Unix time in s, ms, µs or ns: for an uptime, give its time_unit", d.text)
}

// scaled returns the whole part of the number times a power of ten, and whether that is a time.
func (d decimal) scaled(power int) (int64, bool) {
	n, shift := d.digits, d.exponent+power
	for ; shift < 0 && n > 0; shift++ {
		n /= 10
	}
	for ; shift > 0 && n > 0 && n <= maxNanos/10; shift-- {
		n *= 10
	}
	if n > maxNanos || n > 0 && shift > 0 {
		return 0, false
	}
	if d.negative {
		return -int64(n), true
	}
	return int64(n), true
}

// isoLayouts also match a fraction after the seconds, with a point or a comma.
var isoLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05",
	"20060102T150405Z0700", "20060102T150405Z07", "20060102T150405", "2006-01-02T15:04Z07:00", "2006-01-02T15:04",
}

// parseTime reads ISO 8601, in UTC if it has no offset, or a number.
func parseTime(text []byte, unit TimeUnit) (int64, error) {
	number := scanner{data: text}
	if d, ok := number.decimal(); ok && number.atEnd() {
		return d.nanos(unit)
	}
	iso := strings.ToUpper(strings.Replace(string(text), " ", "T", 1))
	for _, layout := range isoLayouts {
		t, err := time.Parse(layout, iso)
		if err != nil {
			continue
		}
		if t.After(time.Unix(0, maxNanos)) || t.Before(time.Unix(0, -maxNanos)) {
			return 0, fmt.Errorf("%q is outside the years 1678 to 2262", text)
		}
		return t.UnixNano(), nil
	}
	return 0, fmt.Errorf("%.40q is neither Unix seconds nor ISO 8601, such as 2026-03-01T14:05:09.25Z", text)
}
