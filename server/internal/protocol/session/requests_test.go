package session_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/rtatest"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

func TestBoundsAreInclusive(t *testing.T) {
	v := servertest.Start(t, server.Config{}, lap()).Dial("/lap").Expect("metadata")
	v.Say("transform_log", `{"id":"a","start_timestamp":2,"end_timestamp":3}`).Expect("2", "3", "done a")
	v.Say("transform_log", `{"id":"b","start_timestamp":2,"end_timestamp":2}`).Expect("2", "done b")
	v.Say("transform_log", `{"id":"","end_timestamp":1}`).Expect("1", "done ")
	v.Say("transform_log", `{"id":"c","start_timestamp":4}`).Expect("done c")
}

func TestStreamFilters(t *testing.T) {
	s := servertest.Start(t, server.Config{}, lap(), stored("glb", xviz.GLB), stored("json", xviz.JSON), stored("pbe", xviz.PBE))
	for _, name := range []string{"lap", "glb", "json", "pbe"} {
		for _, c := range []struct{ query, filter, metadata, update string }{
			{"", `"requested_streams":["/rpm"]`, "/rpm /speed /vehicle_pose", "/rpm /vehicle_pose"},
			{"", `"desired_streams":["/sp*"]`, "/rpm /speed /vehicle_pose", "/speed /vehicle_pose"},
			{"?streams=/rpm,/gear", `"desired_streams":[]`, "/rpm /vehicle_pose", "/rpm /vehicle_pose"},
			{"?streams=/rpm", `"desired_streams":["/speed"]`, "/rpm /vehicle_pose", "/vehicle_pose"},
		} {
			v := s.Dial("/"+name+c.query).Say("transform_log", `{"id":"a","end_timestamp":1,`+c.filter+`}`)
			v.Say("transform_point_in_time", `{"id":"b","query_timestamp":1,`+c.filter+`}`)
			got := [...]string{servertest.Streams(v.Next()), servertest.Streams(v.Next()), servertest.Streams(v.Expect("done a").Next())}
			if want := [...]string{c.metadata, c.update, c.update}; got != want {
				t.Errorf("%s%s with %s: got %q, want %q", name, c.query, c.filter, got, want)
			}
		}
	}
}

func TestStoredFramesGoOutUntouched(t *testing.T) {
	s := servertest.Start(t, server.Config{}, stored("json", xviz.JSON))
	want, err := xviz.Encode(servertest.Update(1), xviz.JSON)
	if err != nil {
		t.Fatal(err)
	}
	for _, target := range []string{"/json", "/json?version=2.0.0"} {
		got := s.Dial(target).Expect("metadata").Say("transform_log", `{"id":"a"}`).NextRaw()
		if !bytes.Equal(got, append(want, '\n')) {
			t.Errorf("%s: got %q", target, got)
		}
	}
}

func TestFramesKeepTheirOrderAndBytes(t *testing.T) {
	l := stored("mixed", xviz.GLB)
	image := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 1+i*i*i*7919%700_000>>(i%12)) }
	for i := 4; i < 200; i++ {
		l.Add(servertest.Heavy(float64(i), image(i)))
	}
	s := servertest.Start(t, server.Config{Compress: true}, l)
	for _, target := range []string{"/mixed", "/mixed?message_format=json"} {
		v := s.Dial(target).Expect("metadata").Say("transform_log", `{"id":"a"}`).Expect("1", "2", "3")
		for i := 4; i < 200; i++ {
			set := v.Next().(*xviz.StateUpdate).Updates[0]
			if set.Timestamp != float64(i) || !bytes.Equal(set.Primitives["/camera"].Images[0].Data, image(i)) {
				t.Fatalf("%s: update %d is wrong, and has the time %v", target, i, set.Timestamp)
			}
		}
		v.Expect("done a")
	}
}

func TestOverlappingRequests(t *testing.T) {
	for target, supersedes := range map[string]bool{
		"/lap": true, "/lap?supersede=false": false, "/lap?version=2.0.0": false, "/lap?version=2.0.0&supersede=true": true,
	} {
		t.Run(target, func(t *testing.T) {
			l := lap()
			resume := holdAt(l, 2)
			s := servertest.Start(t, server.Config{}, l)
			v := s.Dial(target).Expect("metadata").Say("transform_log", `{"id":"a"}`).Expect("1")
			v.Say("transform_log", `{"id":"b","start_timestamp":3}`)
			if !supersedes {
				rtatest.Eventually(t, "the second request waits", func() bool { return s.Metric("xvizd_queued_requests") == 2 })
				close(resume)
				v.Expect("2", "3")
			}
			v.Expect("done a", "3", "done b")
		})
	}
}

func TestBadRequestsNameTheFieldAndEndInDone(t *testing.T) {
	v := servertest.Start(t, server.Config{}, lap()).Dial("/lap").Expect("metadata")
	v.Say("transform_log", `{"start_timestamp":"soon","id":"a"}`).Expect("error *start_timestamp*", "done a")
	v.Say("transform_log", `{"id":"b","start_timestamp":1781366401.5,"end_timestamp":2}`).
		Expect("error *start_timestamp 1781366401.5 is after end_timestamp 2", "done b")
	v.Say("transform_log", `{"id":"c","requested_streams":7}`).Expect("error *requested_streams*", "done c")
	v.Say("transform_point_in_time", `{"id":"d"}`).Expect("error *query_timestamp*", "done d")
	v.Say("transform_log", `{}`).Expect("error *id*")
	v.Say("reconfigure", `{"update_type":"SOME","config_update":{}}`).Expect("error *update_type*")
	v.Say("start", `{"log":7}`).Expect("error *log*")
	v.Say("rewind", `{}`).Expect(`error *type*"xviz/rewind"`)
	v.SayRaw("hello").Expect("error bad request*").SayRaw("").Expect("error bad request*")
	v.SayRaw(`{"type":"myapp/hello","data":{}}`)
	v.Say("transform_log", `{"id":"e","end_timestamp":1}`).Expect("1", "done e")
}

func TestBrokenFrameCostsOnlyItself(t *testing.T) {
	for _, l := range []*servertest.Log{lap(), stored("lap", xviz.GLB)} {
		l.Before = func(_ context.Context, t float64) error {
			if t == 2 {
				return errors.New("frame 2 is \xff broken")
			}
			return nil
		}
		v := servertest.Start(t, server.Config{}, l).Dial("/lap").Expect("metadata")
		v.Say("transform_log", `{"id":"a"}`).Expect("1", "error frame 2 is * broken", "3", "done a")
	}
}

func TestPointInTime(t *testing.T) {
	v := servertest.Start(t, server.Config{}, lap()).Dial("/lap").Expect("metadata")
	v.Say("transform_point_in_time", `{"id":"a","query_timestamp":2.5}`).Expect("state 2.5 /rpm /speed /vehicle_pose", "done a")
	v.Say("transform_point_in_time", `{"id":"b","query_timestamp":0}`).Expect("done b")
}

func TestReconfigure(t *testing.T) {
	s := servertest.Start(t, server.Config{}, lap(), stored("stored", xviz.GLB))
	v, other := s.Dial("/lap?rate=5").Expect("metadata"), s.Dial("/lap").Expect("metadata")
	reconfigure := func(kind, update string) *servertest.Viewer {
		return v.Say("reconfigure", fmt.Sprintf(`{"update_type":%q,"config_update":%s}`, kind, update))
	}
	before := reconfigure("delta", `{"streams":["/rpm"]}`).Options()
	if before.Rate != 5 || !reflect.DeepEqual(before.Streams, []string{"/rpm"}) {
		t.Errorf("after a merge patch: %+v", before)
	}
	for viewer, want := range map[*servertest.Viewer]string{v: "/rpm /vehicle_pose", other: "/rpm /speed /vehicle_pose"} {
		if got := servertest.Streams(viewer.Say("transform_log", `{"id":"a","end_timestamp":1}`).Next()); got != want {
			t.Errorf("got the streams %s, want %s", got, want)
		}
		viewer.Expect("done a")
	}

	reconfigure("DELTA", `{"history":1,"rate":-1}`).Expect("error reconfigure: config_update: option rate*")
	reconfigure("DELTA", `{"history":1,"children":["absent"]}`).Expect("error reconfigure: no child session*")
	if after := reconfigure("DELTA", `[]`).Options(); !reflect.DeepEqual(after, before) {
		t.Errorf("bad messages changed the options to %+v", after)
	}
	if o := reconfigure("FULL", `{"history":2}`).Options(); o.Rate != 20 || o.History != 2 || len(o.Streams) > 0 || !o.Supersede {
		t.Errorf("after FULL: %+v", o)
	}

	v = s.Dial("/stored").Expect("metadata")
	reconfigure("DELTA", `{}`).Expect("error *static-log*").Say("transform_log", `{"id":"a"}`).Expect("1")
}

func TestReconfigureWaitsForTheRunningRequest(t *testing.T) {
	l := lap()
	resume := holdAt(l, 2)
	s := servertest.Start(t, server.Config{}, l)
	v := s.Dial("/lap").Expect("metadata").Say("transform_log", `{"id":"a"}`).Expect("1")
	v.Say("reconfigure", `{"update_type":"DELTA","config_update":{"streams":"/rpm"}}`)
	rtatest.Eventually(t, "it waits", func() bool { return s.Metric("xvizd_queued_requests") == 2 })
	close(resume)
	if got := servertest.Streams(v.Next()); got != "/rpm /speed /vehicle_pose" {
		t.Errorf("the running request got %s", got)
	}
	v.Expect("3", "done a", "metadata")
}

func TestStalledReaderSlowsOnlyItsOwnRequest(t *testing.T) {
	const frames = 1000
	image := make([]byte, 1<<20)
	for _, format := range []xviz.Format{0, xviz.GLB} {
		big := servertest.NewLog("big")
		big.Stored = format
		for i := range frames {
			big.Add(servertest.Heavy(float64(i), image))
		}
		s := servertest.Start(t, server.Config{}, big, lap())
		stalled := s.DialRaw(websocket.Dialer{}, "/big")
		if err := stalled.WriteMessage(websocket.TextMessage, []byte(`{"type":"xviz/transform_log","data":{"id":"a"}}`)); err != nil {
			t.Fatal(err)
		}
		rtatest.Eventually(t, "the request stalls", func() bool {
			before := big.Yielded.Load()
			time.Sleep(100 * time.Millisecond)
			return before > 0 && big.Yielded.Load() == before
		})
		s.Dial("/lap").Say("transform_log", `{"id":"a"}`).Expect("metadata", "1", "2", "3", "done a")
		stalled.Close()
		rtatest.Eventually(t, "its work stops", func() bool { return big.Opened.Load() == 0 })
		if read := big.Yielded.Load(); read > frames/10 {
			t.Errorf("%d frames were read for a viewer that took none", read)
		}
	}
}

func TestCloseStopsABackendThatIsWaiting(t *testing.T) {
	l := lap()
	holdAt(l, 2)
	servertest.Start(t, server.Config{}, l).Dial("/lap").Say("transform_log", `{"id":"a"}`).Expect("metadata", "1").Close()
	rtatest.Eventually(t, "its work stops", func() bool { return l.Reading.Load() == 0 })
}

func TestDelayPausesAfterEachUpdate(t *testing.T) {
	v := servertest.Start(t, server.Config{Delay: time.Hour}, lap()).Dial("/lap").Expect("metadata")
	v.Say("transform_log", `{"id":"a"}`).Expect("1")
	time.Sleep(50 * time.Millisecond)
	v.Say("transform_log", `{"id":"b","start_timestamp":3}`).Expect("done a", "3")
}

func TestCompression(t *testing.T) {
	for _, compress := range []bool{false, true} {
		l := servertest.NewLog("rig").Add(servertest.Heavy(1, make([]byte, 100_000))).SetLive(true)
		s := servertest.Start(t, server.Config{Compress: compress}, l)
		conn := s.DialRaw(websocket.Dialer{EnableCompression: true}, "/rig")
		for size := 0; size < 100_000; {
			_, data, err := conn.ReadMessage()
			if err != nil {
				t.Fatal(err)
			}
			size = len(data)
		}
		conn.Close()
		rtatest.Eventually(t, "the session ends", func() bool { return l.Opened.Load() == 0 })
		if sent := s.Metric("xvizd_sent_bytes_total"); (sent < 10_000) != compress {
			t.Errorf("with compress %v, %v bytes were sent", compress, sent)
		}
	}
}
