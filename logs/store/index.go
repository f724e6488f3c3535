package store

import (
	"fmt"
	"strconv"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

// entry is a row of chunks or summaries. A channel's rows do not overlap.
type entry struct {
	channel uint32
	span    rta.TimeRange
	block   int64
	// cell is a summary's period.
	cell int64
	// payload is nil until loaded.
	payload []byte
}

// overlapQuery finds the rows of channels ?1 that overlap ?2 to ?3, in two seeks
// for each. CROSS JOIN fixes the order as the list's, then by time, where ORDER
// BY would sort the whole range before applying the limit.
func overlapQuery(table, cell string) string {
	return fmt.Sprintf(`SELECT channel, start_ns, end_ns, block, %[2]s
		FROM json_each(?1) AS list CROSS JOIN %[1]s
		WHERE channel = list.value AND start_ns <= ?3 AND end_ns >= ?2 AND start_ns >=
			coalesce((SELECT max(start_ns) FROM %[1]s WHERE channel = list.value AND start_ns <= ?2), ?2)
		LIMIT ?4`, table, cell)
}

var (
	chunksQuery    = overlapQuery("chunks", "0")
	summariesQuery = overlapQuery("summaries", "cell_ns")
)

// lastChunksQuery finds, for each of the channels ?1, the last chunk to start by ?2.
const lastChunksQuery = `SELECT channel, start_ns, end_ns, block, 0
	FROM json_each(?1) AS list CROSS JOIN chunks
	WHERE channel = list.value AND start_ns =
		(SELECT max(start_ns) FROM chunks WHERE channel = list.value AND start_ns <= ?2)`

const noLimit = -1

func findChunks(db *database, channels []uint32, within rta.TimeRange, limit int) ([]entry, error) {
	return findEntries(db, chunksQuery, jsonList(channels), within.Start, within.End, limit)
}

func findSummaries(db *database, channels []uint32, within rta.TimeRange, limit int) ([]entry, error) {
	return findEntries(db, summariesQuery, jsonList(channels), within.Start, within.End, limit)
}

func findEntries(db *database, query string, args ...any) (entries []entry, err error) {
	// Scanning into an interface spares database/sql a conversion through text.
	var row [5]any
	err = db.query(query, args, []any{&row[0], &row[1], &row[2], &row[3], &row[4]}, func() error {
		var n [len(row)]int64
		for i, value := range row {
			var ok bool
			if n[i], ok = value.(int64); !ok {
				return fmt.Errorf("damaged index: found %T in place of an integer", value)
			}
		}
		entries = append(entries, entry{channel: uint32(n[0]), span: rta.TimeRange{Start: n[1], End: n[2]}, block: n[3], cell: n[4]})
		return nil
	})
	return entries, err
}

// loadPayloads fills in the entries that have none, and calls loaded, if set, for each.
func loadPayloads(db *database, entries []entry, loaded func(entry)) error {
	var ids []int64
	var waiting []*entry
	for i := range entries {
		if e := &entries[i]; e.payload == nil {
			ids, waiting = append(ids, e.block), append(waiting, e)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	var packed blob
	return db.query(`SELECT block FROM json_each(?) AS list LEFT JOIN blocks ON blocks.id = list.value`,
		[]any{jsonList(ids)}, []any{&packed}, func() (err error) {
			e := waiting[0]
			waiting = waiting[1:]
			if e.payload, err = block.Unpack(packed); err != nil {
				return e.damaged(err)
			}
			if loaded != nil {
				loaded(*e)
			}
			return nil
		})
}

// loadCached is loadPayloads through the store's cache.
func (r *recording) loadCached(db *database, entries []entry) error {
	cache := r.store.cache
	for i, e := range entries {
		entries[i].payload = cache.get(r.keyOf(e))
	}
	return loadPayloads(db, entries, func(e entry) { cache.add(r.keyOf(e), e.payload) })
}

func (r *recording) keyOf(e entry) blockKey { return blockKey{channelKey{r.path, e.channel}, e.block} }

// column decodes a loaded entry. The result is valid until the decoder's next use.
func (e entry) column(decoder *block.Decoder) (rta.Column, error) {
	c, _, err := decoder.Column(e.payload)
	if err == nil && c.Channel != e.channel {
		err = fmt.Errorf("%w: it belongs to channel %d", block.ErrCorrupt, c.Channel)
	}
	if err != nil {
		return rta.Column{}, e.damaged(err)
	}
	return c, nil
}

func (e entry) damaged(err error) error {
	return fmt.Errorf("channel %d from %d to %d ns: %w", e.channel, e.span.Start, e.span.End, err)
}

func jsonList[T uint32 | int64](numbers []T) string {
	text := append(make([]byte, 0, 2+8*len(numbers)), '[')
	for i, n := range numbers {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendInt(text, int64(n), 10)
	}
	return string(append(text, ']'))
}
