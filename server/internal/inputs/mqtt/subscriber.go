// Package mqtt records the topics of an MQTT broker. It acknowledges a message only
// once that is on disk, in a session that the broker keeps between connections.
package mqtt

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest"
)

const (
	// The pause before another try doubles from the first to the last. That is short, as a broker's queue fills meanwhile.
	firstPause, lastPause = 100 * time.Millisecond, 2 * time.Second
	// firstRefusal is the least of a broker's codes that means failure.
	firstRefusal = 0x80
)

// Options configures a [Subscriber].
type Options struct {
	Broker Broker
	Topics Topics
	// ArrivalsFile keeps when the latest messages came. It belongs to the broker's session.
	ArrivalsFile string
	// Deliver is [ingest.Service.Deliver].
	Deliver func(context.Context, []ingest.Payload) []ingest.Receipt
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// Subscriber keeps up one subscription.
type Subscriber struct {
	broker       Broker
	arrivalsFile string
	log          *slog.Logger
	recorder     *recorder
	connected    prometheus.Gauge

	mu sync.Mutex
	// failure is nil while it is subscribed.
	failure error
}

// NewSubscriber returns a subscriber that has not connected yet.
func NewSubscriber(options Options) *Subscriber {
	name := options.Broker.String()
	log := options.Logger.With("mqtt", name)
	factory := promauto.With(prometheus.WrapRegistererWith(prometheus.Labels{"subscription": name}, options.Metrics))
	return &Subscriber{
		broker: options.Broker, arrivalsFile: options.ArrivalsFile, log: log, failure: errors.New("not connected yet"),
		connected: factory.NewGauge(prometheus.GaugeOpts{Name: "xvizd_mqtt_connected", Help: "1 while subscribed to the MQTT broker."}),
		recorder: newRecorder(options, log, factory.NewCounter(prometheus.CounterOpts{
			Name: "xvizd_mqtt_messages_total", Help: "MQTT messages that were recorded, refused or ignored.",
		})),
	}
}

// Ready says why messages are not coming, if they are not.
func (s *Subscriber) Ready(context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return fmt.Errorf("mqtt %s: %w", s.broker, s.failure)
	}
	return nil
}

// setFailure logs only a change.
func (s *Subscriber) setFailure(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.connected.Set(1)
		s.log.Info("subscribed to the MQTT broker")
	} else if s.connected.Set(0); s.failure == nil || cause(err).Error() != cause(s.failure).Error() {
		s.log.Warn("no connection to the MQTT broker: trying again", "error", err)
	}
	s.failure = err
}

// cause leaves out what differs from one try to the next, such as the local port.
func cause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

// Run records until ctx ends, connecting again whenever it must.
func (s *Subscriber) Run(ctx context.Context) {
	if err := s.recorder.arrivals.open(s.arrivalsFile); err != nil {
		s.log.Warn("after a crash, MQTT messages may be recorded twice", "error", err)
	}
	defer s.recorder.arrivals.close()
	// The connection outlasts the recorder, to carry its last acknowledgements.
	connecting, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() {
		defer disconnect()
		s.recorder.run(ctx)
	})
	defer running.Wait()
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		began := time.Now()
		err := s.follow(connecting, &client5{})
		if errors.Is(err, errNotVersion5) && ctx.Err() == nil {
			err = s.follow(connecting, &client3{})
		}
		if ctx.Err() != nil {
			return
		}
		if s.setFailure(err); time.Since(began) > answerTime {
			pause = firstPause
		}
		if wait.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// follow hands one connection's messages to the recorder, and returns why they stopped.
func (s *Subscriber) follow(ctx context.Context, c client) error {
	conn, err := s.broker.dial(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, lost := context.WithCancelCause(ctx)
	defer lost(nil)
	var hadRetained atomic.Bool
	resumed, err := c.connect(ctx, s.broker, conn, func(m message) {
		// Each subscription brings the retained messages again, though the session has had them.
		// Only one that was on its way to the disk when a connection broke still counts.
		s.recorder.add(ctx, m, m.retained && hadRetained.Load() && !s.recorder.arrivals.repeats(m))
	}, lost)
	if err != nil {
		return err
	}
	defer c.disconnect()
	defer lost(nil) // A message that waits for room would hold up the disconnection.
	hadRetained.Store(resumed)
	switch code, err := c.subscribe(ctx, s.broker.Filter); {
	case err != nil:
		return fmt.Errorf("cannot subscribe: %w", err)
	case code >= firstRefusal:
		return fmt.Errorf("the broker refused the subscription with code %#x: check its access rules", code)
	case code == 0:
		s.log.Warn("the MQTT broker grants only QoS 0, so messages are lost while there is no connection")
	}
	s.setFailure(nil)
	<-ctx.Done()
	return context.Cause(ctx)
}
