package ingest_test

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const metadata = `{"type":"xviz/metadata","data":{"version":"2.0.0"}}` + "\n"

func update(seconds int) string {
	return fmt.Sprintf(`{"type":"xviz/state_update","data":{"update_type":"INCREMENTAL","updates":[{"timestamp":%d,`+
		`"primitives":{"/a":{"texts":[{"text":"}\" PBE1 glTF","position":[1,2,3]}]}}}]}}`+"\n", seconds)
}

func (s *server) encoded(format xviz.Format, messages ...string) string {
	s.t.Helper()
	var body []byte
	for _, m := range messages {
		data, err := xviz.Convert(nil, []byte(m), format, nil)
		check(s.t, err)
		body = append(body, data...)
	}
	return string(body)
}

func (s *server) wantFrames(name string, want ...float64) {
	s.t.Helper()
	ctx := context.Background()
	log, err := s.Publisher.Open(ctx, name)
	check(s.t, err)
	defer log.Close()
	var got []float64
	for frame, err := range log.Updates(ctx, backend.DefaultOptions(), math.Inf(-1), math.Inf(1)) {
		check(s.t, err)
		got = append(got, frame.Time)
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("%s has frames at %v, want %v", name, got, want)
	}
}

func TestXVIZIsRecordedInEveryFormat(t *testing.T) {
	s := start(t, nil)
	for _, format := range []xviz.Format{xviz.JSON, xviz.GLB, xviz.PBE} {
		name := format.String()
		if a := s.post(name, s.encoded(format, metadata, update(1), update(2))); !reflect.DeepEqual(a, answer{Status: 200, Messages: 3}) {
			t.Fatalf("%s: got %+v", name, a)
		}
		s.push(name, s.encoded(xviz.PBE, update(3))+update(4)+s.encoded(xviz.PBE, update(5))+s.encoded(xviz.GLB, update(6)))
		s.push(name, "[\n"+update(7)+","+update(8)+"]\n")
		s.want(s.post(name, s.encoded(format, update(9))+s.encoded(format, update(10))[:40]), 400, "")
		s.wantFrames(name, 1, 2, 3, 4, 5, 6, 7, 8)
		s.want(s.end(name), 200, "")
		s.want(s.post(name, update(9)), 409, "is closed")
	}
}

func TestABadMessageIsNamedAndNoneOfItsBodyIsKept(t *testing.T) {
	s := start(t, func(o *settings) { o.Limits.FrameBytes = 1000 })
	s.want(s.post("sim", update(1)), 400, "line 1: a log must start with an xviz/metadata message")
	s.push("sim", metadata+update(1))
	s.want(s.post("sim", update(2)+"\n"+strings.Replace(update(3), "3", `"soon"`, 1)), 400, "line 3: data.updates[0].timestamp")
	s.want(s.post("sim", update(2)+`{"type":"xviz/start","data":{}}`), 400, "line 2: a xviz/start message")
	s.want(s.post("sim", s.encoded(xviz.GLB, update(2))+"glTF"), 400, "message 2: the GLB is cut short")
	s.want(s.post("sim", strings.Replace(update(2), "glTF", strings.Repeat("a", 1000), 1)), 413, "frame_bytes")
	s.wantFrames("sim", 1)
}

func TestASessionHoldsSamplesOrXVIZ(t *testing.T) {
	s := start(t, nil)
	s.push("sim", metadata)
	s.push("rig", line(1, "a", 1))
	for range 2 {
		s.want(s.post("sim", line(1, "a", 1)), 409, "holds XVIZ messages")
		s.want(s.post("rig", metadata), 409, "holds samples")
		s = s.restart(nil)
	}
	if s.state("sim") != rta.Open || s.state("rig") != rta.Open {
		t.Error("a restart ended the sessions")
	}
}

func TestItemsAreBoundedForEachBody(t *testing.T) {
	s := start(t, func(o *settings) { o.Limits.IngestItems = 2 })
	s.push("rig", `{"event":"a","lap":1} {"lap":1}`)
	s.want(s.post("rig", `{"event":"a","lap":1} {"lap":2}`), 413, "limits.ingest_items")
	s.want(s.post("sim", metadata+update(1)+update(2)), 413, "limits.ingest_items")
	sim := s.dial("sim")
	sim.send(metadata+update(1), update(2)+update(3), update(4)+update(5)+update(6), update(7), update(8))
	sim.wantStatuses(200, 200, 413, 200, 200)
	s.wantFrames("sim", 1, 2, 3, 7, 8)
}
