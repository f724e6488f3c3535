package session_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

func TestRequestLimits(t *testing.T) {
	l := lap()
	resume := holdAt(l, 2)
	s := servertest.Start(t, server.Config{Limits: limits.Limits{
		RequestBytes: 1000, RequestDepth: 4, QueuedRequests: 2, Globs: 1, Rate: 10, LiveFeeds: 1,
	}}, l, rig("rig"))
	v := s.Dial("/lap?version=2.0.0")
	if rate := v.Options().Rate; rate != 10 {
		t.Errorf("the default rate is %v, over the limit", rate)
	}
	v.Say("transform_log", `{"id":"[[[\"[[","end_timestamp":0,"x":[[]]}`).Expect(`done [[["[[`)
	v.Say("transform_log", `{"id":"a","x":[[[]]]}`).Expect("error *limits.request_depth*", "done a")
	v.Say("transform_log", `{"id":"a","desired_streams":["a*","b*"]}`).Expect("error *limits.globs*", "done a")

	v.Say("transform_log", `{"id":"running","end_timestamp":2}`).Expect("1")
	for _, id := range []string{"first", "second", "third"} {
		v.Say("transform_log", fmt.Sprintf(`{"id":%q,"end_timestamp":0}`, id))
	}
	v.Expect("error *limits.queued_requests*", "done third")
	close(resume)
	v.Expect("2", "done running", "done first", "done second")

	v.SayRaw(strings.Repeat(" ", 1001)).Expect("error *limits.request_bytes*").ExpectClose(websocket.CloseMessageTooBig)

	s.Dial("/lap?rate=11").Expect("error option rate: 11 is over the limit of 10 (limits.rate)")
	watching := s.Dial("/rig").Expect("metadata", "1")
	s.Dial("/rig?rate=1").Expect("error *limits.live_feeds*")
	watching.Say("reconfigure", `{"update_type":"DELTA","config_update":{}}`).Expect("metadata")
}

func TestPanicEndsOneSessionAlone(t *testing.T) {
	faulty, faultyRig := servertest.NewLog("faulty", 1, 2), rig("faulty-rig")
	faulty.Before = func(_ context.Context, t float64) error {
		if t == 2 {
			panic("a bug with a secret")
		}
		return nil
	}
	faultyRig.Before = faulty.Before
	// The encoder runs this on another goroutine.
	unencodable := servertest.NewLog("unencodable").Add(&xviz.StateUpdate{
		Updates: []xviz.StreamSet{{Timestamp: 1, Extra: xviz.Extra{"x": panicker{}}}},
	})
	s := servertest.Start(t, server.Config{}, lap(), faulty, faultyRig, unencodable)
	bystander := s.Dial("/lap").Expect("metadata")
	crashed := func(v *servertest.Viewer) {
		v.Expect("error internal error; the server's log has the details").ExpectClose(websocket.CloseInternalServerErr)
	}

	crashed(s.Dial("/faulty").Say("transform_log", `{"id":"a"}`).Expect("metadata", "1"))
	crashed(s.Dial("/unencodable").Say("transform_log", `{"id":"a"}`).Expect("metadata"))
	crashed(s.Dial("/faulty?session_type=live").Expect("metadata", "1"))
	watching := s.Dial("/faulty-rig").Expect("metadata", "1")
	faultyRig.Add(servertest.Update(2))
	crashed(watching)

	bystander.Say("transform_log", `{"id":"a"}`).Expect("1", "2", "3", "done a")
	if panics := s.Metric("xvizd_session_panics_total"); panics != 4 {
		t.Errorf("%v panics were counted", panics)
	}
}

type panicker struct{}

func (panicker) MarshalJSON() ([]byte, error) { panic("a bug") }

func TestShutdownClosesWith1001AndNoFalseDone(t *testing.T) {
	l := lap()
	holdAt(l, 2)
	s := servertest.Start(t, server.Config{}, l, rig("rig"))
	viewers := []*servertest.Viewer{
		s.Dial("/"),
		s.Dial("/rig").Expect("metadata", "1"),
		s.Dial("/lap").Say("transform_log", `{"id":"a"}`).Expect("metadata", "1"),
	}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	for _, v := range viewers {
		v.ExpectClose(websocket.CloseGoingAway)
	}
}
