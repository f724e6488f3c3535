// Package rtatest sets up recordings, RTA services and feeds for tests.
package rtatest

import (
	"context"
	"iter"
	"log/slog"
	"maps"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/client"
	"github.com/xvizd/xvizd/server/internal/api/rtaapi"
	"github.com/xvizd/xvizd/server/limits"
)

// Quiet is a logger that discards.
var Quiet = slog.New(slog.DiscardHandler)

// Check panics on an error.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}

// Must is [Check] for a call with a result.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// At returns the time of a second in the tests' sessions.
func At(second int) int64 { return 1620129000e9 + int64(second)*1e9 }

// Counting returns the numbers from first to last.
func Counting(first, last int) (values []float64) {
	for i := first; i <= last; i++ {
		values = append(values, float64(i))
	}
	return values
}

// NewStore returns an empty store that lasts as long as the test.
func NewStore(t testing.TB) *store.Store {
	s := Must(store.Open(t.TempDir(), store.Options{Logger: Quiet}))
	t.Cleanup(func() { Check(s.Close()) })
	return s
}

// Run is a session that is being recorded.
type Run struct {
	*store.Writer
	recorder *store.Recorder
}

// NewRun starts an open session.
func NewRun(s *store.Store, identity string) Run {
	writer := Must(s.Append(identity))
	return Run{writer, Must(store.NewRecorder(writer))}.Edit(func(*rta.Session) {})
}

// Count records for each second from first to last a sample of that value.
func (r Run) Count(name string, first, last int) Run {
	series := store.Series{Field: store.Field{Name: name}, Numbers: Counting(first, last)}
	for i := first; i <= last; i++ {
		series.Times = append(series.Times, At(i))
	}
	Check(r.recorder.Write([]store.Series{series}, store.Change{}))
	return r
}

// Note records an event.
func (r Run) Note(second int, text string) Run {
	Check(r.Write(store.Change{Events: []rta.Event{{Time: At(second), Text: text}}}))
	return r
}

// Edit changes the session's description.
func (r Run) Edit(edit func(*rta.Session)) Run {
	Check(r.Write(store.Change{Session: edit}))
	return r
}

// Set changes the session's state, and sets some details to true.
func (r Run) Set(state rta.State, details ...string) Run {
	return r.Edit(func(s *rta.Session) {
		s.State, s.Details = state, map[string]any{}
		for _, key := range details {
			s.Details[key] = true
		}
	})
}

// NewAPI returns the API of a source, until the test ends.
func NewAPI(t testing.TB, source rta.Source, node string) *rtaapi.API {
	api := Must(rtaapi.New(source, rtaapi.Options{Node: node, Limits: limits.Default(), Logger: Quiet, Metrics: prometheus.NewRegistry()}))
	t.Cleanup(func() { Check(api.Close()) })
	return api
}

// Serve serves a source on loopback, and returns its URL.
func Serve(t testing.TB, source rta.Source) string {
	server := httptest.NewServer(NewAPI(t, source, ""))
	t.Cleanup(server.Close)
	return server.URL
}

// Dial returns a client of a service, until the test ends.
func Dial(t testing.TB, url, node string) *client.Client {
	c := Must(client.New(client.Options{URL: url, Node: node, Logger: Quiet}))
	t.Cleanup(func() { Check(c.Close()) })
	return c
}

// Open returns a reader, until the test ends.
func Open(t testing.TB, source rta.Source, identity string) rta.Reader {
	reader := Must(source.Open(t.Context(), identity))
	t.Cleanup(func() { _ = reader.Close() })
	return reader
}

// Names returns the APP/NAME of the parameter on each channel of a session, without the default app.
func Names(reader rta.Reader, session rta.Session) map[uint32]string {
	names := map[uint32]string{}
	for _, binding := range session.ConfigBindings {
		for name, app := range Must(reader.Config(context.Background(), binding.Identifier)) {
			for _, parameter := range app.Parameters {
				if name != rta.DefaultApp {
					parameter.Name = name + "/" + parameter.Name
				}
				names[parameter.Channels[0]+binding.ChannelOffset] = parameter.Name
			}
		}
	}
	return names
}

// Values holds the values of each parameter in ascending order, repeats included.
type Values map[string][]float64

func (v Values) add(name string, column rta.Column) {
	v[name] = column.AppendRaw(v[name])
	slices.Sort(v[name])
}

// Equal reports whether two sets of values are the same.
func (v Values) Equal(other Values) bool { return maps.EqualFunc(v, other, slices.Equal) }

// Want fails the test unless the values are as wanted.
func (v Values) Want(t testing.TB, want Values) {
	t.Helper()
	if !v.Equal(want) {
		t.Errorf("got  %v\nwant %v", v, want)
	}
}

// Distinct returns the values without repeats.
func (v Values) Distinct() Values {
	distinct := Values{}
	for name, values := range v {
		distinct[name] = slices.Compact(slices.Clone(values))
	}
	return distinct
}

// Read returns all of a session's samples.
func Read(reader rta.Reader) Values {
	ctx, values := context.Background(), Values{}
	names := Names(reader, Must(reader.Session(ctx)))
	for column, err := range reader.Samples(ctx, slices.Collect(maps.Keys(names)), rta.AllTime()) {
		values.add(names[column.Channel], Must(column, err))
	}
	return values
}

// Texts joins the texts of some events.
func Texts(events iter.Seq2[rta.Event, error]) (texts string) {
	for event, err := range events {
		texts += Must(event, err).Text
	}
	return texts
}

// Eventually polls until a condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting for", what)
		}
	}
}
