package mapping

import (
	"context"
	"flag"
	"log/slog"
	"maps"
	"math"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

const (
	second = int64(1e9)
	milli  = int64(1e6)
)

var forever = math.Inf(1)

type fataler interface {
	Helper()
	Fatal(...any)
	Fatalf(string, ...any)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newMapper() *Mapper { return New(slog.New(slog.DiscardHandler)) }

func newStore(t testing.TB) *store.Store {
	s := must(store.Open(t.TempDir(), store.Options{}))
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

// record stores a finished session and returns its reader.
func record(t fataler, s *store.Store, series []store.Series, rest store.Change) rta.Reader {
	t.Helper()
	writer := must(s.Stage("log"))
	check(t, must(store.NewRecorder(writer)).Write(series, rest))
	check(t, writer.Commit())
	return must(s.Open(context.Background(), "log"))
}

func numbers(name string, times []int64, values ...float64) store.Series {
	return store.Series{Field: store.Field{Name: name}, Times: times, Numbers: values}
}

// signal samples a function of seconds since start, n times.
func signal(name string, start, step int64, n int, value func(s float64) float64) store.Series {
	s := store.Series{Field: store.Field{Name: name}}
	for i := range int64(n) {
		s.Times, s.Numbers = append(s.Times, start+i*step), append(s.Numbers, value(rta.Seconds(i*step)))
	}
	return s
}

func identity(s float64) float64 { return s }

func withMode(mode backend.SampleMode, rate float64) backend.Options {
	options := backend.DefaultOptions()
	options.Samples, options.Rate = mode, rate
	return options
}

func look(reader rta.Reader, options backend.Options) *View {
	return must(newMapper().View(context.Background(), reader, options))
}

func updates(t fataler, v *View, start, end float64) (all []*xviz.StateUpdate) {
	t.Helper()
	for update, err := range v.Updates(context.Background(), start, end) {
		check(t, err)
		all = append(all, update)
	}
	return all
}

func ordinary(all []*xviz.StateUpdate) (sets []xviz.StreamSet) {
	for _, update := range all {
		if update.UpdateType != xviz.Persistent {
			sets = append(sets, update.Updates...)
		}
	}
	return sets
}

// reading is a value as a viewer gets it.
type reading struct {
	time  float64
	value any
}

func readings(all []*xviz.StateUpdate, stream string) (found []reading) {
	for _, set := range ordinary(all) {
		for _, series := range set.TimeSeries {
			if i := slices.Index(series.Streams, stream); i >= 0 && series.Values.Strings != nil {
				found = append(found, reading{series.Timestamp, series.Values.Strings[i]})
			} else if i >= 0 {
				found = append(found, reading{series.Timestamp, series.Values.Doubles[i]})
			}
		}
	}
	return found
}

func lastTable(all []*xviz.StateUpdate, stream string) (rows [][]string) {
	for _, update := range all {
		if table, ok := update.Updates[0].UIPrimitives[stream]; ok {
			rows = nil
			for _, node := range table.TreeTable.Nodes {
				rows = append(rows, node.ColumnValues)
			}
		}
	}
	return rows
}

func asJSON(m xviz.Message) string { return string(must(xviz.Encode(m, xviz.JSON))) }

func streamNames(m *xviz.Metadata) []string { return slices.Sorted(maps.Keys(m.Streams)) }
