package robot

import (
	"context"
	"errors"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/scene"
	"github.com/xvizd/xvizd/xviz"
)

// List returns nothing.
func (r *Running) List(context.Context) ([]backend.Entry, error) { return nil, nil }

// Open opens the robot's log, which has a name once the robot has.
func (r *Running) Open(ctx context.Context, name string) (backend.Log, error) {
	r.mu.Lock()
	isOwn := name == r.name && name != ""
	r.mu.Unlock()
	if !isOwn {
		return nil, backend.ErrNotFound
	}
	numbers, err := r.options.Numbers().Open(ctx, name)
	if err != nil {
		return nil, err
	}
	return &runningLog{numbers, r}, nil
}

// runningLog is the log of a robot's numbers, with the scene over its last seconds.
type runningLog struct {
	backend.Log
	robot *Running
}

func (l *runningLog) Metadata(ctx context.Context, options backend.Options) (backend.Frame, error) {
	if options.Filter() == nil {
		l.robot.sample(ctx)
	}
	frame, err := l.Log.Metadata(ctx, options)
	if err != nil {
		return frame, err
	}
	return frame, describe(frame, l.robot.scene.Load(), options)
}

func (l *runningLog) Updates(ctx context.Context, options backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	// A log that grows has no last frame to be added.
	return play(ctx, l.robot.scene.Load(), options, start, math.Inf(-1), func(ctx context.Context) iter.Seq2[backend.Frame, error] {
		return l.Log.Updates(ctx, options, start, end)
	})
}

func (l *runningLog) StateAt(ctx context.Context, options backend.Options, at float64) (*xviz.StateUpdate, error) {
	return stateAt(ctx, l.robot.scene.Load(), options, func(ctx context.Context) (*xviz.StateUpdate, error) { return l.Log.StateAt(ctx, options, at) })
}

func (l *runningLog) Follow(ctx context.Context, options backend.Options) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		follower, ok := l.Log.(backend.Follower)
		player, err := l.robot.scene.Load().Play(options)
		if !ok {
			err = errors.New("another log hides the robot's numbers: give the robot another name")
		}
		if err != nil {
			yield(backend.Frame{}, err)
			return
		}
		defer player.Close()
		defer l.robot.watch(options)()
		f := &following{options: options, keep: options.Filter(), player: player, yield: yield}
		if len(options.Streams) > 0 {
			options.Streams = append(slices.Clone(options.Streams), names.TelemetryPrefix+countChannel)
		}
		for frame, err := range follower.Follow(ctx, options) {
			if err != nil && !yield(frame, err) || err == nil && !f.pass(ctx, frame, l.robot.scene.Load()) {
				return
			}
		}
	}
}

// following lays a scene that changes over the live frames of the numbers.
type following struct {
	options backend.Options
	keep    func(string) bool
	player  *scene.Player
	yield   func(backend.Frame, error) bool
	// numbers is their last metadata, and scene the last that the player was given.
	numbers *xviz.Metadata
	scene   *scene.Scene
}

// pass reports false if the viewers have gone.
func (f *following) pass(ctx context.Context, frame backend.Frame, current *scene.Scene) bool {
	metadata, isMetadata := frame.Message.(*xviz.Metadata)
	if isMetadata {
		f.numbers = metadata.Filter(f.keep)
	}
	changed := isMetadata || f.numbers != nil && current != f.scene && current.Layout() != f.scene.Layout()
	if current != f.scene {
		if err := f.player.Adopt(current); err != nil {
			return f.yield(backend.Frame{}, err)
		}
		f.scene = current
	}
	if changed && !f.announce() {
		return false
	}
	if update, ok := frame.Message.(*xviz.StateUpdate); ok {
		frame.Message = update.Filter(f.keep)
		return overlay(ctx, f.player, frame, f.yield)
	}
	return true
}

func (f *following) announce() bool {
	m := *f.numbers
	m.Streams, m.UIConfig, m.LogInfo.Extra = maps.Clone(m.Streams), maps.Clone(m.UIConfig), maps.Clone(m.LogInfo.Extra)
	frame := backend.Frame{Message: &m, Filtered: true}
	return f.yield(frame, describe(frame, f.scene, f.options))
}
