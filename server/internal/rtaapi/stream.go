package rtaapi

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/combine"
)

const (
	// rangeInterval keeps time ranges to the API's 10 Hz.
	rangeInterval = 100 * time.Millisecond
	// refreshInterval is how often the source is asked for the time range, which
	// the feed shows only for the channels that it carries.
	refreshInterval = 500 * time.Millisecond
)

// stream sends one open session to one client.
type stream struct {
	*socket
	reader rta.Reader
	feed   rta.Feed
	out    *wire.BurstWriter

	channels wire.Channels
	// bounds is the time range as known, and sentBounds as the client has it.
	bounds, sentBounds rta.TimeRange

	allEvents, allChannels bool
	// wanted may name channels that are yet to be bound; flowing holds those being sent.
	wanted, flowing map[uint32]bool
	progress        *combine.Progress
	// eventsFrom is where a catch-up of events starts.
	eventsFrom int64
}

var noTime = rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64}

// runStream returns when the session has finished. One that is not open gets nothing.
func runStream(ctx context.Context, socket *socket) error {
	reader, session, err := socket.api.open(ctx, socket.identity)
	if err != nil {
		return err
	}
	defer reader.Close()
	follower, ok := reader.(rta.Follower)
	if !ok || !session.State.Live() {
		return nil
	}
	feed, err := follower.Follow(ctx)
	if err != nil {
		return err
	}
	defer feed.Close()
	// It may have changed before the feed began.
	if session, err = reader.Session(ctx); err != nil || !session.State.Live() {
		return err
	}
	s := &stream{
		socket: socket, reader: reader, feed: feed, out: wire.NewBurstWriter(socket.send),
		bounds: noTime, sentBounds: noTime, wanted: map[uint32]bool{}, flowing: map[uint32]bool{},
	}
	if err := s.sendSession(ctx, session); err != nil {
		return err
	}
	if err := errors.Join(s.out.Flush(), s.sendBounds(), s.out.Flush()); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var group errgroup.Group
	batches := make(chan rta.Batch)
	group.Go(func() error { return pump(ctx, feed, batches) })
	group.Go(func() error { socket.keepAlive(ctx); return nil })
	err = s.loop(ctx, batches)
	cancel()
	return errors.Join(err, group.Wait())
}

func (s *stream) loop(ctx context.Context, batches <-chan rta.Batch) (err error) {
	ranges, refresh := time.NewTimer(rangeInterval), time.NewTicker(refreshInterval)
	defer ranges.Stop()
	defer refresh.Stop()
	for err == nil {
		select {
		case request := <-s.requests:
			err = s.subscribe(ctx, request)
		case batch, ok := <-batches:
			if !ok {
				return nil
			}
			err = s.sendBatch(ctx, batch)
		case <-ranges.C:
			err = s.sendBounds()
			ranges.Reset(rangeInterval)
		case <-refresh.C:
			err = s.refreshBounds(ctx)
		}
		if err == nil {
			err = s.out.Flush()
		}
	}
	return err
}

func (s *stream) refreshBounds(ctx context.Context) error {
	session, err := s.reader.Session(ctx)
	if err == nil && session.TimeRange != nil {
		s.bounds = s.bounds.Union(*session.TimeRange)
	}
	return err
}

func (s *stream) sendBounds() error {
	if s.bounds == s.sentBounds {
		return nil
	}
	s.sentBounds = s.bounds
	return s.out.WriteTimeRange(s.bounds)
}

func (s *stream) sendSession(ctx context.Context, session rta.Session) (err error) {
	s.api.configs.remember(session)
	if s.channels, err = s.api.configs.channelsOf(ctx, s.reader, session); err != nil {
		return err
	}
	if session.TimeRange != nil {
		s.bounds = s.bounds.Union(*session.TimeRange)
	}
	if !s.bounds.Empty() {
		session.SetTimeRange(s.bounds)
	}
	return s.out.WriteSession(session)
}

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
	if s.progress == nil {
		s.progress = combine.NewProgress(from)
	}
	if request.AllEvents && !s.allEvents {
		s.allEvents, s.eventsFrom = true, from
		if err := s.catchUpEvents(ctx); err != nil {
			return err
		}
	}
	return s.startChannels(ctx, from)
}

// startChannels adds the channels that are wanted and bound to the feed, and back-fills them.
func (s *stream) startChannels(ctx context.Context, from int64) error {
	var ids []uint32
	for id := range s.channels {
		if (s.allChannels || s.wanted[id]) && !s.flowing[id] {
			ids, s.flowing[id] = append(ids, id), true
		}
	}
	if len(ids) == 0 {
		return nil
	}
	slices.Sort(ids)
	if err := s.feed.Subscribe(ctx, ids); err != nil {
		return err
	}
	for column, err := range s.reader.Samples(ctx, ids, rta.TimeRange{Start: from, End: math.MaxInt64}) {
		if err == nil {
			err = s.sendColumn(column)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sendBatch sends a session ahead of the channels that it adds, but its final state last.
func (s *stream) sendBatch(ctx context.Context, batch rta.Batch) error {
	if err := s.adopt(ctx, batch.Session); err != nil {
		return err
	}
	if batch.Missed {
		if err := s.catchUp(ctx); err != nil {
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
	if batch.Session != nil && batch.Session.State.Finished() {
		return s.sendSession(ctx, *batch.Session)
	}
	return nil
}

func (s *stream) adopt(ctx context.Context, changed *rta.Session) error {
	if changed == nil {
		return nil
	}
	session := *changed
	if session.State.Finished() {
		channels, err := s.api.configs.channelsOf(ctx, s.reader, session)
		if err != nil || maps.Equal(channels, s.channels) {
			return err
		}
		session.State = rta.Open
	}
	if err := s.sendSession(ctx, session); err != nil || s.progress == nil {
		return err
	}
	return s.startChannels(ctx, combine.Before(s.progress.Edge()))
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
func (s *stream) catchUp(ctx context.Context) error {
	if s.progress == nil {
		return nil
	}
	for column, err := range s.progress.Unseen(ctx, s.reader, slices.Sorted(maps.Keys(s.flowing))) {
		if err == nil {
			err = s.sendColumn(column)
		}
		if err != nil {
			return err
		}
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
