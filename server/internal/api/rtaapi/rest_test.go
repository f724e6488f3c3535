package rtaapi_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/sim"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/client"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func ask(ctx context.Context, api http.Handler, method, route, form string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequestWithContext(ctx, method, "/rta/v2"+route, strings.NewReader(form)), httptest.NewRecorder()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	api.ServeHTTP(response, request)
	return response
}

func listed(response *httptest.ResponseRecorder) string {
	var page struct{ Sessions []rta.Session }
	Check(json.Unmarshal(response.Body.Bytes(), &page))
	var names []string
	for _, session := range page.Sessions {
		names = append(names, session.Identity)
	}
	return strings.Join(names, " ")
}

func catalogue(t *testing.T) rta.Source {
	s := NewStore(t)
	for i, identity := range []string{"top", "day/1", "day/2", "day/wet/3", "child"} {
		NewRun(s, identity).Count("v"+strconv.Itoa(i), 0, 1).Edit(func(s *rta.Session) {
			s.Details = map[string]any{"Run": i, "Fuel": float64(i) / 2, "Tyre": []string{"soft", "hard"}[i%2]}
			if i == 0 {
				s.Children, s.ExtDetails = []string{"child"}, map[string]map[string]any{"Car": {"Built": "2020-01-01T00:00:00Z"}}
			}
		})
	}
	return s
}

func TestListings(t *testing.T) {
	api := NewAPI(t, catalogue(t), "")
	for form, want := range map[string]string{
		"sort=details.Run:asc":                                                  "top day/1 day/2 day/wet/3",
		"sort=details.Run:asc&pageSize=3&pageIndex=1":                           "day/wet/3",
		"pageSize=2147483647&pageIndex=2147483647":                              "",
		"sort=details.Tyre:asc&sort=details.Run:desc":                           "day/wet/3 day/1 day/2 top",
		"sort=details.Run:asc&folder=day":                                       "day/1 day/2 day/wet/3",
		"folder=da":                                                             "",
		"folder=day&prop=x&query=" + url.QueryEscape(`{"details.Tyre":"soft"}`): "day/2",
	} {
		get, post := ask(t.Context(), api, "GET", "/sessions?"+form, ""), ask(t.Context(), api, "POST", "/sessions", form)
		if listed(get) != want || listed(post) != want {
			t.Errorf("%s gives %q and %q", form, listed(get), listed(post))
		}
	}
}

func TestDocuments(t *testing.T) {
	api := NewAPI(t, catalogue(t), "")
	const both = `"capabilities":{"sort":true,"filter":true}`
	for route, parts := range map[string][]string{
		"/sessions?folder=none":      {`{"sessions":[]}`},
		"/sessions/day%2F1":          {`"identity":"day/1"`, `"timeRange":{"startTime":1620129000000000000,"endTime":1620129001000000000}`},
		"/sessions/child":            {`"identity":"child"`},
		"/session-folders/":          {`[{"identity":"day","label":"day","description":"day","hasChildren":true}]`},
		"/session-folders/day":       {`[{"identity":"day/wet","label":"wet","description":"day/wet","hasChildren":false}]`},
		"/session-folders/day%2Fwet": {`[]`},
		"/session-metamodel": {
			`"state":{"sort":true,"filter":true}`, `"timestamp":{` + both + `}`, `"Run":{"label":"Run","type":"integer",` + both + `,"constraints":{"values":[0,1,2,3,4]}}`,
			`"Fuel":{"label":"Fuel","type":"number"`, `"type":"string",` + both + `,"constraints":{"values":["hard","soft"]}`,
			`"extDetails":{"Car":{"label":"Car","properties":{"Built":{"label":"Built","type":"dateTime"`,
		},
		"/session-metamodel?folder=day":            {`"extDetails":{}`},
		"/session-metamodel/properties?query=BUIL": {`[{"id":"extDetails.Car.Built","label":"Built"}]`},
	} {
		response := ask(t.Context(), api, "GET", route, "")
		for _, part := range parts {
			if !strings.Contains(response.Body.String(), part) || response.Header().Get("Content-Type") != "application/json" {
				t.Errorf("%s lacks %s: %s", route, part, response.Body)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	api := NewAPI(t, catalogue(t), "")
	for route, want := range map[string]int{
		"/sessions/none": 404, "/configs/none": 404, "/sessions/none/data/events": 404, "/sessions/top/data/can/1": 404,
		"/sessions?pageSize=0": 200, "/sessions?pageSize=-1": 400, "/sessions?pageIndex=-1": 400, "/sessions?query=nonsense": 400,
		"/sessions/top/data/row/xyz": 400, "/sessions/top/data/events?start=1.5": 400, "/sessions/top/stream": 400,
	} {
		if response := ask(t.Context(), api, "GET", route, ""); response.Code != want {
			t.Errorf("%s gives %d: %s", route, response.Code, response.Body)
		}
	}
	if response := ask(t.Context(), api, "POST", "/sessions", "query="+strings.Repeat("x", 5<<20)); response.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a huge form gives %d", response.Code)
	}
}

func configRoute(t *testing.T, source rta.Source, identity string) string {
	return "/configs/" + url.PathEscape(Must(Open(t, source, identity).Session(t.Context())).ConfigBindings[0].Identifier)
}

func TestAConfigIsFoundByItsIdentifierAlone(t *testing.T) {
	source := catalogue(t)
	for _, identity := range []string{"day/2", "child"} {
		for _, method := range []string{"GET", "HEAD"} {
			response := ask(t.Context(), NewAPI(t, source, ""), method, configRoute(t, source, identity), "")
			if response.Code != http.StatusOK || response.Header().Get("Content-Type") != wire.JSONConfigMediaType {
				t.Errorf("%s of %s's gives %d", method, identity, response.Code)
			}
		}
	}
}

func TestATokenSeesOnlyWhatItMayRead(t *testing.T) {
	source := catalogue(t)
	api, limited := NewAPI(t, source, ""), access.WithRights(t.Context(), access.Rights{Read: []string{"day/1"}})
	// Another's request leaves the configuration's owner known.
	ask(t.Context(), api, "GET", "/sessions/top", "")
	for route, want := range map[string]int{
		"/sessions/day%2F1": 200, configRoute(t, source, "day/1"): 200, configRoute(t, source, "top"): 404,
		"/sessions/top": 403, "/sessions/top/data/events": 403, "/sessions/top/data/timestamped/-": 403,
	} {
		if got := ask(limited, api, "GET", route, "").Code; got != want {
			t.Errorf("%s gives %d", route, got)
		}
	}
	model, folders := ask(limited, api, "GET", "/session-metamodel", "").Body.String(), ask(limited, api, "GET", "/session-folders/day", "").Body.String()
	if got := listed(ask(limited, api, "GET", "/sessions", "")); got != "day/1" || strings.Contains(model, "soft") || folders != "[]" {
		t.Errorf("it sees %q, %s and %s", got, folders, model)
	}
}

func TestOnlyAFinishedSessionsChunksComeWhole(t *testing.T) {
	s := NewStore(t)
	run, api := NewRun(s, "run").Count("v", 0, 59), NewAPI(t, s, "")
	chunks := func(first, last int) []byte {
		query := "?start=" + strconv.FormatInt(At(first), 10) + "&end=" + strconv.FormatInt(At(last), 10)
		return ask(t.Context(), api, "GET", "/sessions/run/data/timestamped/-"+query, "").Body.Bytes()
	}
	open := chunks(15, 22)
	run.Set(rta.Closed)
	if closed := chunks(15, 22); len(open) == 0 || len(closed) <= len(open) || !bytes.Equal(closed, chunks(10, 29)) || bytes.Equal(closed, chunks(10, 30)) {
		t.Errorf("%d bytes while open, and %d when closed", len(open), len(closed))
	}
}

func TestTheDemoLapSurvivesTheTrip(t *testing.T) {
	source := sim.New()
	direct, relayed := Open(t, source, sim.Lap), Open(t, Dial(t, Serve(t, source), ""), sim.Lap)
	session := Must(direct.Session(t.Context()))
	if got, want := Must(json.Marshal(Must(relayed.Session(t.Context())))), Must(json.Marshal(session)); !bytes.Equal(got, want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	var ids []uint32
	for id := range Names(direct, session) {
		ids = append(ids, id)
	}
	within := rta.TimeRange{Start: session.TimeRange.Start + 7e9, End: session.TimeRange.Start + 33e9}
	gather := func(reader rta.Reader) (all struct {
		samples, latest map[uint32]rta.Column
		events          []rta.Event
	},
	) {
		all.samples, all.latest = map[uint32]rta.Column{}, map[uint32]rta.Column{}
		for column, err := range reader.Samples(t.Context(), ids, within) {
			had := all.samples[Must(column, err).Channel]
			all.samples[column.Channel] = rta.Column{Times: append(had.Times, column.Times...), Data: append(had.Data, column.Data...)}
		}
		for _, column := range Must(reader.Latest(t.Context(), ids, within.End, 3)) {
			all.latest[column.Channel] = rta.Column{Times: column.Times, Data: column.Data}
		}
		for event, err := range reader.Events(t.Context(), rta.AllTime()) {
			all.events = append(all.events, Must(event, err))
		}
		return all
	}
	if got, want := gather(relayed), gather(direct); len(want.samples) < 10 || len(want.events) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("%d channels and %d events differ from the source's %d and %d", len(got.samples), len(got.events), len(want.samples), len(want.events))
	}
}

// wrapped is a source whose readers are changed.
type wrapped struct {
	rta.Source
	wrap func(rta.Reader) rta.Reader
}

func (w wrapped) Open(ctx context.Context, identity string) (rta.Reader, error) {
	reader, err := w.Source.Open(ctx, identity)
	if err != nil {
		return nil, err
	}
	return w.wrap(reader), nil
}

type failingAtTheEnd struct{ rta.Reader }

func (r failingAtTheEnd) Samples(ctx context.Context, ids []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		r.Reader.Samples(ctx, ids, within)(yield)
		yield(rta.Column{}, errors.New("bad sector"))
	}
}

func TestAFailedReadNeverLooksComplete(t *testing.T) {
	s := NewStore(t)
	NewRun(s, "short").Count("v", 0, 9)
	NewRun(s, "long").Count("v", 0, 50_000)
	base := Serve(t, wrapped{s, func(r rta.Reader) rta.Reader { return failingAtTheEnd{r} }})
	defer http.DefaultClient.CloseIdleConnections()
	for identity, status := range map[string]int{"short": 500, "long": 200} {
		response, err := http.Get(base + "/rta/v2/sessions/" + identity + "/data/timestamped/-")
		Check(err)
		_, err = io.ReadAll(response.Body)
		if Check(response.Body.Close()); response.StatusCode != status || (err != nil) != (status == 200) {
			t.Errorf("%s gives %d, %v", identity, response.StatusCode, err)
		}
	}
}

// partlyFFC binds one more configuration, which it cannot read.
type partlyFFC struct{ rta.Reader }

func (r partlyFFC) Session(ctx context.Context) (rta.Session, error) {
	session, err := r.Reader.Session(ctx)
	session.ConfigBindings = append([]rta.Binding{{Identifier: "ffc", ChannelOffset: 5000}}, session.ConfigBindings...)
	return session, err
}

func (r partlyFFC) Config(ctx context.Context, identifier string) (rta.Config, error) {
	if identifier == "ffc" {
		return nil, client.ErrFFC
	}
	return r.Reader.Config(ctx, identifier)
}

func TestARelayedSessionLosesOnlyItsFFCPart(t *testing.T) {
	s := NewStore(t)
	NewRun(s, "run").Count("v", 0, 9)
	reader := Open(t, Dial(t, Serve(t, wrapped{s, func(r rta.Reader) rta.Reader { return partlyFFC{r} }}), ""), "run")
	if _, err := reader.Config(t.Context(), "ffc"); !errors.Is(err, client.ErrFFC) {
		t.Errorf("the configuration gives %v", err)
	}
	count := 0
	for id := range Names(Open(t, s, "run"), Must(Open(t, s, "run").Session(t.Context()))) {
		for column, err := range reader.Samples(t.Context(), []uint32{id}, rta.AllTime()) {
			Check(err)
			count += column.Len()
		}
	}
	if count != 10 {
		t.Errorf("got %d samples, want 10", count)
	}
}

func TestServersThatReadEachOtherDoNotLoop(t *testing.T) {
	names := []string{"a", "b", "c"}
	servers := make([]*httptest.Server, len(names))
	for i := range servers {
		servers[i] = httptest.NewUnstartedServer(nil)
		t.Cleanup(servers[i].Close)
	}
	var runs []Run
	for i, name := range names {
		s := NewStore(t)
		runs = append(runs, NewRun(s, name).Count("v", 0, 1))
		var others []rta.Source
		for _, j := range []int{(i + 1) % 3, (i + 2) % 3} {
			others = append(others, Dial(t, "http://"+servers[j].Listener.Addr().String(), name))
		}
		servers[i].Config.Handler = NewAPI(t, combine.Sources(s, combine.Parts(others...)), name)
		servers[i].Start()
	}
	outside := Dial(t, servers[0].URL, "")
	if sessions := Must(outside.Sessions(t.Context())); len(sessions) != 3 {
		t.Errorf("it lists %v", sessions)
	}
	if _, err := outside.Open(t.Context(), "none"); !errors.Is(err, rta.ErrNotFound) {
		t.Error(err)
	}
	viewer := Watch(t, Open(t, outside, "b"))
	runs[1].Count("v", 2, 3).Count("w", 3, 3).Set(rta.Closed)
	viewer.Until(nil)
	viewer.Values.Distinct().Want(t, Values{"v": Counting(0, 3), "w": {3}})
}
