package static

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/xviz"
)

// key is a slot of the state: a later update that sets it hides an earlier one.
type key struct {
	Part   part
	Stream string
	// Object is a sample's object, or a link's target.
	Object string
}

// part is the field of a stream set that a key is in.
type part uint8

const (
	timeSeries part = iota // It sorts first in a shape.
	poses
	primitives
	variables
	futureInstances
	annotations
	uiPrimitives
	links
	// The two ways to empty a stream, which differ in a persistent update.
	emptyMarker
	noData
	// unknown keys of a stream set belong to no stream.
	unknown
)

func (k key) compare(other key) int {
	return cmp.Or(cmp.Compare(k.Part, other.Part), cmp.Compare(k.Stream, other.Stream), cmp.Compare(k.Object, other.Object))
}

// keyTable numbers a folder's keys, and its shapes: the sets of keys that its
// updates set. Most logs have a handful of shapes, however long they are. It
// only grows, so its slices can be read without the lock once taken.
type keyTable struct {
	mu       sync.Mutex
	keys     []key
	shapes   [][]int32
	keyIDs   map[key]int32
	shapeIDs map[string]int32
}

func (t *keyTable) snapshot() (keys []key, shapes [][]int32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.keys, t.shapes
}

// shapeOf returns an update's shape, and its samples' times as a record has them.
func (t *keyTable) shapeOf(update *xviz.StateUpdate) (shape int32, sampled []float64) {
	var entries []entry
	for i := range update.Updates {
		entries = appendEntries(entries, &update.Updates[i])
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(a.compare(b.key), cmp.Compare(b.time, a.time)) })
	entries = slices.CompactFunc(entries, func(a, b entry) bool { return a.key == b.key })
	keys := make([]key, len(entries))
	for i, e := range entries {
		if keys[i] = e.key; e.Part == timeSeries {
			sampled = append(sampled, e.time)
		}
	}
	for n := len(sampled); n > 1 && sampled[n-1] == sampled[n-2]; n-- {
		sampled = sampled[:n-1]
	}
	return t.intern(keys), slices.Clone(sampled)
}

// entry is a key that a stream set sets, with a time if it is a sample's.
type entry struct {
	key
	time float64
}

func appendEntries(entries []entry, set *xviz.StreamSet) []entry {
	entries = appendStreams(entries, poses, set.Poses, nil)
	entries = appendStreams(entries, primitives, set.Primitives, xviz.Primitives.IsEmpty)
	entries = appendStreams(entries, variables, set.Variables, xviz.Variables.IsEmpty)
	entries = appendStreams(entries, futureInstances, set.FutureInstances, xviz.FutureInstances.IsEmpty)
	entries = appendStreams(entries, annotations, set.Annotations, xviz.Annotations.IsEmpty)
	entries = appendStreams(entries, uiPrimitives, set.UIPrimitives, nil)
	for stream, link := range set.Links {
		entries = append(entries, entry{key: key{links, stream, link.TargetPose}})
	}
	entries = appendStreams(entries, unknown, set.Extra, nil)
	for _, series := range set.TimeSeries {
		if series.Matched() {
			for _, stream := range series.Streams {
				entries = append(entries, entry{key{timeSeries, stream, series.ObjectID}, series.Timestamp})
			}
		}
	}
	for _, stream := range set.NoDataStreams {
		entries = append(entries, entry{key: key{Part: noData, Stream: stream}})
	}
	return entries
}

func appendStreams[V any](entries []entry, p part, streams map[string]V, isEmpty func(V) bool) []entry {
	for stream, data := range streams {
		k := key{Part: p, Stream: stream}
		if isEmpty != nil && isEmpty(data) {
			k.Part = emptyMarker
		}
		entries = append(entries, entry{key: k})
	}
	return entries
}

// intern takes distinct keys in order.
func (t *keyTable) intern(keys []key) int32 {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.keyIDs == nil {
		t.keyIDs, t.shapeIDs = map[key]int32{}, map[string]int32{}
	}
	shape := make([]int32, len(keys))
	for i, k := range keys {
		id, ok := t.keyIDs[k]
		if !ok {
			id = int32(len(t.keys))
			t.keys, t.keyIDs[k] = append(t.keys, k), id
		}
		shape[i] = id
	}
	var name []byte
	for _, id := range shape {
		name = binary.AppendUvarint(name, uint64(id))
	}
	id, ok := t.shapeIDs[string(name)]
	if !ok {
		id = int32(len(t.shapes))
		t.shapes, t.shapeIDs[string(name)] = append(t.shapes, shape), id
	}
	return id
}
