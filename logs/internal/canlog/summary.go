package canlog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

const (
	// mostListed bounds the ids in the details of a log that has no signals, and mostNamed those named beside signals.
	mostListed = 150
	mostNamed  = 20
)

// Summary is what was made of a log's frames. Its texts are for people to read.
type Summary struct {
	// Frames counts those of every kind, and Decoded the data frames that a DBC describes.
	Frames, Decoded int
	// Span is empty if there are no frames.
	Span       rta.TimeRange
	Parameters []rta.Parameter
	Laps       []rta.Lap
	LapSource  string
	// Details are for the session's, in the order in which to print them.
	Details  []Detail
	Warnings []string
}

// Detail is one fact about a log.
type Detail struct{ Key, Value string }

func (r *Recorder) summarize(app *rta.App) *Summary {
	d, remote, errors := r.decoder, r.others[can.RemoteFrame], r.others[can.ErrorFrame]
	s := &Summary{Frames: d.Frames + remote + errors, Decoded: d.Decoded, Span: r.span, Parameters: app.Parameters}
	s.Warnings = slices.Concat(r.warnings, d.Warnings())
	if s.Frames == 0 {
		return s
	}
	var names []string
	for _, db := range r.databases {
		names = append(names, strings.TrimSuffix(db.Name+" on "+db.Bus, " on "))
	}
	dbc := cmp.Or(strings.Join(names, ", "), "none")
	s.add("DBC", "%s", dbc)
	s.add("Frames", "%d of %d decoded", d.Decoded, d.Frames)
	if remote+errors > 0 {
		s.add("No data", "%s, %s", english.Plural(remote, "remote frame", ""), english.Plural(errors, "error frame", ""))
	}
	ids, name := r.undecoded.sorted()
	switch {
	case d.Decoded > 0:
		s.nameUndecoded(ids, name)
	case d.Frames == 0:
		s.warn("the log has only remote and error frames, which carry no data")
	case len(r.databases) == 0:
		s.warn("there is no DBC file, so the CAN frames are not decoded and only their ids and rates are shown; put one in the log's folder, or give --dbc")
	default:
		s.warn("none of the %d CAN frames is described by %s, so only their ids and rates are shown; is the DBC for another bus or vehicle?", d.Frames, dbc)
	}
	if d.Decoded == 0 {
		s.listIDs(ids, name)
	}
	if r.undecoded.unlisted > 0 {
		s.warn("the log has more than %d undecoded ids; frames of those that are not listed: %d", mostIDs, r.undecoded.unlisted)
	}
	if r.eventCount > mostEvents {
		s.warn("only the first %d of %d events are kept", mostEvents, r.eventCount)
	}
	s.addLaps(r.laps)
	return s
}

// AddTo passes all of it on to the session and the report of the file.
func (s *Summary) AddTo(w *channels.Writer) {
	for _, detail := range s.Details {
		w.Detail(detail.Key, detail.Value)
		w.Notes = append(w.Notes, [2]string{detail.Key, detail.Value})
	}
	for _, warning := range s.Warnings {
		w.Warn("%s", warning)
	}
	if w.Others = append(w.Others, s.Parameters...); len(w.Laps) == 0 {
		w.Laps, w.LapSource = s.Laps, s.LapSource
	}
}

func (s *Summary) add(key, format string, args ...any) {
	s.Details = append(s.Details, Detail{key, fmt.Sprintf(format, args...)})
}

func (s *Summary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

func (s *Summary) listIDs(ids []*idRate, name func(*idRate) string) {
	for _, id := range ids[:min(len(ids), mostListed)] {
		s.add(name(id), "%s", id)
	}
	if more := len(ids) - mostListed; more > 0 {
		s.add("More IDs", "%d", more)
	}
}

func (s *Summary) nameUndecoded(ids []*idRate, name func(*idRate) string) {
	var names []string
	for _, id := range ids[:min(len(ids), mostNamed)] {
		names = append(names, name(id))
	}
	if more := len(ids) - mostNamed; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	if len(names) > 0 {
		s.add("Undecoded", "%s", strings.Join(names, ", "))
	}
}

func (s *Summary) addLaps(l laps) {
	if len(l.found) == 0 {
		return
	}
	source := l.from.Channel(l.signal)
	if len(l.found) > channels.MostLaps {
		s.warn("%q changes more than %d times, so it was not taken for the lap", source, channels.MostLaps)
		return
	}
	slices.SortStableFunc(l.found, func(a, b rta.Lap) int { return cmp.Compare(a.Start, b.Start) })
	s.Laps, s.LapSource = slices.CompactFunc(l.found, func(a, b rta.Lap) bool { return a.Number == b.Number }), source
}
