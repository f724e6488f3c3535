package server_test

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/xvizd/xvizd/server"
)

func TestABucketInTheConfigFileIsServed(t *testing.T) {
	succeeds := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	objects := s3mem.New()
	succeeds(objects.CreateBucket("logs"))
	metadata := []byte(`{"type":"xviz/metadata","data":{"version":"2.0.0","log_info":{"start_time":5,"end_time":7}}}`)
	headers := map[string]string{"Last-Modified": "Mon, 02 Jan 2006 15:04:05 GMT"}
	_, err := objects.PutObject("logs", "team/lap/1-frame.json", headers, bytes.NewReader(metadata), int64(len(metadata)), nil)
	succeeds(err)
	storage := httptest.NewServer(gofakes3.New(objects).Server())
	defer storage.Close()

	file := filepath.Join(t.TempDir(), "xvizd.yaml")
	const text = "directories: [s3://logs/team]\nstatic:\n  s3: {endpoint: %q, region: test, access_key: key, secret_key: secret}\n"
	succeeds(os.WriteFile(file, fmt.Appendf(nil, text, storage.URL), 0o600))
	var config server.Config
	succeeds(config.Load(file))
	if config.Static.S3.Endpoint != storage.URL {
		t.Fatalf("the endpoint is %q", config.Static.S3.Endpoint)
	}
	s, err := server.New(config)
	succeeds(err)
	defer s.Close()
	front := httptest.NewServer(s)
	defer front.Close()

	response, err := http.Get(front.URL + "/api/logs")
	succeeds(err)
	defer response.Body.Close()
	list, _ := io.ReadAll(response.Body)
	if !strings.Contains(string(list), `"name":"lap"`) || !strings.Contains(string(list), `"end_time":7`) {
		t.Errorf("the list is %s", list)
	}
}

func TestPushedLogsAreListedOnceWhenTheDataFolderIsServed(t *testing.T) {
	dir := t.TempDir()
	s, err := server.New(server.Config{Directories: []string{dir}, Data: filepath.Join(dir, "data"), Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	body := strings.NewReader(`{"type": "xviz/metadata", "data": {"version": "2.0.0"}}`)
	s.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "http://127.0.0.1/ingest/robot", body))
	if logs, err := s.Logs(t.Context()); err != nil || len(logs) != 1 || logs[0].Name != "robot" {
		t.Errorf("the logs are %+v, with the error %v", logs, err)
	}
}
