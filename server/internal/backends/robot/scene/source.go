package scene

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/draw"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// triedMessages is how many of a topic's first messages must fail before it is left out.
	triedMessages = 3
	// rareInterval is the mean time between messages from which a topic's data is persistent, and not repeated.
	rareInterval = int64(10 * time.Second)
	// defaultReach, in metres, is for a robot with no scans or clouds.
	defaultReach    = 10
	keptCheckpoints = 16
	leastFrameBytes = 256 << 10
)

// source is what is drawn under one topic's name.
type source struct {
	name   string
	drawer *draw.Drawer
	// topics has several where a name has several definitions, or a map has updates.
	topics     map[*bag.Topic]bool
	persistent bool
	*memo
}

// memo is what requests leave for those that follow.
type memo struct {
	// tried says that a message has been drawn, with this fault, size and reach.
	tried bool
	fault error
	bytes int64
	reach float64

	mu          sync.Mutex
	checkpoints []checkpoint
	drawn       drawingKey
	drawing     draw.Drawing
}

// checkpoint is a state after the messages up to a time. It is read-only.
type checkpoint struct {
	through, changed int64
	state            draw.State
}

// drawingKey tells the drawings of one source apart, where they do not change with time.
type drawingKey struct {
	changed int64
	frames  backend.Frames
}

func isGridUpdate(typeName string) bool { return typeName == "map_msgs/OccupancyGridUpdate" }

func (s *Scene) addSource(topic *bag.Topic, drawer *draw.Drawer) {
	i := slices.IndexFunc(s.sources, func(other *source) bool { return other.name == topic.Name })
	switch {
	case i < 0 && (topic.Name == backend.PoseStream || isGuessedVehicle(topic.Name)):
		// The name is taken. A pose of that name still places the vehicle.
	case i < 0:
		s.sources = append(s.sources, &source{name: topic.Name, drawer: drawer, topics: map[*bag.Topic]bool{topic: true}, memo: &memo{}})
	case s.sources[i].drawer == drawer:
		s.sources[i].topics[topic] = true
	default:
		s.warn(topic.Name, errors.New("it has messages of several types, and only the first is shown"))
	}
}

// surveySources tries each source, and leaves out those that cannot be drawn.
func (s *Scene) surveySources(ctx context.Context, earlier *Scene) {
	s.reach, s.frameBytes = 0, leastFrameBytes
	s.sources = slices.DeleteFunc(s.sources, func(source *source) bool {
		for _, before := range earlier.sources {
			if before.name == source.name && before.drawer == source.drawer && before.tried {
				source.memo = before.memo
			}
		}
		if !source.tried {
			s.try(ctx, source)
		}
		if source.fault != nil {
			if s.warn(source.name, source.fault); !errors.Is(source.fault, draw.ErrPartly) {
				return true
			}
		}
		s.reach, s.frameBytes = max(s.reach, source.reach), s.frameBytes+source.bytes
		source.persistent = source.drawer.IsMap || s.isRare(source)
		for topic := range s.decoders {
			if source.drawer.IsMap && source.drawer.NewState != nil && topic.Name == source.name+"_updates" && isGridUpdate(message.TypeName(topic.Type)) {
				source.topics[topic] = true
			}
		}
		return false
	})
	if s.reach == 0 {
		s.reach = defaultReach
	}
}

// isRare reports whether a source is large enough, and changes seldom enough, to be sent only when it does.
func (s *Scene) isRare(source *source) bool {
	var count int64
	for topic := range source.topics {
		if count += topic.Count; topic.Count < 0 || s.isLive {
			return false
		}
	}
	return source.bytes > leastFrameBytes && !source.isCamera() && nanos.Between(s.head.Start, s.recording.End())/count >= rareInterval
}

func (s *Scene) try(ctx context.Context, source *source) {
	var tree message.Tree
	unplaced := func(string, tf.When) tf.Transform { return tf.Identity }
	for _, topic := range s.recording.Topics() {
		if tries := 0; source.topics[topic] {
			for m := range s.early(ctx, topic) {
				var drawing draw.Drawing
				data, _ := m.Data()
				v, err := s.decode(m, &tree)
				if err == nil && source.drawer.Draw != nil {
					drawing, err = source.drawer.Draw(v, m.Time, unplaced)
				} else if err == nil {
					err = source.drawer.NewState().Apply(v, m.Time)
				}
				source.tried, source.fault, source.bytes, source.reach = true, err, int64(len(data)), reachOf(drawing[""])
				if err == nil || errors.Is(err, draw.ErrPartly) {
					return
				} else if tries++; tries == triedMessages {
					break
				}
			}
		}
	}
}

// reachOf returns the distance from a cloud's origin within which most of it lies.
func reachOf(drawn xviz.Primitives) float64 {
	const sampled = 1000
	if len(drawn.Points) == 0 {
		return 0
	}
	var distances []float64
	for points, i := drawn.Points[0].Points, 0; i < points.Len(); i += 1 + points.Len()/sampled {
		p := points.At(i)
		distances = append(distances, math.Hypot(p[0], p[1]))
	}
	slices.Sort(distances)
	// One that is far from its origin is not in a sensor's frame.
	if reach := distances[len(distances)*9/10]; distances[0] < 30 {
		return min(math.Ceil(reach), 100)
	}
	return 0
}

func (s *source) isCamera() bool { return s.drawer.Streams[""].PrimitiveType == xviz.PrimitiveImage }

func (s *source) has(topic *bag.Topic) bool { return s.topics[topic] }

// kept returns, by suffix, the names of the streams that pass a filter.
func (s *source) kept(keep func(string) bool) map[string]string {
	names := map[string]string{}
	for suffix := range s.drawer.Streams {
		name := s.name
		if suffix != "" {
			name = strings.TrimSuffix(name, "/") + suffix
		}
		if keep == nil || keep(name) {
			names[suffix] = name
		}
	}
	return names
}

// checkpointBy returns the latest checkpoint that is not after a time.
func (m *memo) checkpointBy(t int64) (best checkpoint) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, c := range m.checkpoints {
		if c.through <= t && (best.state == nil || c.through > best.through) {
			best = c
		}
	}
	return best
}

func (m *memo) save(c checkpoint, most int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.checkpoints = append(slices.DeleteFunc(m.checkpoints, func(old checkpoint) bool { return old.through == c.through }), c)
	m.checkpoints = slices.Delete(m.checkpoints, 0, max(len(m.checkpoints)-most, 0))
}

func (m *memo) recall(key drawingKey) draw.Drawing {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.drawn != key {
		return nil
	}
	return m.drawing
}

func (m *memo) remember(key drawingKey, drawing draw.Drawing) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.drawn, m.drawing = key, drawing
}
