package static

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/xviz"
)

// key is a slot of the state: a later update that sets it hides an earlier one.
type key struct {
	Part   part
	Stream string
	Object string
}

// part is the field of a stream set that a key is in.
type part uint8

const (
	poses part = iota
	primitives
	timeSeries
	variables
	futureInstances
	annotations
	uiPrimitives
	links
	noData
)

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

func (t *keyTable) shapeOf(update *xviz.StateUpdate) int32 {
	var keys []key
	for i := range update.Updates {
		set := &update.Updates[i]
		keys = appendKeys(keys, poses, set.Poses)
		keys = appendKeys(keys, primitives, set.Primitives)
		keys = appendKeys(keys, variables, set.Variables)
		keys = appendKeys(keys, futureInstances, set.FutureInstances)
		keys = appendKeys(keys, annotations, set.Annotations)
		keys = appendKeys(keys, uiPrimitives, set.UIPrimitives)
		keys = appendKeys(keys, links, set.Links)
		for _, series := range set.TimeSeries {
			for _, stream := range series.Streams {
				keys = append(keys, key{timeSeries, stream, series.ObjectID})
			}
		}
		for _, stream := range set.NoDataStreams {
			keys = append(keys, key{Part: noData, Stream: stream})
		}
	}
	return t.intern(keys)
}

func appendKeys[V any](keys []key, p part, streams map[string]V) []key {
	for stream := range streams {
		keys = append(keys, key{Part: p, Stream: stream})
	}
	return keys
}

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
	slices.Sort(shape)
	shape = slices.Compact(shape)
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
