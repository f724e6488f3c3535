package combine

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// eventCursor stands on a member's oldest event that has not been yielded.
type eventCursor struct {
	slot
	next  func() (rta.Event, error, bool)
	event rta.Event
	valid bool
}

func (c *eventCursor) advance() error {
	event, err, ok := c.next()
	c.event, c.valid = c.outerEvent(event), ok && err == nil
	return err
}

// Events interleaves the members' events. One that several hold comes once.
func (m *merged) Events(ctx context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return func(yield func(rta.Event, error) bool) {
		cursors := make([]*eventCursor, len(m.members))
		for i, member := range m.members {
			next, stop := iter.Pull2(member.reader.Events(ctx, within))
			defer stop()
			cursors[i] = &eventCursor{slot: member.slot, next: next}
			if err := cursors[i].advance(); err != nil {
				yield(rta.Event{}, err)
				return
			}
		}
		for {
			event, ok := oldest(cursors)
			if !ok || !yield(event, nil) {
				return
			}
			for _, cursor := range cursors {
				if !cursor.valid || !sameEvent(cursor.event, event) {
					continue
				}
				if err := cursor.advance(); err != nil {
					yield(rta.Event{}, err)
					return
				}
			}
		}
	}
}

func oldest(cursors []*eventCursor) (event rta.Event, found bool) {
	for _, cursor := range cursors {
		if cursor.valid && (!found || cursor.event.Time < event.Time) {
			event, found = cursor.event, true
		}
	}
	return event, found
}

func sameEvent(a, b rta.Event) bool {
	return a.Time == b.Time && a.DefinitionID == b.DefinitionID && a.App == b.App && a.Text == b.Text && a.Repeat == b.Repeat &&
		slices.EqualFunc(a.Values, b.Values, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}
