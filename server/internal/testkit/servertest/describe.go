package servertest

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/xviz"
)

// Time returns an update's latest timestamp.
func Time(u *xviz.StateUpdate) float64 {
	_, t := u.TimeBounds()
	return t
}

// Streams lists, sorted and joined by spaces, the streams that an update or metadata has.
func Streams(m xviz.Message) string {
	var names []string
	switch m := m.(type) {
	case *xviz.Metadata:
		names = slices.Collect(maps.Keys(m.Streams))
	case *xviz.StateUpdate:
		for _, set := range m.Updates {
			names = slices.AppendSeq(slices.AppendSeq(names, maps.Keys(set.Poses)), maps.Keys(set.Primitives))
			for _, series := range set.TimeSeries {
				names = append(names, series.Streams...)
			}
		}
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), " ")
}

// Describe puts a message in a few words: an ordinary update is just its time.
func Describe(m xviz.Message) string {
	switch m := m.(type) {
	case *xviz.StateUpdate:
		switch m.UpdateType {
		case xviz.Persistent:
			return fmt.Sprintf("persistent %v %s", Time(m), Streams(m))
		case xviz.CompleteState:
			return fmt.Sprintf("state %v %s", Time(m), Streams(m))
		}
		return fmt.Sprint(Time(m))
	case *xviz.TransformLogDone:
		return "done " + m.ID
	case *xviz.Error:
		return "error " + m.Message
	case *xviz.Unknown:
		return m.Name + " " + string(m.Data)
	}
	return strings.TrimPrefix(m.Type(), "xviz/")
}
