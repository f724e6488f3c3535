package server_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/rtatest"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

func pushLines(t *testing.T, s *servertest.Server, log, lines string, headers ...string) {
	t.Helper()
	if answer := s.Ask("POST /ingest/"+log, lines, headers...); answer.Status != http.StatusOK {
		t.Fatal(answer.Body)
	}
}

// playedValues returns a stream's values in the answer to a request for a whole log.
func playedValues(v *servertest.Viewer, stream string) (values []float64) {
	for v.Say("transform_log", `{"id": "all"}`); ; {
		switch m := v.Next().(type) {
		case *xviz.TransformLogDone:
			return values
		case *xviz.StateUpdate:
			for _, set := range m.Updates {
				for _, series := range set.TimeSeries {
					if i := slices.Index(series.Streams, stream); i >= 0 {
						values = append(values, series.Values.Doubles[i])
					}
				}
			}
		}
	}
}

// awaitText reads a session until a message holds some text.
func awaitText(v *servertest.Viewer, text string) {
	for !strings.Contains(string(v.NextRaw()), text) {
		continue
	}
}

func TestMinmaxHidesNoDerivedSpike(t *testing.T) {
	s := servertest.Start(t, server.Config{})
	for seed := range uint64(8) {
		// The inputs differ once, far from where either has an extreme.
		random, log := rand.New(rand.NewPCG(seed, 0)), fmt.Sprint("run", seed)
		at, spike := random.IntN(5000), float64(random.IntN(2)*2-1)/4
		var lines strings.Builder
		for i := range 5000 {
			a := float64(random.IntN(200) - 100)
			b := a
			if i == at {
				a, b = spike, 0
			}
			fmt.Fprintf(&lines, `{"time": %v, "values": {"a": %v, "b": %v}}`+"\n", float64(i)/1000, a, b)
		}
		pushLines(t, s, log, lines.String())
		s.Ask("DELETE /ingest/"+log, "")
		values := playedValues(s.Dial(fmt.Sprintf("/%s?derive.gap=a-b&samples=minmax&rate=%v", log, math.Pow(2, float64(seed)-3))), "/derived/gap")
		if !slices.Contains(values, spike) || len(values) > 500 {
			t.Errorf("seed %d: %v is not among the %d values", seed, spike, len(values))
		}
	}
}

func TestFormulasOfProfilesAndViewers(t *testing.T) {
	page := rtatest.Must(os.ReadFile("../docs/derived.md"))
	s := servertest.Start(t, rtatest.Must(loadConfigText(t, t.TempDir(), string(regexp.MustCompile("```yaml\n([^`]+)").FindSubmatch(page)[1]))))
	pushLines(t, s, "dyno", `{"time": 1, "values": {"rpm": 9549, "torque": 7200}} {"time": 2, "values": {"torque": 0}}`)
	live := s.Dial("/?log=dyno&session_type=live&derive.late=boost*2")
	awaitText(live, `the log has no channel \"boost\"`)
	pushLines(t, s, "dyno", `{"time": 3, "values": {"boost": 1}}`)
	awaitText(live, `"/derived/late"`)
	s.Ask("DELETE /ingest/dyno", "")

	viewer := s.Dial("/dyno?samples=all")
	if streams := viewer.Next().(*xviz.Metadata).Streams; streams["/derived/power"].Units != "kW" || streams["/derived/overrun"].Category != "" {
		t.Errorf("the streams are %v", streams)
	}
	if got := playedValues(viewer, "/derived/energy"); !slices.Equal(got, []float64{0, 1}) {
		t.Errorf("the energy is %v", got)
	}
	viewer.Say("reconfigure", `{"update_type": "DELTA", "config_update": {"derive": {"mine": "power / 2"}}}`)
	if got := playedValues(viewer, "/derived/mine"); !slices.Equal(got, []float64{3600, 0}) {
		t.Errorf("the viewer's own is %v", got)
	}
	awaitText(viewer.Say("reconfigure", `{"update_type": "DELTA", "config_update": {"derive": {"bad": "2 * torqe"}}}`),
		"derive.bad: column 5 of `2 * torqe`: the log has no channel \\\"torqe\\\"; did you mean torque?")
}

func TestAlarmsReachViewersScriptsAndWebhooks(t *testing.T) {
	posts := make(chan map[string]any, 10)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var post map[string]any
		rtatest.Check(json.NewDecoder(r.Body).Decode(&post))
		posts <- post
	}))
	defer hook.Close()
	example := regexp.MustCompile("```yaml\n([^`]+)").FindSubmatch(rtatest.Must(os.ReadFile("../docs/alarms.md")))[1]
	config := rtatest.Must(loadConfigText(t, t.TempDir(), string(example)))
	config.Alarms[0].Webhook, config.Tokens = hook.URL, []server.Token{{Secret: "all"}, {Secret: "other", Read: []string{"cell-4/*"}}}
	s, bearer := servertest.Start(t, config), "Authorization: Bearer all"

	pushLines(t, s, "cell-3/a", `{"time": 99, "values": {"oil": 100}}`, bearer)
	live := s.Dial("/?log=cell-3/a&session_type=live&token=all")
	live.Next()
	pushLines(t, s, "cell-3/a", `{"time": 100, "values": {"oil": 150}} {"time": 101, "values": {"oil": 141.2}}`, bearer)
	awaitText(live, `["101","high","alarms","Oil hot raised: oil = 141.2"]`)
	if got, want := fmt.Sprint(<-posts), "map[alarm:Oil hot log:cell-3/a severity:critical state:raised text:cell-3/a: Oil hot raised: oil = 141.2 time:101 values:map[oil:141.2]]"; got != want {
		t.Errorf("the webhook got %s", got)
	}
	for target, want := range map[string]string{
		"/api/alarms?token=all":                `"state":"raised","severity":"critical","start_time":100,"time":101,"values":{"oil":141.2},"peak":{"value":150,"time":100,"of":"oil"},"streams":["/telemetry/oil"]`,
		"/api/alarms?token=all&log=cell-3/a":   `"unjudged":[{"alarm":"Rig silent"`,
		"/api/alarms?token=other":              `{"alarms":[]}`,
		"/api/alarms?token=other&log=cell-3/a": `{"alarms":[]}`,
		"/api/alarms?token=all&start=soon":     "start: want a time",
		"/metrics?token=all":                   `xvizd_alarm_raised{alarm="Oil hot",log="cell-3/a",severity="critical"} 1`,
	} {
		if got := s.Ask("GET "+target, "").Body; !strings.Contains(got, want) {
			t.Errorf("%s: got %.500s", target, got)
		}
	}
	s.Ask("DELETE /ingest/cell-3/a", "", bearer)
	if post := <-posts; post["state"] != "cleared" {
		t.Errorf("the webhook got %v", post)
	}
	awaitText(s.Dial("/cell-3/a?token=all").Say("transform_log", `{"id": "all"}`), "Oil hot cleared after 1 s, as the log ended: oil peaked at 150")
}

func TestAViewerThatJoinsDuringASilenceSeesItsAlarm(t *testing.T) {
	s := servertest.Start(t, server.Config{Alarms: []server.AlarmRule{{Name: "Quiet", Silent: "rpm", For: 300 * time.Millisecond}}})
	pushLines(t, s, "rig", `{"time": 1, "rpm": 1}`)
	rtatest.Eventually(t, "the alarm", func() bool { return strings.Contains(s.Ask("GET /api/alarms", "").Body, "Quiet") })
	awaitText(s.Dial("/?log=rig&session_type=live"), "Quiet raised: rpm has been silent for 0.3 s")
}

func TestAlarmsAreJudgedOnAnotherServersSessions(t *testing.T) {
	for _, record := range []bool{false, true} {
		t.Run(fmt.Sprint("record=", record), func(t *testing.T) {
			t.Parallel()
			rig := servertest.Start(t, server.Config{})
			pushLines(t, rig, "rig", `{"time": 1, "oil": 150}`)
			s := servertest.Start(t, server.Config{
				RTA: []server.RTAConfig{{URL: "http://" + rig.Address, Record: record}}, Alarms: []server.AlarmRule{{Name: "Hot", When: "oil > 140"}},
			})
			alarms := func() string { return s.Ask("GET /api/alarms?log=rig", "").Body }
			rtatest.Eventually(t, "the raise", func() bool { return strings.Contains(alarms(), "Hot raised: oil = 150") })
			pushLines(t, rig, "rig", `{"time": 2, "oil": 160} {"time": 3, "oil": 90}`)
			rtatest.Eventually(t, "the clear", func() bool { return strings.Contains(alarms(), "Hot cleared after 2 s: oil peaked at 160") })
			if got := alarms(); strings.Count(got, `"alarm":`) != 1 {
				t.Errorf("want one alarm, got %s", got)
			}
		})
	}
}

func TestTheDemoRigDerivesAndAlarms(t *testing.T) {
	if testing.Short() {
		t.Skip("the exhaust takes seconds to overheat")
	}
	live := servertest.Start(t, server.Config{Demo: true}).Dial("/?log=demo-rig&session_type=live&rate=2&streams=/derived/*,/events")
	awaitText(live, `"streams":["/derived/BSFC"]`)
	awaitText(live, "Exhaust hot raised")
}

func TestMistakesInAlarmRules(t *testing.T) {
	for text, want := range map[string]string{
		"{when: a}":                                  ":2: alarms[0]: want a name",
		"{name: A}":                                  "want either when",
		"name: A\n  when: a >":                       ":3: alarms[0].when: column 4 of `a >`: the formula ends too soon",
		"{name: A, when: a, clear: 1 < 2}":           "alarms[0].clear: column 3 of `1 < 2`: the formula names no channel",
		"{name: A, when: a, severity: high}":         "want info, warning or critical",
		"{name: A, when: a, webhook: hunter2}":       "alarms[0].webhook: want a URL",
		"{name: A, silent: a}":                       "want for",
		"{name: A, when: a}\n- {name: A, when: b}":   ":3: alarms[1].name: another rule",
		"{name: A, silent: a, for: 1s, clear: a >1}": "takes no formula",
	} {
		if _, err := loadConfigText(t, t.TempDir(), "alarms:\n- "+text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
