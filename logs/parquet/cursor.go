package parquet

import (
	"math"
	"unicode/utf8"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// cursor reads rows across the columns' chunks. It holds one page of each.
type cursor struct {
	*source
	pass   table.Pass
	chunks []chunk
	// group is the next row group, and left the rows that the current one has still.
	group int
	left  int64
	line  int
	// Each cell keeps its room from row to row.
	cells   [][]byte
	numbers []float64
}

func (s *source) newCursor(pass table.Pass) table.Cursor {
	c := &cursor{source: s, pass: pass, cells: make([][]byte, len(s.layout.Columns)), numbers: make([]float64, len(s.layout.Columns))}
	for _, l := range s.leaves {
		c.chunks = append(c.chunks, chunk{source: s, leaf: l})
	}
	return c
}

func (c *cursor) Err() error { return c.ctx.Err() }

func (c *cursor) Next(row *table.Row) bool {
	const progressRows = 1 << 10
	for {
		for c.left <= 0 {
			if c.group == len(c.footer.RowGroups) {
				if c.report(1); int64(c.line) < c.footer.NumRows {
					c.layout.Warn("the file is said to have %d rows, but %d were found", c.footer.NumRows, c.line)
				}
				return false
			}
			group := &c.footer.RowGroups[c.group]
			for i := range c.chunks {
				c.chunks[i].start(group)
			}
			c.group, c.left = c.group+1, group.NumRows
		}
		if c.line%progressRows == 0 {
			if c.report(float64(c.line) / float64(max(c.footer.NumRows, 1))); c.ctx.Err() != nil {
				return false
			}
		}
		c.left, c.line = c.left-1, c.line+1
		if c.readRow() {
			row.Line, row.Cells, row.Numbers = c.line, c.cells, c.numbers
			return true
		}
		// No column is left in this group, whatever number of rows it states.
		c.left, c.line = 0, c.line-1
	}
}

func (c *cursor) report(share float64) {
	if c.pass.Progress != nil {
		c.pass.Progress(min(share, 1))
	}
}

// readRow reports whether any column could be read.
func (c *cursor) readRow() (read bool) {
	for i := range c.cells {
		c.cells[i], c.numbers[i] = c.cells[i][:0], math.NaN()
	}
	for i := range c.chunks {
		k := &c.chunks[i]
		if k.err != nil && k.reported {
			continue
		}
		for item := 0; item == 0 || k.repetition > 0 && k.continuesList(); item++ {
			if raw, ok := k.next(); ok && item < k.width {
				c.fill(k.leaf, k.first+item, raw)
			} else if item == k.width {
				c.layout.Warn("lists in %s were cut to %d items, the most in the first rows", k.title(), k.width)
			}
		}
		if read = read || k.err == nil; k.err != nil {
			k.reported = true
			c.layout.Warn("%s has no values from row %d to the end of row group %d: %v", k.title(), c.line, c.group, k.err)
		}
	}
	return read
}

func (c *cursor) fill(l *leaf, column int, raw []byte) {
	switch {
	case l.kind == cell.Number && c.pass.Plain != nil && c.pass.Plain[column]:
		if v := l.number(raw); number.Finite(v) {
			c.numbers[column] = v
		}
	case l.kind == cell.Empty && (len(raw) > longestText || !utf8.Valid(raw)):
		c.layout.Warn("values of %s were left out, as they are binary or longer than %d KiB", l.title(), longestText>>10)
	default:
		c.cells[column] = l.spell(c.cells[column], raw)
	}
}

const longestText = 4 << 10
