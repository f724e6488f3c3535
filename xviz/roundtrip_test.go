package xviz_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/xviz"
)

// describe prints every field without the encoder's help. It equates what the
// formats may: float32 with float64 vertices, and an empty list with none.
func describe(value any) string {
	var out strings.Builder
	var walk func(v reflect.Value)
	walk = func(v reflect.Value) {
		switch v.Kind() {
		case reflect.Pointer, reflect.Interface:
			if !v.IsNil() {
				out.WriteString("&")
				walk(v.Elem())
			}
		case reflect.Struct:
			if vertices, ok := v.Interface().(xviz.Vertices); ok {
				for i := range vertices.Len() {
					fmt.Fprint(&out, vertices.At(i))
				}
				return
			}
			for i := range v.NumField() {
				out.WriteString(" " + v.Type().Field(i).Name + ":")
				walk(v.Field(i))
			}
		case reflect.Slice, reflect.Array:
			out.WriteString("[")
			for i := range v.Len() {
				walk(v.Index(i))
				out.WriteString(",")
			}
			out.WriteString("]")
		case reflect.Map:
			members := map[string]string{}
			for key, member := range v.Seq2() {
				members[key.String()] = describe(member.Interface())
			}
			fmt.Fprint(&out, members)
		case reflect.Float64:
			fmt.Fprint(&out, v.Float()+0)
		default:
			fmt.Fprintf(&out, "%#v", v)
		}
	}
	walk(reflect.ValueOf(value))
	return out.String()
}

func TestMessagesSurviveAnyChainOfFormats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := source{t}
		m := s.message()
		want := describe(m)
		for _, f := range append(some(s, func() xviz.Format { return oneOf(s, formats...) }), formats...) {
			data := encode(t, m, f)
			wantSameText(t, describe(m), want)
			if xviz.Sniff(data) != f || f == xviz.JSON && !json.Valid(data) {
				t.Fatalf("%q is not %v", data, f)
			}
			m = decode(t, data)
			wantSameText(t, describe(m), want)
		}
	})
}

func TestALongListOfStreamsIsNeverTakenForTheLastOne(t *testing.T) {
	series := xviz.TimeSeries{Timestamp: 1, Values: xviz.Values{Doubles: make([]float64, 40)}}
	for i := range series.Values.Doubles {
		series.Streams = append(series.Streams, fmt.Sprint("/s", i))
	}
	cloud := xviz.Primitives{Points: []xviz.PointCloud{{Points: xviz.Vertices{Float32: make([]float32, 300)}}}}
	update := &xviz.StateUpdate{UpdateType: xviz.Incremental, Updates: []xviz.StreamSet{
		{Timestamp: 1, TimeSeries: []xviz.TimeSeries{series}, Primitives: map[string]xviz.Primitives{"/cloud": cloud}},
	}}
	for _, name := range []string{"/same", "/same", `/"quoted"`, "#/accessors/0", "#/accessors/0", "/last"} {
		series.Streams[39] = name
		for _, f := range formats {
			wantSameText(t, describe(decode(t, encode(t, update, f))), describe(update))
		}
	}
}

func TestConvertEqualsFilteringTheWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := source{t}
		keep := s.filter()
		var whole, want xviz.Message
		if u, m := s.stateUpdate(), s.metadata(); s.upTo(3) < 3 {
			whole, want = u, u.Filter(keep)
		} else {
			whole, want = m, m.Filter(keep)
		}
		for _, from := range formats {
			data, err := xviz.Convert([]byte("kept"), encode(t, whole, from), oneOf(s, formats...), keep)
			if err != nil || string(data[:4]) != "kept" {
				t.Fatalf("got %.20q, %v", data, err)
			}
			wantSameText(t, describe(decode(t, data[4:])), describe(want))
		}
	})
}

func TestFilterKeepsExactlyTheChosenStreams(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := source{t}
		whole, keep := s.stateUpdate(), s.filter()
		before := describe(whole)
		placing := xviz.Placing(whole.Links(), keep)
		for i, set := range whole.Filter(keep).Updates {
			want := facts(whole.Updates[i])
			for key := range want {
				places := placing[key.stream] && slices.Contains([]string{"pose", "link", "no data"}, key.part)
				if !keep(key.stream) && !places {
					delete(want, key)
				}
			}
			wantSameText(t, fmt.Sprint(facts(set)), fmt.Sprint(want))
		}
		wantSameText(t, describe(whole), before)
	})
}

func TestPeekAgreesWithDecode(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := source{t}.message()
		for _, f := range formats {
			want := xviz.Header{Format: f, Type: m.Type()}
			if u, ok := m.(*xviz.StateUpdate); ok {
				first, last := u.Updates[0].Timestamp, u.Updates[len(u.Updates)-1].Timestamp
				want.UpdateType, want.Start, want.End = u.UpdateType, min(first, last), max(first, last)
			}
			data := encode(t, m, f)
			if got, err := xviz.Peek(data); got != want || err != nil {
				t.Fatalf("got %+v, %v; want %+v", got, err, want)
			}
			if _, err := xviz.Peek(data[:len(data)-1]); err == nil {
				t.Fatalf("%v that is cut short passed", f)
			}
		}
	})
}
