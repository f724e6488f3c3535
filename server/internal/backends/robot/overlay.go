package robot

import (
	"context"
	"errors"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/scene"
	"github.com/xvizd/xvizd/xviz"
)

// This file lays a scene over the frames that the dynamic backend makes of the numbers.

const (
	// framesInFlight is how many frames a request holds at once: read, drawn and encoded.
	framesInFlight = 6
	// numbersBytes is the part of a scene's reservation that its numbers get.
	numbersBytes = 8 << 20
)

// reserve takes one reservation for a scene and its numbers, as a request must not wait for a second.
func reserve(ctx context.Context, s *scene.Scene, options backend.Options) (_ context.Context, release func(), err error) {
	if !s.Shows(options.Filter()) {
		return ctx, func() {}, nil
	}
	release, err = memory.AccountOf(ctx).Reserve(ctx, framesInFlight*s.FrameBytes()+numbersBytes/2)
	return memory.With(ctx, &memory.Account{Budget: memory.NewBudget(numbersBytes, time.Minute)}), release, err
}

// describe adds a scene, and the warnings in the numbers' details, to their metadata.
func describe(frame backend.Frame, s *scene.Scene, options backend.Options) error {
	m, ok := frame.Message.(*xviz.Metadata)
	if !ok {
		return errors.New("the numbers have no metadata")
	}
	if err := s.Describe(m, options); err != nil {
		return err
	}
	warnings, _ := m.LogInfo.Extra["warnings"].([]string)
	details, _ := m.LogInfo.Extra["details"].(map[string]any)
	if text, _ := details[bag.DetailWarning].(string); text != "" {
		rest := map[string]any{}
		for key, value := range details {
			if key != bag.DetailWarning {
				rest[key] = value
			}
		}
		// What cannot be decoded need not also be said to be undrawn.
		warnings = slices.DeleteFunc(slices.Clone(warnings), func(warning string) bool {
			topic, _, undrawn := strings.Cut(warning, " cannot be drawn")
			return undrawn && strings.Contains("\n"+text, "\n"+topic+" cannot be decoded")
		})
		m.LogInfo.Extra["details"], m.LogInfo.Extra["warnings"] = rest, append(strings.Split(text, "\n"), warnings...)
	}
	return nil
}

// overlay yields a frame with the scene, after what must go before it. It reports false if the viewer has gone.
func overlay(ctx context.Context, player *scene.Player, frame backend.Frame, yield func(backend.Frame, error) bool) bool {
	if update, ok := frame.Message.(*xviz.StateUpdate); ok {
		persistent := player.Overlay(ctx, update)
		if ctx.Err() != nil {
			return false
		}
		for _, fault := range player.Faults() {
			if !yield(backend.Frame{}, fault) {
				return false
			}
		}
		if persistent != nil && !yield(backend.Frame{Time: frame.Time, Message: persistent, Filtered: true}, nil) {
			return false
		}
	}
	return yield(frame, nil)
}

func emptyFrame(at float64) backend.Frame {
	return backend.Frame{Time: at, Message: &xviz.StateUpdate{Updates: []xviz.StreamSet{{Timestamp: at}}}, Filtered: true}
}

// play lays a scene over the frames of a request. Where those stop short of its end one
// more is added, so that a replay up to any time equals the state at that time.
func play(ctx context.Context, s *scene.Scene, options backend.Options, start, end float64, numbers func(context.Context) iter.Seq2[backend.Frame, error]) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		player, err := s.Play(options)
		release := func() {}
		if err == nil {
			ctx, release, err = reserve(ctx, s, options)
		}
		if err != nil {
			yield(backend.Frame{}, err)
			return
		}
		defer release()
		defer player.Close()
		last := math.Inf(-1)
		for frame, err := range numbers(ctx) {
			if err != nil && !yield(frame, err) || err == nil && !overlay(ctx, player, frame, yield) {
				return
			} else if err == nil {
				last = frame.Time
			}
		}
		if start <= end && last < end && s.Shows(options.Filter()) && ctx.Err() == nil {
			overlay(ctx, player, emptyFrame(end), yield)
		}
	}
}

// stateAt lays a scene over the state of the numbers, which holds the time.
func stateAt(ctx context.Context, s *scene.Scene, options backend.Options, numbers func(context.Context) (*xviz.StateUpdate, error)) (*xviz.StateUpdate, error) {
	player, err := s.Play(options)
	if err != nil {
		return nil, err
	}
	defer player.Close()
	outer := ctx
	ctx, release, err := reserve(ctx, s, options)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(outer, release)
	update, err := numbers(ctx)
	if update == nil || len(update.Updates) == 0 {
		return update, err
	}
	var state xviz.State
	if persistent := player.Overlay(ctx, update); persistent != nil {
		state.Apply(persistent)
	}
	state.Apply(update)
	return state.Snapshot(update.Updates[0].Timestamp), errors.Join(append(player.Faults(), err, ctx.Err())...)
}
