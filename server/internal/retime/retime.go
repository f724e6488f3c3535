// Package retime moves XVIZ updates in time.
package retime

import (
	"maps"
	"slices"

	"github.com/xvizd/xvizd/xviz"
)

// Sets returns a copy of an update in which each stream set has a new time, and
// the times within it have moved by as much.
func Sets(u *xviz.StateUpdate, newTime func(old float64) float64) *xviz.StateUpdate {
	moved := *u
	moved.Updates = slices.Clone(u.Updates)
	for i := range moved.Updates {
		set := &moved.Updates[i]
		from, to := set.Timestamp, newTime(set.Timestamp)
		set.Timestamp, set.Poses, set.TimeSeries, set.FutureInstances = to, maps.Clone(set.Poses), slices.Clone(set.TimeSeries), maps.Clone(set.FutureInstances)
		for name, pose := range set.Poses {
			if pose.Timestamp != nil {
				pose.Timestamp = new(to + (*pose.Timestamp - from))
				set.Poses[name] = pose
			}
		}
		for j, series := range set.TimeSeries {
			set.TimeSeries[j].Timestamp = to + (series.Timestamp - from)
		}
		for name, future := range set.FutureInstances {
			future.Timestamps = slices.Clone(future.Timestamps)
			for j, t := range future.Timestamps {
				future.Timestamps[j] = to + (t - from)
			}
			set.FutureInstances[name] = future
		}
	}
	return &moved
}
