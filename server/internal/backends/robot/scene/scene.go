// Package scene makes the XVIZ scene of a robot's messages, on demand. What shows at a time is
// a function of the recording and not of the request, so a seek equals a replay.
package scene

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/draw"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

// The streams that show the vehicle, as for telemetry.
const (
	shapeStream = "/vehicle/shape"
	trailStream = "/vehicle/trail"
)

const camerasPanel = "Cameras"

// Recording is a robot's messages: those of a [bag.Bag], or the last of a running robot's.
type Recording interface {
	Topics() []*bag.Topic
	Messages(ctx context.Context, want func(*bag.Topic) bool, within rta.TimeRange) iter.Seq2[bag.Message, error]
	Latest(ctx context.Context, want func(*bag.Topic) bool, at int64) (bag.Message, bool)
	// End is the time of the last message. Any that is added comes after it.
	End() int64
}

// Scene is what a recording can show. It is safe for concurrent use.
type Scene struct {
	recording Recording
	// head is the start of the recording, which is read to learn its layout.
	head     rta.TimeRange
	isLive   bool
	decoders map[*bag.Topic]*message.Decoder
	sources  []*source
	warnings []string

	outline tf.Outline
	tree    *tf.Tree
	edges   *edgeReader
	// usual is the choice of frames where the options make none.
	usual *frames
	// reach is how far, in metres, its sensors see, and frameBytes what a frame of all its topics takes.
	reach      float64
	frameBytes int64
}

// Survey reads the head of a recording and the first message of its other topics.
func Survey(ctx context.Context, recording Recording, head rta.TimeRange) *Scene {
	return survey(ctx, &Scene{recording: recording, head: head}, nil)
}

// SurveyLive is Survey for a robot that goes on sending. What an earlier survey has learnt is kept.
func SurveyLive(ctx context.Context, recording Recording, earlier *Scene) *Scene {
	return survey(ctx, &Scene{recording: recording, head: rta.AllTime(), isLive: true}, earlier)
}

func survey(ctx context.Context, s *Scene, earlier *Scene) *Scene {
	s.decoders = map[*bag.Topic]*message.Decoder{}
	if earlier == nil {
		earlier = &Scene{edges: &edgeReader{}}
	}
	for _, topic := range s.recording.Topics() {
		drawer, err := draw.For(message.TypeName(topic.Type))
		if topic.Count == 0 {
			continue
		} else if err != nil {
			s.warn(topic.Name, err)
		}
		if Uses(topic) {
			// A topic that has no decoder is named by the warnings of the numbers.
			if s.decoders[topic] = earlier.decoders[topic]; s.decoders[topic] == nil {
				s.decoders[topic], _ = message.NewDecoder(topic)
			}
			if s.decoders[topic] == nil {
				delete(s.decoders, topic)
			} else if drawer != nil {
				s.addSource(topic, drawer)
			}
		}
	}
	s.surveyFrames(ctx, earlier.edges)
	s.usual = s.chooseFrames(backend.Frames{})
	s.surveySources(ctx, earlier)
	return s
}

// Uses reports whether a scene may be made from a topic's messages.
func Uses(topic *bag.Topic) bool {
	typeName := message.TypeName(topic.Type)
	drawer, _ := draw.For(typeName)
	return drawer != nil || placesFrames(typeName) || isGridUpdate(typeName)
}

func (s *Scene) warn(topic string, err error) {
	text := fmt.Sprintf("%s cannot be drawn: %v", topic, err)
	if errors.Is(err, draw.ErrPartly) {
		text = fmt.Sprintf("%s: %v", topic, err)
	}
	if !slices.Contains(s.warnings, text) {
		s.warnings = append(s.warnings, text)
	}
}

// early yields a topic's first messages: those of as long a time as the head. A topic that is not
// known to have any is looked for only in the head, as the search might take the whole file.
func (s *Scene) early(ctx context.Context, topic *bag.Topic) iter.Seq[bag.Message] {
	return func(yield func(bag.Message) bool) {
		want, within := func(t *bag.Topic) bool { return t == topic }, s.head
		if topic.Count > 0 {
			for m, err := range s.recording.Messages(ctx, want, rta.AllTime()) {
				if err == nil {
					within.End = max(within.End, nanos.Add(m.Time, nanos.Between(s.head.Start, s.head.End)))
					break
				}
			}
		}
		for m, err := range s.recording.Messages(ctx, want, within) {
			if err == nil && !yield(m) {
				return
			}
		}
	}
}

func (s *Scene) decode(m bag.Message, into *message.Tree) (message.Value, error) {
	data, err := m.Data()
	if err != nil {
		return message.Value{}, err
	}
	return s.decoders[m.Topic].Decode(data, into)
}

// IsEmpty reports whether there is nothing to draw, and no vehicle that moves.
func (s *Scene) IsEmpty() bool {
	return len(s.sources) == 0 && !s.usual.moves
}

// FrameBytes returns about how much memory a frame of every topic takes.
func (s *Scene) FrameBytes() int64 { return s.frameBytes }

// Shows reports whether a filter passes any stream that is drawn from a topic.
func (s *Scene) Shows(keep func(string) bool) bool {
	return slices.ContainsFunc(s.sources, func(source *source) bool { return len(source.kept(keep)) > 0 })
}

// Needs returns the topics that a filter's streams are made from: those that it passes, and those that place them.
func (s *Scene) Needs(keep func(string) bool) map[*bag.Topic]bool {
	needed := map[*bag.Topic]bool{}
	for _, source := range s.sources {
		if len(source.kept(keep)) > 0 {
			maps.Copy(needed, source.topics)
		}
	}
	for topic := range s.decoders {
		if placesFrames(message.TypeName(topic.Type)) && (isTransforms(topic) || !s.usual.byTree || !s.usual.moves) {
			needed[topic] = true
		}
	}
	return needed
}

// Describe adds the scene to the metadata of the recording's numbers.
func (s *Scene) Describe(m *xviz.Metadata, options backend.Options) error {
	frames, err := s.checkedFrames(options.Frames)
	if err != nil {
		return err
	}
	extra := m.LogInfo.Extra
	if warnings, _ := extra["warnings"].([]string); len(s.warnings) > 0 {
		extra["warnings"] = slices.Concat(warnings, s.warnings)
	}
	if s.IsEmpty() {
		return nil
	}
	keep, spatial := options.Filter(), frames.moves
	var cameras []string
	for _, source := range s.sources {
		for suffix, name := range source.kept(keep) {
			if m.Streams[name] = source.drawer.Streams[suffix]; source.isCamera() {
				cameras = append(cameras, name)
			}
		}
		spatial = spatial || !source.isCamera()
	}
	if len(cameras) > 0 {
		video := xviz.Component{Type: xviz.ComponentVideo, Cameras: cameras}
		m.UIConfig[camerasPanel] = xviz.UIPanel{Name: camerasPanel, Config: xviz.Component{Type: xviz.ComponentPanel, Name: camerasPanel, Children: []xviz.Component{video}}}
	}
	if !overridesVehicle(options) {
		maps.DeleteFunc(m.Streams, func(name string, _ xviz.StreamMetadata) bool { return isGuessedVehicle(name) })
		extra["position"] = "none"
	}
	if !spatial {
		return nil
	}
	about := map[string]any{"fixed": frames.fixed, "vehicle": frames.vehicle, "reach": s.reach}
	if frames.offset != (tf.Vector{}) {
		about["offset"] = []any{frames.offset[0], frames.offset[1], frames.offset[2]}
	}
	if extra["frames"] = about; overridesVehicle(options) {
		return nil
	} else if extra["position"] = "local"; frames.origin != nil {
		extra["position"] = "geographic"
	}
	for name, declared := range vehicleStreams {
		if keep == nil || keep(name) {
			m.Streams[name] = declared
		}
	}
	return nil
}

// overridesVehicle reports whether the options name the numbers that place the vehicle.
func overridesVehicle(options backend.Options) bool { return options.Position != backend.Position{} }

// isGuessedVehicle reports whether a stream is one that the mapping of numbers makes from a guess at the position.
func isGuessedVehicle(name string) bool {
	return name == shapeStream || name == trailStream || name == "/track/outline"
}

// Layout returns a text that changes when the metadata would.
func (s *Scene) Layout() string {
	parts := append([]string{s.usual.fixed, s.usual.vehicle, fmt.Sprint(s.usual.moves, math.Round(math.Log2(s.reach)))}, s.warnings...)
	for _, source := range s.sources {
		parts = append(parts, source.name)
	}
	return strings.Join(parts, "\n")
}
