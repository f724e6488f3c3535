package text

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/xvizd/xvizd/logs/text/internal/cell"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
	"github.com/xvizd/xvizd/logs/text/internal/table"
	"github.com/xvizd/xvizd/rta"
)

// surveyBytes bounds a file that listing may read whole.
const surveyBytes = 8 << 20

// probe judges a file by its head.
func (f *Folder) probe(ctx context.Context, root *os.Root, name string, info fs.FileInfo, e *entry) {
	e.session = rta.Session{Identity: name, Identifier: name, State: rta.Closed, Timestamp: info.ModTime().UTC()}
	isTable := slices.Contains(tableEndings, ending(name))
	file, err := root.Open(name)
	if err != nil {
		e.listed = isTable
		e.fail(err)
		return
	}
	defer func() { _ = file.Close() }()
	p, err := newPlan(ctx, file, f.options.For(name), nil)
	if e.listed = isTable || p != nil && p.layout.Regular; !e.listed {
		return
	}
	var fault *table.Fault
	if errors.As(err, &fault) && fault.Likeness == table.Alike && p != nil && !p.surveyed && p.layout.Separator != ' ' {
		// The clock may start further on. In a large file, that is for the import to find.
		if info.Size() > surveyBytes {
			return
		}
		err = p.survey(ctx)
	}
	if err == nil {
		p.describe(&e.session, p.warnings())
		e.listed = p.looksLikeTelemetry()
		return
	}
	if e.fail(err); errors.As(err, &fault) {
		e.listed = fault.Likeness != table.Unlike && (isTable || fault.Likeness == table.Alike && p.layout.Separator != ' ')
	}
}

func (e *entry) fail(err error) {
	e.fault, e.session.State, e.session.Details = err, rta.Failed, map[string]any{rta.DetailError: err.Error()}
}

// looksLikeTelemetry tells measurements from the other tables that have times
// in them, such as a program's log or a bank statement.
func (p *plan) looksLikeTelemetry() bool {
	numbers, texts := 0, 0
	for i, column := range p.layout.Columns {
		switch {
		case slices.Contains(p.clock.Columns, i):
		case column.Kind == cell.Number:
			numbers++
		case column.Kind == cell.Text:
			texts++
		}
	}
	switch {
	case p.readings.found():
		return true
	case p.clock.Unit == clock.UnitDate:
		return numbers > 0 && texts == 0
	case p.layout.HeaderLine == 0 || !p.clock.Named() && !p.clock.Dated:
		return numbers > 2*texts && len(p.layout.Sample) > 2
	}
	return numbers > 0 || texts == 1 && p.clock.Named() && !p.clock.Dated
}
