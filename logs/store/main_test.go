package store_test

import (
	"context"
	"flag"
	"iter"
	"log"
	"log/slog"
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func TestMain(m *testing.M) {
	if role := os.Getenv(roleVariable); role != "" {
		if err := playRole(role); err != nil {
			log.Fatal(err)
		}
		return
	}
	flag.Parse()
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "15", "rapid.nofailfile": "true"} {
		if !given[name] {
			_ = flag.Set(name, value)
		}
	}
	goleak.VerifyTestMain(m)
}

const (
	epoch       = int64(1_766_286_000e9)
	millisecond = int64(1e6)
	second      = int64(1e9)
)

var ctx = context.Background()

// tester is a *testing.T, a *testing.B or a *rapid.T.
type tester interface {
	Helper()
	Fatalf(string, ...any)
	Cleanup(func())
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func openStore(t tester, dir string, options store.Options) *store.Store {
	t.Helper()
	options.Logger = slog.New(slog.DiscardHandler)
	s, err := store.Open(dir, options)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func newStore(t testing.TB) *store.Store { return openStore(t, t.TempDir(), store.Options{}) }

func appendTo(t tester, s *store.Store, identity string) *store.Writer {
	t.Helper()
	w, err := s.Append(identity)
	check(t, err)
	return w
}

func stage(t tester, s *store.Store, identity string) *store.Writer {
	t.Helper()
	w, err := s.Stage(identity)
	check(t, err)
	return w
}

func recorderOf(t tester, w *store.Writer) *store.Recorder {
	t.Helper()
	r, err := store.NewRecorder(w)
	check(t, err)
	return r
}

func read(t tester, s *store.Store, identity string) rta.Reader {
	t.Helper()
	r, err := s.Open(ctx, identity)
	check(t, err)
	t.Cleanup(func() { check(t, r.Close()) })
	return r
}

func sessionOf(t tester, r rta.Reader) rta.Session {
	t.Helper()
	session, err := r.Session(ctx)
	check(t, err)
	return session
}

// ramp has a sample each millisecond from epoch+first ms, whose value is that offset.
func ramp(channel uint32, first, count int) rta.Column {
	c := rta.Column{Channel: channel}
	for i := first; i < first+count; i++ {
		c.Append(epoch+int64(i)*millisecond, float64(i))
	}
	return c
}

func columns(list ...rta.Column) store.Change { return store.Change{Columns: list} }

type sample struct {
	time  int64
	value float64
}

func samplesIn(c rta.Column) []sample {
	samples := make([]sample, c.Len())
	for i, value := range c.AppendRaw(nil) {
		samples[i] = sample{c.Times[i], value}
	}
	return samples
}

// gather joins each channel's columns, and checks that they ascend.
func gather(t tester, seq iter.Seq2[rta.Column, error]) map[uint32][]sample {
	t.Helper()
	found := map[uint32][]sample{}
	for c, err := range seq {
		check(t, err)
		list := found[c.Channel]
		for _, s := range samplesIn(c) {
			if len(list) > 0 && s.time <= list[len(list)-1].time {
				t.Fatalf("channel %d goes from %d to %d", c.Channel, list[len(list)-1].time, s.time)
			}
			list = append(list, s)
		}
		found[c.Channel] = list
	}
	return found
}

func allOf(t tester, r rta.Reader, channel uint32) []sample {
	t.Helper()
	return gather(t, r.Samples(ctx, []uint32{channel}, rta.AllTime()))[channel]
}

func eventsOf(t tester, r rta.Reader, within rta.TimeRange) (events []rta.Event) {
	t.Helper()
	for e, err := range r.Events(ctx, within) {
		check(t, err)
		events = append(events, e)
	}
	return events
}
