package text

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
	"github.com/xvizd/xvizd/rta"
)

const (
	// readerVersion must rise whenever a file would be read differently, in any format that uses [TableFormat],
	// so that caches are made again.
	readerVersion = 5
	// fullScanBytes bounds a file that listing may read whole.
	fullScanBytes = 8 << 20
)

// The endings of telemetry files. Those that are vague are mostly used for other things.
var (
	tableEndings = []string{".csv", ".tsv", ".vbo", ".lvm", ".msl", ".nmea"}
	vagueEndings = []string{".txt", ".log", ".dat", ".prn", ".tab"}
)

// Format returns the format of text files. optionsFor is given a file's name.
func Format(optionsFor func(name string) Options) files.Format {
	return TableFormat(files.Format{
		Name:    "text",
		Endings: tableEndings,
		Match: func(name string, head []byte) bool {
			return slices.Contains(vagueEndings, files.Ending(name)) || bytes.HasPrefix(head, []byte("$")) && table.HasSentences(head)
		},
	}, openText, optionsFor)
}

func openText(ctx context.Context, file files.File, hints table.Hints) iter.Seq2[*table.Layout, error] {
	return func(yield func(*table.Layout, error) bool) {
		yield(table.Detect(table.ContentOf(ctx, file, file.Info.Size()), hints))
	}
}

// TableFormat completes one of xvizd's own formats, which has its Name, Endings
// and Match, so that the tables it opens are read by the rules for text.
func TableFormat(format files.Format, open table.Opener, optionsFor func(name string) Options) files.Format {
	format.Version = func(_ fs.FS, name string) string { return fmt.Sprint(readerVersion, optionsFor(name)) }
	format.Describe = func(ctx context.Context, file files.File, session *rta.Session) error {
		p, err := newPlan(ctx, file, open, optionsFor(file.Name))
		listed, err := describeHead(p, err, slices.Contains(format.Endings, files.Ending(file.Name)), session)
		if !listed {
			return files.ErrNotTelemetry
		}
		return err
	}
	format.Read = func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
		report, err := read(ctx, file, open, optionsFor(file.Name), stage)
		if fault := new(table.Fault); errors.As(err, &fault) {
			err = files.Fault{Err: err}
		}
		if err != nil {
			return files.Report{}, err
		}
		return files.Report{Text: report.String(), Rows: report.Rows, Channels: len(report.Channels), Warnings: append(report.Warnings, report.skipWarning()...)}, nil
	}
	return format
}

// describeHead fills in a session from the outcome of [newPlan], and says whether
// the file should be listed. isTable says that its name promises a table.
func describeHead(p *plan, err error, isTable bool, session *rta.Session) (listed bool, _ error) {
	if !isTable && (p == nil || !p.layout.Regular) {
		return false, err
	}
	var fault *table.Fault
	if errors.As(err, &fault) && fault.Likeness == table.Alike && p != nil && !p.scanned && p.layout.Separator != ' ' {
		// The clock may start further on. In a large file, that is for the import to find.
		if p.file.Info.Size() > fullScanBytes {
			return true, nil
		}
		err = p.scanForClock()
	}
	if err == nil {
		p.describe(session, p.warnings())
		if start, end, ok := p.clock.Span(p.layout.Least, p.layout.Most); ok {
			session.TimeRange = &rta.TimeRange{Start: start, End: end}
		}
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
