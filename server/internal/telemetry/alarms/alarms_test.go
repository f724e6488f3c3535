package alarms_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/alarms"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

func TestMain(m *testing.M) {
	Check(flag.Set("rapid.seed", "1"))
	Check(flag.Set("rapid.checks", "12"))
	goleak.VerifyTestMain(m)
}

var hot = alarms.Definition{Name: "Hot", When: "oil > 140", Clear: "oil < 135", For: 2 * time.Second}

// rig is a recording, with a service that can be restarted and a webhook.
type rig struct {
	*testing.T
	Run
	*alarms.Service
	logs     *store.Store
	recorder *store.Recorder
	dir      string
	stop     func()

	hook string
	// status is the webhook's answer, and tries counts its requests.
	status, tries atomic.Int32
	mu            sync.Mutex
	posts         []string
}

func newRig(t *testing.T, definitions ...alarms.Definition) *rig {
	r := &rig{T: t, logs: NewStore(t), dir: t.TempDir(), stop: func() {}}
	r.status.Store(http.StatusOK)
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		status := int(r.status.Load())
		var post struct{ Text string }
		if Check(json.NewDecoder(request.Body).Decode(&post)); status == http.StatusOK {
			r.mu.Lock()
			r.posts = append(r.posts, strings.TrimPrefix(post.Text, "run: "))
			r.mu.Unlock()
		}
		r.tries.Add(1)
		w.WriteHeader(status)
	}))
	r.hook = hook.URL
	t.Cleanup(func() { r.stop(); hook.Close() })
	r.restart(definitions...)
	r.open()
	return r
}

func (r *rig) open() {
	r.Run = NewRun(r.logs, "run")
	r.recorder = Must(store.NewRecorder(r.Writer))
}

func rulesOf(definitions ...alarms.Definition) alarms.Rules {
	derived := Must(formula.ParseSet(map[string]string{"limit": "100", "twice": "oil * 2"}, strings.TrimSpace))
	return Must(alarms.NewRules(definitions, derived))
}

func (r *rig) restart(definitions ...alarms.Definition) {
	r.stop()
	for i := range definitions {
		definitions[i].Webhook = r.hook
	}
	service := Must(alarms.New(alarms.Options{
		Rules: rulesOf(definitions...), Source: r.logs, Growing: []alarms.Growing{{Source: r.logs, Interval: 10 * time.Millisecond}}, Dir: r.dir, Logger: Quiet,
	}))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { service.Run(ctx) })
	r.Service, r.stop = service, sync.OnceFunc(func() { cancel(); running.Wait(); Check(service.Close()) })
}

// send records a value each second, from one on.
func (r *rig) send(name string, second int, values ...float64) {
	series := store.Series{Field: store.Field{Name: name}, Numbers: values}
	for i := range values {
		series.Times = append(series.Times, At(second+i))
	}
	Check(r.recorder.Write([]store.Series{series}, store.Change{}))
}

// wantPosts waits for the first posts.
func (r *rig) wantPosts(want ...string) {
	r.Helper()
	var got []string
	Eventually(r, "the posts", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		got = slices.Clone(r.posts)
		return len(got) >= len(want)
	})
	if !slices.Equal(got[:len(want)], want) {
		r.Fatalf("the webhook got\n%q, want\n%q", got, want)
	}
}

func (r *rig) raised() string { return spans(r.Raised(func(string) bool { return true }).Alarms) }

func (r *rig) history() string {
	return spans(Must(r.History(r.Context(), "run", rta.AllTime())).Alarms)
}

func (r *rig) check(definitions ...alarms.Definition) alarms.Report {
	return Must(rulesOf(definitions...).Check(r.Context(), Open(r, r.logs, "run"), "run", rta.AllTime()))
}

// spans writes each alarm's start, raise, end and peak, in the tests' seconds.
func spans(all []alarms.Alarm) string {
	var parts []string
	second := func(t float64) float64 { return math.Round((t-rta.Seconds(At(0)))*100) / 100 }
	for _, a := range all {
		part := fmt.Sprint(second(a.StartTime), "-", second(a.Time))
		if a.EndTime != nil {
			part += fmt.Sprint("-", second(*a.EndTime))
		}
		if a.Peak != nil {
			part += fmt.Sprint(" ", a.Peak.Value, "@", second(a.Peak.Time))
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func TestSpansAndPeaks(t *testing.T) {
	r := newRig(t)
	r.send("oil", 0, 100, 141, 100, 150, 160, 145, 138, 142, 130, math.NaN(), 141, math.NaN(), 143, 144)
	r.send("pump", 0, 1)
	r.send("pump", 7, 0)
	r.send("pump", 11, 1)
	Check(r.recorder.Write([]store.Series{{Field: store.Field{Name: "mode"}, Times: []int64{At(0), At(4), At(6)}, Texts: []string{"run", "fault", "run"}}}, store.Change{}))
	for _, c := range []struct {
		rule alarms.Definition
		want string
	}{
		{hot, "3-5-8 160@4, 10-12-13 144@13"},
		{alarms.Definition{When: "oil > 140"}, "1-1-2 141@1, 3-3-6 160@4, 7-7-8 142@7, 10-10-13 144@13"},
		{alarms.Definition{When: "oil > 155", Clear: "pump == 0"}, "4-4-7 160@4"},
		{alarms.Definition{When: "limit >= oil"}, "0-0-1 100@0, 2-2-3 100@2"},
		{alarms.Definition{When: "pump > 5 or twice > 290"}, "3-3-5 320@4"},
		{alarms.Definition{When: "not pump", For: 3 * time.Second}, "7-10-11"},
		{alarms.Definition{When: "not pump", For: 4 * time.Second}, ""},
		{alarms.Definition{When: `mode == "fault"`}, "4-4-6"},
		{alarms.Definition{Silent: "mode", For: 3 * time.Second}, "0-3-4, 6-9-13"},
		{alarms.Definition{Silent: "*", For: time.Second}, ""},
	} {
		c.rule.Name = "A"
		if report := r.check(c.rule); spans(report.Alarms) != c.want || report.Judged != 1 {
			t.Errorf("%+v: got %q and %v, want %q", c.rule, spans(report.Alarms), report.Unjudged, c.want)
		}
	}
	r.send("pump", 20, 1)
	if got := spans(r.check(alarms.Definition{Name: "A", Silent: "*", For: 2 * time.Second}).Alarms); got != "13-15-20" {
		t.Errorf("the source was silent for %q", got)
	}
	report := r.check(alarms.Definition{Name: "A", When: "oyl > 1", Logs: []string{"r*"}}, alarms.Definition{Name: "B", When: "oil > 1", Logs: []string{"x"}})
	if u := report.Unjudged; len(u) != 2 || u[0].Expected || !strings.HasSuffix(u[0].Problem, "did you mean oil?") || !u[1].Elsewhere {
		t.Errorf("got %+v", u)
	}
}

func TestLiveEqualsTheCheckAcrossRepeatsAndRestarts(test *testing.T) {
	rapid.Check(test, func(t *rapid.T) {
		rules := []alarms.Definition{hot, {Name: "Rising", When: "derivative(smooth(oil, 2)) > 3"}}
		values := rapid.SliceOfN(rapid.SampledFrom([]float64{100, 138, 141, 150}), 20, 40).Draw(t, "values")
		values[0] = 100 // A first sample that stood alone would be raised by the clock.
		r := newRig(test, rules...)
		defer func() { r.stop() }()
		for from := 0; from < len(values); {
			to, again := min(from+rapid.IntRange(1, 6).Draw(t, "length"), len(values)), rapid.IntRange(0, from).Draw(t, "again")
			r.send("oil", from, values[from:to]...)
			r.send("oil", again, values[again:min(again+2, to)]...)
			if from = to; rapid.IntRange(0, 3).Draw(t, "restart") == 0 {
				r.restart(rules...)
			}
		}
		r.send("oil", len(values), 100, 150, 150, 150)
		Eventually(test, "the last raise", func() bool { return strings.Contains(r.raised(), fmt.Sprint(len(values)+1, "-", len(values)+3)) })
		r.Set(rta.Closed)
		want := r.check(rules...).Alarms
		Eventually(test, "the end", func() bool { return r.raised() == "" && int(r.tries.Load()) >= 2*len(want) })
		if r.history() != spans(want) || int(r.tries.Load()) != 2*len(want) {
			t.Fatalf("%d posts for\n live %s\ncheck %s", r.tries.Load(), r.history(), spans(want))
		}
	})
}

const raisedAt150, clearedAfter3 = "Hot raised: oil = 150", "Hot cleared after 3 s: oil peaked at 150"

func TestARestartKeepsWhatIsRaisedAndWhatIsUnsent(t *testing.T) {
	r := newRig(t, hot)
	r.send("oil", 0, 150, 150, 150)
	r.wantPosts(raisedAt150)
	if r.restart(hot); r.raised() != "0-2 150@0" {
		t.Fatalf("raised after a restart: %q", r.raised())
	}
	r.stop()
	r.status.Store(http.StatusServiceUnavailable)
	r.send("oil", 3, 100, 150, 150, 150)
	r.restart(hot)
	Eventually(t, "a second try", func() bool { return r.tries.Load() >= 3 })
	r.stop()
	r.status.Store(http.StatusOK)
	r.restart(hot)
	r.wantPosts(raisedAt150, clearedAfter3, raisedAt150)

	r.restart()
	Eventually(t, "the removed rule's clear", func() bool { return r.history() == "0-2-3 150@0, 4-6-6 150@4" })
}

func TestLateAndMisdatedSamplesAreJudged(t *testing.T) {
	r := newRig(t, hot)
	r.send("oil", 100, 150, 150, 150, 100)
	r.wantPosts(raisedAt150, clearedAfter3)
	r.send("oil", 10, 150, 150, 150, 100)
	r.wantPosts(raisedAt150, clearedAfter3, raisedAt150, clearedAfter3)
	r.send("oil", 1e8, 100)
	r.send("oil", 104, 150, 150, 150, 100)
	r.wantPosts(raisedAt150, clearedAfter3, raisedAt150, clearedAfter3, raisedAt150, clearedAfter3)
	if want := "10-12-13 150@10, 100-102-103 150@100, 104-106-107 150@104"; r.history() != want {
		t.Errorf("got %s", r.history())
	}
	if got := spans(Must(r.History(t.Context(), "run", rta.TimeRange{Start: At(14), End: At(101)})).Alarms); got != "100-102-103 150@100" {
		t.Errorf("within a range: %s", got)
	}
}

func TestAValueThatIsHeldRaisesByTheClock(t *testing.T) {
	r := newRig(t, alarms.Definition{Name: "Door", When: "door", For: 100 * time.Millisecond})
	r.send("door", 0, 0, 1)
	r.wantPosts("Door raised: door = 1")
	r.send("door", 9, 0)
	r.wantPosts("Door raised: door = 1", "Door cleared after 8 s")
}

func TestSilenceOutlastsAnAbandonedLog(t *testing.T) {
	for silent, subject := range map[string]string{"rpm": "rpm", "*": "the source"} {
		rule := alarms.Definition{Name: "Quiet", Silent: silent, For: 200 * time.Millisecond}
		r := newRig(t, rule)
		feed := Must(Open(t, r.WithEvents(), "run").(rta.Follower).Follow(t.Context()))
		r.send("rpm", 0, 1)
		raise := "Quiet raised: " + subject + " has been silent for 0.2 s"
		for batch := (rta.Batch{}); len(batch.Events) == 0 || batch.Events[0].Text != raise; {
			batch = Must(feed.Next(t.Context()))
		}
		Check(feed.Close())
		r.wantPosts(raise)
		if end := Must(Open(t, r.WithEvents(), "run").Session(t.Context())).TimeRange.End; end != At(0)+2e8 {
			t.Errorf("the log ends %d ns after its sample, and so hides the event", end-At(0))
		}

		r.Set(rta.Abandoned)
		r.restart(rule)
		r.Set(rta.Open).Note(1, "own")
		r.send("rpm", 900, 1)
		r.Set(rta.Closed)
		r.wantPosts(raise, "Quiet cleared after 900 s")
		if got := Texts(Open(t, r.WithEvents(), "run").Events(t.Context(), rta.TimeRange{End: At(900)})); !strings.Contains(got, "0.2 sownQuiet cleared") {
			t.Errorf("the events are %q", got)
		}
	}
}

func TestALogThatTakesAnothersNameStartsAfresh(t *testing.T) {
	r := newRig(t, hot)
	r.send("oil", 0, 150, 150, 150)
	r.wantPosts(raisedAt150)
	r.stop()
	Check(r.Writer.Close())
	Check(r.logs.Remove("run"))
	r.open()
	r.send("oil", 1, 160, 160, 160)
	r.restart(hot)
	r.wantPosts(raisedAt150, "Hot cleared after 2 s, as another log has taken its name: oil peaked at 150", "Hot raised: oil = 160")
	if r.history() != "1-3 160@1" {
		t.Errorf("got %s", r.history())
	}
}

func TestAJournalThatCannotBeWrittenSilencesNothing(t *testing.T) {
	r := newRig(t)
	r.dir = filepath.Join(r.dir, "journals")
	r.restart(alarms.Definition{Name: "Hot", When: "oil > 140", Logs: []string{"blocked"}})
	Check(os.WriteFile(r.dir, nil, 0o600))
	NewRun(r.logs, "blocked").Count("oil", 140, 141)
	r.wantPosts("blocked: Hot raised: oil = 141")
}

func TestAFloodKeepsTheLastStateAndEverySpan(t *testing.T) {
	const times = 1200
	r := newRig(t, alarms.Definition{Name: "Hot", When: "oil > 140"})
	r.status.Store(http.StatusServiceUnavailable)
	r.send("oil", 0, append(slices.Repeat([]float64{150, 100}, times), 160)...)
	Eventually(t, "the last raise", func() bool { return r.raised() == "2400-2400 160@2400" })
	r.status.Store(http.StatusOK)
	Eventually(t, "its post", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return slices.Contains(r.posts, "Hot raised: oil = 160")
	})
	state, events := Must(r.History(t.Context(), "run", rta.AllTime())), Texts(Open(t, r.WithEvents(), "run").Events(t.Context(), rta.AllTime()))
	if !state.More || len(state.Alarms) != 1001 || spans(state.Alarms[:1]) != "400-400-401 150@400" || strings.Count(events, "cleared") != times {
		t.Errorf("%d alarms from %s, and %d clears", len(state.Alarms), spans(state.Alarms[:1]), strings.Count(events, "cleared"))
	}
}
