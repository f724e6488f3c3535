package uploads_test

import (
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/testkit/rtatest"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

const (
	table   = "time (s),speed\n0,10\n1,20\n"
	candump = "(1.0) can0 100#0A00\n(2.0) can0 100#1400\n"
	dbc     = "BO_ 256 Engine: 2 ECU\n SG_ RPM : 0|16@1+ (1,0) [0|0] \"rpm\" Dash\n"
)

type site struct {
	*servertest.Server
	t    *testing.T
	data string
}

func start(t *testing.T, config server.Config) site {
	if config.Static.NoScenarios = true; config.Data == "" {
		config.Data = t.TempDir()
	}
	return site{servertest.Start(t, config), t, config.Data}
}

func (s site) put(name, content string, status int, want string, headers ...string) {
	s.t.Helper()
	if got := s.Ask("PUT /api/files/"+name, content, headers...); got.Status != status || !strings.Contains(got.Body, want) {
		s.t.Errorf("%.60s: got %d %s, want %d %s", name, got.Status, got.Body, status, want)
	}
}

func (s site) wantLogs(want ...string) {
	s.t.Helper()
	var list struct {
		Logs     []backend.Entry
		Warnings []string
	}
	rtatest.Check(json.Unmarshal([]byte(s.Ask("GET /api/logs", "").Body), &list))
	got := list.Warnings
	for _, entry := range list.Logs {
		got = append(got, entry.Name+entry.Error)
	}
	if !slices.Equal(got, want) {
		s.t.Errorf("listed %q, want %q", got, want)
	}
}

func (s site) wantStream(log, stream string) {
	s.t.Helper()
	if metadata := rtatest.Must(s.Dial("/" + log).Metadata(s.t.Context())); !slices.Contains(slices.Collect(maps.Keys(metadata.Streams)), stream) {
		s.t.Errorf("%s has no %s among %v", log, stream, metadata.Streams)
	}
}

// kept returns the files of uploads, finished or not, with their sizes.
func (s site) kept() (found []string) {
	_ = fs.WalkDir(os.DirFS(s.data), "files", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				found = append(found, fmt.Sprint(name, " ", info.Size()))
			}
		}
		return nil
	})
	return found
}

// begin sends all of a table but its last byte, and waits until that much has arrived.
func (s site) begin(name string) net.Conn {
	conn := rtatest.Must(net.Dial("tcp", s.Address))
	s.t.Cleanup(func() { conn.Close() })
	before := len(s.kept())
	rtatest.Must(fmt.Fprintf(conn, "PUT /api/files/%s HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s", name, len(table), table[:len(table)-1]))
	rtatest.Eventually(s.t, "the upload has begun", func() bool { return len(s.kept()) > before })
	return conn
}

func TestAnUploadIsALogThatOutlastsItsServer(t *testing.T) {
	data := t.TempDir()
	t.Run("first", func(t *testing.T) {
		s := start(t, server.Config{Data: data})
		s.wantLogs()
		s.put("day%201/r%C3%BCn.csv", table, 201, `{"log":"uploads/day 1/rün.csv"}`)
		s.wantLogs("uploads/day 1/rün.csv")
	})
	unfinished := filepath.Join(data, "files", ".incoming", "cut.csv")
	rtatest.Check(os.WriteFile(unfinished, []byte(table), 0o600))
	// The data folder lies in a served one.
	s := start(t, server.Config{Data: data, Directories: []string{data}})
	s.wantLogs("uploads/day 1/rün.csv")
	s.wantStream("uploads/day%201/r%C3%BCn.csv", "/telemetry/speed")
	if got := s.kept(); len(got) != 1 {
		t.Errorf("kept %q", got)
	}
	log := rtatest.Must(server.OpenLog(t.Context(), server.Config{Data: data}, "uploads/day 1/rün.csv"))
	rtatest.Check(log.Close())
}

func TestAnUploadedDBCDecodesTheLogsBesideIt(t *testing.T) {
	own := filepath.Join(t.TempDir(), "own.dbc")
	rtatest.Check(os.WriteFile(own, []byte(strings.Replace(dbc, "RPM", "Own", 1)), 0o600))
	s := start(t, server.Config{DBC: []string{own}})
	s.put("a/run.log", candump, 201, `{"log":"uploads/a/run.log"}`)
	s.put("b/run.log", candump, 201, `{"log":"uploads/b/run.log"}`)
	s.wantStream("uploads/a/run.log", "/telemetry/Engine/Own")
	s.put("a/car.DBC", dbc, 201, "{}")
	s.wantStream("uploads/a/run.log", "/telemetry/Engine/RPM")
	s.wantStream("uploads/b/run.log", "/telemetry/Engine/Own")
}

func TestRealFilesCanBeUploaded(t *testing.T) {
	s := start(t, server.Config{})
	var logs []string
	for _, name := range []string{"motec/acc_laguna.ldx", "mdf/canape_v320_meas.mdf", "can/canoe/canoe_demo.blf", "tdms/daqmx_rtd.tdms", "motec/motec_adl_sample.ld"} {
		want := "{}"
		if !strings.HasSuffix(name, ".ldx") {
			logs = append(logs, "uploads/"+filepath.Base(name))
			want = logs[len(logs)-1]
		}
		s.put(filepath.Base(name), string(rtatest.Must(os.ReadFile(peers.Data(t, "native/"+name)))), 201, want)
	}
	s.wantLogs(logs...)
}

func TestBagsCanBeUploadedAloneOrAsAFolder(t *testing.T) {
	s := start(t, server.Config{})
	content := func(name string) string { return string(rtatest.Must(os.ReadFile(peers.Data(t, "robots/"+name)))) }
	s.put("wbag_0.mcap", content("split_mcap/wbag_0.mcap"), 201, `{"log":"uploads/wbag_0.mcap"}`)
	s.put("legs.bag", content("legs_markers.bag"), 201, `{"log":"uploads/legs.bag"}`)
	s.put("split/metadata.yaml", content("split_mcap/metadata.yaml"), 201, "{}")
	for _, part := range []string{"wbag_0.mcap", "wbag_1.mcap"} {
		s.put("split/"+part, content("split_mcap/"+part), 201, `{"log":"uploads/split"}`)
	}
	s.wantLogs("uploads/legs.bag", "uploads/split", "uploads/wbag_0.mcap")
	streams := rtatest.Must(s.Dial("/uploads/legs.bag").Metadata(t.Context())).Streams
	if !slices.ContainsFunc(slices.Collect(maps.Values(streams)), func(s xviz.StreamMetadata) bool { return s.Category == xviz.CategoryPrimitive }) {
		t.Errorf("the bag has no scene: %v", streams)
	}
}

func TestARefusedFileIsNotKept(t *testing.T) {
	served := t.TempDir()
	rtatest.Check(os.Mkdir(filepath.Join(served, "uploads"), 0o700))
	rtatest.Check(os.WriteFile(filepath.Join(served, "uploads", "old.csv"), []byte(table), 0o600))
	s := start(t, server.Config{Directories: []string{served}})
	s.put("day/run.csv", table, 201, "")
	for _, name := range []string{"day/run.csv", "day", "day/run.csv/more.csv", "old.csv"} {
		// A body of this size is still being sent when the name is found to be taken.
		s.put(name, table+strings.Repeat("2,30\n", 1<<20), 409, "never overwrites")
	}
	for _, name := range []string{"", "day/", "..%2Frun.csv", "%2Frun.csv", "%2E%2E/run.csv", "a%5Crun.csv", ".run.csv", "a%0A.csv", "a%FF.csv", "1-frame.json",
		"node_modules/run.csv", strings.Repeat("a/", 9) + "run.csv", strings.Repeat("a", 256)} {
		s.put(name, table, 400, "is not a name for a file")
	}
	s.put("run.csv", table, 415, "Content-Encoding", "Content-Encoding: gzip")
	s.put("run.csv", "", 422, "the file is empty")
	s.put("photo.png", "\x89PNG", 422, "photo.png cannot be read: it is of no format")
	s.put("notes.txt", "Buy milk.\n", 422, "no table of values")
	s.put("run.blf", "LOGG\x00", 422, "cut short inside its header")
	s.put("car.dbc", table, 422, "defines no CAN message")
	s.put("run.ldx", table, 422, "not MoTeC's")
	if got, want := s.kept(), fmt.Sprint("files/uploads/day/run.csv ", len(table)); !slices.Equal(got, []string{want}) {
		t.Errorf("kept %q", got)
	}
}

func TestUploadsAreBounded(t *testing.T) {
	size := int64(len(table))
	s := start(t, server.Config{Limits: limits.Limits{UploadBytes: size, UploadTotalBytes: 3*size - 1, UploadFiles: 3}})
	inChunks := func(name, content string, want int) {
		t.Helper()
		request := rtatest.Must(http.NewRequestWithContext(t.Context(), http.MethodPut, "http://"+s.Address+"/api/files/"+name, io.MultiReader(strings.NewReader(content))))
		response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		rtatest.Check(err)
		if response.Body.Close(); response.StatusCode != want {
			t.Errorf("%s in chunks: got %d, want %d", name, response.StatusCode, want)
		}
	}
	s.put("long.csv", table+"\n", 413, "limits.upload_bytes")
	inChunks("long.csv", table+"\n", 413)
	inChunks("a.csv", table, 201)
	conn := s.begin("b.csv")
	s.put("c.csv", table, 507, "limits.upload_total_bytes")
	inChunks("c.csv", table, 507)
	rtatest.Must(io.WriteString(conn, "\n"))
	rtatest.Must(io.ReadAll(conn))
	s.put("c.csv", table, 507, "limits.upload_total_bytes")
	rtatest.Check(os.Remove(filepath.Join(s.data, "files", "uploads", "a.csv")))
	s.put("day/c.csv", table, 201, "")
	s.put("d.csv", "t", 507, "limits.upload_files")
	s.wantLogs("uploads/b.csv", "uploads/day/c.csv")
}

func TestAnUploadAppearsWholeOrNotAtAll(t *testing.T) {
	s := start(t, server.Config{})
	cut := s.begin("run.csv")
	s.wantLogs()
	cut.Close()
	rtatest.Eventually(t, "nothing is left", func() bool { return s.kept() == nil })

	slow := s.begin("run.csv")
	s.put("run.csv", "time (s),first\n0,1\n1,2\n", 201, "")
	rtatest.Must(io.WriteString(slow, "\n"))
	if answer := string(rtatest.Must(io.ReadAll(slow))); !strings.HasPrefix(answer, "HTTP/1.1 409") {
		t.Errorf("the slower of two got %s", answer)
	}
	s.wantStream("uploads/run.csv", "/telemetry/first")
}

func TestUploadingNeedsTheRightToIngest(t *testing.T) {
	const reader, sender, origin = "reader-0123456789abcdef", "sender-0123456789abcdef", "https://pit.example"
	s := start(t, server.Config{AllowOrigins: []string{origin}, Tokens: []server.Token{
		{Secret: reader, Read: []string{"*"}}, {Secret: sender, Ingest: []string{"uploads/rig/*"}},
	}})
	s.put("rig/run.csv", table, 401, "token")
	s.put("rig/run.csv?token="+reader, table, 403, "may not upload")
	s.put("car/run.csv?token="+sender, table, 403, "may not upload")
	s.put("rig/run.csv?token="+sender, table, 403, "", "Origin: https://other.example")
	s.put("rig/run.csv?token="+sender, table, 201, "", "Origin: "+origin)
	asked := s.Ask("OPTIONS /api/files/rig/run.csv", "", "Origin: "+origin, "Access-Control-Request-Method: PUT")
	if !strings.Contains(asked.Header.Get("Access-Control-Allow-Methods"), "PUT") {
		t.Errorf("the preflight got %d %v", asked.Status, asked.Header)
	}
}
