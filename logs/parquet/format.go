// Package parquet reads Parquet files by the rules for text tables, and writes sessions as Parquet.
//
// Pages are decoded here, a value at a time. parquet-go's reader allocates
// whatever a page states, and never returns from damaged LZ4.
package parquet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/text"
)

// Format returns the format of Parquet files. optionsFor is given a file's name.
func Format(optionsFor func(name string) text.Options) files.Format {
	return text.TableFormat(files.Format{
		Name:    "parquet",
		Endings: []string{".parquet", ".parq", ".pq"},
		// A page's header follows the mark, where a text such as "PAR1,PAR2" goes on.
		Match: func(_ string, head []byte) bool { return bytes.HasPrefix(head, []byte(magic+"\x15")) },
	}, func(ctx context.Context, file files.File, _ table.Hints) iter.Seq2[*table.Layout, error] {
		return func(yield func(*table.Layout, error) bool) { yield(open(ctx, file)) }
	}, optionsFor)
}

// source is an open file.
type source struct {
	ctx    context.Context
	file   files.File
	footer *format.FileMetaData
	layout *table.Layout
	// leaves are those that can be read.
	leaves []*leaf
	// scratch holds a page as it is stored.
	scratch []byte
}

func open(ctx context.Context, file files.File) (*table.Layout, error) {
	footer, err := readFooter(file)
	if err != nil {
		return nil, files.Fault{Err: err}
	}
	leaves, err := leavesOf(footer)
	if err != nil {
		return nil, files.Fault{Err: err}
	}
	s := &source{ctx: ctx, file: file, footer: footer, layout: &table.Layout{Origin: "Parquet"}}
	if footer.CreatedBy != "" {
		s.layout.Origin += ", written by " + cell.Tidy(scan.Repair([]byte(footer.CreatedBy)))
	}
	for _, l := range leaves {
		s.addColumns(l)
	}
	if len(s.layout.Columns) == 0 {
		causes := append([]string{"no column can be read"}, s.layout.Warnings...)
		return nil, files.Fault{Err: errors.New(strings.Join(causes, "; "))}
	}
	for _, pair := range footer.KeyValueMetadata {
		// The others are schemas, for the programs that wrote them.
		if pair.Key != arrowSchemaKey && pair.Key != "pandas" && !strings.Contains(pair.Key, ".") {
			s.layout.Preamble = append(s.layout.Preamble, table.Entry{Key: scan.Repair([]byte(pair.Key)), Values: []string{scan.Repair([]byte(pair.Value))}})
		}
	}
	if err := s.layout.OfRecords(s.newCursor); err != nil {
		return nil, err
	}
	return s.layout, nil
}

func (s *source) addColumns(l *leaf) {
	if l.width = 1; l.unreadable == "" && l.repetition > 0 {
		l.width = s.listLength(l)
	}
	if l.unreadable != "" {
		s.layout.Warn("%s was left out: %s", l.title(), l.unreadable)
		return
	}
	l.first, s.leaves = len(s.layout.Columns), append(s.leaves, l)
	least, most := s.extremes(l)
	for i := range l.width {
		s.layout.Columns = append(s.layout.Columns, table.Column{Label: l.label(i), Kind: l.kind, Typed: l.kind != cell.Empty})
		s.layout.Least, s.layout.Most = append(s.layout.Least, least), append(s.layout.Most, most)
	}
}

// listLength returns that of the longest list in the first rows.
func (s *source) listLength(l *leaf) (longest int) {
	const rows, mostItems = 1000, 256
	for i := range s.footer.RowGroups {
		c := chunk{source: s, leaf: l}
		c.start(&s.footer.RowGroups[i])
		for range min(rows, s.footer.RowGroups[i].NumRows) {
			length := 1
			for c.next(); length <= mostItems && c.continuesList(); length++ {
				c.next()
			}
			if longest = max(longest, length); longest > mostItems {
				l.unreadable = fmt.Sprintf("its lists have more than %d items", mostItems)
				return 0
			}
		}
		if longest > 0 {
			break
		}
	}
	return max(longest, 1)
}

// extremes returns a column's least and greatest values as cells, if every row group states them.
func (s *source) extremes(l *leaf) (least, most []byte) {
	if l.number == nil || l.repetition > 0 || l.size == 0 {
		return nil, nil
	}
	for i := range s.footer.RowGroups {
		group := &s.footer.RowGroups[i]
		if group.NumRows == 0 {
			continue
		}
		if l.index >= len(group.Columns) {
			return nil, nil
		}
		stated := &group.Columns[l.index].MetaData.Statistics
		low, high := stated.MinValue, stated.MaxValue
		if low == nil {
			low, high = stated.Min, stated.Max
		}
		if len(low) != l.size || len(high) != l.size {
			return nil, nil
		}
		if least == nil || l.number(low) < l.number(least) {
			least = low
		}
		if most == nil || l.number(high) > l.number(most) {
			most = high
		}
	}
	if least == nil {
		return nil, nil
	}
	return l.spell(nil, least), l.spell(nil, most)
}
