// Package xlsx reads a sheet of an Excel workbook as a text table, so that the
// same rules find its header, clock, units, position and laps.
//
// The sheet is streamed. excelize cannot stream a cell's number format, which is all that marks a date.
package xlsx

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"path"
	"strings"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/text"
)

// Format returns the format of workbooks. optionsFor is given a file's name.
func Format(optionsFor func(name string) text.Options) files.Format {
	return text.TableFormat(files.Format{
		Name:    "xlsx",
		Endings: []string{".xlsx", ".xlsm"},
		Match: func(_ string, head []byte) bool {
			return bytes.HasPrefix(head, []byte(entryMark)) && (bytes.Contains(head, []byte("xl/work")) || bytes.Contains(head, []byte("xl/theme")))
		},
	}, open, optionsFor)
}

func open(ctx context.Context, file files.File, hints table.Hints) iter.Seq2[*table.Layout, error] {
	return func(yield func(*table.Layout, error) bool) {
		// Excel keeps a lock under such a name while a workbook is open.
		if strings.HasPrefix(path.Base(file.Name), "~$") {
			yield(nil, files.ErrNotTelemetry)
			return
		}
		book, err := openWorkbook(ctx, file)
		var sheets []*sheet
		if err == nil {
			sheets, err = book.choose(hints.Sheet)
		}
		if err != nil {
			yield(nil, files.Fault{Err: err})
		}
		hints.Encoding, hints.Separator = "utf-8", separator
		for _, s := range sheets {
			if !yield(s.detect(hints)) {
				return
			}
		}
	}
}

func (s *sheet) detect(hints table.Hints) (*table.Layout, error) {
	s.measure()
	layout, err := table.Detect(s.content, hints)
	switch {
	case err != nil && s.book.archive.cut:
		return nil, fmt.Errorf("%s, and in what is left of sheet %s, %w", cutWarning, table.Quote(s.name), err)
	case err != nil:
		return nil, fmt.Errorf("sheet %s, %w", table.Quote(s.name), err)
	}
	s.layout, layout.Sheet, layout.Origin = layout, s.name, "Excel workbook, sheet "+table.Quote(s.name)
	if layout.HeaderLine > 0 {
		layout.Origin += fmt.Sprintf(", header in row %d", layout.HeaderLine)
	}
	if s.book.archive.cut {
		layout.Damage = cutWarning
		layout.Warn("%s; its whole rows were read, but names, texts and date formats may be lost", cutWarning)
	}
	return layout, nil
}

const cutWarning = "the workbook is cut short"
