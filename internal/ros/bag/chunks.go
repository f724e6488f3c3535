package bag

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"path"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/xvizd/xvizd/rta"
)

const (
	ownCacheBytes = 16 << 20
	// looseChunkBytes is the size of the stretches in which messages outside any chunk are read.
	looseChunkBytes = 1 << 20
)

// chunk is a run of messages that are read together.
type chunk struct {
	rta.TimeRange
	file *file
	// load returns the messages in any order, and the memory that they hold. It may return some with an error.
	load func() ([]Message, int64, error)
	// topics is nil until it is known which have messages here.
	topics atomic.Pointer[[]*Topic]
	// reach is the latest end of this chunk and those before it.
	reach int64
	// loading keeps two readers from unpacking it at once.
	loading sync.Mutex
}

func (f *file) addChunk(span rta.TimeRange, topics []*Topic, load func() ([]Message, int64, error)) {
	if span.Empty() {
		return
	}
	c := &chunk{TimeRange: span, file: f, load: load}
	if len(topics) > 0 {
		c.topics.Store(&topics)
	}
	f.bag.chunks = append(f.bag.chunks, c)
}

// addScanned adds a chunk that no index describes, and counts its messages.
func (f *file) addScanned(messages []Message, load func() ([]Message, int64, error)) {
	span := noTime
	for _, m := range messages {
		span = span.Union(rta.TimeRange{Start: m.Time, End: m.Time})
		m.Topic.count(1)
	}
	f.addChunk(span, topicsOf(messages), load)
}

func topicsOf(messages []Message) []*Topic {
	topics := []*Topic{}
	for i := range messages {
		if topic := messages[i].Topic; !slices.Contains(topics, topic) {
			topics = append(topics, topic)
		}
	}
	return topics
}

func (c *chunk) mayHave(want func(*Topic) bool) bool {
	topics := c.topics.Load()
	return topics == nil || slices.ContainsFunc(*topics, want)
}

// ByTime orders messages.
func ByTime(a, b Message) int { return cmp.Compare(a.Time, b.Time) }

// messagesOf returns a chunk's messages in order of time.
func (b *Bag) messagesOf(c *chunk) ([]Message, error) {
	c.loading.Lock()
	defer c.loading.Unlock()
	if held, ok := b.options.Cache.get(c); ok {
		return held.messages, held.err
	}
	messages, size, err := c.load()
	if err != nil {
		err = fmt.Errorf("%s: messages from %.3f to %.3f s are damaged: %w", path.Base(c.file.name), rta.Seconds(c.Start), rta.Seconds(c.End), err)
	} else if c.topics.Load() == nil {
		c.topics.Store(new(topicsOf(messages)))
	}
	if !slices.IsSortedFunc(messages, ByTime) {
		slices.SortStableFunc(messages, ByTime)
	}
	b.options.Cache.add(c, loaded{messages, size + int64(cap(messages))*int64(unsafe.Sizeof(Message{})), err})
	return messages, err
}

// Messages yields, oldest first, the messages of the wanted topics in a range. It goes
// on after an error, which costs one chunk, unless that is the context's.
func (b *Bag) Messages(ctx context.Context, want func(*Topic) bool, within rta.TimeRange) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		// Chunks may overlap in time, so messages wait until no later chunk can precede them.
		var waiting []Message
		flush := func(through int64) bool {
			due := countThrough(waiting, through)
			for _, m := range waiting[:due] {
				if !yield(m, nil) {
					return false
				}
			}
			waiting = slices.Delete(waiting, 0, due)
			return true
		}
		first := sort.Search(len(b.chunks), func(i int) bool { return b.chunks[i].reach >= within.Start })
		for _, c := range b.chunks[first:] {
			if c.Start > within.End {
				break
			} else if c.End < within.Start || !c.mayHave(want) {
				continue
			} else if !flush(c.Start) {
				return
			} else if err := ctx.Err(); err != nil {
				yield(Message{}, err)
				return
			}
			messages, err := b.messagesOf(c)
			if err != nil && !yield(Message{}, err) {
				return
			}
			overlap := len(waiting) > 0
			from, _ := slices.BinarySearchFunc(messages, Message{Time: within.Start}, ByTime)
			for _, m := range messages[from:max(from, countThrough(messages, within.End))] {
				if want(m.Topic) {
					waiting = append(waiting, m)
				}
			}
			if overlap && !slices.IsSortedFunc(waiting, ByTime) {
				slices.SortStableFunc(waiting, ByTime)
			}
		}
		flush(math.MaxInt64)
	}
}

// NextChunk returns the first time from t on that lies in the span of a chunk, or t if none does.
func (b *Bag) NextChunk(t int64) int64 {
	if i := sort.Search(len(b.chunks), func(i int) bool { return b.chunks[i].reach >= t }); i < len(b.chunks) {
		return max(t, b.chunks[i].Start)
	}
	return t
}

func countThrough(messages []Message, t int64) int {
	return sort.Search(len(messages), func(i int) bool { return messages[i].Time > t })
}

// Latest returns the last message of the wanted topics at or before a time. It passes over damage.
func (b *Bag) Latest(ctx context.Context, want func(*Topic) bool, at int64) (latest Message, found bool) {
	begun := sort.Search(len(b.chunks), func(i int) bool { return b.chunks[i].Start > at })
	for _, c := range slices.Backward(b.chunks[:begun]) {
		if found && c.reach <= latest.Time || ctx.Err() != nil {
			break
		} else if !c.mayHave(want) {
			continue
		}
		messages, _ := b.messagesOf(c)
		for _, m := range slices.Backward(messages[:countThrough(messages, at)]) {
			if want(m.Topic) {
				if !found || m.Time > latest.Time {
					latest, found = m, true
				}
				break
			}
		}
	}
	return latest, found
}

// Cache keeps the chunks that were read last. It is safe for concurrent use.
type Cache struct {
	mu     sync.Mutex
	chunks *simplelru.LRU[*chunk, loaded]
	// room is below zero only while the newest chunk is larger than the cache.
	room int64
}

type loaded struct {
	messages []Message
	bytes    int64
	err      error
}

// NewCache returns a cache of a size in bytes.
func NewCache(bytes int64) *Cache {
	c := &Cache{room: bytes}
	// Only a size below 1 is an error.
	c.chunks, _ = simplelru.NewLRU(math.MaxInt, func(_ *chunk, l loaded) { c.room += l.bytes })
	return c
}

func (c *Cache) get(key *chunk) (loaded, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.chunks.Get(key)
}

func (c *Cache) add(key *chunk, l loaded) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.chunks.Add(key, l)
	for c.room -= l.bytes; c.room < 0 && c.chunks.Len() > 1; {
		c.chunks.RemoveOldest()
	}
}

func (c *Cache) remove(key *chunk) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.chunks.Remove(key)
}
