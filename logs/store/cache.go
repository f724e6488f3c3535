package store

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// cacheEntryBytes is roughly what the cache spends on an entry besides its payload.
	cacheEntryBytes = 200
	// The cache grows with the channels being read, by about a viewer's window of
	// each, and not with the length of a recording.
	baseCacheBytes    = 4 << 20
	channelCacheBytes = 48 << 10
)

type channelKey struct {
	path    string
	channel uint32
}

// blockKey needs no invalidation: neither paths nor block ids are ever reused.
type blockKey struct {
	channelKey
	id int64
}

// blockCache holds the payloads of recently read blocks.
type blockCache struct {
	limit int64

	mu       sync.Mutex
	payloads *simplelru.LRU[blockKey, []byte]
	bytes    int64
	// blocks counts each channel's payloads.
	blocks map[channelKey]int
}

func newBlockCache(limit int64) *blockCache {
	c := &blockCache{limit: limit, blocks: map[channelKey]int{}}
	c.payloads, _ = simplelru.NewLRU(math.MaxInt, func(key blockKey, payload []byte) {
		c.bytes -= int64(len(payload)) + cacheEntryBytes
		if c.blocks[key.channelKey]--; c.blocks[key.channelKey] == 0 {
			delete(c.blocks, key.channelKey)
		}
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
	c.bytes += int64(len(payload)) + cacheEntryBytes
	c.blocks[key.channelKey]++
	for c.bytes > min(c.limit, baseCacheBytes+channelCacheBytes*int64(len(c.blocks))) {
		c.payloads.RemoveOldest()
	}
}
