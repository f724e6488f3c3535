package cell

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// Rank is how surely a column's label names the clock of its table.
type Rank int

// The ranks, from least to most sure.
const (
	NoClock    Rank = iota
	MaybeClock      // such as "Lap Time"
	SureClock       // such as "Device Time"
)

var timeWords = setOf(`time times timestamp timestamps stamp datetime date ts utc epoch unix elapsed uptime clock tod
	timecode walltime unixtime utctime gpstime systime zeit uhrzeit zeitstempel zeitpunkt datum temps heure
	horodatage tempo ora tiempo hora fecha tijd tid aika czas čas cas idő zaman waktu время дата час χρόνος זמן وقت
	الوقت الزمن زمان समय เวลา 时间 時間 時刻 时刻 日時 日期 日付 时间戳 経過時間 タイム 시간 시각`)

// spanWords name a length of time, which may be that since the log began.
var spanWords = setOf("duration runtime dauer laufzeit durée durata duración duração")

var clockQualifiers = setOf(`gps gnss device system sys absolute abs relative rel session log logger logging local
	total sample record recorded recording run test frame header iso of day since start in and the real wall pc
	lcl host stream measurement mess offset index field`)

// tickWords are the units of time, as they appear in names and in brackets.
var tickWords = func() map[string]time.Duration {
	words := map[string]time.Duration{}
	for tick, spellings := range map[time.Duration]string{
		time.Nanosecond:  "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
		time.Microsecond: "us µs μs usec usecs µsec μsec micros microsec microsecond microseconds",
		time.Millisecond: "ms msec msecs millis millisec millisecond milliseconds мс 毫秒",
		time.Second:      "s sec secs second seconds sek sekunden secondes secondi segundos с сек 秒",
		time.Minute:      "min mins minute minutes мин",
		time.Hour:        "h hr hrs hour hours",
		24 * time.Hour:   "d days",
	} {
		for word := range strings.FieldsSeq(spellings) {
			words[word] = tick
		}
	}
	return words
}()

// Tick returns the unit of time that a label states, or 0.
func (l Label) Tick() time.Duration {
	if tick := tickWords[strings.ToLower(l.Unit)]; tick != 0 {
		return tick
	}
	if strings.Contains(l.Unit, "/") {
		return 0
	}
	units, names := Words(l.Unit), Words(l.Name)
	namesTime := len(names) == 1 || slices.ContainsFunc(names, func(word string) bool {
		return timeWords[word] || spanWords[word] || word == "t" || strings.HasSuffix(word, "time")
	})
	for i, word := range slices.Concat(units, names) {
		// A lone d or h in a name, or min, is seldom a unit. Nor is the S of "Tank S" or "S/N".
		letter := i >= len(units) && utf8.RuneCountInString(word) == 1 && word != "秒"
		if tick := tickWords[word]; tick != 0 && (tick <= time.Second || len(word) > 3) && (!letter || namesTime || strings.HasSuffix(l.Name, "_s")) {
			return tick
		}
	}
	return 0
}

// ClockRank judges a label by its words and its unit.
func (l Label) ClockRank() Rank {
	l.Name = zonePattern.ReplaceAllString(l.Name, " utc ")
	key := Key(l.Name)
	if l.Unit != "" && l.Tick() == 0 && isStrictUnit(l.Unit) && !strings.ContainsAny(l.Unit, ":") &&
		!timeWords[Key(l.Unit)] && Key(l.Unit) != "hhmmss" && Key(l.Unit) != "unixepoch" {
		return NoClock
	}
	if key == "t" || key == "xvalue" || key == "interval" || timeWords[key] {
		return SureClock
	}
	times, ticks, others, spans := 0, 0, 0, false
	for _, word := range Words(l.Name) {
		switch {
		case timeWords[word] || word == "t" && l.Tick() != 0:
			times++
		case tickWords[word] != 0 && tickWords[word] <= time.Second:
			ticks++
		case !clockQualifiers[word]:
			others, spans = others+1, spans || spanWords[word]
		}
	}
	switch {
	case others == 0 && (times > 0 || ticks > 0 && len(key) > 1):
		return SureClock
	case times > 0 || spans || l.Tick() != 0 || strings.HasSuffix(key, "time") || strings.HasSuffix(key, "zeit"):
		return MaybeClock
	}
	return NoClock
}
