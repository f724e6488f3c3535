package store

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// head is all of a recording but its bulk. A published one never changes.
type head struct {
	// description is the session less what the store keeps itself, and encoded is its JSON.
	description rta.Session
	encoded     []byte
	bindings    []rta.Binding
	laps        []rta.Lap
	notes       map[string]string
	progress
}

// progress is the part of the head that every commit rewrites.
type progress struct {
	// Revision counts commits, and is 0 until the recording exists.
	Revision int64 `json:"revision"`
	// Edits counts the commits that changed the description, bindings or laps.
	Edits int64 `json:"edits"`
	// Flushes counts the times that the journal was moved into chunks.
	Flushes int64 `json:"flushes"`
	// Journal and Event are the ids of the last rows in their tables.
	Journal int64 `json:"journal"`
	Event   int64 `json:"event"`
	// NextChannel is above every wire id in use.
	NextChannel uint64          `json:"nextChannel"`
	Modified    time.Time       `json:"modified"`
	Spans       []rta.TimeRange `json:"spans,omitempty"`
}

func (h *head) session() rta.Session {
	session := h.description
	session.ConfigBindings, session.Laps, session.Spans = h.bindings, h.laps, h.Spans
	if len(h.Spans) > 0 {
		session.SetTimeRange(h.Spans[0].Union(h.Spans[len(h.Spans)-1]))
	}
	return session
}

func (h *head) info(path string) Info {
	return Info{Session: h.session(), Notes: h.notes, Bytes: databaseBytes(path), Modified: h.Modified}
}

// describe sets the description to what a session would be when read back.
func (h *head) describe(session rta.Session) error {
	session.ConfigBindings, session.Laps, session.Spans, session.TimeRange = nil, nil, nil, nil
	session.StartTimestamp, session.EndTimestamp = time.Time{}, time.Time{}
	if len(session.Details) == 0 {
		session.Details = nil
	}
	encoded, err := json.Marshal(session)
	if err != nil {
		return fmt.Errorf("%w: session: %w", ErrInvalid, err)
	}
	h.description, h.encoded = rta.Session{}, encoded
	return json.Unmarshal(encoded, &h.description)
}

// edit lets a function change a deep copy of the session.
func (h *head) edit(change func(*rta.Session)) error {
	draft := *h
	draft.description = rta.Session{Details: map[string]any{}}
	if err := json.Unmarshal(h.encoded, &draft.description); err != nil {
		return err
	}
	session := draft.session()
	session.ConfigBindings = append([]rta.Binding(nil), session.ConfigBindings...)
	session.Laps = append([]rta.Lap(nil), session.Laps...)
	session.Spans = append([]rta.TimeRange(nil), session.Spans...)
	change(&session)
	session.Identity = h.description.Identity
	return h.describe(session)
}

// The keys of the meta table.
const (
	sessionKey  = "session"
	bindingsKey = "bindings"
	lapsKey     = "laps"
	notesKey    = "notes"
	progressKey = "progress"
)

func (h *head) part(key string) any {
	switch key {
	case sessionKey:
		return &h.description
	case bindingsKey:
		return &h.bindings
	case lapsKey:
		return &h.laps
	case notesKey:
		return &h.notes
	case progressKey:
		return &h.progress
	}
	return new(json.RawMessage)
}

func (h *head) save(db *database, key string) error {
	encoded, err := json.Marshal(h.part(key))
	if err != nil {
		return err
	}
	return db.exec(`INSERT INTO meta VALUES (?, ?) ON CONFLICT DO UPDATE SET json = excluded.json`, key, encoded)
}

func loadHead(db *database) (*head, error) {
	h := &head{}
	var key string
	var encoded blob
	return h, db.query(`SELECT key, json FROM meta`, nil, []any{&key, &encoded}, func() error {
		if key == sessionKey {
			h.encoded = encoded
		}
		return json.Unmarshal(encoded, h.part(key))
	})
}

func loadProgress(db *database) (p progress, err error) {
	var encoded blob
	err = db.query(`SELECT json FROM meta WHERE key = ?`, []any{progressKey}, []any{&encoded}, func() error {
		return json.Unmarshal(encoded, &p)
	})
	return p, err
}
