package scene

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/draw"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// stockWindow is how long a stock viewer shows what is not sent again, less a margin.
	stockWindow = int64(390 * time.Millisecond)
	// longestStep is the distance between frames beyond which it pays to seek.
	longestStep        = int64(time.Second)
	checkpointInterval = int64(5 * time.Second)
)

// Player adds a scene to the frames of one request, which ascend in time.
type Player struct {
	scene   *Scene
	options backend.Options
	keep    func(string) bool
	frames  *frames
	tracks  []*track
	// isSpatial says that there is more to see than cameras.
	isSpatial bool

	// through is the time up to which messages have been taken, once started.
	started bool
	through int64
	visited map[int64]tf.Vector
	tree    message.Tree
	faults  []error
	told    map[string]bool
}

// track is a source as one request has it.
type track struct {
	*source
	streams map[string]string
	// A track has its latest message or the fold of all, which last changed at a time.
	latest  bag.Message
	state   draw.State
	begun   bool
	changed int64
	saved   int64

	// drawing is out of date after until. It was last sent at a time, with data in some streams.
	drawing     draw.Drawing
	until, sent int64
	isSent      bool
	showing     map[string]bool
}

// Play returns a player, which must be closed.
func (s *Scene) Play(options backend.Options) (*Player, error) {
	p := &Player{options: options, keep: options.Filter(), told: map[string]bool{}}
	return p, p.Adopt(s)
}

// Adopt goes on with a later survey of the same recording.
func (p *Player) Adopt(s *Scene) error {
	chosen, err := s.checkedFrames(p.options.Frames)
	if err != nil {
		return err
	}
	if p.scene != nil && p.scene.Layout() == s.Layout() {
		p.scene, p.frames = s, chosen
		for _, k := range p.tracks {
			k.source = s.sources[slices.IndexFunc(s.sources, func(other *source) bool { return other.name == k.name })]
		}
		return nil
	}
	p.Close()
	p.scene, p.frames, p.tracks, p.started, p.visited, p.isSpatial = s, chosen, nil, false, nil, chosen.moves
	for _, source := range s.sources {
		if streams := source.kept(p.keep); len(streams) > 0 {
			p.tracks = append(p.tracks, &track{source: source, streams: streams})
		}
		p.isSpatial = p.isSpatial || !source.isCamera()
	}
	return nil
}

// Close leaves its states for the request that follows on.
func (p *Player) Close() {
	for _, k := range p.tracks {
		if k.state != nil && p.started {
			k.checkpoint(p.through)
		}
	}
}

func (k *track) checkpoint(through int64) {
	most := keptCheckpoints
	if k.drawer.IsMap {
		most = 1
	}
	k.save(checkpoint{through, k.changed, k.state.Clone()}, most)
	k.saved = through
}

func (p *Player) keeps(stream string) bool { return p.keep == nil || p.keep(stream) }

// fail notes a fault, once for each topic and once for each damaged stretch.
func (p *Player) fail(topic string, err error) {
	if errors.Is(err, draw.ErrPartly) {
		return
	} else if topic == "" {
		topic = err.Error()
	} else {
		err = fmt.Errorf("%s: %w", topic, err)
	}
	if !p.told[topic] {
		p.told[topic], p.faults = true, append(p.faults, err)
	}
}

// Faults returns what has gone wrong since the last call.
func (p *Player) Faults() (faults []error) {
	faults, p.faults = p.faults, nil
	return faults
}

// advance takes the messages up to a time.
func (p *Player) advance(ctx context.Context, t int64) {
	if t = min(t, p.scene.recording.End()); p.started && t <= p.through {
		return
	}
	if !p.started || nanos.Between(p.through, t) > longestStep {
		for _, k := range p.tracks {
			p.seek(ctx, k, t)
		}
	} else {
		p.take(ctx, p.tracks, rta.TimeRange{Start: p.through + 1, End: t})
	}
	// A state that lacks messages must not be kept.
	if p.started, p.through = ctx.Err() == nil, t; !p.started {
		return
	}
	for _, k := range p.tracks {
		if k.state != nil && nanos.Between(k.saved, t) >= checkpointInterval {
			k.checkpoint(t)
		}
	}
}

func (p *Player) seek(ctx context.Context, k *track, t int64) {
	if k.drawer.NewState == nil {
		if m, found := p.scene.recording.Latest(ctx, k.has, t); found && (!k.begun || m.Time != k.changed) {
			p.apply(k, m)
		}
		return
	}
	from := int64(math.MinInt64)
	if p.started {
		from = p.through + 1
	} else {
		k.state = k.drawer.NewState()
	}
	if c := k.checkpointBy(t); c.state != nil && c.through >= from {
		k.state, k.begun, k.changed, k.saved, k.drawing, from = c.state.Clone(), true, c.changed, c.through, nil, nanos.Add(c.through, 1)
	}
	if k.drawer.IsMap && from <= t {
		// A whole map makes all that came before it moot.
		isWhole := func(topic *bag.Topic) bool { return k.has(topic) && topic.Name == k.name }
		if m, found := p.scene.recording.Latest(ctx, isWhole, t); found {
			from = max(from, m.Time)
		}
	}
	p.take(ctx, []*track{k}, rta.TimeRange{Start: from, End: t})
}

func (p *Player) take(ctx context.Context, tracks []*track, within rta.TimeRange) {
	if len(tracks) == 0 || within.Empty() {
		return
	}
	trackOf := func(topic *bag.Topic) int {
		return slices.IndexFunc(tracks, func(k *track) bool { return k.has(topic) })
	}
	for m, err := range p.scene.recording.Messages(ctx, func(topic *bag.Topic) bool { return trackOf(topic) >= 0 }, within) {
		if err != nil {
			p.fail("", err)
		} else {
			p.apply(tracks[trackOf(m.Topic)], m)
		}
	}
}

// apply decodes only what adds to a state. Of the rest, only a frame's last message is ever read.
func (p *Player) apply(k *track, m bag.Message) {
	if k.begun, k.changed, k.drawing = true, m.Time, nil; k.state == nil {
		k.latest = m
		return
	}
	v, err := p.scene.decode(m, &p.tree)
	if err == nil {
		err = k.state.Apply(v, m.Time)
	}
	if err != nil {
		p.fail(k.name, err)
	}
}

func (p *Player) redraw(ctx context.Context, k *track, t int64) {
	place := func(frame string, when tf.When) tf.Transform { return p.frames.place(ctx, frame, when) }
	// Seen from the vehicle, a map moves.
	follows := k.drawer.IsMap && p.options.Frames.Fixed != "" && p.frames.fixed == p.frames.vehicle
	if follows {
		place = func(frame string, _ tf.When) tf.Transform { return p.frames.place(ctx, frame, tf.When{Received: t}) }
	}
	key, lasts := drawingKey{k.changed, p.options.Frames}, !follows && !p.scene.isLive && (k.state == nil || k.drawer.IsMap)
	if k.until = math.MaxInt64; lasts {
		if k.drawing = k.recall(key); k.drawing != nil {
			return
		}
	}
	var err error
	if k.state != nil {
		k.drawing, k.until = k.state.Draw(t, place)
	} else if v, decodeErr := p.scene.decode(k.latest, &p.tree); decodeErr != nil {
		k.drawing, err = nil, decodeErr
	} else {
		k.drawing, err = k.drawer.Draw(v, k.latest.Time, place)
	}
	if k.drawing == nil {
		k.drawing = draw.Drawing{}
	}
	if follows {
		k.until = t
	}
	if err != nil {
		p.fail(k.name, err)
	} else if lasts && ctx.Err() == nil {
		k.remember(key, k.drawing)
	}
}

// Overlay puts the scene into an update of the recording's numbers, which it changes. It returns
// an update that must go before that one, or nil.
func (p *Player) Overlay(ctx context.Context, update *xviz.StateUpdate) (persistent *xviz.StateUpdate) {
	if p.scene.IsEmpty() || len(update.Updates) == 0 {
		return nil
	}
	set := &update.Updates[len(update.Updates)-1]
	if !overridesVehicle(p.options) {
		set.Primitives = maps.Clone(set.Primitives)
		maps.DeleteFunc(set.Primitives, func(name string, _ xviz.Primitives) bool { return isGuessedVehicle(name) })
	}
	if update.UpdateType == xviz.Persistent {
		return nil
	} else if set.Primitives == nil {
		set.Primitives = map[string]xviz.Primitives{}
	}
	// What has not changed is not sent in every frame.
	update.UpdateType = xviz.Incremental
	t := rta.RangeOfSeconds(math.Inf(-1), set.Timestamp).End
	p.advance(ctx, t)
	lasting := map[string]xviz.Primitives{}
	for _, k := range p.tracks {
		if k.persistent {
			p.send(ctx, k, t, lasting)
		} else {
			p.send(ctx, k, t, set.Primitives)
		}
	}
	if !overridesVehicle(p.options) {
		p.addVehicle(ctx, set, t)
	}
	if len(lasting) == 0 {
		return nil
	}
	return &xviz.StateUpdate{UpdateType: xviz.Persistent, Updates: []xviz.StreamSet{{Timestamp: set.Timestamp, Primitives: lasting}}}
}

// send adds a track's streams if they have changed, or would leave a stock viewer's window by the next frame.
func (p *Player) send(ctx context.Context, k *track, t int64, into map[string]xviz.Primitives) {
	if !k.begun {
		return
	}
	if k.drawing == nil || t > k.until {
		p.redraw(ctx, k, t)
	} else if k.persistent || float64(nanos.Between(k.sent, t))+1e9/p.options.Rate <= float64(stockWindow) {
		return
	}
	showing := map[string]bool{}
	for suffix, name := range k.streams {
		drawn := k.drawing[suffix]
		// The viewer may hold data from another request. An empty image would crash a stock one.
		if showing[suffix] = drawn.Len() > 0; showing[suffix] || (k.showing[suffix] || !k.isSent) && !k.isCamera() {
			into[name] = drawn
		}
	}
	k.sent, k.isSent, k.showing = t, true, showing
}
