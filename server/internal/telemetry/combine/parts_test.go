package combine_test

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

func TestPartsReadAsOneWhole(t *testing.T) {
	a, b := NewStore(t), NewStore(t)
	// The channels come in another order, so their ids differ.
	first := NewRun(a, "run").Count("x", 0, 10).Count("y", 0, 10).Note(1, "a").Note(10, "b").Set(rta.Truncated, "handedOver", "partial")
	second := NewRun(b, "run").Count("y", 10, 20).Count("x", 10, 20).Note(10, "b").Note(11, "c").Set(rta.Closed, "takenOver")
	Check(first.Write(store.Change{Laps: []rta.Lap{{Number: 1, Start: At(0)}, {Number: 2, Start: At(10)}}}))
	Check(second.Write(store.Change{Laps: []rta.Lap{{Number: 2, Start: At(10)}, {Number: 3, Start: At(15)}}}))
	NewRun(b, "other")
	all := combine.Parts(a, NewStore(t), b)

	reader := Open(t, all, "run")
	Read(reader).Distinct().Want(t, Values{"x": Counting(0, 20), "y": Counting(0, 20)})
	whole := Must(reader.Session(t.Context()))
	if whole.State != rta.Closed || *whole.TimeRange != (rta.TimeRange{Start: At(0), End: At(20)}) || len(whole.Laps) != 3 ||
		!maps.Equal(whole.Details, map[string]any{"partial": true}) {
		t.Errorf("the whole is %+v", whole)
	}
	if texts := Texts(reader.Events(t.Context(), rta.AllTime())); texts != "abc" {
		t.Errorf("its events are %q", texts)
	}
	if listed := Must(all.Sessions(t.Context())); len(listed) != 2 || !reflect.DeepEqual(listed[0], whole) {
		t.Errorf("it is listed as %+v", listed)
	}
	Watch(t, reader).Until(nil)
}

func TestTheStateOfAWhole(t *testing.T) {
	type part struct {
		state  rta.State
		end    int
		detail string
	}
	for want, cases := range map[rta.State][][2]part{
		rta.Open: {
			{{rta.Truncated, 9, "handedOver"}, {rta.Open, 5, ""}},
			{{rta.Closed, 5, ""}, {rta.Open, 9, ""}},
		},
		rta.Waiting:   {{{rta.Waiting, 5, "handedOver"}, {rta.Truncated, 9, "handedOver"}}},
		rta.Truncated: {{{rta.Truncated, 5, "handedOver"}, {rta.Truncated, 9, "handedOver"}}},
		// A recorder that was killed leaves its part open.
		rta.Closed: {
			{{rta.Open, 5, ""}, {rta.Closed, 9, "takenOver"}},
			{{rta.Open, 9, ""}, {rta.Closed, 9, "takenOver"}},
			{{rta.Open, 9, ""}, {rta.Closed, -1, "takenOver"}},
		},
	} {
		for _, parts := range cases {
			var sources []rta.Source
			for _, p := range parts {
				s := NewStore(t)
				NewRun(s, "run").Count("v", 0, p.end).Set(p.state, p.detail)
				sources = append(sources, s)
			}
			for range 2 {
				if got := Must(combine.Parts(sources...).Sessions(t.Context()))[0].State; got != want {
					t.Errorf("%v make %s, not %s", parts, got, want)
				}
				slices.Reverse(sources)
			}
		}
	}
}

func TestAFeedFollowsASessionThereAndBack(t *testing.T) {
	for name, reach := range map[string]func(*testing.T, rta.Source) rta.Source{
		"directly": func(_ *testing.T, s rta.Source) rta.Source { return s },
		"over RTA": func(t *testing.T, s rta.Source) rta.Source { return Dial(t, Serve(t, s), "") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := NewStore(t), NewStore(t)
			first := NewRun(a, "run").Count("x", 0, 4)
			viewer := Watch(t, Open(t, combine.Parts(reach(t, a), reach(t, b)), "run"))
			first.Count("x", 5, 9).Set(rta.Waiting, "handedOver")

			second := NewRun(b, "run").Set(rta.Open, "takenOver").Count("y", 8, 12).Count("x", 8, 12)
			viewer.Until(Values{"x": Counting(0, 12), "y": Counting(8, 12)})
			first.Set(rta.Truncated, "handedOver")
			second.Count("x", 13, 19).Set(rta.Waiting, "handedOver")
			viewer.Until(Values{"x": Counting(0, 19), "y": Counting(8, 12)})

			first.Set(rta.Open).Count("x", 20, 24)
			viewer.Until(Values{"x": Counting(0, 24), "y": Counting(8, 12)})
			first.Count("x", 25, 29).Set(rta.Closed)
			viewer.Until(nil)
			viewer.Values.Distinct().Want(t, Values{"x": Counting(0, 29), "y": Counting(8, 12)})
			if i := slices.IndexFunc(viewer.States, rta.State.Finished); i != len(viewer.States)-1 || viewer.States[i] != rta.Closed {
				t.Errorf("its states were %v", viewer.States)
			}
		})
	}
}

func TestAFeedLooksForASuccessorBeforeItEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := NewStore(t), NewStore(t)
		first := NewRun(a, "run").Count("x", 0, 4)
		viewer := Watch(t, Open(t, combine.Parts(a, b), "run"))
		second := NewRun(b, "run").Count("x", 5, 9)
		first.Set(rta.Abandoned)
		viewer.Until(Values{"x": Counting(0, 9)})
		second.Set(rta.Closed)
		viewer.Until(nil)
		if !slices.Equal(viewer.States, []rta.State{rta.Open, rta.Closed}) {
			t.Errorf("its states were %v", viewer.States)
		}
	})
}

func TestADeadRecorderSpoilsOnlyItsOwnSpan(t *testing.T) {
	a, b := NewStore(t), NewStore(t)
	NewRun(a, "run").Count("x", 0, 9)
	NewRun(b, "run").Count("x", 10, 19)
	dying := &mortal{Source: a}
	all := combine.Parts(dying, b)
	reader := Open(t, all, "run")
	ids := slices.Collect(maps.Keys(Names(reader, Must(reader.Session(t.Context())))))
	dying.down.Store(true)
	for from, want := range map[int]error{9: errDown, 10: nil} {
		var got error
		for _, err := range reader.Samples(t.Context(), ids, rta.TimeRange{Start: At(from), End: At(19)}) {
			got = errors.Join(got, err)
		}
		if !errors.Is(got, want) {
			t.Errorf("from %d: %v", from, got)
		}
	}
	later := Open(t, all, "run")
	Read(later).Want(t, Values{"x": Counting(10, 19)})
	if details := Must(later.Session(t.Context())).Details; details[combine.DetailUnreachable] != "down" {
		t.Errorf("its details are %v", details)
	}
}

func TestAFollowerOutlivesARecorderWhoseDataItHas(t *testing.T) {
	a, b := NewStore(t), NewStore(t)
	NewRun(a, "run").Count("x", 0, 9)
	dying := &mortal{Source: a}
	viewer := Watch(t, Open(t, combine.Parts(dying, b), "run"))
	dying.down.Store(true)
	NewRun(b, "run").Count("x", 10, 19).Set(rta.Closed)
	viewer.Until(nil)
	viewer.Values.Distinct().Want(t, Values{"x": Counting(0, 19)})
}

func TestWholesNestAndHaveChildren(t *testing.T) {
	a, b := NewStore(t), NewStore(t)
	relative(b, "root", "", "", 0, "child")
	relative(a, "child", "", "", 1)
	relative(b, "child", "", "", 2)
	inner := combine.Parts(a, b)
	for _, source := range []rta.Source{inner, combine.Parts(NewStore(t), inner)} {
		Read(tree(t, source, nil)).Want(t, Values{"v": {0}, "child/v": {1, 2}})
	}
}
