package session_test

import (
	"reflect"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/testkit/rtatest"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

func TestURLNamesTheLog(t *testing.T) {
	s := servertest.Start(t, server.Config{}, lap(), servertest.NewLog("day 1/a+b", 7), servertest.NewLog("c+d", 8),
		servertest.NewLog("metrics", 9), servertest.NewLog("100%", 10))
	for target, first := range map[string]string{
		"/lap":                              "1",
		"/lap/":                             "1",
		"//lap":                             "1",
		"/?log=lap&worker=false&x=%zz":      "1",
		"/lap?log=metrics":                  "1",
		"/nothing?log=lap":                  "1",
		"/day%201/a+b":                      "7",
		"/?log=day+1%2Fa%2Bb":               "7",
		"/?log=c+d":                         "8",
		"/metrics":                          "9",
		"/?log=100%":                        "10",
		"/lap?session_type=log&version=2.0": "1",
	} {
		t.Log(target)
		s.Dial(target).Expect("metadata").Say("transform_log", `{"id":"a"}`).Expect(first)
	}
}

func TestBareURLWaitsForStart(t *testing.T) {
	s := servertest.Start(t, server.Config{}, lap(), rig("rig"))
	for _, target := range []string{"", "/", "/?token=x"} {
		v := s.Dial(target)
		v.Say("transform_log", `{"id":"early"}`).Expect("error *xviz/start*", "done early")
		v.Say("reconfigure", `{"update_type":"FULL","config_update":{}}`).Expect("error *xviz/start*")
		v.Say("start", `{"version":"2.0.0","log":"lap"}`).Say("transform_log", `{"id":"a"}`)
		v.Expect("metadata", "1", "2", "3", "done a")
	}
}

func TestServedFolderThatIsALog(t *testing.T) {
	s := servertest.Start(t, server.Config{}, servertest.NewLog("", 5), lap())
	for target, first := range map[string]string{"/": "5", "/?log=mock": "5", "/?profile=default": "5", "/?log=lap": "1"} {
		s.Dial(target).Expect("metadata").Say("transform_log", `{"id":"a"}`).Expect(first)
	}
	s.Dial("/nothing").Expect("error no such log*")
}

func TestLaterStartBeginsAnew(t *testing.T) {
	first, live := lap(), rig("rig")
	holdAt(first, 2)
	s := servertest.Start(t, server.Config{}, first, live, servertest.NewLog("other", 7))
	v := s.Dial("/?log=lap&version=2.0.0").Expect("metadata")
	v.Say("reconfigure", `{"update_type":"DELTA","config_update":{"rate":5}}`).Expect("metadata")
	v.Say("transform_log", `{"id":"running"}`).Expect("1")
	v.Say("transform_log", `{"id":"waiting"}`).Say("start", `{"version":"2.0.0","log":"other"}`)
	if rate := v.Expect("done running", "done waiting").Options().Rate; rate != 20 {
		t.Errorf("the rate is still %v", rate)
	}
	v.Say("transform_log", `{"id":"a"}`).Expect("7", "done a")
	v.Say("start", `{"version":"2.0.0","log":"rig","session_type":"live"}`).Expect("metadata", "1")
	v.Say("start", `{"version":"2.0.0","log":"other"}`).Expect("metadata")
	rtatest.Eventually(t, "the rig is let go of", func() bool { return live.Opened.Load() == 0 })
}

func TestSessionType(t *testing.T) {
	s := servertest.Start(t, server.Config{}, lap(), rig("rig"))
	for _, target := range []string{"/lap", "/?log=rig", "/rig?log=unused", "/rig?session_type=LOG"} {
		s.Dial(target).Expect("metadata").Say("transform_log", `{"id":"a","start_timestamp":50}`).Expect("done a")
	}
	for _, target := range []string{"/rig", "/?profile=default", "/?log=rig&session_type=Live"} {
		v := s.Dial(target).Expect("metadata", "1")
		v.Say("transform_log", `{"id":"a"}`).Expect("error a LIVE session takes no transform_log*", "done a")
		v.Say("transform_point_in_time", `{"id":"b","query_timestamp":1}`).Expect("error a LIVE session*", "done b")
	}
	s.Dial("/").Say("start", `{"version":"2.0.0"}`).Expect("metadata", "1")
	s.Dial("/lap?session_type=live&speed=1000").Expect("metadata", "1", "2", "3", "done live")
}

func TestRefusedStarts(t *testing.T) {
	s := servertest.Start(t, server.Config{}, lap(), stored("stored", xviz.GLB), rig("left"), rig("right"))
	for target, want := range map[string]string{
		"/lap?version=3.0.0":                     `unsupported version "3.0.0"*`,
		"/lap?version=20":                        `unsupported version "20"*`,
		"/lap?session_type=tape":                 `unsupported session_type "TAPE"*`,
		"/lap?message_format=xml":                `unsupported message_format "xml"*`,
		"/nothing":                               `no such log: "nothing"`,
		"/?log=nothing":                          `no such log: "nothing"`,
		"/?log=../lap":                           `no such log: "../lap"`,
		"/%ff":                                   `no such log: "\xff"`,
		"/?profile=default":                      "*several sources are open: left, right",
		"/lap?profile=race":                      `unsupported profile "race": there are default`,
		"/left?profile=race":                     `unsupported profile "race"*`,
		"/stored?profile=race&session_type=live": `unsupported profile "race"*`,
		"/lap?rate=fast":                         `option rate: want a number*, got "fast"`,
		"/lap?children=absent":                   `no child session "absent"`,
	} {
		s.Dial(target).Expect("error " + want).ExpectClose(websocket.ClosePolicyViolation)
	}
	s.Dial("/").Say("start", `{"version":"1.0.0","log":"lap"}`).Expect("error unsupported version*").ExpectClose(websocket.ClosePolicyViolation)
	s.Dial("/stored?profile=race").Expect("error unsupported profile*", "metadata").Say("transform_log", `{"id":"a"}`).Expect("1")
	servertest.Start(t, server.Config{}, lap()).Dial("/?profile=default").Expect("error *no source is open; the logs are lap")
}

func TestFormats(t *testing.T) {
	logs := func() []*servertest.Log {
		return []*servertest.Log{lap(), stored("json", xviz.JSON), stored("pbe", xviz.PBE)}
	}
	plain, forced := servertest.Start(t, server.Config{}, logs()...), servertest.Start(t, server.Config{Format: "BINARY_PBE"}, logs()...)
	for _, c := range []struct {
		server *servertest.Server
		target string
		want   xviz.Format
	}{
		{plain, "/lap", xviz.GLB},
		{plain, "/json", xviz.JSON},
		{plain, "/pbe", xviz.PBE},
		{plain, "/pbe?streams=/rpm", xviz.PBE},
		{plain, "/lap?version=2.0.0", xviz.JSON},
		{plain, "/pbe?version=2.0.0", xviz.JSON},
		{plain, "/json?version=2.0.0&message_format=binary", xviz.GLB},
		{plain, "/lap?message_format=json", xviz.JSON},
		{forced, "/json", xviz.PBE},
		{forced, "/lap?version=2.0.0", xviz.JSON},
		{forced, "/lap?message_format=BINARY", xviz.GLB},
	} {
		v := c.server.Dial(c.target).Say("transform_log", `{"id":"a","end_timestamp":1}`)
		got := [...]xviz.Format{xviz.Sniff(v.NextRaw()), xviz.Sniff(v.NextRaw()), xviz.Sniff(v.NextRaw())}
		if want := [...]xviz.Format{c.want, c.want, xviz.JSON}; got != want {
			t.Errorf("%s: metadata, update and done are %v, want %v", c.target, got, want)
		}
	}
}

func TestOptionsComeFromProfileThenURL(t *testing.T) {
	s := servertest.Start(t, server.Config{Profiles: map[string]server.Profile{
		"default": {"history": 3},
		"engine":  {"streams": []string{"/rpm"}, "rate": 50, "samples": "minmax"},
	}}, lap())
	got := s.Dial("/lap?profile=engine&rate=0.5&loop&position.x=east&position.y=north").Options()
	want := backend.Options{
		Streams: []string{"/rpm"}, Rate: 0.5, Samples: backend.MinMax, History: 3, Supersede: true, Speed: 1, Loop: true,
		Position: backend.Position{X: "east", Y: "north"},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	if query := s.Dial("/lap?token=secret&radius=4").Next().(*xviz.Metadata).LogInfo.Extra["query"]; query != "radius=4" {
		t.Errorf("the backend got the query %q", query)
	}
}
