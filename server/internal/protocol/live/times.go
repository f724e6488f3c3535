package live

import (
	"slices"

	"github.com/xvizd/xvizd/xviz"
)

// restamped returns a copy of an update with all its stream sets at one time.
func restamped(u *xviz.StateUpdate, t float64) *xviz.StateUpdate {
	moved := *u
	moved.Updates = slices.Clone(u.Updates)
	for i := range moved.Updates {
		moved.Updates[i].Timestamp = t
	}
	return &moved
}

// spansTime reports whether an incremental update has samples from before their stream set's time.
func spansTime(u *xviz.StateUpdate) bool {
	return u.UpdateType == xviz.Incremental && slices.ContainsFunc(u.Updates, func(set xviz.StreamSet) bool {
		return slices.ContainsFunc(set.TimeSeries, func(s xviz.TimeSeries) bool { return s.Timestamp < set.Timestamp })
	})
}

// samplesAfter decodes an update, less its samples up to a time.
func samplesAfter(data []byte, t float64) (*xviz.StateUpdate, bool) {
	message, _ := xviz.Decode(data)
	u, ok := message.(*xviz.StateUpdate)
	for i := 0; ok && i < len(u.Updates); i++ {
		set := &u.Updates[i]
		set.TimeSeries = slices.DeleteFunc(set.TimeSeries, func(s xviz.TimeSeries) bool { return s.Timestamp <= t })
	}
	return u, ok
}
