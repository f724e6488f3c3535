// Package publish sends a session to Kafka as an ATLAS Advanced Stream.
package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/broker"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

const (
	// heartbeatInterval is half that of McLaren's library, so that late joiners start sooner.
	heartbeatInterval = 5 * time.Second
	// paceInterval is the wall time between two messages of a log that is played at a speed.
	paceInterval = 50 * time.Millisecond
	// windowSamples is about how much is read at once when flat out.
	windowSamples = 200_000
	// endingTime is how long an interrupted publisher tries to end its stream.
	endingTime = 5 * time.Second
)

// Options says where and how [Session] sends a session.
type Options struct {
	broker.Connection
	Topic string
	// Partition, if nil, is chosen by the stream's id.
	Partition    *int
	Dependencies dependency.Store
	// Session is the id to send it under. The default is its identity.
	Session string
	// Speed is a multiple of real time, or 0 for as fast as the broker takes it.
	Speed float64
}

// Session sends a session as one stream, and returns how many samples that took.
// Of a live session it sends the past at once, and then follows. When the
// context ends, so does the stream: closed if it was live, and else truncated.
func Session(ctx context.Context, reader rta.Reader, options Options) (samples int64, err error) {
	if !(options.Speed >= 0) || math.IsInf(options.Speed, 0) {
		return 0, fmt.Errorf("the speed is %v: want a multiple of real time, or 0 for flat out", options.Speed)
	}
	session, err := reader.Session(ctx)
	if err != nil {
		return 0, err
	}
	producer, err := newProducer(ctx, options, uuid.NewString())
	if err != nil {
		return 0, err
	}
	defer producer.close()
	o := &outgoing{
		producer: producer, dependencies: options.Dependencies, reader: reader, sentLaps: map[int64]string{}, listed: map[string]bool{},
		description: aas.Session{ID: cmp.Or(options.Session, session.Identity)},
	}
	if err := o.describe(ctx, session); err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() {
		if wait.Sleep(o.alive, endingTime) == nil {
			o.fail(errors.New("interrupted before the broker had every record"))
		}
	})()
	if err := cmp.Or(o.send(aas.TypeStart, nil), o.beat(rta.Open), o.flush()); err != nil {
		return 0, err
	}
	state, err := o.playWithHeartbeat(ctx, session, options.Speed)
	// The stream is ended even after an error. If that was the producer's, these only repeat it.
	err = cmp.Or(err, o.sendSamples(), o.beat(state), o.send(aas.TypeEnd, nil), o.flush())
	return o.samples, err
}

// playWithHeartbeat returns the state in which the stream should end.
func (o *outgoing) playWithHeartbeat(ctx context.Context, session rta.Session, speed float64) (state rta.State, err error) {
	beating, stop := context.WithCancel(ctx)
	var heart sync.WaitGroup
	defer heart.Wait()
	defer stop()
	heart.Go(func() {
		for wait.Sleep(beating, heartbeatInterval) == nil {
			// The player meets the same error.
			_ = o.beat("")
		}
	})
	state, interrupted := session.State, rta.Truncated
	if follower, ok := o.reader.(rta.Follower); ok && state.Live() {
		interrupted = rta.Closed
		state, err = o.follow(ctx, follower)
	} else if err = o.playSpans(ctx, session, speed); err == nil {
		err = o.sendLaps(math.MaxInt64)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return interrupted, nil
	case err != nil:
		return rta.Failed, err
	case !state.Finished():
		return rta.Closed, nil
	}
	return state, nil
}

// playSpans jumps the long silences between them.
func (o *outgoing) playSpans(ctx context.Context, session rta.Session, speed float64) error {
	spans := session.Spans
	if len(spans) == 0 && session.TimeRange != nil {
		spans = []rta.TimeRange{*session.TimeRange}
	}
	for _, span := range spans {
		if err := o.play(ctx, span, speed); err != nil {
			return err
		}
	}
	return nil
}

// play sends a range window by window, so that all of its channels advance together.
func (o *outgoing) play(ctx context.Context, span rta.TimeRange, speed float64) error {
	const longestWindow = float64(365 * 24 * time.Hour)
	began, length := time.Now(), float64(paceInterval)*cmp.Or(speed, 1)
	for window := span; !window.Empty(); window = (rta.TimeRange{Start: window.End + 1, End: span.End}) {
		if step := int64(min(max(length, 1), longestWindow)); uint64(step) <= uint64(span.End-window.Start) {
			window.End = window.Start + step - 1
		}
		if speed > 0 {
			due := min(float64(uint64(window.End-span.Start))/speed, longestWindow)
			_ = wait.Sleep(ctx, time.Duration(due)-time.Since(began))
		}
		before := o.samples
		if err := cmp.Or(ctx.Err(), context.Cause(o.alive)); err != nil {
			return err
		}
		if err := o.sendWindow(ctx, window); err != nil || window.End == span.End {
			return err
		}
		if sent := o.samples - before; speed == 0 && sent < windowSamples/2 {
			length *= 2
		} else if speed == 0 && sent > 2*windowSamples {
			length /= 2
		}
	}
	return nil
}

func (o *outgoing) sendWindow(ctx context.Context, window rta.TimeRange) error {
	for column, err := range o.reader.Samples(ctx, o.channels, window) {
		if err == nil {
			err = o.addColumn(column)
		}
		if err != nil {
			return err
		}
	}
	for event, err := range o.reader.Events(ctx, window) {
		if err == nil {
			err = o.sendEvent(event)
		}
		if err != nil {
			return err
		}
	}
	return o.reach(window.End)
}

// follow sends a live session until it finishes. A sample may go twice, where
// the feed overlaps what was read.
func (o *outgoing) follow(ctx context.Context, follower rta.Follower) (rta.State, error) {
	feed, err := follower.Follow(ctx)
	if err != nil {
		return "", err
	}
	defer feed.Close()
	state, sent, err := o.catchUp(ctx, feed, math.MinInt64)
	for err == nil {
		var batch rta.Batch
		if batch, err = feed.Next(ctx); errors.Is(err, io.EOF) {
			return state, o.sendLaps(math.MaxInt64)
		} else if err != nil {
			break
		}
		switch {
		case batch.Missed, batch.Session != nil && !o.reads(batch.Session.ConfigBindings):
			state, sent, err = o.catchUp(ctx, feed, sent)
		case batch.Session != nil:
			state, err = batch.Session.State, o.describe(ctx, *batch.Session)
		}
		if err == nil {
			sent, err = o.sendBatch(batch, sent)
		}
	}
	return state, err
}

// catchUp reads what the session has from a time on, and returns its state and its end.
func (o *outgoing) catchUp(ctx context.Context, feed rta.Feed, from int64) (state rta.State, end int64, err error) {
	session, err := o.reader.Session(ctx)
	if err == nil {
		err = o.describe(ctx, session)
	}
	if err == nil {
		err = feed.Subscribe(ctx, o.channels)
	}
	if err == nil {
		// The feed covers only what comes after the subscription, so the end is taken again.
		session, err = o.reader.Session(ctx)
	}
	if err != nil {
		return "", 0, err
	}
	if err := o.beat(""); err != nil || session.TimeRange == nil {
		return session.State, from, err
	}
	unsent := session.TimeRange.Intersect(rta.TimeRange{Start: from, End: math.MaxInt64})
	return session.State, max(from, unsent.End), o.play(ctx, unsent, 0)
}

func (o *outgoing) sendBatch(batch rta.Batch, sent int64) (int64, error) {
	for _, column := range batch.Columns {
		if err := o.addColumn(column); err != nil {
			return sent, err
		}
		if column.Len() > 0 {
			sent = max(sent, column.Times[column.Len()-1])
		}
	}
	for _, event := range batch.Events {
		if err := o.sendEvent(event); err != nil {
			return sent, err
		}
	}
	return sent, o.reach(sent)
}
