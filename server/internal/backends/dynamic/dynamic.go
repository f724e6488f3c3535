// Package dynamic serves telemetry sessions as XVIZ logs.
package dynamic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"slices"

	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/mapping"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
	"github.com/xvizd/xvizd/xviz"
)

type sessions struct {
	source rta.Source
	mapper *mapping.Mapper
	own    []Derived
}

// New returns a backend with a log for each of the source's sessions.
func New(source rta.Source, logger *slog.Logger, own ...Derived) backend.Backend {
	return &sessions{source, mapping.New(logger), own}
}

func (s *sessions) List(ctx context.Context) ([]backend.Entry, error) {
	all, err := s.source.Sessions(ctx)
	entries := make([]backend.Entry, len(all))
	for i, session := range all {
		entries[i] = entryOf(session)
	}
	return entries, err
}

func entryOf(session rta.Session) backend.Entry {
	entry := backend.Entry{
		Name: session.Identity, Kind: backend.Dynamic, State: string(cmp.Or(session.State, rta.Unknown)), Live: session.State.Live(),
		Date: session.Timestamp, Laps: len(session.Laps), Details: session.Details, Alternates: session.Alternates,
	}
	if session.Identifier != session.Identity {
		entry.Title = session.Identifier
	}
	// In any other state the key is a producer's own.
	if session.State == rta.Failed {
		entry.Error, _ = session.Details[rta.DetailError].(string)
	} else if session.State.Finished() && session.Spans != nil && len(session.Spans)+len(session.Children)+len(session.Alternates) == 0 {
		entry.Error = "the recording is empty: it ended with no samples or events"
	}
	if extent, ok := mapping.Extent(session); ok {
		entry.StartTime, entry.EndTime = new(rta.Seconds(extent.Start)), new(rta.Seconds(extent.End))
	}
	return entry
}

func (s *sessions) Open(ctx context.Context, name string) (backend.Log, error) {
	if name == "" {
		return nil, backend.ErrNotFound
	}
	// Each later read reports the damage that it meets.
	ctx = salvage.With(ctx, func(error) {})
	reader, err := combine.Tree(ctx, s.source, name, nil)
	if errors.Is(err, rta.ErrNotFound) {
		return nil, fmt.Errorf("%w: %q", backend.ErrNotFound, name)
	} else if err != nil {
		return nil, err
	}
	session, err := reader.Session(ctx)
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	return &log{sessions: s, reader: reader, entry: entryOf(session)}, nil
}

// log is a session with its default children.
type log struct {
	*sessions
	reader rta.Reader
	entry  backend.Entry
	cache  derive.Cache
}

func (l *log) Entry() backend.Entry { return l.entry }

func (l *log) Close() error { return l.reader.Close() }

// withReader calls use on the session with the children and derived channels that the options ask for.
func (l *log) withReader(ctx context.Context, options backend.Options, use func(rta.Reader) error) (err error) {
	reader := l.reader
	if options.Children != nil {
		if reader, err = combine.Tree(ctx, l.source, l.entry.Name, options.Children); err != nil {
			return err
		}
		defer reader.Close()
	}
	derived, err := l.derive(ctx, reader, options)
	if err != nil {
		return err
	}
	return use(derived)
}

func (l *log) withView(ctx context.Context, options backend.Options, use func(*mapping.View, []derive.Mistake) error) error {
	return l.withReader(ctx, options, func(reader rta.Reader) error {
		view, err := l.mapper.View(ctx, reader, options)
		if err != nil {
			return err
		}
		return use(view, mistakesOf(reader))
	})
}

func (l *log) Metadata(ctx context.Context, options backend.Options) (frame backend.Frame, err error) {
	ctx, damage := salvaging(ctx)
	err = l.withView(ctx, options, func(view *mapping.View, mistakes []derive.Mistake) error {
		// An open session may yet declare the channels that a formula names.
		if err := viewersOwn(mistakes); err != nil && !l.entry.Live {
			return err
		}
		metadata, err := view.Metadata(ctx)
		if err == nil {
			for len(damage) > 0 {
				warn(metadata, <-damage)
			}
			describeMistakes(metadata, mistakes)
			frame = frameOf(metadata)
		}
		return err
	})
	return frame, err
}

func (l *log) StateAt(ctx context.Context, options backend.Options, at float64) (state *xviz.StateUpdate, err error) {
	err = l.withView(ctx, options, func(view *mapping.View, _ []derive.Mistake) (err error) {
		state, err = view.StateAt(ctx, at)
		return err
	})
	return state, err
}

func (l *log) Updates(ctx context.Context, options backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		ctx, damage := salvaging(ctx)
		err := l.withView(ctx, options, func(view *mapping.View, mistakes []derive.Mistake) error {
			if err := viewersOwn(mistakes); err != nil && !yield(backend.Frame{}, err) {
				return nil
			}
			relay(view.Updates(ctx, start, end), func(frame backend.Frame, err error) bool {
				for len(damage) > 0 {
					if !yield(backend.Frame{}, <-damage) {
						return false
					}
				}
				return yield(frame, err)
			})
			return nil
		})
		if err != nil {
			yield(backend.Frame{}, err)
		}
	}
}

func (l *log) Follow(ctx context.Context, options backend.Options) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		err := l.withReader(ctx, options, func(reader rta.Reader) error {
			relay(l.mapper.Follow(ctx, reader, options), withMistakes(reader, yield))
			return nil
		})
		if err != nil {
			yield(backend.Frame{}, err)
		}
	}
}

func warn(metadata *xviz.Metadata, warning error) {
	warnings, _ := metadata.LogInfo.Extra["warnings"].([]string)
	metadata.LogInfo.Extra["warnings"] = append(slices.Clip(warnings), warning.Error())
}

// salvaging lets reads go on past damage, which waits in the channel to be reported.
func salvaging(ctx context.Context) (context.Context, <-chan error) {
	const mostWaiting = 100
	damage := make(chan error, mostWaiting)
	return salvage.With(ctx, func(fault error) {
		select {
		case damage <- fault:
		default:
		}
	}), damage
}

func relay[M xviz.Message](messages iter.Seq2[M, error], yield func(backend.Frame, error) bool) {
	for message, err := range messages {
		var frame backend.Frame
		if err == nil {
			frame = frameOf(message)
		}
		if !yield(frame, err) {
			return
		}
	}
}

func frameOf(message xviz.Message) backend.Frame {
	frame := backend.Frame{Message: message, Filtered: true}
	if update, ok := message.(*xviz.StateUpdate); ok {
		_, frame.Time = update.TimeBounds()
	}
	return frame
}
