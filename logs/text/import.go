package text

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// File is what [Import] reads, such as an *os.File. It may be read more than once.
type File interface {
	io.ReaderAt
	Stat() (fs.FileInfo, error)
}

// Import makes a recording of a file, replacing any of the same identity. It
// keeps all of the file or nothing, and its memory does not grow with the file.
// An error in the file names the line and the cause.
//
// progress, unless nil, is told what share of the file has been read. That
// starts again from 0 if choosing the clock takes another pass.
func Import(ctx context.Context, into *store.Store, identity string, file File, options Options, progress func(share float64)) (report *Report, err error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	format := files.Format{Read: func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (_ files.Report, err error) {
		report, err = read(ctx, file, openText, options, stage)
		return files.Report{}, err
	}}
	_, err = format.Import(ctx, into, identity, files.File{ReaderAt: file, Info: info, Progress: progress}, nil)
	return report, err
}

func read(ctx context.Context, file files.File, open table.Opener, options Options, stage func() (*store.Writer, error)) (*Report, error) {
	p, err := newPlan(ctx, file, open, options)
	if p != nil && !p.scanned && (err != nil || p.clock.Provisional) {
		err = p.scanForClock()
	}
	for err == nil {
		// Each of these is met at most once.
		switch report, failure := p.record(stage); {
		case errors.Is(failure, errClockFalters):
			err = p.scanForClock()
		case !errors.Is(failure, errMoreTags):
			return report, failure
		}
	}
	return nil, err
}

// record makes one attempt to read the file into a staged recording.
func (p *plan) record(stage func() (*store.Writer, error)) (*Report, error) {
	l, err := newLoader(p)
	if err != nil {
		return nil, err
	}
	writer, err := stage()
	if err != nil {
		return nil, err
	}
	if l.batch.recorder, err = store.NewRecorder(writer); err != nil {
		return nil, err
	}
	if err := l.load(); err != nil {
		return nil, err
	}
	report := l.report
	return report, writer.Write(store.Change{Laps: report.Laps, Session: func(session *rta.Session) {
		p.describe(session, append(report.Warnings, report.skipWarning()...))
	}})
}
