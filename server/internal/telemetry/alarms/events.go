package alarms

import (
	"context"
	"iter"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/internal/batchqueue"
	"github.com/xvizd/xvizd/rta"
)

const (
	// eventApp is the events' source, and eventConfig the configuration that defines them.
	eventApp, eventConfig = "alarms", "~alarms-1"
	// firstEvent is far from a producer's ids, since an event need not name its application.
	firstEvent = 0x7A1A0000
	// queuedEvents is how far a feed's consumer may fall behind before it must read them.
	queuedEvents = 10_000
)

// Each of these is a kind of event: a raise of a severity, or a clear.
var (
	eventKinds      = []string{Critical, Warning, Info, ""}
	eventDefinition = rta.Config{eventApp: {Events: []rta.EventDefinition{
		{ID: firstEvent, Priority: "high"}, {ID: firstEvent + 1, Priority: "medium"}, {ID: firstEvent + 2, Priority: "low"}, {ID: firstEvent + 3, Priority: "low"},
	}}}
)

func (s *span) event() rta.Event {
	kind := s.Severity
	if s.Cleared {
		kind = ""
	}
	return rta.Event{Time: s.changed(), App: eventApp, DefinitionID: firstEvent + int32(slices.Index(eventKinds, kind)), Text: s.text()}
}

// announce gives changes to the log's feeds.
func (s *Service) announce(log string, changes []span) {
	if len(changes) == 0 {
		return
	}
	var batch rta.Batch
	for _, change := range changes {
		batch.Events = append(batch.Events, change.event())
		s.Logger.Info("alarm "+change.state(), "log", log, "severity", change.Severity, "text", change.text())
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for queue, name := range s.feeds {
		if name == log {
			queue.Push(batch, int64(len(changes)))
		}
	}
}

// journalRange returns the times of a session's raises and clears, if it has had any.
func (s *Service) journalRange(session rta.Session) (rta.TimeRange, bool) {
	info, err := s.journals.Stat(session.Identity)
	if err != nil || info.Session.TimeRange == nil || info.Notes[runNote] != runOf(session) {
		return rta.TimeRange{}, false
	}
	return *info.Session.TimeRange, true
}

// WithEvents returns the source with raises and clears among its sessions' events. They
// are kept beside a log and not in it, as its source may be another server.
func (s *Service) WithEvents() rta.Source { return eventSource{s.Source, s} }

type eventSource struct {
	rta.Source
	service *Service
}

func (e eventSource) Open(ctx context.Context, identity string) (rta.Reader, error) {
	inner, err := e.Source.Open(ctx, identity)
	if err != nil {
		return nil, err
	}
	covered := e.service.Rules.cover(identity)
	if _, err := e.service.journals.Stat(identity); err != nil && !covered {
		return inner, nil
	}
	session, err := inner.Session(ctx)
	if err != nil {
		_ = inner.Close()
		return nil, err
	}
	if _, has := e.service.journalRange(session); !has && (!covered || session.State.Finished() && session.State != rta.Abandoned) {
		return inner, nil
	}
	reader := &eventReader{inner, e.service, identity}
	if follower, ok := inner.(rta.Follower); ok {
		return eventFollower{reader, follower}, nil
	}
	return reader, nil
}

type eventReader struct {
	rta.Reader
	service *Service
	log     string
}

func (r *eventReader) Session(ctx context.Context) (rta.Session, error) {
	session, err := r.Reader.Session(ctx)
	if err != nil {
		return session, err
	}
	return r.extend(session), nil
}

// extend adds the events' definitions, and the time after the last sample in which a silence was raised.
func (r *eventReader) extend(session rta.Session) rta.Session {
	if binding := (rta.Binding{Identifier: eventConfig}); !slices.Contains(session.ConfigBindings, binding) {
		session.ConfigBindings = append(slices.Clip(session.ConfigBindings), binding)
	}
	if kept, ok := r.service.journalRange(session); ok && session.TimeRange != nil && kept.End > session.TimeRange.End {
		session.SetTimeRange(rta.TimeRange{Start: session.TimeRange.Start, End: kept.End})
		if n := len(session.Spans); n > 0 {
			session.Spans = slices.Clone(session.Spans)
			session.Spans[n-1].End = kept.End
		}
	}
	return session
}

func (r *eventReader) Config(ctx context.Context, identifier string) (rta.Config, error) {
	if identifier == eventConfig {
		return eventDefinition, nil
	}
	return r.Reader.Config(ctx, identifier)
}

func (r *eventReader) Extremes(ctx context.Context, channels []uint32, within rta.TimeRange, period int64) iter.Seq2[rta.Column, error] {
	if summarizer, ok := r.Reader.(rta.Summarizer); ok {
		return summarizer.Extremes(ctx, channels, within, period)
	}
	return r.Samples(ctx, channels, within)
}

func (r *eventReader) Events(ctx context.Context, within rta.TimeRange) iter.Seq2[rta.Event, error] {
	return func(yield func(rta.Event, error) bool) {
		session, err := r.Reader.Session(ctx)
		if _, has := r.service.journalRange(session); err != nil || !has {
			r.Reader.Events(ctx, within)(yield)
			return
		}
		next, stop := iter.Pull2(r.Reader.Events(ctx, within))
		defer stop()
		own, ownErr, more := next()
		for change, err := range readJournal(ctx, r.service.journals, r.log, within) {
			for ; more && (ownErr != nil || own.Time <= change.changed()); own, ownErr, more = next() {
				if !yield(own, ownErr) || ownErr != nil {
					return
				}
			}
			if !yield(change.event(), err) || err != nil {
				return
			}
		}
		for more && yield(own, ownErr) {
			own, ownErr, more = next()
		}
	}
}

type eventFollower struct {
	*eventReader
	inner rta.Follower
}

func (r eventFollower) Follow(ctx context.Context) (rta.Feed, error) {
	inner, err := r.inner.Follow(ctx)
	if err != nil {
		return nil, err
	}
	f := &eventFeed{Feed: inner, reader: r.eventReader, events: batchqueue.New(queuedEvents), batches: make(chan rta.Batch)}
	r.service.mu.Lock()
	r.service.feeds[f.events] = r.log
	r.service.mu.Unlock()
	ctx, f.stop = context.WithCancel(context.WithoutCancel(ctx))
	f.pump.Go(func() { f.forward(ctx) })
	return f, nil
}

// eventFeed gives a session's batches, and between them batches of its alarms' events.
type eventFeed struct {
	rta.Feed
	reader  *eventReader
	events  *batchqueue.Queue
	batches chan rta.Batch
	// cause is why the session's feed ended. It is set before batches is closed.
	cause error
	stop  context.CancelFunc
	pump  sync.WaitGroup
}

func (f *eventFeed) forward(ctx context.Context) {
	defer close(f.batches)
	for f.cause == nil {
		var batch rta.Batch
		if batch, f.cause = f.Feed.Next(ctx); f.cause != nil {
			return
		}
		select {
		case f.batches <- batch:
		case <-ctx.Done():
			f.cause = ctx.Err()
		}
	}
}

func (f *eventFeed) Next(ctx context.Context) (rta.Batch, error) {
	for {
		if batch, ok, _ := f.events.Pop(); ok {
			return batch, nil
		}
		select {
		case batch, open := <-f.batches:
			if !open {
				return batch, f.cause
			}
			if batch.Session != nil {
				batch.Session = new(f.reader.extend(*batch.Session))
			}
			return batch, nil
		case <-f.events.Changed():
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
		}
	}
}

func (f *eventFeed) Close() error {
	f.reader.service.mu.Lock()
	delete(f.reader.service.feeds, f.events)
	f.reader.service.mu.Unlock()
	f.stop()
	f.pump.Wait()
	return f.Feed.Close()
}
