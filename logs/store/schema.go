package store

import (
	"errors"
	"fmt"

	"github.com/xvizd/xvizd/rta"
)

const (
	// formatVersion rises when an older release could misread a file.
	formatVersion = 2
	// applicationID is "XVRC".
	applicationID = 0x58565243
	pageBytes     = 4096
	// largePageBytes spares a large import most of SQLite's system calls, of which it makes one for each page.
	largePageBytes = 16384
	// The write-ahead log is folded into the file at checkpointPages, or for a
	// fast source at up to maxLogBytes.
	checkpointPages = 2048
	maxLogBytes     = 64 << 20
)

const schema = `
CREATE TABLE meta (key TEXT PRIMARY KEY, json BLOB NOT NULL, checksum INTEGER);
CREATE TABLE configs (identifier TEXT PRIMARY KEY, block BLOB, successor TEXT, texts INTEGER, checksum INTEGER);
CREATE TABLE fields (app TEXT, name TEXT, json BLOB NOT NULL, checksum INTEGER, PRIMARY KEY (app, name)) WITHOUT ROWID;
CREATE TABLE channels (channel INTEGER PRIMARY KEY, type TEXT NOT NULL, checksum INTEGER);
CREATE TABLE journal (id INTEGER PRIMARY KEY, block BLOB NOT NULL);
CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, block BLOB NOT NULL);
CREATE TABLE chunks (
	channel INTEGER, start_ns INTEGER, end_ns INTEGER NOT NULL, block INTEGER NOT NULL,
	count INTEGER NOT NULL, minimum REAL, maximum REAL, after_ns INTEGER, times INTEGER, content INTEGER, checksum INTEGER,
	PRIMARY KEY (channel, start_ns)) WITHOUT ROWID;
CREATE TABLE summaries (
	channel INTEGER, start_ns INTEGER, end_ns INTEGER NOT NULL, block INTEGER NOT NULL,
	cell_ns INTEGER NOT NULL, content INTEGER, checksum INTEGER,
	PRIMARY KEY (channel, start_ns)) WITHOUT ROWID;
CREATE TABLE events (
	id INTEGER PRIMARY KEY, time_ns INTEGER NOT NULL, app TEXT NOT NULL, definition INTEGER NOT NULL,
	text TEXT NOT NULL, numbers BLOB, digest BLOB NOT NULL, checksum INTEGER, UNIQUE (time_ns, digest));
CREATE INDEX events_by_time ON events (time_ns);
` + lapsTable

const lapsTable = `CREATE TABLE laps (id INTEGER PRIMARY KEY, json BLOB NOT NULL, checksum INTEGER);`

// checkFormat returns rta.ErrNotFound for a file that has no tables yet.
func checkFormat(db *database) error {
	var application, tables int64
	err := db.query(`SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version`,
		nil, []any{&application, &db.version, &tables}, nil)
	switch {
	case err != nil:
		return err
	case tables == 0 && application == 0:
		return rta.ErrNotFound
	case application != applicationID:
		return errors.New("the file is not an xvizd recording")
	case tables == 0 || db.version < 1:
		return damaged("the file's header")
	case db.version > formatVersion:
		return fmt.Errorf("%w: its format is version %d, and this release reads up to %d", ErrNewerFormat, db.version, formatVersion)
	}
	return nil
}

// openForReading opens an existing recording.
func openForReading(path string) (db *database, frozen bool, err error) {
	// With write access, the last connection to close folds the -wal into the file.
	db, err = openChecked(path, "mode=rw&_pragma=query_only(1)")
	if err != nil && !errors.Is(err, rta.ErrNotFound) && fileSize(path+"-wal") == 0 {
		// A full or read-only disk has no room for the -shm, which a file at rest can do without.
		if db, err := openChecked(path, "mode=ro&immutable=1"); err == nil {
			return db, true, nil
		}
	}
	return db, false, err
}

func openChecked(path, parameters string) (*database, error) {
	db, err := openDatabase(path, parameters)
	if err != nil {
		return nil, err
	}
	if err := checkFormat(db); err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

// openForWriting opens a recording, and makes it if need be.
func openForWriting(path string, staged bool, pageSize, maxBytes int64) (*database, error) {
	db, err := openDatabase(path, "mode=rwc")
	if err != nil {
		return nil, err
	}
	if err := prepareForWriting(db, staged, pageSize, maxBytes); err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

func prepareForWriting(db *database, staged bool, pageSize, maxBytes int64) error {
	err := checkFormat(db)
	blank := errors.Is(err, rta.ErrNotFound)
	if err != nil && !blank {
		return err
	}
	// SQLite syncs checkpoints, and the syncer commits.
	settings := fmt.Sprintf(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA fullfsync = ON;
		PRAGMA wal_autocheckpoint = %d; PRAGMA journal_size_limit = %d;`, checkpointPages, 2*maxLogBytes)
	if staged {
		// Each channel adds to a page of its own in the index of chunks, and the cache should hold those.
		settings = `PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; PRAGMA fullfsync = ON; PRAGMA cache_size = -4096;`
	}
	if blank {
		settings = fmt.Sprintf("PRAGMA page_size = %d; PRAGMA auto_vacuum = INCREMENTAL; %s", pageSize, settings)
	}
	if err := db.script(settings); err != nil {
		return err
	}
	if maxBytes > 0 {
		if err := db.query(`PRAGMA page_size`, nil, []any{&pageSize}, nil); err != nil {
			return err
		}
		if err := db.script(fmt.Sprintf("PRAGMA max_page_count = %d", max(1, maxBytes/pageSize))); err != nil {
			return err
		}
	}
	if !blank {
		return upgrade(db)
	}
	db.version = formatVersion
	return db.transact(func() error {
		return db.script(fmt.Sprintf("%s PRAGMA application_id = %d; PRAGMA user_version = %d", schema, applicationID, formatVersion))
	})
}
