package table

import (
	"context"
	"io"
	"iter"

	"github.com/xvizd/xvizd/logs/files"
)

// Opener yields the tables of a file, the likeliest first, or for each why it cannot be read. It yields at least once.
type Opener func(ctx context.Context, file files.File, hints Hints) iter.Seq2[*Layout, error]

// Content reads a text from its start. progress, unless nil, is told what share has been read.
type Content func(progress func(share float64)) io.Reader

// ContentOf returns the content of the first bytes of a file, which fails once ctx has ended.
func ContentOf(ctx context.Context, file io.ReaderAt, size int64) Content {
	return func(progress func(float64)) io.Reader {
		return Watch(ctx, io.NewSectionReader(file, 0, size), size, progress)
	}
}

// Watch reports the progress through a reader of a known size, and fails once ctx has ended.
func Watch(ctx context.Context, r io.Reader, size int64, progress func(share float64)) io.Reader {
	read := 0.0
	return ReaderFunc(func(b []byte) (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		n, err := r.Read(b)
		if read += float64(n); progress != nil && n > 0 {
			progress(min(1, read/float64(size)))
		}
		return n, err
	})
}

// ReaderFunc is an [io.Reader].
type ReaderFunc func([]byte) (int, error)

func (f ReaderFunc) Read(b []byte) (int, error) { return f(b) }

// Pass says what one reading of the rows needs.
type Pass struct {
	// Progress, unless nil, is told what share of the file has been read.
	Progress func(share float64)
	// Plain marks the columns whose numbers may come in [Row.Numbers] rather than as text.
	Plain []bool
}

// Cursor yields rows whose cells are already apart.
type Cursor interface {
	// Next fills in the row, which is valid until the next call, and reports whether there is one.
	Next(*Row) bool
	// Err returns what ended the rows, unless it was the end of the file.
	Err() error
}

// OfRecords completes the layout of a table that has its Columns, and whose rows come from cursors.
func (l *Layout) OfRecords(records func(Pass) Cursor) error {
	l.records = records
	return l.sampleRecords()
}

func (l *Layout) sampleRecords() error {
	l.HeaderLine, l.FirstLine, l.Regular, l.Whole = 1, 1, true, true
	rows := l.Rows(Pass{})
	for l.Whole && rows.Next() {
		if rows.Comment != "" || rows.Flaw != "" {
			continue
		}
		if l.Whole = !l.sampleIsFull(); l.Whole {
			l.Sample = append(l.Sample, cloneCells(rows.Cells))
		}
	}
	if err := rows.Err(); err != nil && len(l.Sample) == 0 {
		return err
	} else if len(l.Sample) == 0 {
		return &Fault{Cause: "there are no rows with values", Likeness: Doubtful}
	}
	l.describeColumns(0)
	return nil
}
