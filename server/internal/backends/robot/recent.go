package robot

import (
	"context"
	"iter"
	"math"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/rta"
)

const (
	// recentTime covers the vehicle's trail, and the history that a viewer joins with by default.
	recentTime = int64(15 * time.Second)
	// lastingMessages are kept of a topic whose messages add up, however old they are.
	lastingMessages = 256
	// messageOverhead is about what a message takes beside its bytes.
	messageOverhead = 80
)

// recent is the last messages of a running robot, as a [scene.Recording].
type recent struct {
	mostBytes int64

	mu     sync.Mutex
	topics []*bag.Topic
	// held has each topic's messages, oldest first. They are only appended to, and cut at the front.
	held  map[*bag.Topic][]bag.Message
	bytes map[*bag.Topic]int64
	total int64
	end   int64
}

func newRecent(mostBytes int64) *recent {
	return &recent{mostBytes: mostBytes, held: map[*bag.Topic][]bag.Message{}, bytes: map[*bag.Topic]int64{}, end: math.MinInt64}
}

func (r *recent) setTopics(topics []*bag.Topic) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.topics = topics
	for topic := range r.held {
		if !slices.Contains(topics, topic) {
			r.total -= r.bytes[topic]
			delete(r.held, topic)
			delete(r.bytes, topic)
		}
	}
}

func sizeOf(m bag.Message) int64 { return int64(m.Size()) + messageOverhead }

// add puts a message after all others, whatever its time. It reports whether it is its topic's first.
func (r *recent) add(m bag.Message) (first bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	m.Time = max(m.Time, nanos.Add(r.end, 1))
	first, r.end = len(r.held[m.Topic]) == 0, m.Time
	r.held[m.Topic] = append(r.held[m.Topic], m)
	r.bytes[m.Topic], r.total = r.bytes[m.Topic]+sizeOf(m), r.total+sizeOf(m)

	least := 1
	if addsUp(m.Topic) {
		least = lastingMessages
	}
	for len(r.held[m.Topic]) > least && nanos.Between(r.held[m.Topic][0].Time, m.Time) > recentTime {
		r.dropOldest(m.Topic)
	}
	// The heaviest topic gives way, so that a lidar does not crowd out the transforms.
	for r.total > r.mostBytes {
		var heaviest *bag.Topic
		for topic, messages := range r.held {
			if len(messages) > 1 && r.bytes[topic] > r.bytes[heaviest] {
				heaviest = topic
			}
		}
		if heaviest == nil {
			break
		}
		r.dropOldest(heaviest)
	}
	return first
}

func addsUp(topic *bag.Topic) bool {
	return strings.HasSuffix(topic.Name, "tf_static") || strings.Contains(topic.Type, "Marker") || strings.HasSuffix(topic.Type, "SceneUpdate")
}

func (r *recent) dropOldest(topic *bag.Topic) {
	messages := r.held[topic]
	r.bytes[topic], r.total = r.bytes[topic]-sizeOf(messages[0]), r.total-sizeOf(messages[0])
	messages[0], r.held[topic] = bag.Message{}, messages[1:]
}

func (r *recent) Topics() []*bag.Topic {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.topics
}

func (r *recent) End() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.end
}

func through(messages []bag.Message, t int64) []bag.Message {
	return messages[:sort.Search(len(messages), func(i int) bool { return messages[i].Time > t })]
}

func (r *recent) Messages(_ context.Context, want func(*bag.Topic) bool, within rta.TimeRange) iter.Seq2[bag.Message, error] {
	return func(yield func(bag.Message, error) bool) {
		var found []bag.Message
		r.mu.Lock()
		for topic, messages := range r.held {
			if want(topic) {
				messages = through(messages, within.End)
				found = append(found, messages[len(through(messages, nanos.Add(within.Start, -1))):]...)
			}
		}
		r.mu.Unlock()
		slices.SortFunc(found, bag.ByTime)
		for _, m := range found {
			if !yield(m, nil) {
				return
			}
		}
	}
}

func (r *recent) Latest(_ context.Context, want func(*bag.Topic) bool, at int64) (latest bag.Message, found bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for topic, messages := range r.held {
		if messages = through(messages, at); want(topic) && len(messages) > 0 && (!found || messages[len(messages)-1].Time > latest.Time) {
			latest, found = messages[len(messages)-1], true
		}
	}
	return latest, found
}
