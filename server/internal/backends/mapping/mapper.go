// Package mapping turns a telemetry session into XVIZ, on demand. Logs and live
// sessions share one [framer]; they differ in where its samples come from and
// in what decides that a frame is due.
package mapping

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
)

// The streams that are made from a session as a whole.
const (
	shapeStream     = "/vehicle/shape"
	trailStream     = "/vehicle/trail"
	outlineStream   = "/track/outline"
	lapNumberStream = "/lap/number"
	lapTimeStream   = "/lap/time"
	lapsStream      = "/laps"
	eventsStream    = "/events"
)

// A schema of 50,000 parameters takes some 20 MB, and a place 25 KB.
const (
	cachedSchemas = 16
	cachedPlaces  = 256
)

// Mapper remembers what is costly to learn of a session. It is safe for concurrent use.
type Mapper struct {
	log     *slog.Logger
	schemas *lru.Cache[string, *schema]
	places  *lru.Cache[string, *place]
}

// New returns a mapper that logs the parameters which it cannot convert.
func New(log *slog.Logger) *Mapper {
	// Only a size below 1 is an error.
	schemas, _ := lru.New[string, *schema](cachedSchemas)
	places, _ := lru.New[string, *place](cachedPlaces)
	return &Mapper{log, schemas, places}
}

// View is a session as it stood at one moment, seen through one set of options.
type View struct {
	mapper  *Mapper
	reader  rta.Reader
	session rta.Session
	options backend.Options
	schema  *schema
	grid    grid
	// streams holds those that pass the filter.
	streams []*stream
	filter  func(string) bool
	// axes is nil for a session with no position.
	axes *axes
	// growing says that more may come: the session is open, or was when a viewer joined.
	growing bool
	// budget is the samples to read at once.
	budget int
}

// View looks at a session as it stands now.
func (m *Mapper) View(ctx context.Context, reader rta.Reader, options backend.Options) (*View, error) {
	session, err := reader.Session(ctx)
	if err != nil {
		return nil, err
	}
	return m.viewOf(ctx, reader, session, options)
}

func (m *Mapper) viewOf(ctx context.Context, reader rta.Reader, session rta.Session, options backend.Options) (*View, error) {
	schema, err := m.schemaOf(ctx, reader, session)
	if err != nil {
		return nil, err
	}
	v := &View{
		mapper: m, reader: reader, session: session, options: options, schema: schema,
		grid: newGrid(session, options.Rate), streams: schema.streams, filter: options.Filter(), budget: windowSamples,
		growing: session.State.Live(),
	}
	if v.filter != nil {
		v.streams = slices.DeleteFunc(slices.Clone(v.streams), func(s *stream) bool { return !v.filter(s.name) })
	}
	// An open session may yet declare the parameters that the options name.
	if v.axes, err = findAxes(schema, options.Position); err != nil && !session.State.Live() {
		return nil, err
	}
	return v, nil
}

func (m *Mapper) schemaOf(ctx context.Context, reader rta.Reader, session rta.Session) (*schema, error) {
	key := fmt.Sprintf("%q %v", session.Identity, session.ConfigBindings)
	if cached, ok := m.schemas.Get(key); ok {
		return cached, nil
	}
	s, err := readSchema(ctx, reader, session.ConfigBindings)
	if err != nil {
		return nil, err
	}
	s.key = key
	if len(s.warnings) > 0 {
		m.log.Warn("part of a session cannot be shown", "session", session.Identity,
			"problems", len(s.warnings), "first", s.warnings[0])
	}
	if s.complete {
		m.schemas.Add(key, s)
	}
	return s, nil
}

func (v *View) keeps(stream string) bool { return v.filter == nil || v.filter(stream) }

// refusal explains the parameters that were asked for and cannot be converted.
// With no filter the metadata's warnings do that, unless nothing else is left.
func (v *View) refusal() error {
	const mostNamed = 5
	if v.filter == nil && len(v.streams) > 0 {
		return nil
	}
	var causes []error
	for _, r := range v.schema.refused {
		if v.keeps(r.stream) && len(causes) < mostNamed {
			causes = append(causes, r.cause)
		}
	}
	return errors.Join(causes...)
}
