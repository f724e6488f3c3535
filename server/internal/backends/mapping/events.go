package mapping

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
)

// The table holds the latest events, and more if one frame brings more.
const (
	eventRows     = 100
	mostEventRows = 10_000
	// eventLookahead is how much is read at once, in frames.
	eventLookahead = 2000
)

// eventLog keeps the table of events.
type eventLog struct {
	period int64
	// shown and pending ascend in time.
	shown, pending []rta.Event
}

// insert queues an event for the next frame that reaches it, unless it is known.
func (l *eventLog) insert(e rta.Event) bool {
	same := func(o rta.Event) bool {
		return o.Time == e.Time && o.DefinitionID == e.DefinitionID && o.App == e.App && o.Text == e.Text && o.Repeat == e.Repeat &&
			slices.Compare(o.Values, e.Values) == 0
	}
	for _, known := range [][]rta.Event{l.shown, l.pending} {
		if slices.ContainsFunc(known[eventsAfter(known, nanos.Add(e.Time, -1)):eventsAfter(known, e.Time)], same) {
			return false
		}
	}
	l.pending = slices.Insert(l.pending, eventsAfter(l.pending, e.Time), e)
	return true
}

func eventsAfter(events []rta.Event, t int64) int {
	return sort.Search(len(events), func(i int) bool { return events[i].Time > t })
}

// advance shows the events up to t, and reports whether there were any.
func (l *eventLog) advance(t int64) bool {
	due := eventsAfter(l.pending, t)
	for _, e := range l.pending[:due] {
		l.show(e)
	}
	l.pending = l.pending[due:]
	return due > 0
}

// show adds a row, and reports whether that pushed any out.
func (l *eventLog) show(e rta.Event) bool {
	l.shown = slices.Insert(l.shown, eventsAfter(l.shown, e.Time), e)
	frameStart := nanos.Add(nanos.Ceil(l.shown[len(l.shown)-1].Time, l.period), -l.period)
	rows := min(max(len(l.shown)-eventsAfter(l.shown, frameStart), eventRows), mostEventRows)
	extra := max(len(l.shown)-rows, 0)
	l.shown = l.shown[extra:]
	return extra > 0
}

// seekEvents returns the table as it stands at t.
func (v *View) seekEvents(ctx context.Context, t int64) (*eventLog, error) {
	for back := int64(10 * time.Minute); ; back *= windowGrowth {
		within := rta.TimeRange{Start: nanos.Add(t, -back), End: t}
		whole := within.Start <= v.grid.all().Start || back > longestPeriod
		if whole {
			within.Start = rta.AllTime().Start
		}
		l, full := &eventLog{period: v.grid.period}, false
		for e, err := range v.reader.Events(ctx, within) {
			if err != nil {
				return nil, err
			}
			full = l.show(e) || full
		}
		if full || whole {
			return l, nil
		}
	}
}

// eventFeed reads a range's events into a log, a bounded number ahead.
type eventFeed struct {
	reader rta.Reader
	log    *eventLog
	unread rta.TimeRange
}

func (f *eventFeed) fill(ctx context.Context, t int64) error {
	if f.unread.Empty() || t < f.unread.Start {
		return nil
	}
	part := f.unread
	part.End = min(part.End, nanos.Add(t, min(f.log.period, longestPeriod/eventLookahead)*eventLookahead))
	for e, err := range f.reader.Events(ctx, part) {
		if err != nil {
			return err
		}
		if e.Time > t && len(f.log.pending) >= mostEventRows && e.Time > f.log.pending[len(f.log.pending)-1].Time {
			part.End = e.Time - 1
			break
		}
		f.log.pending = append(f.log.pending, e)
		if e.Time <= t && len(f.log.pending) > 2*mostEventRows {
			f.log.pending = slices.Delete(f.log.pending, 0, mostEventRows)
		}
	}
	if f.unread.Start = part.End + 1; part.End == f.unread.End {
		f.unread = rta.TimeRange{Start: 1}
	}
	return nil
}

var eventColumns = []xviz.TreeTableColumn{
	{DisplayText: "Time", Type: xviz.ColumnDouble, Unit: "s"},
	{DisplayText: "Priority", Type: xviz.ColumnString},
	{DisplayText: "Source", Type: xviz.ColumnString},
	{DisplayText: "Event", Type: xviz.ColumnString},
}

func (l *eventLog) table(s *schema) xviz.UIPrimitives {
	rows := make([][]string, len(l.shown))
	for i, e := range l.shown {
		priority, source, parts := "", e.App, []string(nil)
		definition, defined := s.events[eventKind{e.App, e.DefinitionID}]
		switch {
		case defined:
			priority = cmp.Or(definition.Priority, "debug")
			parts = append(parts, cmp.Or(definition.Description, definition.Code))
		case e.Text == "":
			parts = append(parts, "event "+strconv.Itoa(int(e.DefinitionID)))
		}
		if source == rta.DefaultApp {
			source = ""
		}
		parts = slices.Compact(append(parts, e.Status(definition.app, definition.EventDefinition)))
		parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
		rows[i] = []string{secondsCell(e.Time), priority, source, strings.Join(parts, ": ")}
	}
	return table(eventColumns, rows)
}

func table(columns []xviz.TreeTableColumn, rows [][]string) xviz.UIPrimitives {
	nodes := make([]xviz.TreeTableNode, len(rows))
	for i, row := range rows {
		nodes[i] = xviz.TreeTableNode{ID: int32(i), ColumnValues: row}
	}
	return xviz.UIPrimitives{TreeTable: xviz.TreeTable{Columns: columns, Nodes: nodes}}
}

func secondsCell(ns int64) string { return strconv.FormatFloat(rta.Seconds(ns), 'f', -1, 64) }
