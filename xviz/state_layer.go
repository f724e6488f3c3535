package xviz

import "maps"

// layer is the ordinary or the persistent part of a state.
type layer struct {
	set     StreamSet // the maps only
	samples sampleTable
	// emptied holds the streams whose latest word was an empty marker.
	emptied map[string]bool
}

func (l *layer) apply(set *StreamSet) {
	marked := emptyMarkers(set)
	l.empty(marked)
	merge(l, &l.set.Poses, set.Poses, nil)
	merge(l, &l.set.Primitives, set.Primitives, Primitives.IsEmpty)
	merge(l, &l.set.Variables, set.Variables, Variables.IsEmpty)
	merge(l, &l.set.FutureInstances, set.FutureInstances, FutureInstances.IsEmpty)
	merge(l, &l.set.Annotations, set.Annotations, Annotations.IsEmpty)
	merge(l, &l.set.UIPrimitives, set.UIPrimitives, nil)
	copyExcept(&l.set.Links, set.Links, nil)
	copyExcept(&l.set.Extra, set.Extra, nil)
	for i := range set.TimeSeries {
		if series := &set.TimeSeries[i]; l.samples.add(series) && len(l.emptied) > 0 {
			for _, name := range series.Streams {
				delete(l.emptied, name)
			}
		}
	}
	// As in the stock parser, this marker beats data beside it.
	l.empty(set.NoDataStreams)
}

// IsEmpty reports whether p marks its stream as empty.
func (p Primitives) IsEmpty() bool { return p.Len() == 0 && !p.Extra.OffSchema() }

// IsEmpty reports whether v marks its stream as empty.
func (v Variables) IsEmpty() bool { return len(v.Variables) == 0 && !v.Extra.OffSchema() }

// IsEmpty reports whether a marks its stream as empty.
func (a Annotations) IsEmpty() bool { return len(a.Visuals) == 0 && !a.Extra.OffSchema() }

// IsEmpty reports whether f marks its stream as empty.
func (f FutureInstances) IsEmpty() bool { return len(f.Primitives) == 0 && !f.Extra.OffSchema() }

func emptyMarkers(set *StreamSet) []string {
	names := appendNames(nil, set.Primitives, Primitives.IsEmpty)
	names = appendNames(names, set.Variables, Variables.IsEmpty)
	names = appendNames(names, set.FutureInstances, FutureInstances.IsEmpty)
	return appendNames(names, set.Annotations, Annotations.IsEmpty)
}

// appendStreams appends the streams that the set has data for, some maybe twice.
func (s *StreamSet) appendStreams(names []string) []string {
	names = appendNames(names, s.Poses, nil)
	names = appendNames(names, s.Primitives, nil)
	names = appendNames(names, s.Variables, nil)
	names = appendNames(names, s.FutureInstances, nil)
	names = appendNames(names, s.Annotations, nil)
	names = appendNames(names, s.UIPrimitives, nil)
	for i := range s.TimeSeries {
		names = append(names, s.TimeSeries[i].Streams...)
	}
	return names
}

// appendNames appends the keys whose value passes the test, or all if it is nil.
func appendNames[T any](names []string, streams map[string]T, test func(T) bool) []string {
	for name, data := range streams {
		if test == nil || test(data) {
			names = append(names, name)
		}
	}
	return names
}

func merge[T any](l *layer, into *map[string]T, from map[string]T, isEmpty func(T) bool) {
	for name, data := range from {
		if isEmpty == nil || !isEmpty(data) {
			put(into, name, data)
			delete(l.emptied, name)
		}
	}
}

func copyExcept[M ~map[string]T, T any](into *M, from M, except map[string]bool) {
	for name, data := range from {
		if !except[name] {
			put(into, name, data)
		}
	}
}

// empty drops the streams' data. Their links stay, for when data returns.
func (l *layer) empty(names []string) {
	changed := false
	for _, name := range names {
		if l.emptied[name] {
			continue
		}
		changed = true
		put(&l.emptied, name, true)
		delete(l.set.Poses, name)
		delete(l.set.Primitives, name)
		delete(l.set.Variables, name)
		delete(l.set.FutureInstances, name)
		delete(l.set.Annotations, name)
		delete(l.set.UIPrimitives, name)
	}
	if changed {
		l.samples.remove(l.emptied)
	}
}

func (l *layer) clear() {
	clear(l.set.Poses)
	clear(l.set.Primitives)
	clear(l.set.Variables)
	clear(l.set.FutureInstances)
	clear(l.set.Annotations)
	clear(l.set.UIPrimitives)
	clear(l.set.Links)
	clear(l.set.Extra)
	clear(l.emptied)
	l.samples.clear()
}

func (l *layer) isEmpty() bool {
	s := &l.set
	return l.samples.live+len(s.Poses)+len(s.Primitives)+len(s.Variables)+len(s.FutureInstances)+
		len(s.Annotations)+len(s.UIPrimitives)+len(s.Links)+len(s.Extra) == 0
}

// streams returns the streams that have data or are marked empty.
func (l *layer) streams() map[string]bool {
	names := l.set.appendStreams(appendNames(nil, l.emptied, nil))
	streams := make(map[string]bool, len(names)+l.samples.live)
	for _, name := range names {
		streams[name] = true
	}
	for _, sample := range l.samples.except(nil) {
		streams[sample.stream] = true
	}
	return streams
}

// copyTo adds the layer's maps to set and returns its samples, less some streams.
func (l *layer) copyTo(set *StreamSet, except map[string]bool) []sample {
	l.copyMapsTo(set, except)
	return l.samples.except(except)
}

func (l *layer) copyMapsTo(set *StreamSet, except map[string]bool) {
	copyExcept(&set.Poses, l.set.Poses, except)
	copyExcept(&set.Primitives, l.set.Primitives, except)
	copyExcept(&set.Variables, l.set.Variables, except)
	copyExcept(&set.FutureInstances, l.set.FutureInstances, except)
	copyExcept(&set.Annotations, l.set.Annotations, except)
	copyExcept(&set.UIPrimitives, l.set.UIPrimitives, except)
	copyExcept(&set.Links, l.set.Links, nil)
	copyExcept(&set.Extra, l.set.Extra, nil)
}

func (l *layer) streamSet(t float64) StreamSet {
	set := StreamSet{Timestamp: t}
	set.TimeSeries = groupSamples(l.copyTo(&set, nil))
	return set
}

func (l *layer) clone() layer {
	c := layer{samples: l.samples.clone(), emptied: maps.Clone(l.emptied)}
	l.copyMapsTo(&c.set, nil)
	return c
}
