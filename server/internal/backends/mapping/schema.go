package mapping

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/telemetry/streamname"
)

// schema is what a session's configurations mean in XVIZ. It is read-only.
type schema struct {
	key     string
	streams []*stream
	byName  map[string]*stream
	events  map[eventKind]eventDefinition
	refused []refusal
	// warnings holds whatever is missing or in doubt.
	warnings []string
	// complete says that every configuration could be read.
	complete bool
	// found is the position that names and units give away.
	found *axes
}

// stream is a time series, made of every parameter with one application and name.
type stream struct {
	name, app string
	// parameter is the latest description, with its unit and format resolved.
	parameter rta.Parameter
	group     string
	text      bool
	inputs    []input
}

// input is one channel of a stream.
type input struct {
	channel uint32
	decoder *rta.Decoder
}

type refusal struct {
	stream string
	cause  error
}

// An event names its application, but not always.
type eventKind struct {
	app string
	id  int32
}

type eventDefinition struct {
	app *rta.App
	*rta.EventDefinition
}

// StreamName returns the stream that carries an application's parameter.
func StreamName(app, parameter string) string { return streamname.Of(app, parameter) }

func readSchema(ctx context.Context, reader rta.Reader, bindings []rta.Binding) (*schema, error) {
	s := &schema{byName: map[string]*stream{}, events: map[eventKind]eventDefinition{}}
	var unread []error
	for _, binding := range bindings {
		config, err := reader.Config(ctx, binding.Identifier)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			unread = append(unread, err)
			s.warnings = append(s.warnings, err.Error())
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(config)) {
			if app := config[name]; app != nil {
				s.addApp(name, app, binding.ChannelOffset)
			}
		}
	}
	if len(unread) > 0 && len(unread) == len(bindings) {
		return nil, unread[0]
	}
	s.complete = len(unread) == 0
	s.found = guessAxes(s.streams)
	return s, nil
}

func (s *schema) addApp(appName string, app *rta.App, offset uint32) {
	groups := map[string]string{}
	fileGroups(groups, "", app.Tree.Groups)
	uncarried := uncarriedChannels(app)
	for name, p := range streamname.All(appName, app) {
		decoder, err := rta.NewDecoder(app, p)
		if err != nil {
			s.refused = append(s.refused, refusal{name, fmt.Errorf("%s is left out: %w", name, err)})
			s.warnings = append(s.warnings, s.refused[len(s.refused)-1].cause.Error())
			continue
		}
		if warning := decoder.Warning(); warning != "" {
			s.warnings = append(s.warnings, name+": "+warning)
		}
		for _, id := range p.Channels {
			if kind, ok := uncarried[id]; ok {
				s.warnings = append(s.warnings, fmt.Sprintf("%s: RTA carries no samples of its channel %d, which is %q", name, id, kind))
			}
		}
		s.streamNamed(name, appName).add(p, decoder, groups[p.ID], offset)
	}
	for i := range app.Events {
		definition := eventDefinition{app, &app.Events[i]}
		s.events[eventKind{appName, definition.ID}] = definition
		if _, taken := s.events[eventKind{"", definition.ID}]; !taken {
			s.events[eventKind{"", definition.ID}] = definition
		}
	}
}

// uncarriedChannels returns the source or type of the channels that RTA can declare, but not send.
func uncarriedChannels(app *rta.App) map[uint32]string {
	kinds := map[uint32]string{}
	for _, channel := range app.Channels {
		if wire.KindOf(channel.Source.Canonical()) == 0 {
			kinds[channel.ID] = string(channel.Source)
		} else if cmp.Or(channel.Type, rta.F64).Width() == 0 {
			kinds[channel.ID] = string(channel.Type)
		}
	}
	return kinds
}

func (s *schema) streamNamed(name, app string) *stream {
	if s.byName[name] == nil {
		s.byName[name] = &stream{name: name, app: app}
		s.streams = append(s.streams, s.byName[name])
	}
	return s.byName[name]
}

func (s *stream) add(p *rta.Parameter, decoder *rta.Decoder, group string, offset uint32) {
	unit := cmp.Or(decoder.Unit(), s.parameter.Unit)
	s.parameter, s.group = *p, cmp.Or(group, s.group)
	s.parameter.Unit, s.parameter.Format = unit, decoder.Format()
	s.text = s.text || decoder.IsText()
	for _, channel := range p.Channels {
		s.inputs = append(s.inputs, input{channel + offset, decoder})
	}
}

// summarizable reports whether a source's raw extremes are the stream's.
func (s *stream) summarizable() bool {
	return !s.text && len(s.inputs) == 1 && s.inputs[0].decoder.KeepsExtremes()
}

// fileGroups notes the path of the first group that holds each parameter.
func fileGroups(paths map[string]string, parent string, groups []rta.Group) {
	for _, group := range groups {
		path := strings.TrimPrefix(parent+"/"+cmp.Or(group.ID, group.Description), "/")
		for _, id := range group.Parameters {
			paths[id] = cmp.Or(paths[id], path)
		}
		fileGroups(paths, path, group.Groups)
	}
}
