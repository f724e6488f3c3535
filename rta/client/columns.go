package client

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

func lastTime(c rta.Column) int64 { return c.Times[c.Len()-1] }

func spanOf(c rta.Column) rta.TimeRange { return rta.TimeRange{Start: c.Times[0], End: lastTime(c)} }

// until and after split an ascending column at a time, which goes with the first.
func until(c rta.Column, t int64) rta.Column {
	return c.Within(rta.TimeRange{Start: math.MinInt64, End: t})
}

func after(c rta.Column, t int64) rta.Column { return c.Slice(until(c, t).Len(), c.Len()) }

// concat appends to a column that owns its spare capacity, or has none.
func concat(c, more rta.Column) rta.Column {
	if c.Type != more.Type {
		c = rta.Column{}
	}
	return rta.Column{Channel: more.Channel, Type: more.Type, Times: append(c.Times, more.Times...), Data: append(c.Data, more.Data...)}
}

func ascending(ids []uint32) []uint32 { return slices.Compact(slices.Sorted(slices.Values(ids))) }

// eventKey is equal for events that are equal in every field.
type eventKey struct {
	time              int64
	definition        int32
	repeat            int
	app, text, values string
}

func keyOf(e rta.Event) eventKey {
	var values []byte
	for _, value := range e.Values {
		values = binary.LittleEndian.AppendUint64(values, math.Float64bits(value))
	}
	return eventKey{e.Time, e.DefinitionID, e.Repeat, e.App, e.Text, string(values)}
}

// repeatCounter sets [rta.Event.Repeat] over one REST response, which has each occurrence once.
type repeatCounter struct {
	instant int64
	counts  map[eventKey]int
}

func (c *repeatCounter) number(events []rta.Event) {
	for i, event := range events {
		if c.counts == nil || event.Time > c.instant {
			c.instant, c.counts = event.Time, map[eventKey]int{}
		}
		key := keyOf(event)
		events[i].Repeat = c.counts[key]
		c.counts[key]++
	}
}
