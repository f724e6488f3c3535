package client

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

const (
	// absenceTime is how long a service may deny a session before it is taken to be gone.
	absenceTime = time.Minute
	// steadyTime is how long a connection must last for the back-off to start afresh.
	steadyTime = 5 * time.Second
	// lingerTime gathers the bursts that a service sends together into one batch.
	lingerTime = 4 * time.Millisecond
	// mostSeams bounds the reading again that a run of bad records can cause.
	mostSeams = 4
	// restInterval spaces out the looks at REST while the stream is up. A stream may
	// neither end with its session nor say what has changed in it.
	restInterval = 5 * time.Second
)

// follow keeps a connection up until the session finishes, and returns it and
// what its feeds end with.
func (h *hub) follow(ctx context.Context) (*rta.Session, error) {
	var pause backoff
	var reported string
	for present := time.Now(); ; {
		began := time.Now()
		session, err := h.fetchSession(ctx)
		absent := errors.Is(err, rta.ErrNotFound)
		h.away.Store(unreachable(err))
		switch {
		case absent && (h.ending != "" || time.Since(present) > absenceTime):
			return h.finished(cmp.Or(h.ending, rta.Truncated)), io.EOF
		case err != nil:
		case session.State.Finished():
			if err = h.drain(ctx, session); err == nil {
				return h.finished(session.State), io.EOF
			}
		default:
			err = h.stream(ctx, session)
		}
		if ctx.Err() != nil {
			return nil, h.named(net.ErrClosed)
		}
		if !absent {
			present = time.Now()
		}
		if time.Since(began) > steadyTime {
			pause, reported = backoff{}, ""
		}
		if err != nil && h.options.OnRetry != nil {
			h.options.OnRetry()
		}
		if err != nil && err.Error() != reported {
			reported = err.Error()
			h.log.Warn("the RTA stream is down; retrying", "session", h.identity, "error", err)
		}
		pause.wait(ctx)
	}
}

func (h *hub) finished(state rta.State) *rta.Session {
	session := h.currentSession()
	session.State = state
	return &session
}

// drain passes on the last of a finished session.
func (h *hub) drain(ctx context.Context, session rta.Session) error {
	if err := h.update(ctx, session); err != nil {
		return err
	}
	if err := h.refillSeams(ctx, true); err != nil {
		return err
	}
	return h.catchUp(ctx, h.takeAsked(true))
}

// stream runs one connection. It returns nil when the stream or REST says that the session has finished.
func (h *hub) stream(ctx context.Context, session rta.Session) error {
	h.noteStored(session)
	if err := h.update(ctx, session); err != nil {
		return err
	}
	conn, err := h.dial(ctx)
	if err != nil {
		// REST alone still brings the data, if less promptly.
		return errors.Join(err, h.catchUp(ctx, h.takeAsked(true)))
	}
	defer conn.close()
	h.ending = ""
	in := &intake{hub: h, bursts: wire.NewBurstReader(int(h.options.BlockBytes)), askREST: make(chan struct{}, 1)}
	// The first message has the bindings that the refill must know.
	err = in.take(ctx, conn.greeting)
	if err == nil {
		err = h.extend(ctx, conn, true)
	}
	ticker := time.NewTicker(seamAges[0] / 2)
	defer ticker.Stop()
	polling, stopPolling := context.WithCancel(ctx)
	defer stopPolling()
	fromREST := make(chan rta.Session)
	h.hubsUp.Go(func() { h.pollREST(polling, in.askREST, fromREST) })
	for err == nil && h.ending == "" {
		select {
		case session := <-fromREST:
			if session.State.Finished() {
				return nil
			}
			err = h.update(ctx, withWhatIsNull(h.currentSession(), in.streamed, session))
		case first := <-conn.messages:
			err = in.gather(ctx, conn, first)
		case <-h.subscribed:
			err = h.extend(ctx, conn, false)
		case <-ticker.C:
			err = h.refillSeams(ctx, false)
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

// pollREST runs beside the stream, so that a slow answer holds up no data.
func (h *hub) pollREST(ctx context.Context, now <-chan struct{}, sessions chan<- rta.Session) {
	for wait.Sleep(ctx, time.Second) == nil {
		select {
		case <-now:
		case <-time.After(restInterval - time.Second):
		case <-ctx.Done():
			return
		}
		if session, err := h.fetchSession(ctx); err == nil {
			select {
			case sessions <- session:
			case <-ctx.Done():
			}
		}
	}
}

// extend subscribes to the channels that the connection lacks, and then reads
// what they missed, so that the two meet.
func (h *hub) extend(ctx context.Context, conn *connection, first bool) error {
	ids := h.takeAsked(first)
	if !first && len(ids) == 0 {
		return nil
	}
	if err := conn.subscribe(ids); err != nil {
		return err
	}
	if err := h.catchUp(ctx, ids); err != nil {
		return err
	}
	h.openSeam(ids)
	return nil
}

// intake decodes one connection's messages into its hub.
type intake struct {
	*hub
	bursts    *wire.BurstReader
	collector wire.Collector
	// streamed is the session as the stream last sent it.
	streamed rta.Session
	askREST  chan struct{}
}

// gather delivers a message with those that follow it closely.
func (in *intake) gather(ctx context.Context, conn *connection, first message) error {
	defer in.flush()
	linger := time.NewTimer(lingerTime)
	defer linger.Stop()
	for next := first; ; {
		if err := in.take(ctx, next); err != nil || in.ending != "" || in.collector.Size() >= gatherBytes {
			return err
		}
		if next.long() {
			// A full burst has more behind it.
			linger.Reset(lingerTime)
		}
		select {
		case next = <-conn.messages:
		case <-linger.C:
			return nil
		}
	}
}

func (in *intake) flush() {
	columns, events := in.collector.Take()
	for _, s := range in.seams {
		s.gaps.narrow(columns)
	}
	if from, ok := in.firstKnown(events); ok {
		in.rereadEvents(from)
	}
	in.deliver(columns, events)
}

func (in *intake) take(ctx context.Context, m message) error {
	if m.err != nil {
		return in.passOver(m.err)
	}
	for item, err := range in.bursts.Items(m.content) {
		if err == nil {
			err = in.takeItem(ctx, item)
		}
		if err != nil && in.passOver(err) != nil {
			return err
		}
	}
	return nil
}

// passOver returns an error unless it is a bad record, whose data REST may yet give.
func (in *intake) passOver(err error) error {
	if !in.refused(in.identity, err) {
		return err
	}
	if len(in.seams) < mostSeams {
		in.flush()
		in.mu.Lock()
		ids := in.join.tracked()
		in.mu.Unlock()
		in.openSeam(ids)
	}
	return nil
}

func (in *intake) takeItem(ctx context.Context, item wire.Item) error {
	switch item.Kind {
	case wire.KindSession:
		session, err := parseSession(item.Body)
		if err != nil {
			return &wire.RecordError{Fault: wire.Corrupt, Detail: err.Error()}
		}
		if in.flush(); session.State.Finished() {
			in.ending = session.State
		}
		if in.streamed = session; session.Details == nil || session.ConfigBindings == nil {
			wait.Signal(in.askREST)
		}
		return in.update(ctx, session)
	case wire.KindTimeRange:
		bounds, err := item.TimeRange()
		if err == nil {
			in.widen(bounds)
		}
		return err
	}
	return in.collector.Add(item, in.channels)
}
