package ingest_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/backends/static"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest"
	"github.com/xvizd/xvizd/server/internal/inputs/pushedxviz"
	"github.com/xvizd/xvizd/server/limits"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// settings are what a test may change before its server starts.
type settings struct {
	ingest.Options
	dir          string
	maxFileBytes int64
}

// server is a service on a real store and publisher. Its senders may push to
// any name but those that start with x, and another backend serves "taken".
type server struct {
	settings
	t        testing.TB
	url      string
	registry *prometheus.Registry
	stop     func()
}

func start(t testing.TB, change func(*settings)) *server {
	t.Helper()
	s := &server{t: t, registry: prometheus.NewRegistry()}
	s.settings = settings{dir: t.TempDir(), Options: ingest.Options{
		Served:       func(_ context.Context, name string) bool { return name == "taken" },
		AbandonAfter: time.Hour, Limits: limits.Default(), Logger: slog.New(slog.DiscardHandler), Metrics: s.registry,
	}}
	if change != nil {
		change(&s.settings)
	}
	var err error
	s.Recordings, err = store.Open(filepath.Join(s.dir, "recordings"), store.Options{
		MaxChannels: s.Limits.Channels, MaxWriters: s.Limits.OpenSessions, MaxFileBytes: s.maxFileBytes, Logger: s.Logger,
	})
	check(t, err)
	library := static.NewLibrary(static.Options{Limits: s.Limits, Logger: s.Logger})
	s.Publisher, err = pushedxviz.NewPublisher(library, filepath.Join(s.dir, "published"))
	check(t, err)
	service, mux := ingest.New(s.Options), http.NewServeMux()
	mux.HandleFunc(ingest.Pattern, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.PathValue("name"), "x") {
			r = r.WithContext(access.WithRights(r.Context(), access.Rights{Read: []string{"*"}, Ingest: []string{"rig*"}}))
		}
		service.ServeHTTP(w, r)
	})
	listener := httptest.NewServer(mux)
	s.url = listener.URL + "/ingest/"
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { service.Run(ctx) })
	s.stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		listener.Close()
		for _, closer := range []io.Closer{service, s.Publisher, library, s.Recordings} {
			check(t, closer.Close())
		}
	})
	t.Cleanup(s.stop)
	return s
}

// restart starts another server on the same folder.
func (s *server) restart(change func(*settings)) *server {
	s.stop()
	return start(s.t, func(next *settings) {
		if next.dir = s.dir; change != nil {
			change(next)
		}
	})
}

type answer struct {
	Ack, Status, Lines, Messages, Line int
	State, Error                       string
	Warnings                           []string
}

func (s *server) send(method, name string, body io.Reader, header ...string) (a answer) {
	s.t.Helper()
	request, err := http.NewRequest(method, s.url+name, body)
	check(s.t, err)
	if len(header) > 0 {
		request.Header.Set(header[0], header[1])
	}
	response, err := http.DefaultClient.Do(request)
	check(s.t, err)
	defer response.Body.Close()
	check(s.t, json.NewDecoder(response.Body).Decode(&a))
	if a.Status != response.StatusCode {
		s.t.Fatalf("the status is %d, but the body says %+v", response.StatusCode, a)
	}
	return a
}

func (s *server) post(name, body string) answer {
	s.t.Helper()
	return s.send(http.MethodPost, name, strings.NewReader(body))
}

func (s *server) end(name string) answer {
	s.t.Helper()
	return s.send(http.MethodDelete, name, nil)
}

// want checks an answer's status, and that its error has some words.
func (s *server) want(a answer, status int, words string) {
	s.t.Helper()
	if a.Status != status || !strings.Contains(a.Error, words) {
		s.t.Fatalf("got %+v, want %d and %q", a, status, words)
	}
}

func (s *server) push(name, body string) {
	s.t.Helper()
	s.want(s.post(name, body), http.StatusOK, "")
}

func line(seconds int, name string, value int) string {
	return fmt.Sprintf("{\"time\":%d,\"values\":{%q:%d}}\n", seconds, name, value)
}

// state is that of a recording of either kind, or empty.
func (s *server) state(name string) rta.State {
	if r, ok := s.Publisher.Recording(name); ok {
		return r.State
	}
	info, _ := s.Recordings.Stat(name)
	return info.Session.State
}

// parameters lists those of a name, with the session's own channel numbers.
func (s *server) parameters(name, channel string) (found []rta.Parameter) {
	s.t.Helper()
	ctx := context.Background()
	r, err := s.Recordings.Open(ctx, name)
	check(s.t, err)
	defer r.Close()
	session, err := r.Session(ctx)
	check(s.t, err)
	for _, binding := range session.ConfigBindings {
		config, err := r.Config(ctx, binding.Identifier)
		check(s.t, err)
		for _, p := range config[rta.DefaultApp].Parameters {
			if p.Name == channel {
				p.Channels = []uint32{p.Channels[0] + binding.ChannelOffset}
				found = append(found, p)
			}
		}
	}
	return found
}

// values lists the samples of a channel of numbers, as SECONDS=VALUE.
func (s *server) values(name, channel string) (values []string) {
	s.t.Helper()
	ctx := context.Background()
	r, err := s.Recordings.Open(ctx, name)
	check(s.t, err)
	defer r.Close()
	var ids []uint32
	for _, p := range s.parameters(name, channel) {
		ids = append(ids, p.Channels[0])
	}
	for c, err := range r.Samples(ctx, ids, rta.AllTime()) {
		check(s.t, err)
		for i, value := range c.AppendRaw(nil) {
			values = append(values, fmt.Sprintf("%v=%v", rta.Seconds(c.Times[i]), value))
		}
	}
	return values
}

func (s *server) wantValues(name, channel, want string) {
	s.t.Helper()
	if got := strings.Join(s.values(name, channel), " "); got != want {
		s.t.Fatalf("%s of %s is %q, want %q", channel, name, got, want)
	}
}

// metric sums a counter or gauge over its labels.
func (s *server) metric(name string) (sum float64) {
	s.t.Helper()
	families, err := s.registry.Gather()
	check(s.t, err)
	for _, family := range families {
		for _, m := range family.Metric {
			if family.GetName() == name {
				sum += m.GetCounter().GetValue() + m.GetGauge().GetValue()
			}
		}
	}
	return sum
}

func (s *server) await(what string, done func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("timed out waiting until %s", what)
		}
	}
}

func (s *server) awaitState(name string, state rta.State) {
	s.t.Helper()
	s.await(fmt.Sprintf("%s is %q", name, state), func() bool { return s.state(name) == state })
}
