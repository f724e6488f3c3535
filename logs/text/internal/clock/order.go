package clock

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// ordersOf returns the orders in which to try a date, the likeliest first.
func ordersOf(date cell.Stamp, stated cell.Order) []cell.Order {
	switch {
	case stated != "":
		return []cell.Order{stated}
	case !date.Unordered:
		return []cell.Order{cell.DayFirst}
	}
	orders := []cell.Order{cell.DayFirst, cell.MonthFirst}
	if date.LooksUS {
		slices.Reverse(orders)
	}
	if !date.ShortYear {
		return orders
	}
	// A log is more often recent than old, and is never from the future.
	recency := func(order cell.Order) int64 {
		if t, ok := date.Unix(order); ok && t < time.Now().UnixNano()+2*cell.Day {
			return t
		}
		return 0
	}
	yearLast := max(recency(cell.DayFirst), recency(cell.MonthFirst))
	switch yearFirst := recency(cell.YearFirst); {
	case yearFirst > yearLast && (date.LooksISO || yearLast == 0):
		return slices.Insert(orders, 0, cell.YearFirst)
	case yearFirst > 0 || yearLast == 0:
		return append(orders, cell.YearFirst)
	}
	return orders
}

// chooseDateOrders keeps one track of each clock.
func (s *Detector) chooseDateOrders() (kept []*Track) {
	for _, tracks := range s.readings {
		best := tracks[0]
		for _, k := range tracks[1:] {
			// Read the wrong way round, the next day is a month or a year away.
			if k.valid > best.valid || k.valid == best.valid && 2*k.travel < best.travel {
				best = k
			}
		}
		var others []cell.Order
		for _, k := range tracks {
			if k.valid == best.valid && (k.previous != best.previous || k.runStart != best.runStart) &&
				isRival(best.unordered.Stamp, k.order, k.runStart-best.runStart) {
				others = append(others, k.order)
			}
		}
		if len(others) > 0 {
			best.warning = orderWarning(best.unordered.Text, best.order, others)
		}
		kept = append(kept, best)
	}
	return kept
}

// isRival is false for the reading of 16.05.24 as 2016: it is seldom so written, and makes the log older.
func isRival(date cell.Stamp, order cell.Order, later int64) bool {
	return order != cell.YearFirst || date.LooksISO || later > 0
}

// readStart returns the time of a preamble's date, and a warning if it could be another.
func readStart(start table.Start, stated cell.Order) (t int64, warning string) {
	var taken cell.Order
	var others []cell.Order
	// A stated order may be that of the rows alone.
	for _, order := range slices.Concat(ordersOf(start.Stamp, stated), ordersOf(start.Stamp, "")) {
		switch at, ok := start.Unix(order); {
		case ok && taken == "":
			t, taken = at, order
		case ok && stated == "" && at != t && isRival(start.Stamp, order, at-t) && !slices.Contains(others, order):
			others = append(others, order)
		}
	}
	if len(others) > 0 {
		warning = orderWarning(start.Text, taken, others)
	}
	return t, warning
}

var firstParts = map[cell.Order]string{cell.DayFirst: "day", cell.MonthFirst: "month", cell.YearFirst: "year"}

func orderWarning(date string, taken cell.Order, others []cell.Order) string {
	parts, names := "day and month", make([]string, len(others))
	if taken == cell.YearFirst || slices.Contains(others, cell.YearFirst) {
		parts = "day and year"
	}
	for i, order := range others {
		names[i] = string(order)
	}
	return fmt.Sprintf("%s could be either in %s, which was read with the %s first; if that is wrong, set the date order to %s",
		parts, table.Quote(date), firstParts[taken], strings.Join(names, " or "))
}
