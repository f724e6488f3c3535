package publish

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
)

// mostListedTexts bounds the texts that a parameter's description explains.
const mostListedTexts = 32

// output is a parameter as it is published.
type output struct {
	identifier string
	decoder    *rta.Decoder
}

type eventSource struct {
	app    string
	number int32
}

type eventOutput struct {
	id         string
	app        *rta.App
	definition *rta.EventDefinition
}

// catalog is a session's configurations in the terms of a stream.
type catalog struct {
	// outputs are keyed by the wire id of the channel that they read.
	outputs       map[uint32][]output
	events        map[eventSource]eventOutput
	feed          aas.Feed
	configuration aas.Configuration
}

func newCatalog(ctx context.Context, reader rta.Reader, bindings []rta.Binding) (*catalog, error) {
	c := &catalog{
		outputs: map[uint32][]output{}, events: map[eventSource]eventOutput{},
		feed:          aas.Feed{Parameters: []aas.FeedParameter{}},
		configuration: aas.Configuration{Parameters: map[string]aas.Parameter{}, Events: map[string]aas.EventDefinition{}},
	}
	for _, binding := range bindings {
		config, err := reader.Config(ctx, binding.Identifier)
		if err != nil {
			return nil, err
		}
		for _, name := range slices.Sorted(maps.Keys(config)) {
			if app := config[name]; app != nil {
				c.addParameters(name, app, binding.ChannelOffset)
				c.addEvents(name, app)
			}
		}
	}
	// The libraries' default, for a session with no periodic channel.
	c.feed.Frequency = cmp.Or(c.feed.Frequency, 100)
	return c, nil
}

// identifier is the reverse of [aas.SplitIdentifier].
func identifier(name, app string) string {
	app = cmp.Or(app, rta.DefaultApp)
	if app == rta.DefaultApp && !strings.Contains(name, ":") {
		return name
	}
	return name + ":" + strings.ReplaceAll(app, ":", "_")
}

func (c *catalog) addParameters(appName string, app *rta.App, offset uint32) {
	groups := map[string]string{}
	addGroups(groups, app.Tree.Groups, "")
	for _, channel := range app.Channels {
		if channel.Interval > 0 {
			c.feed.Frequency = max(c.feed.Frequency, float64(time.Second)/float64(channel.Interval))
		}
	}
	for i := range app.Parameters {
		p := &app.Parameters[i]
		decoder, err := rta.NewDecoder(app, p)
		if err != nil {
			slog.Warn("a parameter is left out, as its values cannot be computed", "parameter", p.ID, "error", err)
			continue
		}
		name := cmp.Or(p.Name, p.ID, "unnamed")
		id := identifier(name, appName)
		// Each of a field's lists of texts has its own numbers, which must not be mixed.
		for n := 2; decoder.IsText() && c.has(id); n++ {
			id = identifier(fmt.Sprintf("%s.%d", name, n), appName)
		}
		for _, channel := range p.Channels {
			c.outputs[channel+offset] = append(c.outputs[channel+offset], output{id, decoder})
		}
		if !c.has(id) {
			c.feed.Parameters = append(c.feed.Parameters, aas.FeedParameter{Identifier: id, Aggregates: "avg"})
			c.configuration.Parameters[id] = describeParameter(app, p, decoder, groups[p.ID])
		}
	}
}

func (c *catalog) has(id string) bool {
	_, ok := c.configuration.Parameters[id]
	return ok
}

func addGroups(paths map[string]string, groups []rta.Group, parent string) {
	for _, group := range groups {
		path := parent + group.ID
		for _, id := range group.Parameters {
			paths[id] = path
		}
		addGroups(paths, group.Groups, path+"/")
	}
}

func describeParameter(app *rta.App, p *rta.Parameter, decoder *rta.Decoder, group string) aas.Parameter {
	d := aas.Parameter{Name: p.Name, Description: p.Description, Unit: decoder.Unit(), Format: decoder.Format(), Group: group}
	if p.Min != 0 || p.Max != 0 {
		d.Physical = &aas.Range{Min: p.Min, Max: p.Max}
	}
	if p.WarnMin != nil && p.WarnMax != nil {
		d.Warning = &aas.Range{Min: *p.WarnMin, Max: *p.WarnMax}
	}
	if !decoder.IsText() {
		return d
	}
	// Streams carry only numbers, so the description says what they stand for.
	d.Format = ""
	for _, conversion := range app.Conversions {
		if conversion.Name == p.Conversion && conversion.Text != nil && len(conversion.Text.Keys) <= mostListedTexts {
			var texts []string
			for _, key := range conversion.Text.Keys {
				texts = append(texts, fmt.Sprintf("%v %s", key, decoder.Text(key)))
			}
			d.Description += " (" + strings.Join(texts, ", ") + ")"
		}
	}
	return d
}

func (c *catalog) addEvents(appName string, app *rta.App) {
	for i := range app.Events {
		definition := &app.Events[i]
		id := identifier(cmp.Or(definition.Code, fmt.Sprintf("%04X", definition.ID)), appName)
		c.events[eventSource{appName, definition.ID}] = eventOutput{id, app, definition}
		c.configuration.Events[id] = aas.EventDefinition{Description: definition.Description, Priority: definition.Priority}
	}
}

func (c *catalog) event(e rta.Event) aas.Event {
	out, defined := c.events[eventSource{e.App, e.DefinitionID}]
	if !defined && e.DefinitionID == 0 {
		out.id = identifier("Note", e.App)
	} else if !defined {
		out.id = identifier(fmt.Sprintf("%04X", e.DefinitionID), e.App)
	}
	return aas.Event{Time: e.Time, ID: out.id, Status: e.Status(out.app, out.definition), Values: e.Values}
}
