package server_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/testkit/rtatest"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz/client"
)

type unwellBackend struct{ servertest.Backend }

func (unwellBackend) List(context.Context) ([]backend.Entry, error) {
	return []backend.Entry{{Name: "odd", Details: map[string]any{"fuel": math.NaN()}}, {Name: "lap", Title: "first"}},
		errors.New("a disk is away")
}

func TestLogListSurvivesFaults(t *testing.T) {
	s := servertest.Start(t, server.Config{Backends: []backend.Backend{unwellBackend{}}}, servertest.NewLog("lap", 1), servertest.NewLog("b", 1))
	got := s.Ask("GET /api/logs", "").Body
	if !backend.Match(`{"logs":[{"name":"b",*},{"name":"lap","title":"first",*false},{"name":"odd",*}],`+
		`"warnings":["a disk is away","odd cannot be described: *"]}`+"\n", got) || strings.Count(got, `"lap"`) != 1 {
		t.Errorf("got %s", got)
	}
}

func TestPlainRoutes(t *testing.T) {
	s := servertest.Start(t, server.Config{})
	for line, want := range map[string]int{
		"GET /": 200, "HEAD /healthz": 200, "GET /readyz": 200, "GET /metrics": 200,
		"GET /absent": 404, "GET /api/absent": 404, "GET /debug/pprof/heap": 404, "POST /api/logs": 405,
	} {
		if got := s.Ask(line, ""); got.Status != want {
			t.Errorf("%s: got %d, want %d", line, got.Status, want)
		}
	}
	if policy := s.Ask("GET /", "").Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") ||
		strings.Contains(policy, "unsafe") {
		t.Errorf("the page's policy is %q", policy)
	}
}

func TestPathPrefix(t *testing.T) {
	s := servertest.Start(t, server.Config{PathPrefix: "tools/xviz/"}, servertest.NewLog("lap", 1))
	s.Dial("/tools/xviz/lap").Expect("metadata")
	s.Dial("/tools/xviz?log=lap").Expect("metadata")
	for line, want := range map[string]int{
		"GET /tools/xviz/": 200, "GET /tools/xviz/healthz": 200, "GET /tools/xviz/api/logs": 200, "POST /tools/xviz/ingest/rig": 200,
		"GET /api/logs": 404, "GET /tools/xvizzy/": 404,
	} {
		if got := s.Ask(line, pushedSample); got.Status != want {
			t.Errorf("%s: got %d, want %d", line, got.Status, want)
		}
	}
	if got := s.Ask("GET /tools/xviz?log=lap", "").Header.Get("Location"); got != "/tools/xviz/?log=lap" {
		t.Errorf("redirected to %q", got)
	}
}

func TestConnectionLimit(t *testing.T) {
	s := servertest.Start(t, server.Config{Limits: limits.Limits{Connections: 2}}, servertest.NewLog("lap", 1))
	first := s.Dial("/lap").Expect("metadata")
	s.Dial("/lap").Expect("metadata")
	if got := s.Ask("GET /api/logs", ""); got.Status != http.StatusServiceUnavailable || !strings.Contains(got.Body, "limits.connections") {
		t.Errorf("got %d %s", got.Status, got.Body)
	}
	if socket, health := handshakeStatus(t, s, "/lap"), s.Ask("GET /healthz", "").Status; socket != 503 || health != 200 {
		t.Errorf("a WebSocket got %d and the health check %d", socket, health)
	}
	first.Close()
	rtatest.Eventually(t, "there is room", func() bool { return handshakeStatus(t, s, "/lap") == http.StatusSwitchingProtocols })
}

func TestPeersThatStopInMidRequestAreLetGo(t *testing.T) {
	s := servertest.Start(t, server.Config{Limits: limits.Limits{HandshakeTime: 200 * time.Millisecond, IdleTime: 200 * time.Millisecond}})
	for _, sent := range []string{"", "GET / HTTP/1.1\r\nHost: localhost\r\n",
		"POST /ingest/rig HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{",
		"POST /api/logs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{",
		"GET /healthz HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n{",
	} {
		conn, err := net.Dial("tcp", s.Address)
		if err != nil {
			t.Fatal(err)
		}
		_, err = io.WriteString(conn, sent)
		if err = errors.Join(err, conn.SetDeadline(time.Now().Add(servertest.Timeout/4))); err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("after %q the connection stayed open", sent)
		}
		conn.Close()
	}
}

// issueCertificate writes a self-signed pair, and returns a dialer that trusts it alone.
func issueCertificate(t *testing.T, files server.TLSConfig, modified time.Time) client.Option {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certDER, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(key)
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})
	if err := errors.Join(certErr, keyErr,
		os.WriteFile(files.Key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600),
		os.WriteFile(files.Cert, certPEM, 0o600),
		os.Chtimes(files.Cert, modified, modified),
	); err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certPEM)
	return client.WithDialer(&websocket.Dialer{TLSClientConfig: &tls.Config{RootCAs: roots}})
}

func TestTLSWithARenewedCertificate(t *testing.T) {
	dir := t.TempDir()
	config := server.Config{TLS: server.TLSConfig{Cert: filepath.Join(dir, "cert.pem"), Key: filepath.Join(dir, "key.pem")}}
	if _, err := server.New(config); err == nil || !strings.Contains(err.Error(), "cert.pem") {
		t.Errorf("with no files: got %v", err)
	}
	trust := issueCertificate(t, config.TLS, time.Now().Add(-time.Hour))
	s := servertest.Start(t, config, servertest.NewLog("rig", 1).SetLive(true))
	for range 2 {
		c, err := client.Dial(t.Context(), "wss://"+s.Address+"/rig", trust)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := c.Metadata(t.Context()); err != nil {
			t.Error(err)
		}
		c.Close()
		trust = issueCertificate(t, config.TLS, time.Now())
	}
}

func TestTheLargestLimitsMeanNone(t *testing.T) {
	var bounds limits.Limits
	for _, value := range reflect.ValueOf(&bounds).Elem().Fields() {
		if value.CanInt() {
			value.SetInt(math.MaxInt64)
		}
	}
	s := servertest.Start(t, server.Config{Limits: bounds})
	for name, push := range map[string]struct{ body, want string }{
		"rig":   {`{"time":1,"values":{"a":1}}`, `"lines":1`},
		"robot": {`{"type":"xviz/metadata","data":{"version":"2.0.0"}}`, `"messages":1`},
	} {
		if got := s.Ask("POST /ingest/"+name, push.body).Body; !strings.Contains(got, push.want) {
			t.Errorf("%s: got %s, want %s", name, got, push.want)
		}
	}
	viewer := s.Dial("/?log=rig").Expect("metadata*")
	viewer.Say("transform_log", `{"id":"a","start_timestamp":100}`).Expect("done a")
	s.Dial("/rig").Expect("metadata*")
}

func TestReadinessFailsWhileNothingCanBeWritten(t *testing.T) {
	// Linux lets nobody make a file in /proc, not even root.
	if runtime.GOOS != "linux" {
		t.Skip("it needs a folder that cannot be written")
	}
	data := filepath.Join(t.TempDir(), "data")
	if err := os.Symlink("/proc/self/fdinfo", data); err != nil {
		t.Fatal(err)
	}
	var log strings.Builder
	s := servertest.Start(t, server.Config{Data: data, Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	if got := s.Ask("GET /readyz", ""); got.Status != 503 || !strings.Contains(got.Body, "cannot write in "+data) {
		t.Errorf("got %+v", got)
	}
	if !strings.Contains(log.String(), "nothing can be recorded") {
		t.Errorf("the start said %q", log.String())
	}
	if err := os.Remove(data); err != nil {
		t.Fatal(err)
	}
	rtatest.Eventually(t, "readiness", func() bool { return s.Ask("GET /readyz", "").Status == 200 })
}
