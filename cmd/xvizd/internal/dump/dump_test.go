package dump_test

import (
	"context"
	"reflect"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/cmd/internal/probe/probetest"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/dump"
	"github.com/xvizd/xvizd/xviz"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	metadata     = `{"type":"xviz/metadata","data":{"version":"2.0.0","log_info":{"start_time":0,"end_time":2}}}`
	liveMetadata = `{"type":"xviz/metadata","data":{"version":"2.0.0"}}`
	update       = `{"type":"xviz/state_update","data":{"update_type":"INCREMENTAL","updates":[{"timestamp":1.5,"primitives":{"/a":{"points":[{"points":[1,2,3]}]}}}]}}`
	refusal      = `{"type":"xviz/error","data":{"message":"no such log"}}`
)

func asGLB(t *testing.T, text string) string {
	data, err := xviz.Convert(nil, []byte(text), xviz.GLB, nil)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestOutput(t *testing.T) {
	pretty := strings.ReplaceAll(strings.Replace(update, "INCREMENTAL", "snapshot", 1), ",", ",\n ")
	log := probetest.Log(metadata, asGLB(t, update), pretty, probetest.Done)
	for name, test := range map[string]struct {
		script  probetest.Script
		options dump.Options
		want    []string
		fault   string
	}{
		"a whole log, JSON as it is spelled": {script: log,
			want: []string{metadata, update, strings.Replace(update, "INCREMENTAL", "snapshot", 1), probetest.Done}},
		"metadata only": {script: log, options: dump.Options{MetadataOnly: true}, want: []string{metadata}},
		"summary": {script: probetest.Log(metadata, update, probetest.Done), options: dump.Options{Summary: true}, want: []string{
			"xviz/metadata            json        92 B  0 streams, from 0 to 2",
			"xviz/state_update        json       147 B  INCREMENTAL at 1.5, 1 streams",
			`xviz/transform_log_done  json        52 B  id "0"`,
		}},
		"live, counted": {script: probetest.Script{Greeting: []string{liveMetadata, update, update, update}},
			options: dump.Options{Options: probe.Options{Count: 2}}, want: []string{liveMetadata, update, update}},
		"refused": {script: probetest.Script{Greeting: []string{refusal, probetest.Hangup}},
			want: []string{refusal}, fault: "the server says: no such log"},
		"a broken message": {script: probetest.Log(metadata, update[:60], update, probetest.Done),
			want: []string{metadata, update, probetest.Done}, fault: "message 2 cannot be read"},
		"cut off": {script: probetest.Log(metadata, update, probetest.Hangup),
			want: []string{metadata, update}, fault: "the session broke off"},
	} {
		t.Run(name, func(t *testing.T) {
			var out strings.Builder
			test.options.URL = probetest.Serve(t, test.script)
			err := dump.Run(t.Context(), &out, test.options)
			if want := strings.Join(test.want, "\n") + "\n"; out.String() != want {
				t.Errorf("got\n%swant\n%s", &out, want)
			}
			if (err == nil) != (test.fault == "") || err != nil && !strings.Contains(err.Error(), test.fault) {
				t.Errorf("got error %v, want %q", err, test.fault)
			}
		})
	}
}

func TestRequests(t *testing.T) {
	for _, test := range []struct {
		options probe.Options
		want    xviz.Message
	}{
		{probe.Options{Start: new(0.0), Streams: []string{"/a"}}, &xviz.TransformLog{ID: "0", Start: new(0.0), Streams: []string{"/a"}}},
		{probe.Options{At: new(1.0)}, &xviz.TransformPointInTime{ID: "0", Time: 1}},
	} {
		requests := make(chan xviz.Message, 1)
		test.options.URL = probetest.Serve(t, probetest.Script{Greeting: []string{metadata}, Answer: func(m xviz.Message) []string {
			requests <- m
			return []string{probetest.Done}
		}})
		if err := dump.Run(t.Context(), new(strings.Builder), dump.Options{Options: test.options}); err != nil {
			t.Fatal(err)
		}
		if got := <-requests; !reflect.DeepEqual(got, test.want) {
			t.Errorf("sent %+v, want %+v", got, test.want)
		}
	}
}

type interrupter context.CancelFunc

func (i interrupter) Write(line []byte) (int, error) {
	i()
	return len(line), nil
}

func TestAnInterruptEndsALiveSessionCleanly(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	url := probetest.Serve(t, probetest.Script{Greeting: []string{liveMetadata}})
	if err := dump.Run(ctx, interrupter(cancel), dump.Options{Options: probe.Options{URL: url}}); err != nil {
		t.Fatal(err)
	}
}
