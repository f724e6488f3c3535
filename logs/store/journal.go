package store

import (
	"slices"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

// journalRowBytes is the size at which a commit starts another row.
const journalRowBytes = 1 << 20

// tail is the journal in memory, by channel: the samples that are not yet in
// chunks. Where both have a sample for one time, the tail's is the newer.
type tail struct {
	columns map[uint32]rta.Column
	samples int
}

func (t *tail) add(columns []rta.Column) {
	if t.columns == nil {
		t.columns = make(map[uint32]rta.Column, len(columns))
	}
	for _, c := range columns {
		old := t.columns[c.Channel]
		grown := c.Slice(0, c.Len())
		// One that fills chunks by itself is not copied, and goes on sharing its times.
		if old.Len() > 0 || c.Len() < chunkSamples {
			grown = extend(old, c)
		}
		t.columns[c.Channel] = grown
		t.samples += grown.Len() - old.Len()
	}
}

// encoder makes blocks, each valid until the next.
type encoder struct {
	packer  block.Packer
	payload []byte
}

// journal stores columns in as few rows as their size allows, and notes the last in h.
func (e *encoder) journal(db *database, h *head, columns []rta.Column) error {
	const maxSamples = journalRowBytes / 8
	e.payload = e.payload[:0]
	for i, c := range columns {
		for first := 0; first < c.Len(); first += maxSamples {
			end := min(c.Len(), first+maxSamples)
			e.payload = block.AppendColumn(e.payload, c.Slice(first, end))
			if len(e.payload) < journalRowBytes && (i < len(columns)-1 || end < c.Len()) {
				continue
			}
			h.Journal++
			if err := db.exec(`INSERT INTO journal VALUES (?, ?)`, h.Journal, e.packer.Plain(e.payload)); err != nil {
				return err
			}
			e.payload = e.payload[:0]
		}
	}
	return nil
}

// loadJournal returns the columns in the rows after one id up to another, oldest first.
// With [ErrDamaged] it returns the sound ones.
func loadJournal(db *database, after, last int64) (columns []rta.Column, err error) {
	var id int64
	var packed blob
	var decoder block.Decoder
	missing := last - after
	err = db.query(`SELECT id, block FROM journal WHERE id > ? ORDER BY id`, []any{after}, []any{&id, &packed}, func() error {
		payload, err := block.Unpack(packed)
		for err == nil && len(payload) > 0 {
			var c rta.Column
			if c, payload, err = decoder.Column(payload); c.Len() > 0 {
				c.Times = slices.Clone(c.Times)
				columns = append(columns, c)
			}
		}
		if err == nil && id > after && id <= last {
			after, missing = id, missing-1
		} else if !db.checked() {
			return err
		}
		return nil
	})
	if err == nil && missing != 0 && db.checked() {
		err = damaged("%d of the writes in its journal", missing)
	}
	return columns, err
}
