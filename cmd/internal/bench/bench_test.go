package bench

import (
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/cmd/internal/probe/probetest"
	"github.com/xvizd/xvizd/xviz"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const metadata = `{"type":"xviz/metadata","data":{"version":"2.0.0","log_info":{"start_time":0,"end_time":2}}}`

func updateOfSize(size int) string {
	const text = `{"type":"xviz/state_update","data":{"updates":[{"timestamp":1}]}}`
	return text + strings.Repeat(" ", size-len(text))
}

// The guard is tested on names alone, so that a fault in it could reach nobody.
func TestOnlyLoopbackIsAllowed(t *testing.T) {
	for host, allowed := range map[string]bool{
		"localhost": true, "LOCALHOST": true, "127.0.0.1": true, "127.9.9.9": true, "::1": true,
		"": false, "0.0.0.0": false, "::": false, "192.0.2.1": false, "localhost.invalid": false, "127.0.0.1.invalid": false,
	} {
		if err := requireLoopback(host); (err == nil) != allowed {
			t.Errorf("%q gives %v", host, err)
		}
	}
}

func TestPlayCountsEveryUpdate(t *testing.T) {
	const skipped = `{"type":"xvizd/skipped","data":{}}`
	script := probetest.Log(metadata, updateOfSize(100), skipped, updateOfSize(4096), updateOfSize(1_000_000), probetest.Done)
	got, err := Target{URL: probetest.Serve(t, script)}.Play(t.Context(), 3, &xviz.TransformLog{ID: "0"})
	if err != nil || got.Updates != 9 || got.Bytes != 3*1_004_196 || got.WireBytes <= got.Bytes || got.First > got.Elapsed {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestRun(t *testing.T) {
	for want, script := range map[string]probetest.Script{
		"2, each given 2 updates of 1.5 KB on average": probetest.Log(metadata, updateOfSize(1000), updateOfSize(2000), probetest.Done),
		"the server says: broken":                      probetest.Log(metadata, `{"type":"xviz/error","data":{"message":"broken"}}`, probetest.Done),
		"the request gave no updates":                  probetest.Log(metadata, probetest.Done),
		"unexpected EOF":                               probetest.Log(metadata, updateOfSize(100), probetest.Hangup),
		"no update came":                               {Greeting: []string{`{"version":"2.0.0"}`}},
	} {
		var out strings.Builder
		options := Options{Target: Target{URL: probetest.Serve(t, script)}, Audience: Audience{Viewers: 2, Duration: time.Millisecond}, Runs: 1}
		if err := Run(t.Context(), &out, options); err != nil {
			out.WriteString(err.Error())
		}
		if !strings.Contains(out.String(), want) {
			t.Errorf("got %q, want %q", &out, want)
		}
	}
}

func TestSummarize(t *testing.T) {
	got, err := summarize([]tally{{receipts: []receipt{{100, 130}, {200, 205}}}, {receipts: []receipt{{100, 110}}}})
	if err != nil || got.Updates != 3 || got.Fewest != 1 {
		t.Fatalf("got %+v, %v", got, err)
	}
	if ages, spreads := quantiles(got.Ages), quantiles(got.Spreads); ages != "p50 10 ns, p99 30 ns, max 30 ns" || spreads != "p50 0 ns, p99 20 ns, max 20 ns" {
		t.Errorf("got ages %s and spreads %s", ages, spreads)
	}
}
