package static

import (
	"math/bits"
	"sync"

	"github.com/xvizd/xvizd/logs/frames"
)

const (
	// slotOverhead is roughly what a slot costs beside its buffer.
	slotOverhead = 384
	largeFrame   = 256 << 10
	// spareShare is the part of the cache's size that may wait as spare buffers.
	spareShare = 4
	// maxSkips is how often a slot that is in use escapes eviction.
	maxSkips = 8
)

// cache holds the frames read last, for all viewers. The buffer of a frame that
// has left it is used again once no viewer holds it, so that playing a log far
// larger than the cache makes no garbage.
type cache struct {
	limit int64

	mu    sync.Mutex
	size  int64
	slots map[slotKey]*slot
	// ring.next is the slot used last, and ring.previous the next to go.
	ring      slot
	spare     map[int][][]byte // by capacity
	spareSize int64
}

// slotKey includes the file's size and time, so a changed file has a new slot.
type slotKey struct {
	folder uint64
	file   frames.File
}

// slot is one frame. Its content is set before ready is closed, and then fixed.
type slot struct {
	ready      chan struct{}
	wire       []byte
	start, end float64
	err        error
	// release ends one holder's use.
	release func()

	key            slotKey
	buffer         []byte
	cost           int64
	holders, skips int
	previous, next *slot // nil once out of the cache
}

func newCache(limit int64) *cache {
	c := &cache{limit: limit, slots: map[slotKey]*slot{}, spare: map[int][][]byte{}}
	c.ring.previous, c.ring.next = &c.ring, &c.ring
	return c
}

// find returns a file's slot, which the caller must release, or nil.
func (c *cache) find(key slotKey) *slot {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.hold(key)
}

func (c *cache) hold(key slotKey) *slot {
	s := c.slots[key]
	if s != nil {
		s.holders, s.skips = s.holders+1, 0
		s.unlink()
		c.linkFirst(s)
	}
	return s
}

// acquire returns a file's slot, which the caller must release. If it is new,
// the caller must also fill it and call filled.
func (c *cache) acquire(key slotKey) (s *slot, isNew bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s = c.hold(key); s != nil {
		return s, false
	}
	s = &slot{key: key, ready: make(chan struct{}), holders: 2} // the caller, and the filling
	s.release = func() { c.release(s) }
	capacity := capacityFor(key.file.Size)
	if s.cost = costOf(capacity); s.cost > c.limit {
		return s, true
	}
	c.makeRoom(s.cost)
	if s.buffer = c.takeSpare(capacity); s.buffer != nil {
		s.cost = costOf(cap(s.buffer))
		c.makeRoom(s.cost)
	}
	c.slots[key], c.size = s, c.size+s.cost
	c.linkFirst(s)
	return s, true
}

// makeRoom passes over slots in use, whose going would free no memory. It does
// so only a few times each, as a holder need not ever release one.
func (c *cache) makeRoom(cost int64) {
	for c.size+cost > c.limit && c.size > 0 {
		if s := c.ring.previous; s.holders > 0 && s.skips < maxSkips {
			s.skips++
			s.unlink()
			c.linkFirst(s)
		} else {
			c.evict(s)
		}
	}
}

// takeSpare accepts up to twice the capacity, as a log's frames vary in size.
func (c *cache) takeSpare(least int) []byte {
	for capacity := least; capacity <= 2*least; capacity = capacityFor(int64(capacity) + 1) {
		if spare := c.spare[capacity]; len(spare) > 0 {
			last := len(spare) - 1
			buffer := spare[last]
			spare[last] = nil
			c.spare[capacity], c.spareSize = spare[:last], c.spareSize-int64(capacity)
			return buffer
		}
	}
	if c.spareSize > c.limit/spareShare/2 {
		// What has piled up is of sizes that nobody asks for.
		clear(c.spare)
		c.spareSize = 0
	}
	return nil
}

// put adds a copy of a frame, unless it is there.
func (c *cache) put(key slotKey, wire []byte, start, end float64) {
	s, isNew := c.acquire(key)
	if isNew {
		s.wire, s.start, s.end = append(s.bufferFor()[:0], wire...), start, end
		c.filled(s)
	}
	s.release()
}

// bufferFor returns the buffer to fill a new slot with.
func (s *slot) bufferFor() []byte {
	if s.buffer == nil {
		s.buffer = make([]byte, capacityFor(s.key.file.Size))
	}
	return s.buffer
}

// filled wakes those who wait for a slot. A failure is not kept.
func (c *cache) filled(s *slot) {
	if s.err != nil {
		c.mu.Lock()
		if s.next != nil {
			c.evict(s)
		}
		c.mu.Unlock()
	}
	close(s.ready)
	c.release(s)
}

// forget takes a held slot out of the cache, so that its buffer is free on release.
func (c *cache) forget(s *slot) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s.next != nil {
		c.evict(s)
	}
}

func (c *cache) release(s *slot) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s.holders--
	c.recycleIfUnused(s)
}

func (c *cache) evict(s *slot) {
	s.unlink()
	delete(c.slots, s.key)
	c.size -= s.cost
	c.recycleIfUnused(s)
}

func (c *cache) recycleIfUnused(s *slot) {
	if s.holders != 0 || s.next != nil || s.buffer == nil {
		return
	}
	capacity := cap(s.buffer)
	if c.spareSize == 0 || c.spareSize+int64(capacity) <= c.limit/spareShare {
		c.spare[capacity] = append(c.spare[capacity], s.buffer)
		c.spareSize += int64(capacity)
	}
	s.buffer = nil
}

func (c *cache) linkFirst(s *slot) {
	s.previous, s.next = &c.ring, c.ring.next
	s.previous.next, s.next.previous = s, s
}

func (s *slot) unlink() {
	s.previous.next, s.next.previous = s.next, s.previous
	s.previous, s.next = nil, nil
}

// costOf charges half as much again for a large frame, as viewers of those also
// hold much outside the cache.
func costOf(capacity int) int64 {
	if capacity >= largeFrame {
		return int64(capacity) * 3 / 2
	}
	return int64(capacity) + slotOverhead
}

// capacityFor rounds a size up by at most an eighth, so that similar frames can
// use one another's buffers.
func capacityFor(size int64) int {
	step := 1 << max(bits.Len64(uint64(size))-4, 6)
	return (int(size) + step - 1) &^ (step - 1)
}
