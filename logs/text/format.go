package text

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text/internal/cell"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
	"github.com/xvizd/xvizd/logs/text/internal/table"
	"github.com/xvizd/xvizd/rta"
)

const (
	// readerVersion must rise whenever a file would be read differently, so that caches are made again.
	readerVersion = 1
	// fullScanBytes bounds a file that listing may read whole.
	fullScanBytes = 8 << 20
)

// The endings of telemetry files. Those that are vague are mostly used for other things.
var (
	tableEndings = []string{".csv", ".tsv", ".vbo", ".lvm", ".msl"}
	vagueEndings = []string{".txt", ".log"}
)

// Format returns the format of text files. optionsFor is given a file's name.
func Format(optionsFor func(name string) Options) files.Format {
	return files.Format{
		Name:    "text",
		Endings: tableEndings,
		Match:   func(name string, _ []byte) bool { return slices.Contains(vagueEndings, files.Ending(name)) },
		Version: func(_ fs.FS, name string) string { return fmt.Sprint(readerVersion, optionsFor(name)) },
		Describe: func(ctx context.Context, file files.File, session *rta.Session) error {
			listed, err := describeHead(ctx, file, optionsFor(file.Name), session)
			if !listed {
				return files.ErrNotTelemetry
			}
			return err
		},
		Read: func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
			report, err := read(ctx, file, optionsFor(file.Name), stage)
			if fault := new(table.Fault); errors.As(err, &fault) {
				err = files.Fault{Err: err}
			}
			if err != nil {
				return files.Report{}, err
			}
			return files.Report{Text: report.String(), Rows: report.Rows, Channels: len(report.Channels), Warnings: append(report.Warnings, report.skipWarning()...)}, nil
		},
	}
}

// describeHead fills in a session from the head of a file, and says whether the file should be listed.
func describeHead(ctx context.Context, file files.File, options Options, session *rta.Session) (listed bool, err error) {
	isTable := slices.Contains(tableEndings, files.Ending(file.Name))
	p, err := newPlan(ctx, file, options)
	if !isTable && (p == nil || !p.layout.Regular) {
		return false, err
	}
	var fault *table.Fault
	if errors.As(err, &fault) && fault.Likeness == table.Alike && p != nil && !p.scanned && p.layout.Separator != ' ' {
		// The clock may start further on. In a large file, that is for the import to find.
		if file.Info.Size() > fullScanBytes {
			return true, nil
		}
		err = p.scanForClock(ctx)
	}
	if err == nil {
		p.describe(session, p.warnings())
		return p.looksLikeTelemetry(), nil
	}
	return isTable || !errors.As(err, &fault) || fault.Likeness == table.Alike && p.layout.Separator != ' ', err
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
