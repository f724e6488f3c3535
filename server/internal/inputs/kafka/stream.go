package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

// arrival is how a stream came to this recorder, until its first write.
type arrival int

const (
	established arrival = iota // from its start, or written since
	joined                     // in mid-stream
	inherited                  // with a checkpoint
)

// stream turns one stream's messages into writes. It belongs to its partition's goroutine.
type stream struct {
	*shared
	streamState
	partition     *partition
	arrival       arrival
	inheritedLast int64
	// heartbeat is the last session message, if this recorder has seen one.
	heartbeat *aas.Session
	// appeared and heard are when its first and last records were read.
	appeared, heard time.Time

	// Until it names its session, its records are held, and nothing after before may be committed.
	held   *spool
	before *checkpoint

	formats map[string]*aas.Format
	// configurations has nil for those that have not come yet.
	configurations map[string]*aas.Configuration
	standIns       standIns
	warnedOfTimes  bool
	// skipped is why the first record that could not be read was passed over.
	skipped error

	// What the next flush writes.
	dirty     bool
	columns   *batch
	events    []aas.Event
	change    store.Change
	deferring map[dependency.Key]*deferral
	// deferringBytes is the size of the messages in deferring.
	deferringBytes int
}

type deferral struct {
	cause    error
	messages [][]byte
}

func (p *partition) newStream(state streamState, how arrival) *stream {
	s := &stream{
		shared: p.shared, streamState: state, partition: p, arrival: how, inheritedLast: state.Last,
		appeared: time.Now(), heard: time.Now(), before: p.latest,
		formats: map[string]*aas.Format{}, configurations: map[string]*aas.Configuration{}, standIns: standIns{},
		columns: newBatch(), deferring: map[dependency.Key]*deferral{},
	}
	p.streams[state.Stream] = s
	return s
}

func (s *stream) named() bool { return s.Session != "" }

func (s *stream) noteSkipped(kind aas.Type, cause error) {
	if s.skipped == nil {
		s.skipped, s.dirty = fmt.Errorf("%.40s: %w", kind, cause), true
	}
}

func (s *stream) takeHeartbeat(h *aas.Session) {
	// A heartbeat that was overtaken by the final state does not reopen the session. A watchdog may be wrong, though.
	if h.State.Finished() || !s.State.Finished() || s.State == rta.Abandoned {
		s.State = h.State
	}
	s.heartbeat, s.Identifier, s.dirty = h, h.Identifier, true
	valid := func(kind string) []string {
		return slices.DeleteFunc(h.Dependencies[kind], func(id string) bool { return !aas.ValidDependencyID(id) })
	}
	s.Configurations, s.Format = valid(aas.DependencyConfiguration), ""
	if formats := valid(aas.DependencyFormat); len(formats) == 1 {
		s.Format = formats[0]
	}
}

// add takes samples, an event or a lap. An error is the message's own.
func (s *stream) add(ctx context.Context, m *message) error {
	s.dirty = true
	switch m.kind {
	case aas.TypeData:
		return s.addData(ctx, m.value, &m.data)
	case aas.TypeSamples:
		s.columns.addSamples(&m.samples)
	case aas.TypeEvent:
		s.events = append(s.events, m.event)
	case aas.TypeLap:
		s.change.Laps = append(s.change.Laps, rta.Lap(m.lap))
	}
	return nil
}

func (s *stream) addData(ctx context.Context, value []byte, data *aas.Data) error {
	key := dependency.Key{Type: aas.DependencyFormat, ID: data.Format}
	if key.ID == "" {
		key.ID = s.Format
	}
	if s.formats[key.ID] == nil {
		if key.ID == "" {
			return errors.New("the message names no format, and its session does not have exactly one")
		} else if !aas.ValidDependencyID(key.ID) {
			return fmt.Errorf("%.80q is not the id of a format", key.ID)
		}
		doc, err := s.documents.Get(ctx, key)
		if err != nil {
			if s.deferring[key] == nil {
				s.deferring[key] = &deferral{cause: err}
			}
			s.deferring[key].messages = append(s.deferring[key].messages, slices.Clone(value))
			s.deferringBytes += len(value)
			return nil
		}
		s.formats[key.ID] = doc.Format
	}
	return s.columns.addData(data, key.ID, s.formats[key.ID])
}

// configure takes up the session's configurations as they come to be had.
func (s *stream) configure(ctx context.Context) {
	var all []*aas.Configuration
	for _, id := range s.Configurations {
		configuration, asked := s.configurations[id]
		if configuration == nil {
			key := dependency.Key{Type: aas.DependencyConfiguration, ID: id}
			doc, err := s.documents.Get(ctx, key)
			if configuration = doc.Configuration; err == nil {
				defineEvents(&s.change, configuration)
				s.dirty = true
			} else if !asked && ctx.Err() == nil {
				s.deferring[key] = &deferral{cause: err}
			}
			s.configurations[id] = configuration
		}
		if configuration != nil {
			all = append(all, configuration)
		}
	}
	maps.DeleteFunc(s.configurations, func(id string, _ *aas.Configuration) bool { return !slices.Contains(s.Configurations, id) })
	s.columns.configure(all)
}

// due reports whether there is anything to write, or a configuration to look out for.
func (s *stream) due() bool {
	for _, configuration := range s.configurations {
		if configuration == nil {
			return true
		}
	}
	return s.named() && s.dirty
}

// flush puts on disk all that the stream has taken. After an error it may be called again.
func (s *stream) flush(ctx context.Context) error {
	if !s.due() {
		return nil
	}
	if s.configure(ctx); !s.dirty {
		return nil
	}
	var errs []error
	for key, waiting := range s.deferring {
		err := s.deferred.put(label{s.Session, s.partition.topic, key}, waiting.cause, waiting.messages)
		if errs = append(errs, err); err == nil {
			delete(s.deferring, key)
		}
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	for _, e := range s.events {
		s.standIns.addEvent(&s.change, e, s.columns.configurations)
	}
	s.events, s.deferringBytes = nil, 0
	s.checkTimes()
	return s.recordings.write(s.Session, func(info store.Info) ([]store.Series, store.Change) {
		change := s.change
		s.describe(&change, info)
		return s.columns.series(), change
	}, func() {
		s.columns.written()
		s.change, s.dirty, s.arrival = store.Change{}, false, established
	})
}

// checkTimes looks for a slip in one of McLaren's samples, which puts the start in both epoch and time.
func (s *stream) checkTimes() {
	const year = 365 * 24 * time.Hour
	if s.warnedOfTimes || s.heartbeat == nil || s.heartbeat.Start.IsZero() || len(s.columns.pending) == 0 {
		return
	}
	if times := s.columns.pending[0].times; len(times) > 0 && time.Unix(0, times[0]).Sub(s.heartbeat.Start).Abs() > year {
		s.warnedOfTimes = true
		s.log.Warn("a session's samples are over a year from its start: check the producer's epoch and time",
			"session", s.Session, "start", s.heartbeat.Start, "sample", time.Unix(0, times[0]).UTC())
	}
}
