package mapping

import (
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/number"
)

// The most frames, and values, that are worked out together.
const heldFrames, heldValues = 64, 64 << 10

// heldTable has the numbers that the next few frames of samples=last show. Taking one
// stream through them all spares the cache a miss for each stream in each frame.
type heldTable struct {
	cursors []*cursor
	names   []string
	// rows has a value for each cursor in each frame, or NaN where none shows.
	rows []float64
}

// splitNumbers moves the cursors of numbers to a table, and returns those of texts.
func splitNumbers(cursors []*cursor) (table *heldTable, texts []*cursor) {
	table = &heldTable{}
	for _, c := range cursors {
		if c.stream.text {
			texts = append(texts, c)
		} else {
			table.cursors, table.names = append(table.cursors, c), append(table.names, c.stream.name)
		}
	}
	return table, texts
}

func (h *heldTable) spent() bool { return len(h.rows) == 0 && len(h.cursors) > 0 }

func (h *heldTable) mostFrames() int { return min(heldFrames, max(1, heldValues/len(h.cursors))) }

// fill takes the cursors through the frames at some times.
func (h *heldTable) fill(times []int64, period int64) {
	width := len(h.cursors)
	h.rows = make([]float64, len(times)*width)
	for i, c := range h.cursors {
		for row, t := range times {
			s, shown := c.held(t, period)
			if !shown {
				s.value = math.NaN()
			}
			h.rows[row*width+i] = s.value
		}
	}
}

// next returns the streams that the next frame shows, and their values. Frames share the names.
func (h *heldTable) next() (names []string, values []float64) {
	width := len(h.cursors)
	row := h.rows[:width:width]
	h.rows = h.rows[width:]
	if !slices.ContainsFunc(row, math.IsNaN) {
		return slices.Clip(h.names), row
	}
	names, values = make([]string, 0, width), row[:0]
	for i, value := range row {
		if number.Finite(value) {
			names, values = append(names, h.names[i]), append(values, value)
		}
	}
	return names, values
}
