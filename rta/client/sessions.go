package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// remote is one session of a service.
type remote struct {
	*Client
	identity string
	// via is the loop guard of the request that opened it.
	via string
}

func (r remote) path() string { return "/sessions/" + segment(r.identity) }

func (r remote) named(err error) error {
	return fmt.Errorf("session %q at %s: %w", r.identity, r.base, err)
}

func (r remote) fetchSession(ctx context.Context) (session rta.Session, err error) {
	text, _, err := r.document(ctx, request{via: r.via, path: r.path(), accept: "application/json"})
	// Some services answer an unknown identity with an empty result.
	if err == nil && slices.Contains([]string{"", "null", "{}"}, string(bytes.TrimSpace(text))) {
		err = rta.ErrNotFound
	}
	if err == nil {
		session, err = parseSession(text)
	}
	if err != nil {
		return rta.Session{}, r.named(err)
	}
	return session, nil
}

// parseSession reads a session's JSON. The keys that are ours may mean
// something else to another service, and are dropped if they do not fit.
func parseSession(text []byte) (rta.Session, error) {
	var loose struct {
		rta.Session
		Timestamp      date            `json:"timestamp"`
		StartTimestamp date            `json:"startTimestamp"`
		EndTimestamp   date            `json:"endTimestamp"`
		Laps           json.RawMessage `json:"laps"`
		Spans          json.RawMessage `json:"spans"`
	}
	err := json.Unmarshal(text, &loose)
	s := loose.Session
	if err == nil && s.Identity == "" {
		err = errors.New("it has no identity")
	}
	if err != nil {
		return s, fmt.Errorf("the JSON of session %q: %w", s.Identity, err)
	}
	s.Timestamp, s.StartTimestamp, s.EndTimestamp = loose.Timestamp.Time, loose.StartTimestamp.Time, loose.EndTimestamp.Time
	if s.TimeRange == nil && !s.StartTimestamp.IsZero() && !s.EndTimestamp.IsZero() {
		s.TimeRange = &rta.TimeRange{Start: s.StartTimestamp.UnixNano(), End: s.EndTimestamp.UnixNano()}
	}
	if s.TimeRange != nil && s.TimeRange.Empty() {
		s.TimeRange = nil
	}
	// The specification's states are in lower case, but .NET capitalises its enums by default.
	if s.State = rta.State(strings.ToLower(string(s.State))); !s.State.Live() && !s.State.Finished() {
		s.State = rta.Unknown
	}
	s.Laps, s.Spans = listOrNil[rta.Lap](loose.Laps), listOrNil[rta.TimeRange](loose.Spans)
	return s, nil
}

func listOrNil[T any](text []byte) (list []T) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if decoder.Decode(&list) != nil {
		return nil
	}
	return list
}

// date is a time with any of the offsets of ISO 8601, taken as UTC if it has none.
type date struct{ time.Time }

func (d *date) UnmarshalJSON(text []byte) error {
	for _, offset := range []string{"", "Z0700", "Z07"} {
		if t, err := time.Parse(`"2006-01-02T15:04:05`+offset+`"`, string(text)); err == nil {
			d.Time = t
			return nil
		}
	}
	return d.Time.UnmarshalJSON(text)
}

// updated applies an update: a null collection keeps its value, and the time range only widens.
func updated(old, update rta.Session) rta.Session {
	s := update
	s.Identity = old.Identity
	if s.State == rta.Unknown {
		s.State = old.State
	}
	keepIfNil(&s.Details, old.Details)
	keepIfNil(&s.ExtDetails, old.ExtDetails)
	keepIfNil(&s.Children, old.Children)
	keepIfNil(&s.Alternates, old.Alternates)
	keepIfNil(&s.ConfigBindings, old.ConfigBindings)
	keepIfNil(&s.Laps, old.Laps)
	keepIfNil(&s.Spans, old.Spans)
	if old.TimeRange != nil {
		widen(&s, *old.TimeRange)
	}
	return s
}

// withWhatIsNull returns an update that takes from REST the collections which the stream leaves null.
func withWhatIsNull(current, streamed, fromREST rta.Session) rta.Session {
	current.Details, current.ExtDetails, current.ConfigBindings = streamed.Details, streamed.ExtDetails, nil
	current.Children, current.Alternates, current.TimeRange = streamed.Children, streamed.Alternates, nil
	keepIfNil(&current.Details, fromREST.Details)
	keepIfNil(&current.ExtDetails, fromREST.ExtDetails)
	keepIfNil(&current.Children, fromREST.Children)
	keepIfNil(&current.Alternates, fromREST.Alternates)
	if streamed.ConfigBindings == nil {
		current.ConfigBindings = fromREST.ConfigBindings
	}
	return current
}

func keepIfNil[T any](collection *T, old T) {
	if reflect.ValueOf(*collection).IsNil() {
		*collection = old
	}
}

// widen makes a session's time range and spans reach over a range.
func widen(s *rta.Session, r rta.TimeRange) {
	if s.TimeRange != nil {
		r = r.Union(*s.TimeRange)
	}
	s.SetTimeRange(r)
	if last := len(s.Spans) - 1; last >= 0 && (s.Spans[0].Start != r.Start || s.Spans[last].End != r.End) {
		s.Spans = slices.Clone(s.Spans)
		s.Spans[0].Start, s.Spans[last].End = r.Start, r.End
	}
}

// differ reports whether more than the time range and spans has changed.
func differ(a, b rta.Session) bool {
	a.TimeRange, a.StartTimestamp, a.EndTimestamp, a.Spans = b.TimeRange, b.StartTimestamp, b.EndTimestamp, b.Spans
	if a.Timestamp.Equal(b.Timestamp) {
		a.Timestamp = b.Timestamp
	}
	return !reflect.DeepEqual(a, b)
}
