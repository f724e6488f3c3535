package derive_test

import (
	"context"
	"flag"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

func TestMain(m *testing.M) {
	Check(flag.Set("rapid.seed", "1"))
	os.Exit(m.Run())
}

// open returns a reader with some formulas, and the wire id of the one named out.
func open(inner rta.Reader, formulas map[string]string, cache *derive.Cache) (*derive.Reader, []uint32) {
	definitions := map[string]backend.Derived{}
	for name, source := range formulas {
		definitions[name] = backend.Derived{Formula: source}
	}
	reader := Must(derive.NewReader(context.Background(), inner, definitions, cache))
	for id, name := range Names(reader, Must(reader.Session(context.Background()))) {
		if name == "~derived/out" {
			return reader, []uint32{id}
		}
	}
	return reader, nil
}

func (p points) add(c rta.Column) points {
	for i, value := range c.AppendRaw(nil) {
		p[c.Times[i]] = value
	}
	return p
}

func read(reader rta.Reader, ids []uint32, within rta.TimeRange) points {
	p := points{}
	for column, err := range reader.Samples(context.Background(), ids, within) {
		p.add(Must(column, err))
	}
	return p
}

func same(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

func (p points) within(r rta.TimeRange) points {
	part := maps.Clone(p)
	maps.DeleteFunc(part, func(t int64, _ float64) bool { return !r.Contains(t) })
	return part
}

func drawCase(t *rapid.T) (data map[string]points, formulas map[string]string, model points) {
	data, formulas = drawData(t), map[string]string{}
	source, model := drawFormula(t, data, formulas, rapid.IntRange(1, 4).Draw(t, "depth"))
	formulas["out"] = source
	return data, formulas, model
}

func TestAnyReadIsPartOfTheWholeWhichIsTheModels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data, formulas, model := drawCase(t)
		reader, out := open(newSession(data), formulas, &derive.Cache{})
		whole := read(reader, out, rta.AllTime())
		if !maps.EqualFunc(whole, model, func(a, b float64) bool { return same(a, b) || math.Abs(a-b) < 1e-4+1e-9*math.Abs(b) }) {
			t.Fatalf("%v:\n got %v\nwant %v", formulas, whole, model)
		}
		for range 10 {
			start := rapid.Int64Range(0, 2*lastTick).Draw(t, "start") * tick / 2
			part := rta.TimeRange{Start: start, End: start + rapid.Int64Range(0, 30).Draw(t, "length")*tick}
			if got := read(reader, out, part); !maps.EqualFunc(got, whole.within(part), same) {
				t.Fatalf("%v in %v:\n got %v\nwant %v", formulas, part, got, whole.within(part))
			}
			latest, want := points{}, whole.within(rta.TimeRange{End: start})
			for _, column := range Must(reader.Latest(context.Background(), out, start, 3)) {
				latest.add(column)
			}
			if times := want.times(); len(times) > 3 {
				want = want.within(rta.TimeRange{Start: times[len(times)-3], End: start})
			}
			if !maps.EqualFunc(latest, want, same) {
				t.Fatalf("%v, latest at %d:\n got %v\nwant %v", formulas, start, latest, want)
			}
		}
	})
}

// delivery is a column, and when it reaches the server.
type delivery struct {
	at time.Duration
	rta.Column
}

// deliveries cuts each channel into columns that come up to a delay after their first sample's time.
func deliveries(data map[string]points, random *rand.Rand, delay func() time.Duration, ordered bool) (all []delivery) {
	for channel, name := range inputs {
		var last time.Duration
		for times := data[name].times(); len(times) > 0; {
			n := 1
			for n < len(times) && times[n]-times[0] < 5*tick && random.IntN(3) > 0 {
				n++
			}
			at := time.Duration(times[n-1]) + delay()
			if ordered {
				at = max(at, last)
			}
			all, times, last = append(all, delivery{at, columnOf(channel, data[name], times[:n])}), times[n:], at
		}
	}
	slices.SortStableFunc(all, func(a, b delivery) int { return int(a.at - b.at) })
	return all
}

// watch plays deliveries to a feed on a simulated clock. It returns the first and the last value given for each time.
func watch(t *testing.T, formulas map[string]string, all []delivery) (first, last points) {
	first, last = points{}, points{}
	synctest.Test(t, func(t *testing.T) {
		source := newSession(nil)
		reader, out := open(source, formulas, &derive.Cache{})
		feed := Must(reader.Follow(t.Context()))
		defer feed.Close()
		go func() {
			began := time.Now()
			for _, d := range all {
				time.Sleep(time.Until(began.Add(d.at)))
				source.store(d.Column)
				source.batches <- rta.Batch{Columns: []rta.Column{d.Column}}
			}
			close(source.batches)
		}()
		for batch, err := feed.Next(t.Context()); err == nil; batch, err = feed.Next(t.Context()) {
			for _, column := range batch.Columns {
				if column.Channel == out[0] {
					fresh := points{}.add(column)
					maps.Copy(fresh, first)
					first = fresh
					last.add(column)
				}
			}
		}
	})
	return first, last
}

func TestLiveEqualsTheReview(test *testing.T) {
	rapid.Check(test, func(t *rapid.T) {
		data, formulas, _ := drawCase(t)
		reader, out := open(newSession(data), formulas, &derive.Cache{})
		review := read(reader, out, rta.AllTime())
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))

		timely := deliveries(data, random, func() time.Duration { return time.Duration(random.IntN(190)) * time.Millisecond }, true)
		if first, _ := watch(test, formulas, timely); !maps.EqualFunc(first, review, same) {
			t.Fatalf("%v:\n live %v\nlater %v", formulas, first, review)
		}

		// Whatever came late, out of order or twice, what follows is right again.
		unruly := deliveries(data, random, func() time.Duration { return time.Duration(random.IntN(9000)) * time.Millisecond }, false)
		unruly = append(unruly, unruly[random.IntN(len(unruly))])
		for channel, name := range inputs {
			data[name][(lastTick+1)*tick] = 1
			unruly = append(unruly, delivery{time.Minute, columnOf(channel, data[name], []int64{(lastTick + 1) * tick})})
		}
		reader, out = open(newSession(data), formulas, &derive.Cache{})
		review = read(reader, out, rta.AllTime())
		if _, last := watch(test, formulas, unruly); !maps.EqualFunc(last, review, same) {
			t.Fatalf("%v, with late samples:\n live %v\nlater %v", formulas, last, review)
		}
	})
}

func TestAnInputThatKeepsComingLateIsWaitedFor(t *testing.T) {
	data := map[string]points{"a": {}, "b": {}}
	var all []delivery
	for i := range int64(100) {
		at := 10 * i * tick
		data["a"][at], data["b"][at] = float64(i), float64(i)
		all = append(all, delivery{time.Duration(at), columnOf(0, data["a"], []int64{at})},
			delivery{time.Duration(at) + 1500*time.Millisecond, columnOf(1, data["b"], []int64{at})})
	}
	slices.SortStableFunc(all, func(a, b delivery) int { return int(a.at - b.at) })
	first, _ := watch(t, map[string]string{"out": "a - b"}, all)
	settled := first.within(rta.TimeRange{Start: 2e9, End: math.MaxInt64})
	if values := slices.Collect(maps.Values(settled)); len(values) != 80 || slices.Max(values) != 0 {
		t.Errorf("a - b should be 0 throughout, and is %v", settled)
	}
}

func TestASeekDoesNotIntegrateFromTheStartAgain(t *testing.T) {
	const samples = 30_000
	data := map[string]points{"a": {}}
	for i := range int64(samples) {
		data["a"][i*tick] = math.Sin(float64(i))
	}
	source, cache, formulas := newSession(data), &derive.Cache{}, map[string]string{"out": "integral(integral(a))"}
	reader, out := open(source, formulas, cache)
	whole := read(reader, out, rta.AllTime())
	for _, start := range []int64{samples - 10, samples / 2, 2048, 4100} {
		reader, _ = open(source, formulas, cache)
		source.read = 0
		part := rta.TimeRange{Start: start * tick, End: (start + 5) * tick}
		if got := read(reader, out, part); !maps.Equal(got, whole.within(part)) || source.read > 5000 {
			t.Errorf("from %d: read %d samples for %v, want %v", start, source.read, got, whole.within(part))
		}
	}
}
