package xviz

import (
	"maps"
	"slices"
)

// Filter returns the update with only the streams that keep accepts, and the poses
// and links that it places them by; a nil keep accepts all. Stream sets stay even if emptied, as they mark time. The result
// shares memory with u, which is unchanged.
func (u *StateUpdate) Filter(keep func(stream string) bool) *StateUpdate {
	if keep == nil || u == nil {
		return u
	}
	out := *u
	out.Updates = slices.Clone(u.Updates)
	places := keep
	if placing := Placing(u.Links(), keep); len(placing) > 0 {
		places = func(stream string) bool { return placing[stream] || keep(stream) }
	}
	for i := range out.Updates {
		out.Updates[i].filter(keep, places)
	}
	return &out
}

// Links returns, by stream, the poses that the update links it to.
func (u *StateUpdate) Links() (targets map[string][]string) {
	for i := range u.Updates {
		for stream, link := range u.Updates[i].Links {
			put(&targets, stream, append(targets[stream], link.TargetPose))
		}
	}
	return targets
}

// Placing returns the poses that the streams which keep accepts are linked to,
// directly or through others.
func Placing(targets map[string][]string, keep func(stream string) bool) (poses map[string]bool) {
	var reached []string
	for stream := range targets {
		if keep(stream) {
			reached = append(reached, stream)
		}
	}
	for i := 0; i < len(reached); i++ {
		for _, pose := range targets[reached[i]] {
			if !poses[pose] {
				put(&poses, pose, true)
				reached = append(reached, pose)
			}
		}
	}
	return poses
}

// Filter returns the metadata with only the streams, and the aliases of
// streams, that keep accepts; a nil keep accepts all. The result shares memory
// with m, which is unchanged.
func (m *Metadata) Filter(keep func(stream string) bool) *Metadata {
	if keep == nil || m == nil {
		return m
	}
	out := *m
	out.Streams = filterMap(m.Streams, keep)
	out.StreamAliases = maps.Clone(m.StreamAliases)
	maps.DeleteFunc(out.StreamAliases, func(_, stream string) bool { return !keep(stream) })
	return &out
}

func (s *StreamSet) filter(keep, places func(string) bool) {
	s.Poses = filterMap(s.Poses, places)
	s.Primitives = filterMap(s.Primitives, keep)
	s.Variables = filterMap(s.Variables, keep)
	s.FutureInstances = filterMap(s.FutureInstances, keep)
	s.Annotations = filterMap(s.Annotations, keep)
	s.UIPrimitives = filterMap(s.UIPrimitives, keep)
	s.Links = filterMap(s.Links, places)
	s.NoDataStreams = pick(s.NoDataStreams, indexesOf(s.NoDataStreams, places))

	all := s.TimeSeries
	s.TimeSeries = nil
	for _, series := range all {
		if series = series.pick(indexesOf(series.Streams, keep)); len(series.Streams) > 0 {
			s.TimeSeries = append(s.TimeSeries, series)
		}
	}
}

func filterMap[T any](all map[string]T, keep func(string) bool) map[string]T {
	var kept map[string]T
	for name, value := range all {
		if keep(name) {
			put(&kept, name, value)
		}
	}
	return kept
}

// put sets a key of a map that may be nil.
func put[M ~map[string]T, T any](m *M, key string, value T) {
	if *m == nil {
		*m = M{}
	}
	(*m)[key] = value
}

func indexesOf[T any](list []T, keep func(T) bool) []int {
	var indexes []int
	for i, item := range list {
		if keep(item) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// pick returns the samples at the given ascending indexes. Where streams and
// values differ in number, nobody can say which belong together.
func (s TimeSeries) pick(indexes []int) TimeSeries {
	if !s.Matched() {
		return TimeSeries{}
	}
	if len(indexes) == len(s.Streams) {
		return s
	}
	s.Streams = pick(s.Streams, indexes)
	s.Values.Doubles = pick(s.Values.Doubles, indexes)
	s.Values.Int32s = pick(s.Values.Int32s, indexes)
	s.Values.Bools = pick(s.Values.Bools, indexes)
	s.Values.Strings = pick(s.Values.Strings, indexes)
	return s
}

func pick[T any](list []T, indexes []int) []T {
	if len(list) == 0 || len(indexes) == 0 {
		return nil
	}
	picked := make([]T, 0, len(indexes))
	for _, i := range indexes {
		if i < len(list) {
			picked = append(picked, list[i])
		}
	}
	return picked
}
