package xlsx

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// numberStyle is how a number is shown. Nothing else tells a date or a time from a count of days.
type numberStyle struct{ date, time bool }

func (b *workbook) readStyles(name string) error {
	type numberFormat struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []numberFormat `xml:"numFmts>numFmt"`
		Cells   []numberFormat `xml:"cellXfs>xf"`
	}
	err := b.decode(name, &styles)
	custom := map[int]numberStyle{}
	for _, f := range styles.Formats {
		custom[f.ID] = styleOfCode(f.Code)
	}
	for _, c := range styles.Cells {
		style, ok := custom[c.ID]
		if !ok {
			style = builtInStyle(c.ID)
		}
		b.styles = append(b.styles, style)
	}
	return err
}

// builtInStyle knows the formats that have only a number. Those from 27 to 36 and 50 to 58 are East Asian.
func builtInStyle(id int) numberStyle {
	return numberStyle{
		date: id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id == 36 || id >= 50 && id <= 58,
		time: id >= 18 && id <= 22 || id >= 32 && id <= 35 || id >= 45 && id <= 47,
	}
}

// literals are the parts of a format's code that are not fields: quoted or escaped text, padding, colours and locales.
var literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*[^\]hms][^\]]*\]|general|standard`)

func styleOfCode(code string) numberStyle {
	fields := literals.ReplaceAllString(strings.ToLower(code), "")
	// Some writers leave a unit unquoted, as in 0.0 ms.
	if first := strings.IndexAny(fields, "ymdhs0#?"); first < 0 || strings.IndexByte("0#?", fields[first]) >= 0 {
		return numberStyle{}
	}
	hasTime := strings.ContainsAny(fields, "hs") || strings.Contains(fields, "[m")
	return numberStyle{date: strings.ContainsAny(fields, "yd") || !hasTime, time: hasTime}
}

// appendDays spells a number of days as a date, a time or both. A float64 of days is good to the millisecond.
func (b *workbook) appendDays(to []byte, days float64, style numberStyle) []byte {
	// Below firstDate, in 1927, days are a duration.
	const dayMillis, firstDate = 86_400_000, 10_000
	millis := int64(math.Round(days * dayMillis))
	if days < 1 || days < firstDate && style.time {
		if millis < 0 {
			to, millis = append(to, '-'), -millis
		}
		return fmt.Appendf(to, "%02d:%02d:%02d.%03d", millis/3_600_000, millis/60_000%60, millis/1000%60, millis%1000)
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if b.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	at := time.UnixMilli(epoch.UnixMilli() + millis).UTC()
	if !style.time && millis%dayMillis == 0 {
		return at.AppendFormat(to, time.DateOnly)
	}
	return at.AppendFormat(to, "2006-01-02T15:04:05.000")
}
