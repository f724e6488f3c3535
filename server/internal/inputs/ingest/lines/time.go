package lines

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// maxNanos is in the year 2262.
const maxNanos = math.MaxInt64 - 1

// nanos reads a number of seconds exactly, which a float64 could not.
func (d decimal) nanos() (int64, error) {
	n, shift := d.digits, d.exponent+9
	for ; shift < 0 && n > 0; shift++ {
		n /= 10
	}
	for ; shift > 0 && n > 0 && n <= maxNanos/10; shift-- {
		n *= 10
	}
	if n > maxNanos || n > 0 && shift > 0 {
		return 0, fmt.Errorf("%.40s is out of range as Unix seconds%s", d.text, d.unitHint())
	}
	if d.negative {
		return -int64(n), nil
	}
	return int64(n), nil
}

func (d decimal) unitHint() string {
	v, _ := d.float()
	for _, unit := range []string{"milliseconds", "microseconds", "nanoseconds"} {
		if v /= 1000; v > 1e8 && v < maxNanos/1e9 {
			return "; it looks like " + unit
		}
	}
	return ""
}

// isoLayouts also match a fraction after the seconds, with a point or a comma.
var isoLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05",
	"20060102T150405Z0700", "20060102T150405Z07", "20060102T150405", "2006-01-02T15:04Z07:00", "2006-01-02T15:04",
}

// parseTime reads ISO 8601, in UTC if it has no offset, or Unix seconds.
func parseTime(text []byte) (int64, error) {
	number := scanner{data: text}
	if d, ok := number.decimal(); ok && number.atEnd() {
		return d.nanos()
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
