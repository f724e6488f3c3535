package clock

import (
	"time"

	"github.com/xvizd/xvizd/logs/text/internal/cell"
	"github.com/xvizd/xvizd/logs/text/internal/table"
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
		return
	}
	dayFirst, canDay := start.Unix(false)
	monthFirst, canMonth := start.Unix(true)
	// Racelogic's loggers put the day first, however they pad it.
	useMonth := !canDay || canMonth && (s.hints.Order == "mdy" || s.hints.Order == "" && start.LooksUS && !s.layout.Sectioned)
	if choice.start, choice.Dated = dayFirst, true; useMonth {
		choice.start = monthFirst
	}
	if canDay && canMonth && dayFirst != monthFirst && s.hints.Order == "" {
		choice.warn(orderWarning(start.Text, useMonth))
	}
	// A stopwatch is written like a time of day, but starts near zero.
	if first := choice.observed.runStart; choice.ofDay && (first >= int64(time.Minute) || choice.form == packed) {
		choice.start += start.Zone - start.Nanos
		if start.HasTime {
			// Midnight, or a time zone, may come between the preamble and the first row.
			choice.start += int64(time.Duration(start.Nanos - first).Round(24 * time.Hour))
		}
		choice.start = fromZone(choice.start+first, s.hints.Zone) - first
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

// countsFromMidnight reports whether a count is the time of day, to which the start's must not be added.
func (c *Choice) countsFromMidnight(start cell.Stamp) bool {
	first := time.Duration(c.observed.runStart)
	return c.form == counted && start.HasTime && first >= time.Hour && (first-time.Duration(start.Nanos)).Abs() < 30*time.Minute
}

// findZone takes the offset of a local clock from another that states its zone.
func (s *Detector) findZone(choice *Choice, tracks []*Track) {
	if choice.zoned || choice.form == counted && len(choice.date) == 0 || s.hints.Zone != nil {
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
