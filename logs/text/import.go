package text

import (
	"context"
	"errors"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// Import makes a recording of a file, replacing any of the same identity. It
// keeps all of the file or nothing, and its memory does not grow with the file.
// An error in the file names the line and the cause.
//
// progress, unless nil, is told what share of the file has been read. That
// starts again from 0 if choosing the clock takes another pass.
func Import(ctx context.Context, into *store.Store, identity string, file File, options Options, progress func(share float64)) (*Report, error) {
	return importFile(ctx, into, identity, file, options, progress, nil)
}

func importFile(ctx context.Context, into *store.Store, identity string, file File, options Options,
	progress func(float64), notes map[string]string,
) (report *Report, err error) {
	p, err := newPlan(ctx, file, options, progress)
	if p != nil && !p.surveyed && (err != nil || p.clock.Unsettled) {
		err = p.survey(ctx)
	}
	if err == nil {
		report, err = p.record(ctx, into, identity, notes)
	}
	if errors.Is(err, errClockFalters) {
		if err = p.survey(ctx); err == nil {
			report, err = p.record(ctx, into, identity, notes)
		}
	}
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return report, err
}

// record makes one attempt to read the file into a staged recording.
func (p *plan) record(ctx context.Context, into *store.Store, identity string, notes map[string]string) (*Report, error) {
	l, err := newLoader(p)
	if err != nil {
		return nil, err
	}
	writer, err := into.Stage(identity)
	if err != nil {
		return nil, err
	}
	// After Commit this does nothing; before, it discards the recording.
	defer func() { _ = writer.Close() }()
	if l.batch.recorder, err = store.NewRecorder(writer); err != nil {
		return nil, err
	}
	if err := l.load(ctx); err != nil {
		return nil, err
	}
	report := l.report
	err = writer.Write(store.Change{Laps: report.Laps, Notes: notes, Session: func(session *rta.Session) {
		p.describe(session, append(report.Warnings, report.skipWarning()...))
	}})
	if err != nil {
		return nil, err
	}
	return report, writer.Commit()
}
