package query_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
)

// run is open, so its samples are read as a live log's are. Its laps start at 1 and 4.
const run = `
{"time":0,"values":{"a":2,"mode":"idle"},"units":{"a":"bar"}}
{"time":1,"values":{"a":4},"lap":7}
{"time":1.5,"values":{"b, raw":10}}
{"time":2,"values":{"a":4,"mode":"=1+1"}}
{"time":3,"values":{"a":4}}
{"time":3.5,"values":{"a":NaN}}
{"time":4,"values":{"a":5,"b, raw":20},"lap":8}
{"time":5,"values":{"a":5}}
{"time":6,"values":{"a":9}}
{"time":7,"values":{"a":7}}`

type rig struct {
	*servertest.Server
	t *testing.T
}

func start(t *testing.T, config server.Config) rig {
	s := rig{servertest.Start(t, config, servertest.NewLog("scene", 1)), t}
	s.get("POST /ingest/cell/run.1?token=all", run)
	return s
}

func (s rig) get(request, body string) string {
	s.t.Helper()
	a := s.Ask(request, body)
	if a.Status != http.StatusOK {
		s.t.Fatalf("%s: %d %s", request, a.Status, a.Body)
	}
	return a.Body
}

// wantJSON checks the members that want has, and numbers to 12 digits.
func (s rig) wantJSON(target, want string) {
	s.t.Helper()
	var got, wanted any
	body := s.get("GET "+target, "")
	if err := json.Unmarshal([]byte(want), &wanted); err != nil {
		s.t.Fatal(err)
	}
	if err := json.Unmarshal([]byte(body), &got); err != nil || !includes(got, wanted) {
		s.t.Errorf("%s\n got %.2000s\nwant %.2000s", target, body, want)
	}
}

func includes(got, want any) bool {
	if reflect.TypeOf(got) != reflect.TypeOf(want) {
		return false
	}
	same := true
	switch want := want.(type) {
	case map[string]any:
		for key := range want {
			same = same && includes(got.(map[string]any)[key], want[key])
		}
	case []any:
		same = len(got.([]any)) == len(want)
		for i := range want {
			same = same && includes(got.([]any)[i], want[i])
		}
	case float64:
		same = math.Abs(got.(float64)-want) <= 1e-12*math.Abs(want)
	default:
		same = got == want
	}
	return same
}

func TestStatistics(t *testing.T) {
	s := start(t, server.Config{Profiles: map[string]server.Profile{"half": {"derive.half": "a/2", "derive.absent": "rpm*2"}}})
	for query, want := range map[string]string{
		"": `{"laps":null,"streams":{"/telemetry/mode":{"count":2,"mean":null},"/telemetry/b, raw":{"mean":15,"stddev":5},
			"/telemetry/a":{"unit":"bar","count":8,"min":2,"max":9,"mean":5,"stddev":2,"min_time":0,"max_time":6,"first":2,"last":7}}}`,
		"start=1&end=5&streams=*/a": `{"streams":{"/telemetry/a":{"count":5,"mean":4.4,"min_time":1,"max_time":4},"/telemetry/mode":null}}`,
		"start=0&end=0":             `{"streams":{"/telemetry/a":{"count":1,"stddev":0},"/telemetry/b, raw":{"count":0,"min":null}}}`,
		"start=1e300&by=lap":        `{"streams":{"/telemetry/a":{"count":0}},"laps":[]}`,
		"stream=/telemetry/b,+raw":  `{"streams":{"/telemetry/b, raw":{"count":2},"/telemetry/a":null}}`,
		"by=lap": `{"laps":[{"number":7,"start_time":1,"end_time":4,"streams":{"/telemetry/a":{"count":3,"mean":4,"stddev":0}}},
			{"number":8,"start_time":4,"end_time":7,"streams":{"/telemetry/a":{"count":4,"mean":6.5}}}]}`,
		"by=lap&start=4&end=5": `{"laps":[{"number":8,"end_time":5,"streams":{"/telemetry/a":{"count":2}}}]}`,
		"laps=0,2.5,6,99": `{"laps":[{"number":1,"streams":{"/telemetry/a":{"count":3,"max":4}}},
			{"number":2,"start_time":2.5,"end_time":6,"streams":{"/telemetry/a":{"count":3,"max":5}}},{"streams":{"/telemetry/a":{"mean":8}}}]}`,
		"derive.c=a*a%2B1&start=4":      `{"streams":{"/derived/c":{"count":4,"mean":46}}}`,
		"profile=half&streams=/derive*": `{"streams":{"/derived/half":{"mean":2.5},"/derived/absent":null}}`,
	} {
		s.wantJSON("/api/stats?log=cell/run.1&"+query, want)
	}
}

func TestExportAsCSV(t *testing.T) {
	s := start(t, server.Config{})
	for query, want := range map[string]string{
		"start=1&end=2":             "Time (s),Lap,a (bar),\"b, raw {}\",mode\n1,7,4,,\n1.5,7,,10,\n2,7,4,,'=1+1\n",
		"start=0&end=0&streams=*/a": "Time (s),a (bar)\n0,2\n",
		"start=50&streams=*/a":      "Time (s),a (bar)\n",
		"start=6&streams=*/a,*/c&derive.c=a*2&derive.c.unit=psi": "Time (s),a (bar),c (psi)\n6,9,18\n7,7,14\n",
	} {
		if got := s.get("GET /api/export?log=cell/run.1&"+query, ""); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	for query, want := range map[string]string{
		"": "filename=cell-run.1.csv", "format=parquet&filename=../lap+3": `filename="-lap 3.parquet"`, "filename=%C3%B6l.csv": "filename*=utf-8''%C3%B6l.csv",
	} {
		if got := s.Ask("HEAD /api/export?log=cell/run.1&"+query, "").Header.Get("Content-Disposition"); got != "attachment; "+want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "cut.mf4"), []byte("MDF     4.10    "), 0o600); err != nil {
		t.Fatal(err)
	}
	s := start(t, server.Config{
		Directories: []string{dir},
		Limits:      limits.Limits{Figures: 10},
		Tokens:      []server.Token{{Secret: "all"}, {Secret: "other", Read: []string{"other"}}},
	})
	const log = "?token=all&log=cell/run.1&"
	for target, want := range map[string]string{
		"stats?log=cell/run.1":              "401 a valid token",
		"export?token=other&log=cell/run.1": "404 no such log",
		"export?token=all&log=cut.mf4":      "422 cut.mf4",
		"stats?token=all":                   "400 name a log",
		"stats?token=all&log=scene":         `422 "scene" is XVIZ`,
		"stats" + log + "start=soon":        "400 start: want a number",
		"stats" + log + "start=2&end=1":     "400 start is after end",
		"stats" + log + "by=day":            "400 by: want lap",
		"stats" + log + "laps=2,1":          "400 laps: want rising times",
		"stats" + log + "laps=0,1,2":        "400 3 streams with 3 laps are over the limit of 10 (limits.figures)",
		"stats" + log + "profile=x":         `400 there is no profile "x"`,
		"stats" + log + "streams=a":         `404 no stream of the log matches "a"`,
		"stats" + log + "derive.c=a%2":      "400 cannot read the URL's parameters",
		"stats" + log + "derive.c=a*":       "400 option derive.c",
		"export" + log + "derive.c=modes":   "400 option derive.c",
		"export" + log + "format=xls":       "400 format: want csv or parquet",
		"stats" + log + "stream=/lap/time":  `404 the log has no stream "/lap/time"`,
	} {
		if a := s.Ask("GET /api/"+target, ""); !strings.HasPrefix(fmt.Sprint(a.Status, " ", a.Body), want) {
			t.Errorf("%s: got %d %s, want %s", target, a.Status, a.Body, want)
		}
	}
}

// The file spans many chunks, and has a small ripple on a large offset.
func TestAFileAgreesWithPandas(t *testing.T) {
	dir := t.TempDir()
	want := peers.RunPython(t, "-c", `import json, sys, numpy, pandas
n, random = 50000, numpy.random.default_rng(1)
f = pandas.DataFrame({"Time": numpy.arange(n) / 1000, "p": 1e6 + random.integers(0, 4096, n) / 1024, "q": random.normal(size=n)})
f.loc[f.index % 3 > 0, "q"] = None
f.to_csv(sys.argv[1] + "/run.csv", index=False)
f = f[(f.Time >= 1) & (f.Time <= 45)].set_index("Time")
def figures(c):
    c = c.dropna()
    return {"count": len(c), "min": c.min(), "max": c.max(), "mean": c.mean(), "stddev": c.std(ddof=0),
            "min_time": c.idxmin(), "max_time": c.idxmax(), "first": c.iloc[0], "last": c.iloc[-1]}
print(json.dumps({
    "streams": {"/telemetry/" + k: figures(f[k]) for k in "pq"},
    "laps": [{"streams": {"/telemetry/q": figures(f.q[(f.index >= a) & (f.index < b)])}} for a, b in [(0, 10.005), (10.005, 30), (30, 99)]]}))`, dir)
	s := start(t, server.Config{Directories: []string{dir}})
	s.wantJSON("/api/stats?log=run.csv&start=1&end=45&laps=0,10.005,30", string(want))

	exported := filepath.Join(t.TempDir(), "run.parquet")
	if err := os.WriteFile(exported, []byte(s.get("GET /api/export?log=run.csv&format=parquet&start=1&derive.r=p-1e6", "")), 0o600); err != nil {
		t.Fatal(err)
	}
	peers.RunPython(t, "-c", `import sys, pandas
f = pandas.read_csv(sys.argv[1] + "/run.csv", float_precision="round_trip")[1000:].reset_index(drop=True)
pandas.testing.assert_frame_equal(pandas.read_parquet(sys.argv[2]), f.assign(r=f.p - 1e6).rename(columns={"Time": "Time (s)"}), check_exact=True)`, dir, exported)
}

func TestADownloadThatStallsGivesWay(t *testing.T) {
	// There is memory for one export at a time.
	s := start(t, server.Config{Demo: true, Limits: limits.Limits{MemoryBytes: 256 << 20, IdleTime: 4 * time.Second}})
	// The answer is far larger than what sockets buffer.
	target := "http://" + s.Address + "/api/export?log=demo-lap"
	stalled, err := http.Get(target)
	if err != nil {
		t.Fatal(err)
	}
	defer stalled.Body.Close()
	if got := s.get("GET /api/export?log=cell/run.1&streams=*/a&end=0", ""); got != "Time (s),a (bar)\n0,2\n" {
		t.Errorf("got %q", got)
	}
	if n, err := io.Copy(io.Discard, stalled.Body); err == nil {
		t.Errorf("the stalled download ended as if whole, after %d bytes", n)
	}
}
