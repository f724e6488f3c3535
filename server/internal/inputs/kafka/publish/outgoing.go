package publish

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

const (
	// messageBytes keeps a message well under the brokers' default limit of 1 MB.
	messageBytes = 512 << 10
	// sampleBytes is the most that a time and a value take as text, and seriesBytes what surrounds them.
	sampleBytes = 48
	seriesBytes = 64
	storeTime   = time.Minute
)

// outgoing turns a session's parts into one stream's messages.
type outgoing struct {
	*producer
	dependencies dependency.Store
	reader       rta.Reader

	catalog  *catalog
	channels []uint32
	bindings []rta.Binding
	laps     []rta.Lap
	sentLaps map[int64]string
	samples  int64

	message aas.Samples
	size    int
	listed  map[string]bool

	// mu guards the description, which the heartbeat reads.
	mu          sync.Mutex
	description aas.Session
}

// reads reports whether the catalog is that of these bindings.
func (o *outgoing) reads(bindings []rta.Binding) bool {
	return o.catalog != nil && slices.Equal(o.bindings, bindings)
}

// describe takes the session as it now stands, and stores its documents if they have changed.
func (o *outgoing) describe(ctx context.Context, session rta.Session) error {
	if err := o.sendSamples(); err != nil {
		return err
	}
	var ids map[string][]string
	if !o.reads(session.ConfigBindings) {
		var err error
		if ids, err = o.storeDocuments(ctx, session.ConfigBindings); err != nil {
			return err
		}
	}
	o.laps = session.Laps
	o.mu.Lock()
	defer o.mu.Unlock()
	d := &o.description
	if ids != nil {
		d.Dependencies = ids
	}
	d.Identifier, d.Quality, d.Details = session.Identifier, session.Quality, map[string]string{}
	for key, value := range session.Details {
		d.Details[key] = fmt.Sprint(value)
	}
	if d.Start.IsZero() && session.TimeRange != nil {
		d.Start = time.Unix(0, session.TimeRange.Start)
	}
	return nil
}

func (o *outgoing) storeDocuments(ctx context.Context, bindings []rta.Binding) (map[string][]string, error) {
	c, err := newCatalog(ctx, o.reader, bindings)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, storeTime)
	defer cancel()
	format := aas.Format{Feeds: map[string]aas.Feed{"": c.feed}}
	ids := map[string][]string{}
	for kind, document := range map[string][]byte{aas.DependencyFormat: format.Append(nil), aas.DependencyConfiguration: c.configuration.Append(nil)} {
		id, err := o.dependencies.Put(ctx, kind, document)
		if err != nil {
			return nil, fmt.Errorf("storing the %s: %w", kind, err)
		}
		ids[kind] = []string{id}
	}
	o.catalog, o.bindings, o.channels = c, bindings, slices.Sorted(maps.Keys(c.outputs))
	o.message.Format = ids[aas.DependencyFormat][0]
	return ids, nil
}

// beat sends the description, in a new state unless that is empty.
func (o *outgoing) beat(state rta.State) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.description.Heartbeat = time.Now(); state != "" {
		o.description.State = state
	}
	return o.send(aas.TypeSession, o.description.Append(nil))
}

// addColumn adds the values of each parameter that reads a channel.
func (o *outgoing) addColumn(column rta.Column) error {
	const most = messageBytes / sampleBytes
	for first := 0; first < column.Len(); first += most {
		part := column.Slice(first, min(first+most, column.Len()))
		for _, out := range o.catalog.outputs[column.Channel] {
			size := seriesBytes + len(out.identifier) + sampleBytes*part.Len()
			if o.listed[out.identifier] || o.size+size > messageBytes {
				if err := o.sendSamples(); err != nil {
					return err
				}
			}
			o.message.Parameters = append(o.message.Parameters, aas.Series{
				Identifier: out.identifier, Times: slices.Clone(part.Times), Values: out.decoder.AppendValues(nil, part),
			})
			o.listed[out.identifier], o.size, o.samples = true, o.size+size, o.samples+int64(part.Len())
		}
	}
	return nil
}

func (o *outgoing) sendSamples() error {
	if len(o.message.Parameters) == 0 {
		return nil
	}
	value := o.message.Append(nil)
	o.message.Parameters, o.size = o.message.Parameters[:0], 0
	clear(o.listed)
	return o.send(aas.TypeSamples, value)
}

func (o *outgoing) sendEvent(event rta.Event) error {
	message := o.catalog.event(event)
	return o.send(aas.TypeEvent, message.Append(nil))
}

// reach sends what is gathered, and the laps that start by a time.
func (o *outgoing) reach(t int64) error {
	o.mu.Lock()
	if d := &o.description; !d.Start.IsZero() {
		d.Duration = max(d.Duration, time.Unix(0, t).Sub(d.Start))
	}
	o.mu.Unlock()
	if err := o.sendSamples(); err != nil {
		return err
	}
	return o.sendLaps(t)
}

func (o *outgoing) sendLaps(upTo int64) error {
	for len(o.laps) > 0 && o.laps[0].Start <= upTo {
		lap := aas.Lap(o.laps[0])
		o.laps = o.laps[1:]
		if value := lap.Append(nil); o.sentLaps[lap.Start] != string(value) {
			o.sentLaps[lap.Start] = string(value)
			if err := o.send(aas.TypeLap, value); err != nil {
				return err
			}
		}
	}
	return nil
}
