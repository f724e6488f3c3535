package combine

import (
	"fmt"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

// slot is one session's place in a merged reader.
type slot struct {
	// The session's wire ids 0 to size-1 become base to base+size-1.
	base uint32
	size uint64
	// tag goes before the identifiers of its configurations, whose content may
	// differ from that of another slot's with the same identifier.
	tag string
	// name, unless empty, goes before the names of its applications.
	name string
}

// inner picks the merged wire ids that are the slot's, as its session knows them.
func (s slot) inner(channels []uint32) []uint32 {
	var own []uint32
	for _, id := range channels {
		if id >= s.base && uint64(id-s.base) < s.size {
			own = append(own, id-s.base)
		}
	}
	return own
}

func (s slot) outerColumns(columns []rta.Column) []rta.Column {
	moved := make([]rta.Column, 0, len(columns))
	for _, column := range columns {
		if uint64(column.Channel) < s.size {
			column.Channel += s.base
			moved = append(moved, column)
		}
	}
	return moved
}

func (s slot) outerBindings(session rta.Session) ([]rta.Binding, error) {
	bindings := make([]rta.Binding, len(session.ConfigBindings))
	for i, b := range session.ConfigBindings {
		if uint64(b.ChannelOffset) >= s.size {
			return nil, fmt.Errorf("session %q has a channel offset of %d, and only offsets below %d can be merged with another session's",
				session.Identity, b.ChannelOffset, s.size)
		}
		bindings[i] = rta.Binding{Identifier: s.tag + b.Identifier, ChannelOffset: s.base + b.ChannelOffset}
	}
	return bindings, nil
}

func (s slot) innerIdentifier(identifier string) (string, bool) {
	return strings.CutPrefix(identifier, s.tag)
}

func (s slot) outerApp(app string) string {
	switch {
	case s.name == "":
		return app
	case app == rta.DefaultApp || app == "":
		return s.name
	}
	return s.name + "/" + app
}

func (s slot) outerConfig(config rta.Config) rta.Config {
	if s.name == "" {
		return config
	}
	renamed := make(rta.Config, len(config))
	for name, app := range config {
		renamed[s.outerApp(name)] = app
	}
	return renamed
}

func (s slot) outerEvent(event rta.Event) rta.Event {
	event.App = s.outerApp(event.App)
	return event
}
