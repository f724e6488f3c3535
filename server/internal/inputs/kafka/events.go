package kafka

import (
	"cmp"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

// maxStandIns bounds a stream's events with no definition, each of which takes a binding.
const maxStandIns = 1000

// eventKey turns an event's id into RTA's pair. It depends on nothing else, so
// a replay, or another recorder, stores the very same event.
func eventKey(id string) (app string, number int32) {
	code, app := aas.SplitIdentifier(id)
	app = cmp.Or(app, rta.DefaultApp)
	if n, err := strconv.ParseUint(code, 16, 16); err == nil && len(code) == 4 && n != 0 {
		return app, int32(n)
	}
	return app, int32(crc32.ChecksumIEEE([]byte(code))>>1 | 1<<30)
}

func addDefinition(config rta.Config, id string, definition aas.EventDefinition) {
	code, _ := aas.SplitIdentifier(id)
	app, number := eventKey(id)
	if config[app] == nil {
		config[app] = &rta.App{}
	}
	config[app].Events = append(config[app].Events, rta.EventDefinition{
		ID: number, Code: code, Description: cmp.Or(definition.Description, code), Priority: definition.Priority,
	})
}

func standInIdentifier(id string) string { return "aas-event-" + dependency.ShortHash([]byte(id)) }

// defineEvents binds a configuration's definitions in place of any stand-ins for them.
func defineEvents(change *store.Change, configuration *aas.Configuration) {
	config := rta.Config{}
	for _, id := range slices.Sorted(maps.Keys(configuration.Events)) {
		addDefinition(config, id, configuration.Events[id])
		change.Unbind = append(change.Unbind, rta.Binding{Identifier: standInIdentifier(id)})
	}
	if len(config) > 0 {
		change.Bind = append(change.Bind, store.BoundConfig{Config: config})
	}
}

// standIns are the ids that a stream has bound a definition for, so that its events keep their names.
type standIns map[string]bool

func (bound standIns) addEvent(change *store.Change, e aas.Event, configurations []*aas.Configuration) {
	event := rta.Event{Time: e.Time, Text: e.Status, Values: e.Values}
	event.App, event.DefinitionID = eventKey(e.ID)
	defines := func(c *aas.Configuration) bool {
		_, ok := c.Events[e.ID]
		return ok
	}
	switch {
	case bound[e.ID] || slices.ContainsFunc(configurations, defines):
	case len(bound) < maxStandIns:
		config := rta.Config{}
		addDefinition(config, e.ID, aas.EventDefinition{})
		change.Bind = append(change.Bind, store.BoundConfig{Identifier: standInIdentifier(e.ID), Config: config})
		bound[e.ID] = true
	default:
		event.Text = e.ID + " " + e.Status
	}
	change.Events = append(change.Events, event)
}
