package alarms

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

// span is one time that an alarm was raised. Journals hold its JSON.
type span struct {
	Name     string `json:"name"`
	Severity string `json:"severity"`
	// The condition began at Start. End counts once the alarm is cleared.
	Start   int64 `json:"start"`
	Raised  int64 `json:"raised"`
	End     int64 `json:"end,omitempty"`
	Cleared bool  `json:"cleared,omitempty"`
	// Values are the inputs' at the raise, and Final at the clear.
	Values  map[string]any `json:"values,omitempty"`
	Final   map[string]any `json:"final,omitempty"`
	Peak    peak           `json:"peak,omitzero"`
	Streams []string       `json:"streams"`
	// Silent names what fell silent, and Reason what cleared the alarm if its rule did not.
	Silent string `json:"silent,omitempty"`
	Reason string `json:"reason,omitempty"`
}

type peak struct {
	// Limit is the index of the rule's comparison that was passed first.
	Limit int     `json:"limit"`
	Known bool    `json:"known"`
	Value float64 `json:"value"`
	Time  int64   `json:"time"`
	Of    string  `json:"of,omitempty"`
}

// changed returns when the alarm came into its state.
func (s *span) changed() int64 {
	if s.Cleared {
		return s.End
	}
	return s.Raised
}

func (s *span) state() string {
	if s.Cleared {
		return "cleared"
	}
	return "raised"
}

func brief(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 7, 64), 64)
	return fmt.Sprint(rounded)
}

func seconds(from, to int64) string { return brief(rta.Seconds(nanos.Between(from, to))) + " s" }

// text is what an event says.
func (s *span) text() string {
	if !s.Cleared {
		return s.Name + " raised: " + s.cause()
	}
	text := s.Name + " cleared after " + seconds(s.Start, s.End)
	if s.Reason != "" {
		text += ", as " + s.Reason
	}
	if s.Peak.Known {
		text += ": " + cmp.Or(s.Peak.Of, "it") + " peaked at " + brief(s.Peak.Value)
	}
	return text
}

func (s *span) cause() string {
	if s.Silent != "" {
		return s.Silent + " has been silent for " + seconds(s.Start, s.Raised)
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(s.Values)) {
		switch value := s.Values[name].(type) {
		case float64:
			parts = append(parts, name+" = "+brief(value))
		case string:
			parts = append(parts, name+" = "+strconv.Quote(value))
		default:
			parts = append(parts, name+" is missing")
		}
	}
	return strings.Join(parts, ", ")
}

// Alarm is one time that a rule was broken. Times are in seconds.
type Alarm struct {
	Log      string `json:"log"`
	Alarm    string `json:"alarm"`
	State    string `json:"state"`
	Severity string `json:"severity"`
	// The condition began at StartTime, and raised the alarm at Time.
	StartTime float64  `json:"start_time"`
	Time      float64  `json:"time"`
	EndTime   *float64 `json:"end_time,omitempty"`
	// Values has those of the condition's channels at the raise.
	Values  map[string]any `json:"values"`
	Peak    *Peak          `json:"peak,omitempty"`
	Streams []string       `json:"streams"`
	Text    string         `json:"text"`
}

// Peak is the furthest that a value went past its limit.
type Peak struct {
	Value float64 `json:"value"`
	Time  float64 `json:"time"`
	// Of names the value, if it is a channel.
	Of string `json:"of,omitempty"`
}

func (s *span) describe(log string) Alarm {
	a := Alarm{
		Log: log, Alarm: s.Name, State: s.state(), Severity: s.Severity, StartTime: rta.Seconds(s.Start), Time: rta.Seconds(s.Raised),
		Values: orEmpty(s.Values), Streams: s.Streams, Text: s.text(),
	}
	if s.Cleared {
		a.EndTime = new(rta.Seconds(s.End))
	}
	if s.Peak.Known {
		a.Peak = &Peak{s.Peak.Value, rta.Seconds(s.Peak.Time), s.Peak.Of}
	}
	return a
}

func orEmpty(values map[string]any) map[string]any {
	if values == nil {
		return map[string]any{}
	}
	return values
}

func sortAlarms(alarms []Alarm) {
	slices.SortStableFunc(alarms, func(a, b Alarm) int {
		return cmp.Or(cmp.Compare(a.StartTime, b.StartTime), cmp.Compare(a.Log, b.Log), cmp.Compare(a.Alarm, b.Alarm))
	})
}
