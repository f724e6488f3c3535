package live_test

import (
	"context"
	"log/slog"
	"net/url"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/live"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

// screen is a viewer that keeps what it is sent. The tests run on synctest's
// clock, which also fails them for any goroutine left over.
type screen struct {
	t     *testing.T
	place live.Place
	stop  func()

	mu       sync.Mutex
	stalled  chan struct{}
	messages []xviz.Message
	arrivals []time.Time
}

func (s *screen) Gather(m socket.Message) error { return s.Send(m) }

func (s *screen) Send(m socket.Message) error {
	message, err := xviz.Decode(dataOf(s.t, m))
	if err != nil {
		s.t.Error(err)
		return err
	}
	s.mu.Lock()
	s.messages, s.arrivals = append(s.messages, message), append(s.arrivals, time.Now())
	stalled := s.stalled
	s.mu.Unlock()
	if stalled != nil {
		<-stalled
	}
	return nil
}

// stall makes the next write, and those after it, block until resume is called.
func (s *screen) stall() (resume func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	stalled := make(chan struct{})
	s.stalled = stalled
	return func() { close(stalled) }
}

type player interface {
	Play(context.Context, live.Output, *live.Place) error
}

// play stops what is playing, as a reconfigure does.
func (s *screen) play(p player, err error) *screen {
	if err != nil {
		s.t.Fatal(err)
	}
	if s.stop != nil {
		s.stop()
	}
	ctx, cancel := context.WithCancel(s.t.Context())
	var playing sync.WaitGroup
	playing.Go(func() {
		if err := p.Play(ctx, s, &s.place); err != nil {
			s.t.Error(err)
		}
	})
	s.stop = func() {
		cancel()
		playing.Wait()
	}
	synctest.Wait()
	return s
}

func (s *screen) take() []xviz.Message {
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	messages := s.messages
	s.messages = nil
	return messages
}

// expect holds all that has come since the last call.
func (s *screen) expect(want ...string) *screen {
	s.t.Helper()
	var got []string
	for _, m := range s.take() {
		got = append(got, servertest.Describe(m))
	}
	if !slices.Equal(got, want) {
		s.t.Errorf("got  %q\nwant %q", got, want)
	}
	return s
}

func newHub(bounds limits.Limits, logs ...*servertest.Log) *live.Hub {
	return live.NewHub(servertest.Backend(logs), bounds, nil, slog.New(slog.DiscardHandler), prometheus.NewRegistry())
}

func watch(t *testing.T, hub *live.Hub, o backend.Options) *screen {
	return (&screen{t: t}).play(hub.Join("rig", o, 0))
}

func withHistory(seconds float64) backend.Options {
	o := backend.DefaultOptions()
	o.History = seconds
	return o
}

func withQuery(query url.Values) backend.Options {
	o := backend.DefaultOptions()
	o.Query = query
	return o
}
