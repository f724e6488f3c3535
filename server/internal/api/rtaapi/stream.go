package rtaapi

import (
	"context"
	"errors"
	"math"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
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

	// session is the one last sent, and channels are its channels.
	session  rta.Session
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
		progress: combine.NewProgress(math.MinInt64),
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
	for err == nil && !s.session.State.Finished() {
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
	s.session = session
	return s.out.WriteSession(session)
}
