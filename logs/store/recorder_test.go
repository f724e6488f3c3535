package store_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func numbers(name string, times []int64, values ...float64) store.Series {
	return store.Series{Field: store.Field{Name: name}, Times: times, Numbers: values}
}

// valuesOf reads a field as a client would, through the session's
// configurations. Each value is "TIME=VALUE", with its unit if it has one.
func valuesOf(t tester, r rta.Reader, name string) []string {
	t.Helper()
	byTime := map[int64]string{}
	var times []int64
	for _, binding := range sessionOf(t, r).ConfigBindings {
		config, err := r.Config(ctx, binding.Identifier)
		check(t, err)
		for _, app := range config {
			for _, p := range app.Parameters {
				if p.Name != name {
					continue
				}
				conversion := app.Conversions[slices.IndexFunc(app.Conversions, func(c rta.Conversion) bool { return c.Name == p.Conversion })]
				for _, s := range allOf(t, r, p.Channels[0]+binding.ChannelOffset) {
					text := fmt.Sprint(s.value)
					if conversion.Text != nil {
						text = conversion.Text.Values[slices.Index(conversion.Text.Keys, s.value)]
					}
					byTime[s.time], times = fmt.Sprintf("%d=%s%s", s.time, text, p.Unit), append(times, s.time)
				}
			}
		}
	}
	slices.Sort(times)
	values := make([]string, len(times))
	for i, time := range times {
		values[i] = byTime[time]
	}
	return values
}

func wantValues(t tester, r rta.Reader, name, want string) {
	t.Helper()
	if got := strings.Join(valuesOf(t, r, name), " "); got != want {
		t.Fatalf("%s is %q, want %q", name, got, want)
	}
}

func TestFieldsComeAtAnyTimeAndOutliveTheWriter(t *testing.T) {
	s := newStore(t)
	w := appendTo(t, s, "rig")
	check(t, recorderOf(t, w).Write([]store.Series{
		numbers("rpm", []int64{2, 1}, 20, 10),
		{Field: store.Field{Name: "gear"}, Times: []int64{1, 2}, Texts: []string{"N", "1"}},
		{Field: store.Field{Name: "oil", Unit: "°C"}},
	}, store.Change{}))
	check(t, w.Close())
	check(t, recorderOf(t, appendTo(t, s, "rig")).Write([]store.Series{
		numbers("oil", []int64{3}, 90),
		{Field: store.Field{Name: "rpm", Unit: "/min"}, Times: []int64{2}, Numbers: []float64{21}},
		{Field: store.Field{Name: "gear"}, Times: []int64{3, 4}, Texts: []string{"R", "N"}},
		numbers("gear", []int64{5}, 7),
	}, store.Change{}))
	r := read(t, s, "rig")
	wantValues(t, r, "rpm", "1=10/min 2=21/min")
	wantValues(t, r, "oil", "3=90°C")
	wantValues(t, r, "gear", "1=N 2=1 3=R 4=N 5=7")
}

func TestAFieldMayHaveEndlessTexts(t *testing.T) {
	s := newStore(t)
	recorder := recorderOf(t, appendTo(t, s, "rig"))
	var want []string
	var first rta.Binding
	for batch := range 25 {
		series := store.Series{Field: store.Field{Name: "message"}}
		for i := 100 * batch; i < 100*(batch+1); i++ {
			series.Times, series.Texts = append(series.Times, int64(i)), append(series.Texts, "m"+strconv.Itoa(i))
			want = append(want, fmt.Sprintf("%d=m%d", i, i))
		}
		check(t, recorder.Write([]store.Series{series}, store.Change{}))
		if batch == 0 {
			info, err := s.Stat("rig")
			check(t, err)
			first = info.Session.ConfigBindings[0]
		}
	}
	r := read(t, s, "rig")
	wantValues(t, r, "message", strings.Join(want, " "))
	config, err := r.Config(ctx, first.Identifier)
	check(t, err)
	if texts := config[rta.DefaultApp].Conversions[0].Text.Values; len(texts) != 100 {
		t.Errorf("the first configuration now has %d texts, but was published with 100", len(texts))
	}
}

func TestDistinctKeepsRepeatedTimes(t *testing.T) {
	s := newStore(t)
	recorder := recorderOf(t, appendTo(t, s, "rig"))
	for _, values := range [][]float64{{1, 1, 2, 1}, {3}, {1, 1, 2, 1}, {3}} {
		series := numbers("a", make([]int64, len(values)), values...)
		series.Distinct = true
		check(t, recorder.Write([]store.Series{series}, store.Change{}))
	}
	wantValues(t, read(t, s, "rig"), "a", "0=1 1000=1 2000=2 3000=1 4000=3")
}

func TestDistinctLosesNothingAndARetryAddsNothing(t *testing.T) {
	s, runs := newStore(t), 0
	rapid.Check(t, func(t *rapid.T) {
		runs++
		name := strconv.Itoa(runs)
		var bodies [][]store.Series
		total := 0
		write := func(body []store.Series) {
			// Closing moves the samples into chunks, where repeats must be found too.
			w := appendTo(t, s, name)
			check(t, recorderOf(t, w).Write(body, store.Change{}))
			check(t, w.Close())
		}
		for body := range 3 {
			series := store.Series{Field: store.Field{Name: "a"}, Distinct: true}
			series.Times = rapid.SliceOfN(rapid.SampledFrom([]int64{0, 1, 1000, 2000, second}), 1, 30).Draw(t, "times")
			for range series.Times {
				series.Numbers = append(series.Numbers, float64(10*body+rapid.IntRange(0, 2).Draw(t, "value")))
			}
			bodies, total = append(bodies, []store.Series{series}), total+len(series.Times)
			write(bodies[body])
		}
		r := read(t, s, name)
		before := valuesOf(t, r, "a")
		if len(before) != total {
			t.Fatalf("%d of %d samples were kept", len(before), total)
		}
		write(rapid.SampledFrom(bodies).Draw(t, "retry"))
		wantValues(t, r, "a", strings.Join(before, " "))
	})
}

func TestARefusedWriteKeepsNothingAndSparesItsNeighbours(t *testing.T) {
	s := openStore(t, t.TempDir(), store.Options{MaxChannels: 2})
	recorder, at := recorderOf(t, appendTo(t, s, "rig")), []int64{1}
	event := store.Change{Events: []rta.Event{{Text: "lost"}}}
	writes := []*store.Pending{
		recorder.Submit([]store.Series{numbers("a", at, 1)}, store.Change{}),
		recorder.Submit([]store.Series{numbers("a", []int64{2}, 2), numbers("b", at, 1), numbers("c", at, 1)}, event),
		recorder.Submit([]store.Series{numbers("a", []int64{3}, 3), numbers("b", at, 1, 2)}, event),
		recorder.Submit([]store.Series{numbers("c", at, 4)}, store.Change{}),
	}
	for i, want := range []error{nil, store.ErrLimit, store.ErrInvalid, nil} {
		if err := writes[i].Wait(); !errors.Is(err, want) {
			t.Errorf("write %d: got %v, want %v", i, err, want)
		}
	}
	r := read(t, s, "rig")
	wantValues(t, r, "a", "1=1")
	wantValues(t, r, "b", "")
	wantValues(t, r, "c", "1=4")
	if events := eventsOf(t, r, rta.AllTime()); len(events) > 0 {
		t.Errorf("kept %v", events)
	}
}

func TestOneWriteMayBindVeryManyTextFields(t *testing.T) {
	const count = 5000
	s := newStore(t)
	recorder := recorderOf(t, appendTo(t, s, "rig"))
	var bound []rta.Binding
	for round, text := range []string{"off", "on"} {
		series := make([]store.Series, count)
		for i := range series {
			series[i] = store.Series{Field: store.Field{Name: strconv.Itoa(i)}, Times: []int64{int64(round)}, Texts: []string{text}}
		}
		check(t, recorder.Write(series, store.Change{}))
		bound = sessionOf(t, read(t, s, "rig")).ConfigBindings
		if len(bound) != count {
			t.Fatalf("%d fields have %d bindings", count, len(bound))
		}
	}
	// The last field's binding moves to the front, and must be found there.
	last := store.Series{Field: store.Field{Name: strconv.Itoa(count - 1)}, Times: []int64{2}, Texts: []string{"fault"}}
	check(t, recorder.Write([]store.Series{last}, store.Change{Unbind: bound[:count-1]}))
	r := read(t, s, "rig")
	if left := sessionOf(t, r).ConfigBindings; len(left) != 1 {
		t.Fatalf("%d bindings are left, want 1", len(left))
	}
	wantValues(t, r, last.Name, "0=off 1=on 2=fault")
}
