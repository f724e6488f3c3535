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

// eventTimesModulus is prime, so that every changed bit of a time changes the sum of the remainders.
const eventTimesModulus = 1_000_003

// eventRow is a row of the events table.
type eventRow struct {
	rta.Event
	id, stored      int64
	numbers, digest blob
}

func selectEvents(db *database) string {
	return `SELECT id, time_ns, app, definition, text, numbers, digest, ` + db.checksumColumn() + ` FROM events `
}

func (r *eventRow) columns() []any {
	return []any{&r.id, &r.Time, &r.App, &r.DefinitionID, &r.Text, &r.numbers, &r.digest, &r.stored}
}

func (r *eventRow) checksum() int64 {
	return checksum{}.numbers(r.id, r.Time, int64(r.DefinitionID)).texts(r.App, r.Text, string(r.numbers), string(r.digest)).value()
}

func (r *eventRow) event() rta.Event {
	e := r.Event
	for numbers := r.numbers; len(numbers) >= 8; numbers = numbers[8:] {
		e.Values = append(e.Values, math.Float64frombits(binary.LittleEndian.Uint64(numbers)))
	}
	repeat, _ := binary.Uvarint(r.digest[min(len(r.digest), digestBytes):])
	e.Repeat = int(repeat)
	return e
}

// saveEvent reports whether the event is new.
func (h *head) saveEvent(db *database, e rta.Event) (bool, error) {
	row := eventRow{Event: e, id: h.Event + 1}
	for _, v := range e.Values {
		row.numbers = binary.LittleEndian.AppendUint64(row.numbers, math.Float64bits(v))
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%d %d %d %s%s%s", e.DefinitionID, len(e.App), len(e.Text), e.App, e.Text, row.numbers))
	if row.digest = digest[:digestBytes]; e.Repeat > 0 {
		row.digest = binary.AppendUvarint(row.digest, uint64(e.Repeat))
	}
	id, err := db.insert(`INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (time_ns, digest) DO NOTHING`,
		row.id, e.Time, e.App, e.DefinitionID, e.Text, []byte(row.numbers), []byte(row.digest), row.checksum())
	if id != 0 {
		h.Event, h.EventTimes = id, h.EventTimes+e.Time%eventTimesModulus
	}
	return id != 0, err
}

// loadEvents reads up to batchEvents. If there may be more, stop is the last sound one.
func loadEvents(ctx context.Context, db *database, where string, args ...any) (events []rta.Event, stop *eventRow, err error) {
	var row, last eventRow
	rows := 0
	err = db.query(selectEvents(db)+where+fmt.Sprint(" LIMIT ", batchEvents), args, row.columns(), func() error {
		if rows++; !db.sound(row.stored, row.checksum()) {
			return tolerate(ctx, damaged("event %d", row.id))
		}
		events, last = append(events, row.event()), row
		return nil
	})
	if rows == batchEvents && len(events) > 0 {
		stop = &last
	}
	return events, stop, err
}

// eventsAdded returns the first batch of events stored after an id.
func eventsAdded(db *database, after int64) ([]rta.Event, error) {
	events, _, err := loadEvents(context.Background(), db, `WHERE id > ? ORDER BY id`, after)
	return events, err
}

// checkEventIndex finds out whether a search by time could miss an event.
func checkEventIndex(db *database) error {
	if !db.checked() {
		return nil
	}
	var count, times int64
	p, err := loadProgress(db)
	if err == nil {
		err = db.query(`SELECT count(*), coalesce(sum(time_ns % ?), 0) FROM events INDEXED BY events_by_time`,
			[]any{eventTimesModulus}, []any{&count, &times}, nil)
	}
	if err == nil && (count != p.Event || times != p.EventTimes) {
		return damaged("the index of the events")
	}
	return err
}

func (r *reader) Events(ctx context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return sequence(ctx, r, func(emit func(rta.Event) error) error {
		if !r.recording.eventsChecked.Load() {
			err := r.recording.view(checkEventIndex)
			if r.recording.eventsChecked.Store(err == nil); tolerate(ctx, err) != nil {
				return err
			}
		}
		for from := (&eventRow{Event: rta.Event{Time: within.Start}}); from != nil && ctx.Err() == nil; {
			var events []rta.Event
			err := tolerate(ctx, r.recording.view(func(db *database) (err error) {
				events, from, err = loadEvents(ctx, db,
					`INDEXED BY events_by_time WHERE time_ns BETWEEN ?1 AND ?2 AND (time_ns > ?1 OR id > ?3) ORDER BY time_ns, id`, from.Time, within.End, from.id)
				return err
			}))
			for i := 0; err == nil && i < len(events); i++ {
				err = emit(events[i])
			}
			if err != nil || len(events) == 0 {
				return err
			}
		}
		return ctx.Err()
	})
}
