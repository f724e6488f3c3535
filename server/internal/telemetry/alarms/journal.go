package alarms

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// A journal is a recording of its own, under the name of its log. Each event's text is a span
// as it was raised or cleared. One commit holds those and these notes, so a crash never parts them.
const (
	// runNote has the log's timestamp, which tells it from an earlier one of its name.
	runNote = "run"
	// stateNote has a saved, and busyNote is set while a start of the server must take that up.
	stateNote = "state"
	busyNote  = "busy"
)

// saved is where the watch of a log stands.
type saved struct {
	Rules  map[string]progress `json:"rules"`
	Outbox []*message          `json:"outbox,omitempty"`
}

func runOf(session rta.Session) string { return session.Timestamp.UTC().Format(time.RFC3339Nano) }

// journalWriter adds to one log's journal.
type journalWriter struct {
	journals *store.Store
	log      string
	writer   *store.Writer
	// outdated says that the journal on disk is an earlier log's.
	outdated bool
}

func (j *journalWriter) write(changes []span, state saved, run string, busy bool) (err error) {
	if j.outdated {
		if err := errors.Join(j.close(), j.journals.Remove(j.log)); err != nil && !errors.Is(err, rta.ErrNotFound) {
			return err
		}
		j.outdated = false
	}
	if j.writer == nil {
		if j.writer, err = j.journals.Append(j.log); err != nil {
			return err
		}
	}
	text, err := json.Marshal(state)
	change := store.Change{Notes: map[string]string{runNote: run, stateNote: string(text), busyNote: ""}}
	if busy {
		change.Notes[busyNote] = "true"
	}
	for _, s := range changes {
		text, failure := json.Marshal(s)
		change.Events, err = append(change.Events, rta.Event{Time: s.changed(), Text: string(text)}), errors.Join(err, failure)
	}
	if err != nil {
		return err
	}
	return j.writer.Write(change)
}

func (j *journalWriter) close() (err error) {
	if j.writer != nil {
		err, j.writer = j.writer.Close(), nil
	}
	return err
}

// readJournal yields the raises and clears in a range, oldest first. A log without a journal has none.
func readJournal(ctx context.Context, journals *store.Store, log string, within rta.TimeRange) iter.Seq2[span, error] {
	return func(yield func(span, error) bool) {
		reader, err := journals.Open(ctx, log)
		if err != nil {
			if !errors.Is(err, rta.ErrNotFound) {
				yield(span{}, fmt.Errorf("reading the alarms: %w", err))
			}
			return
		}
		defer reader.Close()
		for event, err := range reader.Events(ctx, within) {
			var s span
			if err == nil {
				err = json.Unmarshal([]byte(event.Text), &s)
			}
			if err != nil {
				err = fmt.Errorf("reading the alarms: %w", err)
			}
			if !yield(s, err) || err != nil {
				return
			}
		}
	}
}
