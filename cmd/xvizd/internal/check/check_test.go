package check_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/cmd/internal/probe/probetest"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/check"
	"github.com/xvizd/xvizd/xviz"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const pose = `"poses":{"/vehicle_pose":{"position":[0,0,0]}}`

func metadataOf(members string) string {
	return `{"type":"xviz/metadata","data":{"version":"2.0.0",` + members + `}}`
}

var (
	logMetadata  = metadataOf(`"log_info":{"start_time":1,"end_time":9}`)
	liveMetadata = metadataOf(`"log_info":{"start_time":1}`)
)

func updateOf(kind xviz.UpdateType, at float64, members string) string {
	return fmt.Sprintf(`{"type":"xviz/state_update","data":{"update_type":%q,"updates":[{"timestamp":%v,%s}]}}`, kind, at, members)
}

func posed(at float64) string { return updateOf(xviz.Incremental, at, pose) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// run checks one log, and demands that the verdict follows from its findings.
func run(t *testing.T, options probe.Options) (report check.Report) {
	t.Helper()
	var out bytes.Buffer
	verdict := check.Run(t.Context(), &out, options, check.Output{JSON: true})
	if err := json.Unmarshal(out.Bytes(), &report); err != nil {
		t.Fatalf("%v, after %v", err, verdict)
	}
	if (verdict != nil) != (report.Count(check.Error) > 0) {
		t.Errorf("the verdict is %v for %s", verdict, &out)
	}
	return report
}

// wantFindings compares severity, rule, stream and field, after the place if placed is set.
func wantFindings(t *testing.T, report check.Report, placed bool, want ...string) {
	t.Helper()
	var got []string
	for _, f := range report.Findings {
		line := fmt.Sprint(f.Severity, " ", f.Rule, " ", f.Stream, " ", f.Field)
		if placed {
			line = f.Place + ": " + line
		}
		got = append(got, strings.Join(strings.Fields(line), " "))
	}
	if !slices.Equal(got, strings.FieldsFunc(strings.Join(want, "\n"), func(r rune) bool { return r == '\n' })) {
		t.Errorf("got %q, want %q\n%v", got, want, report.Findings)
	}
}

func runLog(t *testing.T, metadata string, updates ...string) check.Report {
	t.Helper()
	return run(t, probe.Options{URL: probetest.Serve(t, probetest.Log(metadata, append(updates, probetest.Done)...)) + "?log=a"})
}

// The same traps are put to the stock parser, in web/conformance/check.test.js.
func TestTraps(t *testing.T) {
	type object = map[string]json.RawMessage
	var traps []struct {
		Name, Want    string
		Metadata, Set object
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/traps.json")), &traps); err != nil {
		t.Fatal(err)
	}
	overlay := func(base string, changes object) []byte {
		var merged object
		if err := json.Unmarshal([]byte(base), &merged); err != nil {
			t.Fatal(err)
		}
		maps.Copy(merged, changes)
		return must(json.Marshal(merged))
	}
	for _, trap := range traps {
		t.Run(trap.Name, func(t *testing.T) {
			metadata := overlay(`{"version":"2.0.0","log_info":{"start_time":1,"end_time":2}}`, trap.Metadata)
			set := overlay(`{"timestamp":1,`+pose+`}`, trap.Set)
			report := runLog(t, fmt.Sprintf(`{"type":"xviz/metadata","data":%s}`, metadata),
				fmt.Sprintf(`{"type":"xviz/state_update","data":{"update_type":"snapshot","updates":[%s]}}`, set))
			report.Findings = slices.DeleteFunc(report.Findings, func(f *check.Finding) bool {
				return f.Rule == "no-updates" && strings.Contains(trap.Want, "unreadable")
			})
			wantFindings(t, report, false, trap.Want)
		})
	}
}

func TestSequences(t *testing.T) {
	const circle = `"primitives":{"/a":{"circles":[{"center":[0,0,0],"radius":1}]}}`
	drawn := func(at float64) string { return updateOf(xviz.Incremental, at, circle) }
	fixedPose := updateOf(xviz.Persistent, 1, pose)
	for name, test := range map[string]struct {
		updates []string
		want    string
	}{
		"steady":           {[]string{posed(1), posed(1.4), drawn(1.8)}, ""},
		"a fixed pose":     {[]string{fixedPose, drawn(5)}, ""},
		"no pose":          {[]string{drawn(1), drawn(1.1)}, "message 2: error no-pose /vehicle_pose updates[0].poses"},
		"a late pose":      {[]string{drawn(1), posed(1.1)}, "message 2: warning no-pose /vehicle_pose updates[0].poses"},
		"a stale pose":     {[]string{posed(1), drawn(1.5)}, "message 3: error no-pose /vehicle_pose updates[0].poses"},
		"a slow pose":      {[]string{posed(1), posed(2)}, "message 3: warning pose-gap /vehicle_pose updates[0].poses"},
		"a slow stream":    {[]string{fixedPose, drawn(1), drawn(2), drawn(3), drawn(4)}, "message 6: warning slow-stream /a updates[0].primitives"},
		"comes and goes":   {[]string{fixedPose, drawn(1), drawn(2), drawn(2.1), drawn(3), drawn(4)}, ""},
		"backwards":        {[]string{posed(2), posed(1.9)}, "message 3: error time-backwards updates[0].timestamp"},
		"replaced":         {[]string{posed(1), updateOf(xviz.CompleteState, 1, pose)}, "message 3: warning time-repeated updates[0].timestamp"},
		"nothing":          {nil, "session: error no-updates"},
		"no update type":   {[]string{`{"updates":[{"timestamp":1,` + pose + `}]}`}, "message 2: error update-type update_type"},
		"two stream sets":  {[]string{updateOf(xviz.Incremental, 1, pose+`},{"timestamp":1.1`)}, "message 2: warning several-sets updates"},
		"second metadata":  {[]string{posed(1), logMetadata}, "message 3: warning second-metadata"},
		"an unknown type":  {[]string{posed(1), `{"type":"xviz/news","data":{}}`, `{"type":"app/news","data":{}}`}, "message 3: error envelope type"},
		"not JSON":         {[]string{posed(1), "hello"}, "message 3: error unreadable"},
		"a server's error": {[]string{posed(1), `{"type":"xviz/error","data":{"message":"oh"}}`}, "message 3: error server-error message"},
		"an error as PBE": {[]string{posed(1), string(must(xviz.Encode(&xviz.Error{}, xviz.PBE)))},
			"message 3: error envelope type\nmessage 3: error server-error message"},
		"cut off": {[]string{posed(1), probetest.Hangup}, "session: error session"},
		"a bare NaN": {[]string{updateOf(xviz.Incremental, 1, pose+`,"primitives":{"/a":{"circles":[{"center":[0,0,0],"radius":NaN}]}}`)},
			"message 2: error invalid-json /a updates[0].primitives.circles[0].radius"},
	} {
		t.Run(name, func(t *testing.T) { wantFindings(t, runLog(t, logMetadata, test.updates...), true, test.want) })
	}
}

func TestSessions(t *testing.T) {
	greet := func(messages ...string) probetest.Script { return probetest.Script{Greeting: messages} }
	for name, test := range map[string]struct {
		script  probetest.Script
		query   string
		options probe.Options
		want    string
	}{
		"live": {script: greet(liveMetadata, posed(1), posed(1.1)), options: probe.Options{Count: 2}},
		"live with an end": {script: greet(logMetadata, posed(1)), query: "?session_type=live", options: probe.Options{Count: 1},
			want: "message 1: error log-info log_info.end_time"},
		"live, with old persistent data": {script: greet(liveMetadata, posed(5), updateOf(xviz.Persistent, 1, pose)), options: probe.Options{Count: 2},
			want: "message 3: error time-backwards updates[0].timestamp"},
		"live and silent":    {script: greet(liveMetadata), options: probe.Options{Listen: time.Millisecond}, want: "session: error no-updates"},
		"updates first":      {script: greet(posed(1)), options: probe.Options{Count: 1}, want: "message 1: error no-metadata"},
		"closed at once":     {script: greet(probetest.Hangup), want: "session: error session"},
		"refused":            {script: greet(`{"type":"xviz/error","data":{"message":"no"}}`, probetest.Hangup), want: "message 1: error server-error message"},
		"never any metadata": {script: greet(slices.Repeat([]string{posed(1)}, 20)...), want: "message 1: error no-metadata\nsession: error session"},
		"live, past its end": {script: greet(append([]string{logMetadata}, slices.Repeat([]string{posed(10)}, 20)...)...),
			want: "message 2: error outside-log updates[0].timestamp\nsession: error session"},
		"waits for start": {
			script:  probetest.Script{Answer: func(xviz.Message) []string { return []string{liveMetadata, posed(1)} }},
			options: probe.Options{Timeout: 2 * time.Second, Count: 1}, want: "message 1: error session",
		},
	} {
		t.Run(name, func(t *testing.T) {
			test.options.URL = probetest.Serve(t, test.script) + test.query
			wantFindings(t, run(t, test.options), true, test.want)
		})
	}
}

func TestText(t *testing.T) {
	var streams []string
	for i := range 7 {
		streams = append(streams, fmt.Sprintf(`"/%d\u001b":{"polygons":[]}`, i))
	}
	members := pose + `,"primitives":{` + strings.Join(streams, ",") + "}"
	metadata := metadataOf(`"streams":{"/vehicle_pose":{}},"log_info":{"start_time":1,"end_time":9}`)
	url := probetest.Serve(t, probetest.Log(metadata, updateOf(xviz.Incremental, 1, members), updateOf(xviz.Incremental, 2, members), probetest.Done))
	var out strings.Builder
	err := check.Run(t.Context(), &out, probe.Options{URL: url + "/?token=hunter2"}, check.Output{})
	if err == nil || err.Error() != "found 7 errors and 1 warning" {
		t.Errorf("got %v", err)
	}
	for _, want := range []string{
		`error: message 2: "/0\x1b": updates[0].primitives (and 1 more, up to message 3)` + "\n    the viewer drops this stream",
		"error: 2 more like this [undeclared]",
		url + "/: 2 updates, 7 errors, 1 warning\n",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
}

func TestStrictFailsOnWarnings(t *testing.T) {
	options := probe.Options{URL: probetest.Serve(t, probetest.Log(logMetadata, posed(1), posed(2), probetest.Done))}
	if err := check.Run(t.Context(), new(bytes.Buffer), options, check.Output{Strict: true}); err == nil {
		t.Error("passed")
	}
}
