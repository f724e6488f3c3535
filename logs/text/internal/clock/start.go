package clock

import (
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// findStart dates a clock that has no dates: by a hint, by another clock, or by the preamble.
func (s *Detector) findStart(choice *Choice, tracks []*Track) {
	if choice.Dated {
		s.findZone(choice, tracks)
		return
	}
	start, ok := s.layout.Preamble.Start()
	if s.hints.Start != nil {
		start, ok = *s.hints.Start, true
	} else {
		for _, k := range tracks {
			if lead, known := s.leads[[2]*Track{k, choice.observed}]; known && k != choice.observed && k.Unit != UnitDate && (k.rank == cell.SureClock || k.orderly()) {
				choice.start, choice.Dated = lead, true
				choice.warn(k.warning)
				return
			}
		}
	}
	if !ok {
		s.warnOfUnreadDate(choice)
		return
	}
	// Racelogic's loggers put the day first, however they pad it.
	start.LooksUS = start.LooksUS && !s.layout.Sectioned
	var warning string
	choice.start, warning = readStart(start, s.hints.Order)
	choice.Dated = true
	choice.warn(warning)
	// A stopwatch is written like a time of day, but starts near zero.
	if first := choice.observed.runStart; choice.ofDay && (first >= int64(time.Minute) || choice.form == packed) {
		choice.start += start.Zone - start.Nanos
		if start.HasTime {
			choice.start += s.daysBetween(choice, start.Nanos, first)
		}
		choice.start = fromZone(choice.start+first, choice.zone) - first
		return
	}
	if s.hints.Start == nil && choice.countsFromMidnight(start.Stamp) {
		choice.start -= start.Nanos
		choice.warn(table.Quote(choice.Name) + " begins near the preamble's time of day, and was counted from midnight; if that is wrong, set the start")
	}
	if !start.HasZone {
		choice.start = fromZone(choice.start, s.hints.Zone)
	}
}

// daysBetween returns what midnight, or a time zone, puts between the preamble's time of day and the first row's.
func (s *Detector) daysBetween(choice *Choice, stated, first int64) int64 {
	const halfDay = 12 * time.Hour
	gap := time.Duration(stated - first)
	days := gap.Round(2 * halfDay)
	switch {
	case s.layout.Sectioned:
		// Its rows are in UTC, and its preamble is not.
	case time.Duration(stated) < halfDay+time.Hour && (gap.Abs()-halfDay).Abs() < 30*time.Minute:
		// The preamble has a 12-hour clock, with no AM or PM.
		return 0
	case days != 0 && (gap-days).Abs() > time.Hour:
		choice.warn("the first row is hours from the preamble's time, and was put on the nearest day; if that is wrong, set the start")
	}
	return int64(days)
}

// warnOfUnreadDate is for a log that has no date, though a column's name promises one.
func (s *Detector) warnOfUnreadDate(choice *Choice) {
	for i, column := range s.layout.Columns {
		if namesDate(column) && column.Kind != cell.Empty && !slices.Contains(choice.Columns, i) {
			choice.warn(table.Quote(column.Name) + " gave the log no date; set the start")
			return
		}
	}
}

// countsFromMidnight reports whether a count is the time of day, to which the start's must not be added.
func (c *Choice) countsFromMidnight(start cell.Stamp) bool {
	first := time.Duration(c.observed.runStart)
	return c.form == counted && start.HasTime && first >= time.Hour && (first-time.Duration(start.Nanos)).Abs() < 30*time.Minute
}

// findZone takes the offset of a local clock from another that states its zone.
func (s *Detector) findZone(choice *Choice, tracks []*Track) {
	if choice.zoned || choice.form == counted && len(choice.date) == 0 || choice.zone != nil {
		return
	}
	for _, k := range tracks {
		lead, known := s.leads[[2]*Track{k, choice.observed}]
		offset := time.Duration(lead).Round(15 * time.Minute)
		if known && k.zoned && offset.Abs() <= 14*time.Hour && (time.Duration(lead)-offset).Abs() < 5*time.Minute {
			choice.start = int64(offset)
			return
		}
	}
}
