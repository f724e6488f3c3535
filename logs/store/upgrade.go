package store

import (
	"errors"
	"fmt"
	"math"
)

const upgradeSchema = `
ALTER TABLE meta ADD checksum INTEGER;
ALTER TABLE configs ADD checksum INTEGER;
ALTER TABLE fields ADD checksum INTEGER;
ALTER TABLE channels ADD checksum INTEGER;
ALTER TABLE chunks ADD after_ns INTEGER;
ALTER TABLE chunks ADD times INTEGER;
ALTER TABLE chunks ADD content INTEGER;
ALTER TABLE chunks ADD checksum INTEGER;
ALTER TABLE summaries ADD content INTEGER;
ALTER TABLE summaries ADD checksum INTEGER;
ALTER TABLE events ADD checksum INTEGER;
DELETE FROM meta WHERE key = 'laps';
PRAGMA user_version = 2;
` + lapsTable

// upgrade brings a file of version 1 up to date in one transaction. It leaves the samples' blocks unread.
func upgrade(db *database) error {
	if db.version == formatVersion {
		return nil
	}
	h, err := loadHead(db, &head{})
	if err != nil {
		return err
	}
	// Until the end, db.version has the rows read as unchecked.
	err = db.transact(func() error {
		if err := db.script(upgradeSchema); err != nil || h.Revision == 0 {
			return err
		}
		for _, step := range []func(*database, *head) error{upgradeDefinitions, upgradeIndex, upgradeEvents} {
			if err := step(db, h); err != nil {
				return err
			}
		}
		h.Revision++
		return errors.Join(
			db.query(`SELECT coalesce(min(id) - 1, ?) FROM journal`, []any{h.Journal}, []any{&h.Flushed}, nil),
			h.saveLaps(db, h.laps), h.save(db, allKeys...))
	})
	if err != nil {
		return fmt.Errorf("upgrading from format %d: %w", db.version, err)
	}
	db.version = formatVersion
	return nil
}

func upgradeDefinitions(db *database, _ *head) error {
	var id int64
	var a, b, c string
	var row configRow
	var packed blob
	return errors.Join(
		db.query(`SELECT rowid, app, name, json FROM fields`, nil, []any{&id, &a, &b, &c}, func() error {
			return db.exec(`UPDATE fields SET checksum = ? WHERE rowid = ?`, checksumOf(a, b, c), id)
		}),
		db.query(`SELECT channel, type FROM channels`, nil, []any{&id, &a}, func() error {
			return db.exec(`UPDATE channels SET checksum = ? WHERE channel = ?`, channelChecksum(id, a), id)
		}),
		db.query(`SELECT identifier, block, successor, texts FROM configs`, nil, []any{&a, &packed, &row.successor, &row.texts}, func() error {
			return db.exec(`UPDATE configs SET checksum = ? WHERE identifier = ?`, configChecksum(a, packed, row.successor.String, row.texts.Int64), a)
		}))
}

func upgradeIndex(db *database, h *head) error {
	h.ends = map[uint32]int64{}
	var e entry
	columns := []any{&e.channel, &e.span.Start, &e.span.End, &e.block, &e.cell}
	err := db.query(`SELECT channel, start_ns, end_ns, block, cell_ns FROM summaries`, nil, columns, func() error {
		return db.exec(`UPDATE summaries SET content = 0, checksum = ? WHERE channel = ? AND start_ns = ?`, e.checksum(), e.channel, e.span.Start)
	})
	return errors.Join(err, db.query(`SELECT channel, start_ns, end_ns, block, 0 FROM chunks ORDER BY channel, start_ns`, nil, columns, func() error {
		end, chunked := h.ends[e.channel]
		if e.after, h.ends[e.channel] = end, e.span.End; !chunked {
			e.after = math.MinInt64
		}
		return db.exec(`UPDATE chunks SET after_ns = ?, times = 0, content = 0, checksum = ? WHERE channel = ? AND start_ns = ?`,
			e.after, e.checksum(), e.channel, e.span.Start)
	}))
}

func upgradeEvents(db *database, h *head) error {
	var row eventRow
	return db.query(selectEvents(db), nil, row.columns(), func() error {
		h.EventTimes += row.Time % eventTimesModulus
		return db.exec(`UPDATE events SET checksum = ? WHERE id = ?`, row.checksum(), row.id)
	})
}
