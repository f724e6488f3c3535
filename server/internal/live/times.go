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
