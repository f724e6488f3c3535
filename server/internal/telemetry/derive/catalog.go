package derive

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/streamname"
)

// Catalog finds a session's channels by the names that formulas use. It is read-only.
type Catalog struct {
	bindings []rta.Binding
	// complete says that every configuration could be read.
	complete bool
	// streams is by name, without the prefix that all have.
	streams map[string]*stream
	// byEnding is by the last level of the name, and byID by a parameter's id.
	byEnding, byID map[string][]*stream
}

// stream is every parameter with one application and name.
type stream struct {
	name  string
	parts []part
}

type part struct {
	app       *rta.App
	parameter *rta.Parameter
	offset    uint32
}

// ReadCatalog returns the catalog of a session. That is the previous one, which may be nil, if it still holds.
func ReadCatalog(ctx context.Context, reader rta.Reader, session rta.Session, previous *Catalog) (*Catalog, error) {
	if previous != nil && previous.complete && slices.Equal(previous.bindings, session.ConfigBindings) {
		return previous, nil
	}
	c := &Catalog{bindings: session.ConfigBindings, streams: map[string]*stream{}, byEnding: map[string][]*stream{}, byID: map[string][]*stream{}}
	var unread []error
	for _, binding := range session.ConfigBindings {
		config, err := reader.Config(ctx, binding.Identifier)
		if err != nil {
			unread = append(unread, err)
		}
		for _, name := range slices.Sorted(maps.Keys(config)) {
			if app := config[name]; app != nil {
				c.addApp(name, app, binding.ChannelOffset)
			}
		}
	}
	if len(unread) > 0 && len(unread) == len(session.ConfigBindings) {
		return nil, unread[0]
	}
	c.complete = len(unread) == 0
	return c, ctx.Err()
}

func (c *Catalog) addApp(appName string, app *rta.App, offset uint32) {
	for name, p := range streamname.All(appName, app) {
		name = strings.TrimPrefix(name, names.TelemetryPrefix)
		s := c.streams[name]
		if s == nil {
			s = &stream{name: name}
			c.streams[name], c.byEnding[ending(name)], c.byID[p.ID] = s, append(c.byEnding[ending(name)], s), append(c.byID[p.ID], s)
		}
		s.parts = append(s.parts, part{app, p, offset})
	}
}

func ending(name string) string { return name[strings.LastIndex(name, "/")+1:] }

// find returns the streams that a name may mean: the one with that whole name, or those whose
// names end in its levels. A dot may stand for a slash, which a bare name cannot hold.
func (c *Catalog) find(name string) (found []*stream) {
	if whole, prefixed := strings.CutPrefix(name, names.TelemetryPrefix); prefixed && c.streams[whole] != nil {
		return []*stream{c.streams[whole]}
	}
	for spelling := name; ; spelling = strings.Replace(spelling, ".", "/", 1) {
		if s := c.streams[spelling]; s != nil {
			return []*stream{s}
		}
		for _, s := range c.byEnding[ending(spelling)] {
			if strings.HasSuffix(s.name, "/"+spelling) {
				found = append(found, s)
			}
		}
		if len(found) > 0 {
			return found
		}
		if !strings.Contains(spelling, ".") {
			return c.byID[name]
		}
	}
}

// Channels returns every wire id.
func (c *Catalog) Channels() (ids []uint32) {
	for _, s := range c.streams {
		for _, p := range s.parts {
			for _, id := range p.parameter.Channels {
				ids = append(ids, id+p.offset)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
