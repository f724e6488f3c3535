package server_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
)

// recordedCSV returns a recording as CSV, or nothing if there is none yet.
func recordedCSV(t *testing.T, data, name string) string {
	t.Helper()
	recordings, err := store.Open(filepath.Join(data, "recordings"), store.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer recordings.Close()
	reader, err := recordings.Open(t.Context(), name)
	if err != nil {
		return ""
	}
	var csv strings.Builder
	if err := text.WriteCSV(t.Context(), &csv, reader, text.ExportOptions{}); err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(csv.String(), "\r", "")
}

func TestTheRealInfluxClientWrites(t *testing.T) {
	data := t.TempDir()
	s := servertest.Start(t, server.Config{Data: data, Tokens: []server.Token{{Secret: "s3cret", Ingest: []string{"rig"}}}})
	told := string(peers.RunPython(t, "testdata/influx_client.py", "http://"+s.Address))
	if want := `True v2.7.0 pass
400 line 2: unable to parse "load v": expected FIELD=VALUE at "v"
403 the token may not push to "other"
401 a valid token is needed: give it as InfluxDB's token, or as the password
`; told != want {
		t.Errorf("the client was told:\n%s", told)
	}
	if got, want := recordedCSV(t, data, "rig"), "\ufeff"+`Time (s),engine/3/left bank/mode,"engine/3/left bank/oil, °C {}",engine/3/left bank/on,engine/3/left bank/rpm,load/v
1766286000,"a ""b""",90.5,1,4200,0
1766286001,,,,4,1
1766286001.5,,,,6,
1766286002,,,,5,2
`; got != want {
		t.Errorf("the recording is:\n%s", got)
	}
}

func TestInfluxVersion1Clients(t *testing.T) {
	s := servertest.Start(t, server.Config{Tokens: []server.Token{{Secret: "s3cret"}}}, servertest.NewLog("query", 1), servertest.NewLog("ping", 1))
	basic := "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte("any:s3cret"))
	const form, none = "Content-Type: application/x-www-form-urlencoded", "Accept: */*"
	for _, c := range []struct{ line, body, header, want string }{
		{"GET /ping", "", none, "204 "},
		{"HEAD /ping", "", none, "204 "},
		{"GET /ping?verbose=true", "", none, `200 {"checks"`},
		{"POST /query?p=s3cret", `q=CREATE+DATABASE+"rig"`, form, `200 {"results":[{"statement_id":0}]}`},
		{"GET /query?q=show+databases", "", basic, `200 {"results":[{"series":[{"columns":["name"]`},
		{"GET /query?q=select+*+from+m", "", basic, `400 {"code":"invalid","error":"xvizd takes`},
		{"GET /query?q=show+databases", "", none, `401 {"code":"unauthorized"`},
		{"POST /write?db=rig&rp=autogen&precision=u&u=any&p=s3cret", "m v=1 1", form, "204 "},
		{"POST /write?db=rig&precision=h", "m v=2 1", basic, "204 "},
		{"POST /api/v2/write?bucket=rig", "m v=3 1", "Authorization: Token any:s3cret", "204 "},
		{"POST /write?db=rig&u=s3cret&p=wrong", "m v=1", none, `401 {"code":"unauthorized"`},
		{"POST /write", "m v=1", basic, `400 {"code":"invalid","error":"the log's name is needed`},
		{"POST /write?db=rig&precision=d", "m v=1", basic, `400 {"code":"invalid","error":"precision`},
		{"POST /write?db=ping", "m v=1", basic, `409 {"code":"conflict"`},
	} {
		answer := s.Ask(c.line, c.body, c.header)
		if got := fmt.Sprint(answer.Status, " ", answer.Body); !strings.HasPrefix(got, c.want) || answer.Header.Get("X-Influxdb-Version") == "" {
			t.Errorf("%s: got %s, want %s", c.line, got, c.want)
		}
	}
	if got := s.Ask("GET /api/logs?p=s3cret", "", basic); got.Status != http.StatusUnauthorized {
		t.Errorf("another route took a password: %d", got.Status)
	}
	s.Dial("/query?token=s3cret").Expect("metadata").Close()
	s.Dial("/ping?token=s3cret").Expect("metadata").Close()
	if metrics := s.Ask("GET /metrics?token=s3cret", "").Body; !strings.Contains(metrics, "xvizd_ingest_samples_total 3\n") {
		t.Error("the three samples were not counted")
	}
}
