package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// database is one SQLite connection, for one goroutine at a time. It never
// reconnects, so it outlives the deletion of its file.
type database struct {
	pool       *sql.DB
	conn       *sql.Conn
	statements map[string]*sql.Stmt
	// version is that of the file's format.
	version int64
	// ends is from a head no newer than the transaction in hand. Chunks reach at least that far.
	ends map[uint32]int64
}

// openDatabase takes an absolute path, and SQLite's URI parameters.
func openDatabase(path, parameters string) (*database, error) {
	// The timeout covers another connection's recovery or closing checkpoint. The cache, in KiB,
	// holds the indexes' upper pages: the system's holds the rest, and each session has two of these.
	uri := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: parameters + "&_pragma=busy_timeout(30000)&_pragma=cache_size(-256)"}
	if !strings.HasPrefix(uri.Path, "/") {
		uri.Path = "/" + uri.Path
	}
	pool, err := sql.Open("sqlite", uri.String())
	if err != nil {
		return nil, err
	}
	conn, err := pool.Conn(context.Background())
	if err != nil {
		return nil, errors.Join(classify(err), pool.Close())
	}
	return &database{pool: pool, conn: conn, statements: map[string]*sql.Stmt{}}, nil
}

func (d *database) close() error {
	var errs []error
	for _, statement := range d.statements {
		errs = append(errs, statement.Close())
	}
	return errors.Join(append(errs, d.conn.Close(), d.pool.Close())...)
}

func (d *database) prepare(text string) (*sql.Stmt, error) {
	if statement, ok := d.statements[text]; ok {
		return statement, nil
	}
	statement, err := d.conn.PrepareContext(context.Background(), text)
	if err != nil {
		return nil, classify(err)
	}
	d.statements[text] = statement
	return statement, nil
}

// script runs statements that are not worth keeping prepared.
func (d *database) script(text string) error {
	_, err := d.conn.ExecContext(context.Background(), text)
	return classify(err)
}

func (d *database) exec(text string, args ...any) error {
	_, err := d.insert(text, args...)
	return err
}

// insert returns the new row's id, or 0 if no row was added.
func (d *database) insert(text string, args ...any) (int64, error) {
	statement, err := d.prepare(text)
	if err != nil {
		return 0, err
	}
	result, err := statement.Exec(args...)
	if err != nil {
		return 0, classify(err)
	}
	if added, err := result.RowsAffected(); added == 0 {
		return 0, err
	}
	return result.LastInsertId()
}

// query scans each row into the columns, then calls visit, if there is one.
func (d *database) query(text string, args, columns []any, visit func() error) error {
	statement, err := d.prepare(text)
	if err != nil {
		return err
	}
	rows, err := statement.Query(args...)
	if err != nil {
		return classify(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(columns...); err != nil {
			return fmt.Errorf("%w: %w", ErrDamaged, err)
		}
		if visit != nil {
			if err := visit(); err != nil {
				return err
			}
		}
	}
	return classify(rows.Err())
}

// transact runs work in one transaction, which an error rolls back.
func (d *database) transact(work func() error) error {
	if err := d.exec("BEGIN"); err != nil {
		return err
	}
	err := work()
	if err == nil {
		err = d.exec("COMMIT")
	}
	if err != nil {
		// After some errors SQLite has already rolled back, and this fails.
		_ = d.exec("ROLLBACK")
	}
	return err
}

// snapshot is transact for a reader, under whom a writer may have upgraded the file.
func (d *database) snapshot(work func() error) error {
	return d.transact(func() error {
		if d.version < formatVersion {
			if err := checkFormat(d); err != nil {
				return err
			}
		}
		return work()
	})
}

// blob scans bytes without the copy that database/sql makes for a []byte: the
// driver allocates each value afresh.
type blob []byte

func (b *blob) Scan(value any) error {
	switch value := value.(type) {
	case []byte:
		*b = value
	case nil:
		*b = nil
	default:
		return fmt.Errorf("found %T in place of a blob", value)
	}
	return nil
}

// classify marks the errors that mean a lack of space, or damage.
func classify(err error) error {
	var failure *sqlite.Error
	full := errors.As(err, &failure) && (failure.Code() == sqlite3.SQLITE_FULL || failure.Code() == sqlite3.SQLITE_IOERR_SHMSIZE)
	if full || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	// The statements are fixed, so one that is in error has met a changed schema.
	if failure != nil && slices.Contains([]int{sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR}, failure.Code()&0xff) {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return err
}
