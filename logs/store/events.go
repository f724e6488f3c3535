package store

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"iter"
	"math"

	"github.com/xvizd/xvizd/rta"
)

// batchEvents bounds what one transaction reads.
const batchEvents = 1024

// digestBytes is the length of the hash in the column digest. A repeat has its number after that.
const digestBytes = 16

const selectEvents = `SELECT id, time_ns, app, definition, text, numbers, digest FROM events `

// saveEvent returns the event's id, or 0 if it was stored already.
func saveEvent(db *database, e rta.Event) (int64, error) {
	var numbers []byte
	for _, v := range e.Values {
		numbers = binary.LittleEndian.AppendUint64(numbers, math.Float64bits(v))
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%d %d %d %s%s%s", e.DefinitionID, len(e.App), len(e.Text), e.App, e.Text, numbers))
	identity := digest[:digestBytes]
	if e.Repeat > 0 {
		identity = binary.AppendUvarint(identity, uint64(e.Repeat))
	}
	return db.insert(`INSERT OR IGNORE INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)`,
		e.Time, e.App, e.DefinitionID, e.Text, numbers, identity)
}

func loadEvents(db *database, query string, args ...any) (events []rta.Event, lastID int64, err error) {
	var e rta.Event
	var numbers, digest blob
	err = db.query(query, args, []any{&lastID, &e.Time, &e.App, &e.DefinitionID, &e.Text, &numbers, &digest}, func() error {
		for e.Values = nil; len(numbers) >= 8; numbers = numbers[8:] {
			e.Values = append(e.Values, math.Float64frombits(binary.LittleEndian.Uint64(numbers)))
		}
		repeat, _ := binary.Uvarint(digest[min(len(digest), digestBytes):])
		e.Repeat = int(repeat)
		events = append(events, e)
		return nil
	})
	return events, lastID, err
}

// eventsAdded returns the first batch of events stored after an id.
func eventsAdded(db *database, after int64) ([]rta.Event, error) {
	events, _, err := loadEvents(db, selectEvents+`WHERE id > ? ORDER BY id LIMIT ?`, after, batchEvents)
	return events, err
}

func (r *reader) Events(ctx context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return sequence(ctx, r, func(emit func(rta.Event) error) error {
		var events []rta.Event
		for start, afterID := within.Start, int64(0); ctx.Err() == nil; start = events[batchEvents-1].Time {
			err := r.recording.view(func(db *database) (err error) {
				events, afterID, err = loadEvents(db, selectEvents+
					`WHERE time_ns BETWEEN ?1 AND ?2 AND (time_ns > ?1 OR id > ?3) ORDER BY time_ns, id LIMIT ?4`,
					start, within.End, afterID, batchEvents)
				return err
			})
			for i := 0; err == nil && i < len(events); i++ {
				err = emit(events[i])
			}
			if err != nil || len(events) < batchEvents {
				return err
			}
		}
		return ctx.Err()
	})
}
