package server_test

import (
	"bytes"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz/client"
)

const pushedSample = `{"values":{"rpm":1}}`

// handshakeStatus returns the status that a WebSocket's handshake gets.
func handshakeStatus(t *testing.T, s *servertest.Server, target string, options ...client.Option) int {
	t.Helper()
	c, err := client.Dial(t.Context(), "ws://"+s.Address+target, options...)
	if refusal, ok := errors.AsType[*client.HandshakeError](err); ok {
		return refusal.StatusCode
	} else if err != nil {
		t.Fatal(err)
	}
	c.Close()
	return http.StatusSwitchingProtocols
}

func TestTokensGuardAllButHealthAndThePage(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(file, []byte("\ufeffs3cret-file\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("XVIZD_TEST_TOKEN", "s3cret-env")
	var log bytes.Buffer
	s := servertest.Start(t, server.Config{
		Tokens: []server.Token{{Secret: "s3cret+/="}, {File: file}, {Env: "XVIZD_TEST_TOKEN"}},
		Pprof:  true,
		Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}, servertest.NewLog("confidential", 1))

	for _, line := range []string{
		"GET /api/logs", "GET /metrics", "GET /debug/pprof/heap", "GET /rta/v2/sessions", "POST /ingest/rig", "DELETE /ingest/rig",
	} {
		for _, wrong := range []string{"", "?token=", "?token=s3cret", "?token=s3cret-files"} {
			if got := s.Ask(line+wrong, pushedSample); got.Status != http.StatusUnauthorized || got.Header.Get("WWW-Authenticate") == "" {
				t.Errorf("%s%s: got %d", line, wrong, got.Status)
			}
		}
		if got := s.Ask(line, pushedSample, "Authorization: bearer s3cret-file"); got.Status/100 != 2 {
			t.Errorf("%s with a token: got %d %s", line, got.Status, got.Body)
		}
	}
	for _, target := range []string{"/confidential", "/", "/healthz", "/assets/x.js", "/ingest/rig", "/confidential?token=s3cret"} {
		if got := handshakeStatus(t, s, target); got != http.StatusUnauthorized {
			t.Errorf("a WebSocket at %s: got %d", target, got)
		}
	}
	for _, line := range []string{"GET /", "GET /healthz", "GET /readyz"} {
		if got := s.Ask(line, ""); got.Status != http.StatusOK || strings.Contains(got.Body, "confidential") {
			t.Errorf("%s: got %d %s", line, got.Status, got.Body)
		}
	}
	for _, query := range []string{"token=s3cret+/=", "token=s3cret%2B%2F%3D", "a=b&token=s3cret-env"} {
		s.Dial("/confidential?" + query).Expect("metadata").Close()
	}
	s.Dial("/absent", client.WithToken("s3cret-env")).Expect("error no such log*").Close()

	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if text := log.String(); strings.Contains(text, "s3cret") || !strings.Contains(text, "request refused") {
		t.Errorf("the log has a token, or no refusal:\n%s", text)
	}
}

func TestRightsGoByName(t *testing.T) {
	s := servertest.Start(t, server.Config{Tokens: []server.Token{
		{Secret: "reader", Read: []string{"ours/*"}},
		{Secret: "writer", Ingest: []string{"ours/*"}},
	}}, servertest.NewLog("ours/rig", 1).SetLive(true), servertest.NewLog("theirs/rig", 2).SetLive(true))

	if body := s.Ask("GET /api/logs?token=reader", "").Body; !strings.Contains(body, "ours/rig") || strings.Contains(body, "theirs") {
		t.Errorf("the reader's list is %s", body)
	}
	if body := s.Ask("GET /api/logs?token=writer", "").Body; body != `{"logs":[]}`+"\n" {
		t.Errorf("the writer's list is %s", body)
	}
	s.Dial("/?token=reader&profile=default").Expect("metadata", "1")
	for _, name := range []string{"theirs/rig", "theirs/absent"} {
		s.Dial("/" + name + "?token=reader").Expect(`error no such log for this token: "` + name + `"`)
	}
	s.Dial("/?token=reader").Say("start", `{"log":"theirs/rig"}`).Expect("error no such log*")
	s.Dial("/ours/rig?token=writer").Expect("error no such log*")
	for line, want := range map[string]int{
		"POST /ingest/ours/new?token=writer":   http.StatusOK,
		"POST /ingest/theirs/new?token=writer": http.StatusForbidden,
		"POST /ingest/ours/new?token=reader":   http.StatusForbidden,
		"GET /metrics?token=reader":            http.StatusForbidden,
	} {
		if got := s.Ask(line, pushedSample); got.Status != want {
			t.Errorf("%s: got %d %s, want %d", line, got.Status, got.Body, want)
		}
	}
}

func TestOrigins(t *testing.T) {
	s := servertest.Start(t, server.Config{
		AllowOrigins: []string{"HTTPS://Viewer.example:443/", "https://*.team.example"}, AllowHosts: []string{"proxy.example"},
	}, servertest.NewLog("lap", 1))
	for origin, allowed := range map[string]bool{
		"http://localhost:8080": true, "http://127.0.0.1:1": true, "http://[::1]:5173": true,
		"https://viewer.example": true, "https://pit.team.example": true,
		"http://viewer.example": false, "https://viewer.example:8443": false, "https://team.example": false,
		"https://localhost.other.example": false, "http://127.0.0.1.other.example": false, "null": false,
	} {
		pushed := s.Ask("POST /ingest/rig", pushedSample, "Origin: "+origin)
		if got := pushed.Status == http.StatusOK && pushed.Header.Get("Access-Control-Allow-Origin") == origin; got != allowed {
			t.Errorf("a POST from %s: got %d", origin, pushed.Status)
		}
		for _, target := range []string{"/lap", "/ingest/rig"} {
			if got := handshakeStatus(t, s, target, client.WithHeader("Origin", origin)); (got != http.StatusForbidden) != allowed {
				t.Errorf("a WebSocket at %s from %s: got %d", target, origin, got)
			}
		}
	}
	if got := s.Ask("GET /api/logs", "", "Host: proxy.example", "Origin: https://proxy.example"); got.Status != http.StatusOK {
		t.Errorf("the server's own page: got %d", got.Status)
	}
	for host, want := range map[string]int{
		"localhost:3000": 200, "[::1]:3000": 200, "Proxy.example:8443": 200, "viewer.example": 200,
		"other.example:3000": 403, "localhost.other.example": 403,
	} {
		if got := s.Ask("GET /api/logs", "", "Host: "+host); got.Status != want {
			t.Errorf("the host %s: got %d, want %d", host, got.Status, want)
		}
	}
}

func TestPreflightNeedsNoToken(t *testing.T) {
	s := servertest.Start(t, server.Config{Tokens: []server.Token{{Secret: "x"}}})
	got := s.Ask("OPTIONS /ingest/rig", "", "Origin: http://localhost:8080", "Access-Control-Request-Method: POST")
	if got.Status != http.StatusNoContent || !strings.Contains(got.Header.Get("Access-Control-Allow-Headers"), "Authorization") {
		t.Errorf("got %d with %v", got.Status, got.Header)
	}
}

func TestAnotherOriginMayPollWithAnETag(t *testing.T) {
	s := servertest.Start(t, server.Config{})
	const origin = "Origin: http://localhost:8080"
	allowed := s.Ask("OPTIONS /api/logs", "", origin, "Access-Control-Request-Method: GET").Header.Get("Access-Control-Allow-Headers")
	exposed := s.Ask("GET /api/logs", "", origin).Header.Get("Access-Control-Expose-Headers")
	if !strings.Contains(allowed, "If-None-Match") || !strings.Contains(exposed, "ETag") {
		t.Errorf("it may send %q, and read %q", allowed, exposed)
	}
}

func TestListeningBeyondLoopbackNeedsATokenOrAFlag(t *testing.T) {
	for _, host := range []string{"0.0.0.0", "::", "[::]"} {
		listener, err := server.Listen(server.Config{Host: host})
		if err == nil {
			listener.Close()
		}
		if err == nil || !strings.Contains(err.Error(), "--allow-anonymous") {
			t.Errorf("%s: got %v", host, err)
		}
	}
}
