package live

import (
	"maps"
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

// shifted returns a copy of an update with seconds added to every time in it.
func shifted(u *xviz.StateUpdate, seconds float64) *xviz.StateUpdate {
	moved := *u
	moved.Updates = slices.Clone(u.Updates)
	for i := range moved.Updates {
		set := &moved.Updates[i]
		set.Timestamp += seconds
		set.Poses = maps.Clone(set.Poses)
		for name, pose := range set.Poses {
			if pose.Timestamp != nil {
				pose.Timestamp = new(*pose.Timestamp + seconds)
				set.Poses[name] = pose
			}
		}
		set.TimeSeries = slices.Clone(set.TimeSeries)
		for j := range set.TimeSeries {
			set.TimeSeries[j].Timestamp += seconds
		}
		set.FutureInstances = maps.Clone(set.FutureInstances)
		for name, future := range set.FutureInstances {
			future.Timestamps = slices.Clone(future.Timestamps)
			for j := range future.Timestamps {
				future.Timestamps[j] += seconds
			}
			set.FutureInstances[name] = future
		}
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
