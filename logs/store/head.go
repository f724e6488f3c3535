package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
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
	// ends has the time of each channel's last sample in chunks.
	ends map[uint32]int64
	// damage is what could not be loaded of the laps, notes, ends and journal.
	damage error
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
	// Journal, Event and Lap are the ids of the last rows in their tables, which skip none.
	Journal int64 `json:"journal"`
	Event   int64 `json:"event"`
	Lap     int64 `json:"lap"`
	// Flushed is the id before the journal's first.
	Flushed int64 `json:"flushed"`
	// EventTimes is the sum of the events' times, each modulo eventTimesModulus.
	EventTimes int64 `json:"eventTimes"`
	// NextChannel is above every wire id in use.
	NextChannel uint64          `json:"nextChannel"`
	Modified    time.Time       `json:"modified"`
	Spans       []rta.TimeRange `json:"spans,omitempty"`
}

func (h *head) session() rta.Session {
	session := h.description
	session.ConfigBindings, session.Laps, session.Spans = h.bindings, slices.Clip(h.laps), h.Spans
	if len(h.Spans) > 0 {
		session.SetTimeRange(h.bounds())
	}
	return session
}

// bounds is the range of the data, if there is any.
func (h *head) bounds() rta.TimeRange {
	if len(h.Spans) == 0 {
		return rta.AllTime()
	}
	return h.Spans[0].Union(h.Spans[len(h.Spans)-1])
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
	endsKey     = "ends"
	notesKey    = "notes"
	progressKey = "progress"
	// lapsKey is in version 1 alone.
	lapsKey = "laps"
)

var allKeys = []string{sessionKey, bindingsKey, endsKey, notesKey, progressKey}

func (h *head) part(key string) any {
	switch key {
	case sessionKey:
		return &h.description
	case bindingsKey:
		return &h.bindings
	case lapsKey:
		return &h.laps
	case endsKey:
		return &h.ends
	case notesKey:
		return &h.notes
	case progressKey:
		return &h.progress
	}
	return new(json.RawMessage)
}

func (h *head) save(db *database, keys ...string) error {
	for _, key := range keys {
		encoded, err := json.Marshal(h.part(key))
		if err == nil {
			err = db.exec(`INSERT INTO meta VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET json = excluded.json, checksum = excluded.checksum`,
				key, encoded, checksumOf(key, string(encoded)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *head) load(db *database, key string) error {
	var encoded blob
	var stored int64
	err := db.query(`SELECT json, `+db.checksumColumn()+` FROM meta WHERE key = ?`, []any{key}, []any{&encoded, &stored}, nil)
	switch {
	case err != nil:
		return fmt.Errorf("its record of %s: %w", key, err)
	case encoded == nil && !db.checked():
		return nil
	case !db.sound(stored, checksumOf(key, string(encoded))) || json.Unmarshal(encoded, h.part(key)) != nil:
		return damaged("its record of %s", key)
	case key == sessionKey:
		h.encoded = encoded
	}
	return nil
}

// loadHead reads no lap again that an earlier head of the file has.
func loadHead(db *database, earlier *head) (h *head, err error) {
	h = &head{}
	if h.progress, err = loadProgress(db); err != nil || h.Revision == 0 {
		return h, err
	}
	if err := errors.Join(h.load(db, sessionKey), h.load(db, bindingsKey)); err != nil {
		return nil, err
	}
	err = errors.Join(h.load(db, notesKey), h.load(db, endsKey), h.loadLaps(db, earlier))
	if errors.Is(err, ErrDamaged) {
		h.damage, err = err, nil
	}
	return h, err
}

// loadProgress gives revision 0 for a file that has had no commit.
func loadProgress(db *database) (progress, error) {
	var h head
	err := h.load(db, progressKey)
	if errors.Is(err, ErrDamaged) {
		written := true
		if db.query(`SELECT EXISTS (SELECT 1 FROM meta NOT INDEXED) OR EXISTS (SELECT 1 FROM channels)`,
			nil, []any{&written}, nil) == nil && !written {
			err = nil
		}
	}
	return h.progress, err
}
