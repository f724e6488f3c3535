package store

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// cacheEntryBytes is roughly what the cache spends on an entry besides its payload.
const cacheEntryBytes = 200

// blockKey needs no invalidation: neither paths nor block ids are ever reused.
type blockKey struct {
	path string
	id   int64
}

// blockCache holds the payloads of recently read blocks.
type blockCache struct {
	mu       sync.Mutex
	payloads *simplelru.LRU[blockKey, []byte]
	room     int64
}

func newBlockCache(bytes int64) *blockCache {
	c := &blockCache{room: bytes}
	c.payloads, _ = simplelru.NewLRU(math.MaxInt, func(_ blockKey, payload []byte) {
		c.room += int64(len(payload)) + cacheEntryBytes
	})
	return c
}

func (c *blockCache) get(key blockKey) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	payload, _ := c.payloads.Get(key)
	return payload
}

func (c *blockCache) add(key blockKey, payload []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.payloads.Remove(key)
	c.payloads.Add(key, payload)
	c.room -= int64(len(payload)) + cacheEntryBytes
	for c.room < 0 {
		c.payloads.RemoveOldest()
	}
}
