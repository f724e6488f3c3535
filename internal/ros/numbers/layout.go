package numbers

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/xvizd/xvizd/internal/ros/message"
)

// A topic's messages mostly differ only in their numbers, which are then at the same offsets
// in each. Such messages are not decoded: they wait as rows, and are read column by column.

const (
	largestRow  = 8 << 10
	waitingRows = 64 << 10 // bytes, which stay in the processor's cache
	mostLayouts = 16
	// relearnInterval, in messages, spares a topic with no steady layout the cost of learning each.
	relearnInterval = 64
)

// layout says where the values are in every message that has the same texts and lengths as one that was decoded.
type layout struct {
	example []byte
	numbers []numberColumn
	texts   []textColumn
	// fixed holds the bounds of the stretches between the numbers.
	fixed [][2]int
}

type numberColumn struct {
	series *Series
	message.Place
}

type textColumn struct {
	series *Series
	text   string
}

// rows are a topic's messages of one layout that wait to be read.
type rows struct {
	layout *layout
	times  []int64
	data   []byte
}

func (l *layout) fits(data []byte) bool {
	if len(data) != len(l.example) {
		return false
	}
	for _, bounds := range l.fixed {
		if !bytes.Equal(data[bounds[0]:bounds[1]], l.example[bounds[0]:bounds[1]]) {
			return false
		}
	}
	return true
}

// learn keeps the layout of a message whose values have all been noted.
func (t *topic) learn(l *layout, data []byte) {
	l.example = bytes.Clone(data)
	from := 0
	for _, column := range slices.SortedFunc(slices.Values(l.numbers), func(a, b numberColumn) int { return cmp.Compare(a.Offset, b.Offset) }) {
		if column.Offset > from {
			l.fixed = append(l.fixed, [2]int{from, column.Offset})
		}
		from = column.Offset + column.Kind.Size()
	}
	l.fixed = append(l.fixed, [2]int{from, len(data)})
	t.layouts = append(t.layouts[max(len(t.layouts)+1-mostLayouts, 0):], l)
}

// addRow takes a message if its layout is known.
func (c *Collector) addRow(t *topic, data []byte) bool {
	if t.rows.layout == nil || !t.rows.layout.fits(data) {
		c.readRows(t)
		i := slices.IndexFunc(t.layouts, func(l *layout) bool { return l.fits(data) })
		if i < 0 {
			t.rows.layout = nil
			return false
		}
		t.rows.layout = t.layouts[i]
	}
	t.rows.times, t.rows.data = append(t.rows.times, c.time), append(t.rows.data, data...)
	if c.samples += len(t.rows.layout.numbers) + len(t.rows.layout.texts); len(t.rows.data) >= waitingRows {
		c.readRows(t)
	}
	return true
}

func (c *Collector) readRows(t *topic) {
	r := &t.rows
	if len(r.times) == 0 {
		return
	}
	for _, column := range r.layout.numbers {
		c.addTimes(column.series, r.times...)
		column.series.Numbers = column.AppendEach(column.series.Numbers, r.data, len(r.layout.example))
	}
	for _, column := range r.layout.texts {
		c.addTimes(column.series, r.times...)
		for range r.times {
			column.series.Texts = append(column.series.Texts, column.text)
		}
	}
	r.times, r.data = r.times[:0], r.data[:0]
}
