package client

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/xvizd/xvizd/rta"
)

// cache keeps the most recently used values, up to a total size.
type cache[K comparable, V any] struct {
	mu          sync.Mutex
	entries     *simplelru.LRU[K, sized[V]]
	size, limit int64
}

type sized[V any] struct {
	value V
	size  int64
}

func newCache[K comparable, V any](limit int64) *cache[K, V] {
	c := &cache[K, V]{limit: limit}
	// NewLRU fails only for a count below 1.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ K, entry sized[V]) { c.size -= entry.size })
	return c
}

func (c *cache[K, V]) get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry, ok := c.entries.Get(key)
	return entry.value, ok
}

func (c *cache[K, V]) put(key K, value V, size int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	if size > c.limit {
		return
	}
	c.entries.Add(key, sized[V]{value, size})
	for c.size += size; c.size > c.limit; {
		c.entries.RemoveOldest()
	}
}

// edition tells a finished session from one that replaces it under the same identity.
type edition struct {
	identity string
	digest   [32]byte
}

type channelKey struct {
	edition
	channel uint32
}

// piece holds every sample that a channel has in a range.
type piece struct {
	covers rta.TimeRange
	column rta.Column
}

const (
	// piecesPerChannel lets a few viewers be at different places in one log.
	piecesPerChannel = 8
	// columnOverhead is roughly what a column costs to keep, apart from its samples.
	columnOverhead = 160
)

func sizeOf(column rta.Column) int64 {
	return int64(columnOverhead + 8*cap(column.Times) + cap(column.Data))
}

// sampleCache keeps each channel's pieces, oldest first.
type sampleCache struct{ *cache[channelKey, []piece] }

func newSampleCache(limit int64) *sampleCache {
	return &sampleCache{newCache[channelKey, []piece](limit)}
}

// find returns the columns that make up a range, if all of it is here.
func (c *sampleCache) find(key channelKey, within rta.TimeRange) (columns []rta.Column, ok bool) {
	pieces, _ := c.get(key)
	for _, p := range slices.SortedFunc(slices.Values(pieces), func(a, b piece) int { return cmp.Compare(a.covers.Start, b.covers.Start) }) {
		if !p.covers.Contains(within.Start) {
			continue
		}
		if column := p.column.Within(within); column.Len() > 0 {
			columns = append(columns, column)
		}
		if p.covers.End >= within.End {
			return columns, true
		}
		within.Start = p.covers.End + 1
	}
	return nil, false
}

// add keeps a piece, and the channel's newest others as far as they fit its share.
func (c *sampleCache) add(key channelKey, added piece, share int64) {
	old, _ := c.get(key)
	pieces, size := []piece{added}, sizeOf(added.column)
	for _, p := range slices.Backward(old) {
		if p.covers.Union(added.covers) != added.covers && len(pieces) < piecesPerChannel && size+sizeOf(p.column) <= share {
			pieces, size = append(pieces, p), size+sizeOf(p.column)
		}
	}
	slices.Reverse(pieces)
	c.put(key, pieces, size)
}
