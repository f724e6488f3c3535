package cell

import (
	"strings"
	"time"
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

var clockQualifiers = setOf(`gps gnss device system sys absolute abs relative rel session log logger logging local
	total sample record recorded recording run test frame header iso of day since start in and the real wall pc
	host stream measurement mess offset index field`)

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
	for _, word := range Words(l.Unit + " " + l.Name) {
		// A lone d or h in a name, or min, is seldom a unit.
		if tick := tickWords[word]; tick != 0 && (tick <= time.Second || len(word) > 3) && !strings.Contains(l.Unit, "/") {
			return tick
		}
	}
	return 0
}

// ClockRank judges a label by its words and its unit.
func (l Label) ClockRank() Rank {
	key := Key(l.Name)
	if l.Unit != "" && l.Tick() == 0 && isStrictUnit(l.Unit) && !strings.ContainsAny(l.Unit, ":") &&
		!timeWords[Key(l.Unit)] && Key(l.Unit) != "hhmmss" && Key(l.Unit) != "unixepoch" {
		return NoClock
	}
	if key == "t" || key == "xvalue" || key == "interval" || timeWords[key] {
		return SureClock
	}
	times, ticks, others := 0, 0, 0
	for _, word := range Words(l.Name) {
		switch {
		case timeWords[word] || word == "t" && l.Tick() != 0:
			times++
		case tickWords[word] != 0 && tickWords[word] <= time.Second:
			ticks++
		case !clockQualifiers[word]:
			others++
		}
	}
	switch {
	case others == 0 && (times > 0 || ticks > 0 && len(key) > 1):
		return SureClock
	case times > 0 || l.Tick() != 0 || strings.HasSuffix(key, "time") || strings.HasSuffix(key, "zeit"):
		return MaybeClock
	}
	return NoClock
}
