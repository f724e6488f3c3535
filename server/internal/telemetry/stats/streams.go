// Package stats computes on every sample of a session's streams, in memory that does not grow with the log.
package stats

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/streamname"
)

// Stream is every parameter with one application and name.
type Stream struct {
	Name, Unit    string
	numbers, text []input
}

// input is one channel of a stream.
type input struct {
	channel uint32
	decoder *rta.Decoder
}

// IsText is false for a stream with both numbers and text, whose text is passed over.
func (s *Stream) IsText() bool { return len(s.numbers) == 0 && len(s.text) > 0 }

func (s *Stream) inputs() []input {
	if s.IsText() {
		return s.text
	}
	return s.numbers
}

// Streams returns those of a session that pass keep. What cannot be read or converted
// is a fault for [salvage.Tolerate].
func Streams(ctx context.Context, reader rta.Reader, session rta.Session, keep func(stream string) bool) ([]*Stream, error) {
	var streams []*Stream
	byName := map[string]*Stream{}
	for _, binding := range session.ConfigBindings {
		config, err := reader.Config(ctx, binding.Identifier)
		if err = salvage.Tolerate(ctx, err); err != nil {
			return nil, err
		}
		for _, appName := range slices.Sorted(maps.Keys(config)) {
			app := cmp.Or(config[appName], &rta.App{})
			for name, p := range streamname.All(appName, app) {
				if !keep(name) {
					continue
				}
				decoder, err := rta.NewDecoder(app, p)
				if err != nil {
					if err = salvage.Tolerate(ctx, fmt.Errorf("%s is left out: %w", name, err)); err != nil {
						return nil, err
					}
					continue
				}
				if byName[name] == nil {
					byName[name] = &Stream{Name: name}
					streams = append(streams, byName[name])
				}
				byName[name].add(p, decoder, binding.ChannelOffset)
			}
		}
	}
	return streams, nil
}

func (s *Stream) add(p *rta.Parameter, decoder *rta.Decoder, offset uint32) {
	s.Unit = cmp.Or(decoder.Unit(), s.Unit)
	inputs := &s.numbers
	if decoder.IsText() {
		inputs = &s.text
	}
	for _, channel := range p.Channels {
		// A later configuration may declare a channel again.
		*inputs = slices.DeleteFunc(*inputs, func(in input) bool { return in.channel == channel+offset })
		*inputs = append(*inputs, input{channel + offset, decoder})
	}
}

// scan visits the streams' samples in ascending runs, which come in any order. A stream that is nil is not read.
func scan(ctx context.Context, reader rta.Reader, streams []*Stream, within rta.TimeRange, visit func(stream int, times []int64, values []float64)) error {
	type outlet struct {
		stream  int
		decoder *rta.Decoder
	}
	outlets := map[uint32][]outlet{}
	for i, s := range streams {
		if s == nil {
			continue
		}
		for _, in := range s.inputs() {
			outlets[in.channel] = append(outlets[in.channel], outlet{i, in.decoder})
		}
	}
	if len(outlets) == 0 || within.Empty() {
		return nil
	}
	var values []float64
	for column, err := range reader.Samples(ctx, slices.Sorted(maps.Keys(outlets)), within) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for _, o := range outlets[column.Channel] {
			values = o.decoder.AppendValues(values[:0], column)
			visit(o.stream, column.Times, values)
		}
	}
	return nil
}
