package rtaapi

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

func (s *stream) subscribe(ctx context.Context, request wire.Subscription) error {
	s.allChannels = s.allChannels || request.AllChannels
	for _, id := range request.Channels {
		if _, bound := s.channels[id]; !bound && len(s.wanted) >= s.api.Limits.Channels {
			s.api.badRequests.Inc()
			return fmt.Errorf("the subscription names more channels than limits.channels (%d)", s.api.Limits.Channels)
		}
		s.wanted[id] = true
	}
	if err := s.refreshBounds(ctx); err != nil {
		return err
	}
	from := combine.Before(s.bounds.End)
	if len(s.flowing) == 0 {
		s.progress = combine.NewProgress(from)
	}
	if request.AllEvents && !s.allEvents {
		s.allEvents, s.eventsFrom = true, from
		if err := s.catchUpEvents(ctx); err != nil {
			return err
		}
	}
	_, err := s.syncSession(ctx, from)
	return err
}

// syncSession sends the session if it has changed, starts the channels that are
// wanted and bound, back-fills them, and returns where the data ends.
func (s *stream) syncSession(ctx context.Context, from int64) (end int64, err error) {
	var started []uint32
	end, err = combine.SyncSession(ctx, s.reader, func(session rta.Session) (bool, error) {
		if err := s.sendChange(ctx, session); err != nil {
			return false, err
		}
		had := len(started)
		for id := range s.channels {
			if (s.allChannels || s.wanted[id]) && !s.flowing[id] {
				started, s.flowing[id] = append(started, id), true
			}
		}
		if len(started) == had {
			return false, nil
		}
		return true, s.feed.Subscribe(ctx, started[had:])
	})
	if err != nil || len(started) == 0 {
		return end, err
	}
	slices.Sort(started)
	return end, s.sendColumns(s.reader.Samples(ctx, started, rta.TimeRange{Start: from, End: end}))
}

// sendChange sends a session in which more than the time range has changed. A
// final state is left for the feed to bring, after the last of the data.
func (s *stream) sendChange(ctx context.Context, session rta.Session) error {
	if session.State.Finished() {
		session.State = s.session.State
	}
	sent := s.session
	sent.TimeRange, sent.StartTimestamp, sent.EndTimestamp, sent.Spans = session.TimeRange, session.StartTimestamp, session.EndTimestamp, session.Spans
	if reflect.DeepEqual(sent, session) {
		return nil
	}
	return s.sendSession(ctx, session)
}

func (s *stream) sendBatch(ctx context.Context, batch rta.Batch) error {
	if batch.Session != nil || batch.Missed {
		end, err := s.syncSession(ctx, combine.Before(s.progress.Edge()))
		if err == nil && batch.Missed {
			err = s.catchUp(ctx, end)
		}
		if err != nil {
			return err
		}
	}
	for _, column := range batch.Columns {
		if err := s.sendColumn(column); err != nil {
			return err
		}
	}
	for _, event := range batch.Events {
		if err := s.sendEvent(event); err != nil {
			return err
		}
	}
	if batch.Session == nil || !batch.Session.State.Finished() {
		return nil
	}
	if final := batch.Session.TimeRange; final != nil {
		s.bounds = s.bounds.Union(*final)
	}
	// The final state is the stream's last word.
	return errors.Join(s.sendBounds(), s.sendSession(ctx, *batch.Session))
}

func (s *stream) sendColumns(columns iter.Seq2[rta.Column, error]) error {
	for column, err := range columns {
		if err == nil {
			err = s.sendColumn(column)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *stream) sendColumn(column rta.Column) error {
	if column.Len() == 0 {
		return nil
	}
	s.bounds = s.bounds.Union(rta.TimeRange{Start: column.Times[0], End: column.Times[column.Len()-1]})
	channel, bound := s.channels[column.Channel]
	if !bound || !s.flowing[column.Channel] {
		return nil
	}
	s.progress.Note(column)
	return s.out.WriteColumn(column, channel)
}

func (s *stream) sendEvent(event rta.Event) error {
	if !s.allEvents {
		return nil
	}
	s.eventsFrom = max(s.eventsFrom, combine.Before(event.Time))
	return s.out.WriteEvent(event)
}

// catchUp sends what the feed dropped while the client was slow.
func (s *stream) catchUp(ctx context.Context, end int64) error {
	if err := s.sendColumns(s.progress.Unseen(ctx, s.reader, slices.Sorted(maps.Keys(s.flowing)), end)); err != nil {
		return err
	}
	return s.catchUpEvents(ctx)
}

func (s *stream) catchUpEvents(ctx context.Context) error {
	if !s.allEvents {
		return nil
	}
	for event, err := range s.reader.Events(ctx, rta.TimeRange{Start: s.eventsFrom, End: math.MaxInt64}) {
		if err == nil {
			err = s.sendEvent(event)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
