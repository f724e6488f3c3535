package aas

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
)

// Session is a session message. A producer repeats it whole as its heartbeat.
type Session struct {
	ID    string
	State rta.State
	// Identifier is a display name.
	Identifier string
	Type       string
	// Quality runs from 0 (nothing useful) to 1.
	Quality *float64
	Details map[string]string
	// Group and Version name the model that computed the session, if one did.
	Group   string
	Version int64
	// Dependencies lists the ids of documents by their type.
	Dependencies map[string][]string
	// Start and Duration cover the data so far. Heartbeat is the producer's
	// clock. A time that is absent or cannot be read is zero.
	Start     time.Time
	Duration  time.Duration
	Heartbeat time.Time
}

type sessionJSON struct {
	ID           string                     `json:"id"`
	State        string                     `json:"state"`
	Identifier   string                     `json:"identifier,omitempty"`
	Type         string                     `json:"type,omitempty"`
	Quality      *float64                   `json:"quality,omitempty"`
	Details      map[string]json.RawMessage `json:"details,omitempty"`
	Dependencies map[string][]string        `json:"dependencies,omitempty"`
	Model        struct {
		Group   string `json:"group"`
		Version int64  `json:"version"`
	} `json:"model,omitzero"`
	Activity struct {
		Start    string        `json:"start,omitempty"`
		Duration time.Duration `json:"durationNanos"`
	} `json:"activity"`
	Heartbeat string `json:"lastHeartbeat,omitempty"`
}

// unmarshalLeniently leaves out members of the wrong type, so that one slip in
// a description does not cost the rest.
func unmarshalLeniently(value []byte, into any) error {
	err := json.Unmarshal(withoutBOM(value), into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		return nil
	}
	return err
}

// Parse reads a record's value. Only the id and the state must be right.
func (s *Session) Parse(value []byte) error {
	var j sessionJSON
	if err := unmarshalLeniently(value, &j); err != nil {
		return err
	}
	*s = Session{
		ID: j.ID, State: rta.State(strings.ToLower(j.State)), Identifier: j.Identifier, Type: j.Type, Quality: j.Quality,
		Group: j.Model.Group, Version: j.Model.Version, Dependencies: j.Dependencies,
		Start: parseTime(j.Activity.Start), Duration: j.Activity.Duration, Heartbeat: parseTime(j.Heartbeat),
	}
	if s.ID == "" {
		return errors.New(`want a string as the member "id"`)
	}
	if !s.State.Finished() && s.State != rta.Open && s.State != rta.Waiting {
		return fmt.Errorf("the state %.40q is not one of waiting, open, closed, truncated, failed and abandoned", j.State)
	}
	if len(j.Details) > 0 {
		s.Details = make(map[string]string, len(j.Details))
	}
	for key, raw := range j.Details {
		var text string
		if json.Unmarshal(raw, &text) != nil {
			text = strings.ToValidUTF8(string(raw), "\uFFFD")
		}
		s.Details[key] = text
	}
	return nil
}

// Append appends the record's value to dst.
func (s *Session) Append(dst []byte) []byte {
	j := sessionJSON{
		ID: s.ID, State: string(s.State), Identifier: s.Identifier, Type: s.Type,
		Details: map[string]json.RawMessage{}, Dependencies: s.Dependencies, Heartbeat: formatTime(s.Heartbeat),
	}
	if s.Quality != nil && number.Finite(*s.Quality) {
		j.Quality = s.Quality
	}
	j.Model.Group, j.Model.Version = s.Group, s.Version
	j.Activity.Start, j.Activity.Duration = formatTime(s.Start), s.Duration
	for key, text := range s.Details {
		j.Details[key] = appendJSON(nil, text)
	}
	return appendJSON(dst, j)
}

// parseTime takes a time with no zone, as .NET and Python write them, for UTC.
func parseTime(text string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil && t.UTC().Year() > 1 && t.UTC().Year() < 9999 {
			return t.UTC()
		}
	}
	return time.Time{}
}

func formatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}
