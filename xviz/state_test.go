package xviz_test

import (
	"fmt"
	"maps"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/xviz"
)

type factKey struct{ part, stream, object string }

type fact struct {
	time  float64
	value string
	empty bool
}

// facts flattens a set; of a stream's samples the newest stays.
func facts(set xviz.StreamSet) map[factKey]fact {
	all := map[factKey]fact{}
	add := func(part, stream string, value any, empty bool) {
		all[factKey{part: part, stream: stream}] = fact{value: describe(value), empty: empty}
	}
	for name, v := range set.Poses {
		add("pose", name, v, false)
	}
	for name, v := range set.Primitives {
		add("primitives", name, v, v.Len() == 0)
	}
	for name, v := range set.Variables {
		add("variables", name, v, len(v.Variables) == 0)
	}
	for name, v := range set.FutureInstances {
		add("futures", name, v, false)
	}
	for name, v := range set.Annotations {
		add("annotations", name, v, len(v.Visuals) == 0)
	}
	for name, v := range set.UIPrimitives {
		add("table", name, v, false)
	}
	for name, v := range set.Links {
		add("link", name, v, false)
	}
	for _, name := range set.NoDataStreams {
		add("no data", name, nil, true)
	}
	for _, series := range set.TimeSeries {
		v := series.Values
		for i, name := range series.Streams {
			if key := (factKey{"sample", name, series.ObjectID}); all[key].time <= series.Timestamp {
				all[key] = fact{time: series.Timestamp, value: at(v.Doubles, i) + at(v.Int32s, i) + at(v.Bools, i) + at(v.Strings, i) + describe(series.Extra)}
			}
		}
	}
	return all
}

func at[T any](values []T, i int) string {
	if i >= len(values) {
		return ""
	}
	return fmt.Sprintf("%T %[1]v", values[i])
}

// model is the rules of folding, written the slow and plain way.
type model struct{ ordinary, persistent map[factKey]fact }

func (m model) apply(u *xviz.StateUpdate) {
	layer := m.ordinary
	if u.UpdateType == xviz.Persistent {
		layer = m.persistent
	}
	mark := func(stream string) {
		maps.DeleteFunc(layer, func(k factKey, _ fact) bool { return k.stream == stream && k.part != "link" })
		layer[factKey{part: "marker", stream: stream}] = fact{empty: true}
	}
	for i, set := range u.Updates {
		if u.UpdateType == xviz.CompleteState && (i == 0 || u.Updates[i-1].Timestamp != set.Timestamp) {
			clear(layer)
		}
		news := facts(set)
		for key, f := range news {
			if f.empty {
				mark(key.stream)
			}
		}
		for key, f := range news {
			if key.part != "link" && key.part != "no data" && (!f.empty || u.UpdateType == xviz.Persistent) {
				delete(m.ordinary, factKey{part: "marker", stream: key.stream})
			}
			if !f.empty && layer[key].time <= f.time {
				layer[key] = f
			}
		}
		for _, name := range set.NoDataStreams {
			mark(name)
		}
	}
}

func (m model) visible() map[factKey]fact {
	all := maps.Clone(m.persistent)
	for key := range m.ordinary {
		maps.DeleteFunc(all, func(k factKey, _ fact) bool { return k.stream == key.stream && k.part != "link" && key.part != "link" })
	}
	maps.Copy(all, m.ordinary)
	maps.DeleteFunc(all, func(_ factKey, f fact) bool { return f.empty })
	return all
}

func TestStateFollowsTheRules(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := source{t}
		state, rules := &xviz.State{}, model{map[factKey]fact{}, map[factKey]fact{}}
		for range 1 + s.upTo(4) {
			u, earlier := s.stateUpdate(), state
			before := asJSON(t, earlier.Snapshot(0))
			if s.flag() {
				state = state.Clone()
			}
			state.Apply(u)
			rules.apply(u)
			if state != earlier {
				wantSameText(t, asJSON(t, earlier.Snapshot(0)), before)
			}
		}
		snapshot := state.Snapshot(11)
		if snapshot.UpdateType != xviz.CompleteState || len(snapshot.Updates) != 1 || snapshot.Updates[0].Timestamp != 11 {
			t.Fatalf("got %+v", snapshot)
		}
		wantSameText(t, fmt.Sprint(facts(snapshot.Updates[0])), fmt.Sprint(rules.visible()))

		var rebuilt xviz.State
		for _, part := range []*xviz.StateUpdate{state.Persistent(11), state.Transient(11)} {
			if part != nil {
				rebuilt.Apply(part)
			}
		}
		wantSameText(t, asJSON(t, rebuilt.Snapshot(11)), asJSON(t, snapshot))
	})
}

func TestPersistentDataLiesUnderOrdinaryData(t *testing.T) {
	label := func(text string) xviz.StreamSet {
		return xviz.StreamSet{Primitives: map[string]xviz.Primitives{"/a": {Texts: []xviz.Text{{Text: text}}}}}
	}
	var state xviz.State
	if state.Persistent(0) != nil || state.Transient(0) != nil {
		t.Error("an empty state has parts")
	}
	for i, step := range []struct {
		update *xviz.StateUpdate
		want   string
	}{
		{update(xviz.Persistent, label("map")), "map"},
		{update(xviz.CompleteState, xviz.StreamSet{}), "map"},
		{update(xviz.Incremental, label("over")), "over"},
		{update(xviz.Incremental, xviz.StreamSet{}), "over"},
		{update(xviz.CompleteState, xviz.StreamSet{}), "map"},
		{update(xviz.Incremental, xviz.StreamSet{NoDataStreams: []string{"/a"}}), ""},
		{update(xviz.Persistent, label("new map")), "new map"},
		{update(xviz.Persistent, xviz.StreamSet{Primitives: map[string]xviz.Primitives{"/a": {}}}), ""},
	} {
		state.Apply(step.update)
		got := ""
		if p, ok := state.Snapshot(0).Updates[0].Primitives["/a"]; ok {
			got = p.Texts[0].Text
		}
		if got != step.want {
			t.Errorf("step %d: got %q, want %q", i, got, step.want)
		}
	}
}

func TestSamplesOfPassingObjectsAreForgotten(t *testing.T) {
	var state xviz.State
	for i := range 500 {
		state.Apply(update(xviz.CompleteState, xviz.StreamSet{TimeSeries: []xviz.TimeSeries{
			{Timestamp: float64(i), ObjectID: strconv.Itoa(i), Streams: []string{"/speed"}, Values: xviz.Values{Doubles: []float64{1}}},
			{Timestamp: float64(i), Streams: []string{"/count"}, Values: xviz.Values{Int32s: []int32{int32(i)}}},
		}}))
		got := state.Snapshot(0).Updates[0].TimeSeries
		if len(got) != 2 || got[0].Values.Int32s[0] != int32(i) || got[1].ObjectID != strconv.Itoa(i) {
			t.Fatalf("frame %d: got %+v", i, got)
		}
	}
}
