package client

import (
	"context"
	"encoding/json"
	"flag"
	"iter"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line, parsed later, overrides it
	goleak.VerifyTestMain(m)
}

const (
	t0     = int64(1620129055000000000)
	second = int64(time.Second)
	// offset is that of the binding, so the wire ids are 1001 to 1003.
	offset                     = 1000
	stamped, periodic, rowwise = offset + 1, offset + 2, offset + 3
)

var testConfig = rta.Config{"ecu": {Channels: []rta.Channel{
	{ID: 1, Source: rta.Timestamped}, {ID: 2, Source: rta.Periodic, Interval: second}, {ID: 3},
}}}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// seconds returns a sample for each whole second from first to last after t0, of that value.
func seconds(channel uint32, first, last int) rta.Column {
	column := rta.Column{Channel: channel, Type: rta.F64}
	for i := first; i <= last; i++ {
		column.Append(t0+int64(i)*second, float64(i))
	}
	return column
}

func values(first, last int) []float64 { return seconds(0, first, last).AppendRaw(nil) }

func between(first, last int) rta.TimeRange {
	return rta.TimeRange{Start: t0 + int64(first)*second, End: t0 + int64(last)*second}
}

// service is another maker's RTA service, whose stream each test scripts.
type service struct {
	*httptest.Server
	channels wire.Channels
	peers    chan *peer

	mu       sync.Mutex
	session  rta.Session
	samples  map[uint32]rta.Column
	events   []rta.Event
	requests []string
	refusals map[wire.Fault]int
	// intercept answers in the service's place, if it returns true.
	intercept func(http.ResponseWriter, *http.Request) bool
}

func newService(t *testing.T, state rta.State) (*service, *Client) {
	s := &service{
		channels: wire.Channels{}, peers: make(chan *peer, 100), samples: map[uint32]rta.Column{}, refusals: map[wire.Fault]int{},
		session: rta.Session{
			Identity: "a/run", Identifier: "Run", State: state, Timestamp: time.Unix(0, t0).UTC(),
			Details: map[string]any{"Car": "1"}, ConfigBindings: []rta.Binding{{Identifier: "c", ChannelOffset: offset}},
		},
	}
	s.channels.Bind(testConfig, offset)
	mux := http.NewServeMux()
	mux.HandleFunc("/rta/v2/configs/c", func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(testConfig) })
	mux.HandleFunc("/rta/v2/sessions/a%2Frun", func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(s.session) })
	mux.HandleFunc("/rta/v2/sessions/a%2Frun/data/{kind}/{channels}", s.serveSamples)
	mux.HandleFunc("/rta/v2/sessions/a%2Frun/data/events", func(w http.ResponseWriter, r *http.Request) {
		_ = wire.NewChunkWriter(w, rangeOf(r)).WriteEvents(s.events)
	})
	mux.HandleFunc("/rta/v2/sessions/a%2Frun/stream", func(w http.ResponseWriter, r *http.Request) {
		upgrader := websocket.Upgrader{Subprotocols: []string{wire.Subprotocol}}
		if conn, err := upgrader.Upgrade(w, r, nil); err == nil {
			t.Cleanup(func() { _ = conn.Close() })
			s.peers <- newPeer(s, conn)
		}
	})
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.requests = append(s.requests, r.URL.RequestURI())
		if s.intercept == nil || !s.intercept(w, r) {
			mux.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(s.Close)
	return s, s.client(t, Options{})
}

func (s *service) client(t *testing.T, options Options) *Client {
	options.URL, options.Logger, options.BlockBytes = s.URL, slog.New(slog.DiscardHandler), 1<<20
	options.OnRefusal = func(fault wire.Fault) { s.edit(func() { s.refusals[fault]++ }) }
	c := must(New(options))
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func rangeOf(r *http.Request) rta.TimeRange {
	within := rta.AllTime()
	if start, err := strconv.ParseInt(r.FormValue("start"), 10, 64); err == nil {
		within.Start = start
	}
	if end, err := strconv.ParseInt(r.FormValue("end"), 10, 64); err == nil {
		within.End = end
	}
	return within
}

// serveSamples sends chunks of ten samples.
func (s *service) serveSamples(w http.ResponseWriter, r *http.Request) {
	list, out := must(wire.ParseChannelList(r.PathValue("channels"))), wire.NewChunkWriter(w, rangeOf(r))
	for id, column := range s.samples {
		for i := 0; i < column.Len() && list.Contains(id) && string(s.channels[id].Source) == r.PathValue("kind"); i += 10 {
			_ = out.WriteColumn(column.Slice(i, min(i+10, column.Len())), s.channels[id])
		}
	}
}

func (s *service) edit(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// store makes samples available over REST.
func (s *service) store(columns ...rta.Column) {
	s.edit(func() {
		for _, column := range columns {
			s.samples[column.Channel] = concat(s.samples[column.Channel], column).Sorted()
			widen(&s.session, spanOf(column))
		}
	})
}

func (s *service) asked(part string) (requests []string) {
	s.edit(func() {
		requests = slices.DeleteFunc(slices.Clone(s.requests), func(r string) bool { return !strings.Contains(r, part) })
	})
	return requests
}

// peer is the service's end of a stream.
type peer struct {
	service *service
	conn    *websocket.Conn
	out     *wire.BurstWriter
	asks    chan wire.Subscription
}

func newPeer(s *service, conn *websocket.Conn) *peer {
	p := &peer{s, conn, wire.NewBurstWriter(func(m []byte) error { return conn.WriteMessage(websocket.BinaryMessage, m) }), make(chan wire.Subscription, 100)}
	go func() {
		defer close(p.asks)
		for {
			var request wire.Subscription
			if _, message, err := conn.ReadMessage(); err != nil || request.UnmarshalBinary(message) != nil {
				return
			}
			p.asks <- request
		}
	}()
	return p
}

// accept takes the next connection, greets it, and waits until it has asked for a channel.
func (s *service) accept(channel uint32) *peer {
	p := <-s.peers
	var session rta.Session
	s.edit(func() { session = s.session })
	p.sendSession(session)
	p.await(channel)
	return p
}

func (p *peer) await(channel uint32) wire.Subscription {
	for request := range p.asks {
		if slices.Contains(request.Channels, channel) {
			return request
		}
	}
	panic("the client left")
}

func (p *peer) sendSession(session rta.Session) {
	check(p.out.WriteSession(session))
	check(p.out.Flush())
}

func (p *peer) send(columns ...rta.Column) {
	for _, column := range columns {
		check(p.out.WriteColumn(column, p.service.channels[column.Channel]))
		check(p.out.Flush())
	}
}

func open(t *testing.T, c *Client) rta.Reader { return must(c.Open(t.Context(), "a/run")) }

func read(columns iter.Seq2[rta.Column, error]) map[uint32][]float64 {
	got := map[uint32][]float64{}
	for column, err := range columns {
		check(err)
		got[column.Channel] = column.AppendRaw(got[column.Channel])
	}
	return got
}

func wantValues(t *testing.T, got, want map[uint32][]float64) {
	t.Helper()
	if !maps.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

// watcher tallies a feed.
type watcher struct {
	rta.Feed
	t        *testing.T
	values   map[uint32][]float64
	events   []rta.Event
	sessions []rta.Session
}

func watch(t *testing.T, c *Client, channels ...uint32) *watcher {
	feed := must(open(t, c).(rta.Follower).Follow(t.Context()))
	t.Cleanup(func() { _ = feed.Close() })
	check(feed.Subscribe(t.Context(), channels))
	return &watcher{Feed: feed, t: t, values: map[uint32][]float64{}}
}

func (w *watcher) until(done func() bool) {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
	defer cancel()
	for !done() {
		batch, err := w.Next(ctx)
		if err != nil {
			w.t.Fatalf("%v, having had %v", err, w.values)
		}
		for _, column := range batch.Columns {
			w.values[column.Channel] = column.AppendRaw(w.values[column.Channel])
		}
		if w.events = append(w.events, batch.Events...); batch.Session != nil {
			w.sessions = append(w.sessions, *batch.Session)
		}
	}
}

func (w *watcher) untilValue(channel uint32, value float64) {
	w.t.Helper()
	w.until(func() bool { return slices.Contains(w.values[channel], value) })
}

func (w *watcher) untilFinished() rta.Session {
	w.t.Helper()
	w.until(func() bool { return len(w.sessions) > 0 && w.sessions[len(w.sessions)-1].State.Finished() })
	return w.sessions[len(w.sessions)-1]
}
