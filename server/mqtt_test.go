package server_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
)

// mosquitto is a real broker on loopback, which keeps its sessions over a restart.
type mosquitto struct {
	t         *testing.T
	dir, port string
	process   *exec.Cmd
}

func startMosquitto(t *testing.T, settings string) *mosquitto {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the broker is stopped by a signal")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	m := &mosquitto{t: t, dir: t.TempDir(), port: strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)}
	listener.Close()
	settings = fmt.Sprintf("user root\npersistence true\npersistence_location %s/\nmax_queued_messages 0\nlistener %s 127.0.0.1\n%s\n", m.dir, m.port, settings)
	if err := os.WriteFile(filepath.Join(m.dir, "conf"), []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	m.start()
	t.Cleanup(m.stop)
	return m
}

func (m *mosquitto) address() string { return "127.0.0.1:" + m.port }

func (m *mosquitto) start() {
	m.t.Helper()
	m.process = exec.Command(peers.Program(m.t, "mosquitto"), "-c", filepath.Join(m.dir, "conf"))
	if err := m.process.Start(); err != nil {
		m.t.Fatal(err)
	}
	awaitMQTT(m.t, "the broker listens", func() bool {
		conn, err := net.Dial("tcp", m.address())
		return err == nil && conn.Close() == nil
	})
}

func (m *mosquitto) stop() {
	_ = m.process.Process.Signal(syscall.SIGTERM)
	_ = m.process.Wait()
}

// publish sends each line as a message, and returns when the broker has them all.
func (m *mosquitto) publish(topic, lines string, flags ...string) {
	m.t.Helper()
	mode := []string{"-m", lines}
	if strings.Contains(lines, "\n") {
		mode = []string{"-l"}
	}
	command := exec.Command(peers.Program(m.t, "mosquitto_pub"), slices.Concat([]string{"-h", "127.0.0.1", "-p", m.port, "-q", "1", "-t", topic}, mode, flags)...)
	command.Stdin = strings.NewReader(lines)
	if output, err := command.CombinedOutput(); err != nil {
		m.t.Fatalf("%v: %s", err, output)
	}
}

func awaitMQTT(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

func startSubscribed(t *testing.T, data string, config server.MQTTConfig) *servertest.Server {
	t.Helper()
	s := servertest.Start(t, server.Config{Data: data, MQTT: []server.MQTTConfig{config}})
	awaitMQTT(t, "the server has subscribed", func() bool { return s.Ask("GET /readyz", "").Status == http.StatusOK })
	return s
}

// recordedCells lists a recording's values as NAME=VALUE, in order of time.
func recordedCells(t *testing.T, data, name string) (cells []string) {
	t.Helper()
	var names []string
	for line := range strings.Lines(recordedCSV(t, data, name)) {
		row := strings.Split(strings.TrimSpace(line), ",")[1:]
		if names == nil {
			names = row
			continue
		}
		for i, cell := range row {
			if cell != "" {
				cells = append(cells, names[i]+"="+cell)
			}
		}
	}
	return cells
}

// onlyVersion3 stands before a broker, and refuses MQTT 5 as an older broker does.
func onlyVersion3(t *testing.T, broker string) (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
	relay := func(client net.Conn) {
		defer client.Close()
		start := make([]byte, len("\x10\x00\x00\x04MQTT\x05"))
		if _, err := io.ReadFull(client, start); err != nil || start[len(start)-1] == 5 {
			_, _ = client.Write([]byte{0x20, 2, 0, 1})
			return
		}
		upstream, err := net.Dial("tcp", broker)
		if err != nil {
			return
		}
		defer upstream.Close()
		running.Go(func() {
			_, _ = io.Copy(upstream, io.MultiReader(strings.NewReader(string(start)), client))
			_ = upstream.(*net.TCPConn).CloseWrite()
		})
		_, _ = io.Copy(client, upstream)
	}
	running.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			running.Go(func() { relay(client) })
		}
	})
	return listener.Addr().String()
}

func TestMQTTPayloadsAndTopics(t *testing.T) {
	broker, data := startMosquitto(t, "allow_anonymous true"), t.TempDir()
	broker.publish("rig/setpoint", "80", "--retain")
	s := startSubscribed(t, data, server.MQTTConfig{URL: "mqtt://" + broker.address(), Topics: []server.MQTTTopic{
		{Topic: "rig/debug/#", Ignore: true},
		{Topic: "plant/{cell}/{rest...}", Log: "cell-{cell}", Channel: "{rest}"},
	}})
	broker.publish("rig/engine/rpm", "4200\n4200\n{\"broken\n4300\n")
	broker.publish("rig/debug/heap", "1")
	broker.publish("rig/state", "warming up", "-q", "0")
	awaitMQTT(t, "the message at QoS 0 is in", func() bool { return slices.Contains(recordedCells(t, data, "rig"), "state=warming up") })
	broker.publish("rig/imu", `{"acc": {"x": 0.5}}`, "-q", "2")
	broker.publish("plant/3/oil", `{"timestamp": 1766286000250, "in": 90}`)
	awaitMQTT(t, "all nine are in", func() bool { return s.Metric(`xvizd_mqtt_messages_total{subscription="`+broker.address()+`/#"}`) == 9 })
	if got := strings.Join(recordedCells(t, data, "rig"), "; "); got != "setpoint=80; engine/rpm=4200; engine/rpm=4200; engine/rpm=4300; state=warming up; imu/acc.x=0.5" {
		t.Errorf("rig has %s", got)
	}
	if got := recordedCSV(t, data, "cell-3"); !strings.HasSuffix(got, "oil/in\n1766286000.25,90\n") {
		t.Errorf("cell-3 has %s", got)
	}
	if got := s.Metric(`xvizd_ingest_refusals_total{status="400"}`); got != 1 {
		t.Errorf("%v refusals were counted", got)
	}
}

func TestMQTTLosesNothingOverRestarts(t *testing.T) {
	for _, version := range []string{"5", "3.1.1"} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			broker, data := startMosquitto(t, "allow_anonymous true"), t.TempDir()
			address := broker.address()
			if version != "5" {
				address = onlyVersion3(t, address)
			}
			config := server.MQTTConfig{URL: "mqtt://" + address + "/rig/%23"}
			var want []string
			send := func() {
				var lines strings.Builder
				for range 300 {
					fmt.Fprintln(&lines, len(want))
					want = append(want, fmt.Sprint("n=", len(want)))
				}
				broker.publish("rig/n", lines.String())
			}
			s := startSubscribed(t, data, config)
			broker.publish("rig/n", "-1", "--retain")
			want = append(want, "n=-1")
			send()
			broker.stop()
			awaitMQTT(t, "the server is not ready", func() bool { return s.Ask("GET /readyz", "").Status != http.StatusOK })
			broker.start()
			send()
			awaitMQTT(t, "the server is back", func() bool { return slices.Contains(recordedCells(t, data, "rig"), want[len(want)-1]) })
			for range 2 {
				send()
				if err := s.Close(); err != nil {
					t.Fatal(err)
				}
				send()
				broker.stop()
				broker.start()
				s = startSubscribed(t, data, config)
			}
			send()
			awaitMQTT(t, "the last is in", func() bool { return slices.Contains(recordedCells(t, data, "rig"), want[len(want)-1]) })
			if got := recordedCells(t, data, "rig"); !slices.Equal(got, want) {
				t.Errorf("%d messages were sent, and these %d recorded: %v", len(want), len(got), got)
			}
		})
	}
}

func TestMQTTWithTLSAndAPassword(t *testing.T) {
	dir, data := t.TempDir(), t.TempDir()
	files := server.TLSConfig{Cert: filepath.Join(dir, "cert.pem"), Key: filepath.Join(dir, "key.pem")}
	issueCertificate(t, files, time.Now())
	passwords := filepath.Join(dir, "passwords")
	if output, err := exec.Command(peers.Program(t, "mosquitto_passwd"), "-c", "-b", passwords, "rig", "s3cret").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	broker := startMosquitto(t, fmt.Sprintf("certfile %s\nkeyfile %s\npassword_file %s", files.Cert, files.Key, passwords))
	for want, config := range map[string]server.MQTTConfig{
		"not authorized": {URL: "mqtts://rig:wrong@" + broker.address(), CAFile: files.Cert},
		"certificate":    {URL: "mqtts://rig:s3cret@" + broker.address()},
	} {
		s := servertest.Start(t, server.Config{MQTT: []server.MQTTConfig{config}})
		awaitMQTT(t, "readiness says "+want, func() bool { return strings.Contains(s.Ask("GET /readyz", "").Body, want) })
	}
	t.Setenv("XVIZD_MQTT_PASSWORD", "s3cret")
	startSubscribed(t, data, server.MQTTConfig{URL: "mqtts://" + broker.address(), User: "rig", CAFile: files.Cert})
	broker.publish("rig/oil", "90", "--cafile", files.Cert, "-u", "rig", "-P", "s3cret")
	awaitMQTT(t, "the sample is in", func() bool { return slices.Equal(recordedCells(t, data, "rig"), []string{"oil=90"}) })
}

func TestMQTTFilesAreFoundBesideTheConfiguration(t *testing.T) {
	dir := t.TempDir()
	issueCertificate(t, server.TLSConfig{Cert: filepath.Join(dir, "cert.pem"), Key: filepath.Join(dir, "key.pem")}, time.Now())
	if err := os.WriteFile(filepath.Join(dir, "password"), []byte("s3cret\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	const text = "mqtt: [{url: 'mqtts://rig@127.0.0.1:1', password_file: password, ca_file: cert.pem, cert_file: cert.pem, key_file: key.pem}]"
	if _, err := loadConfigText(t, dir, text); err != nil {
		t.Error(err)
	}
}

func TestMistakesInTheMQTTSection(t *testing.T) {
	const url = "mqtt://127.0.0.1:1"
	for want, section := range map[string][]server.MQTTConfig{
		"mqtt[0]: want a URL":           {{}},
		"mqtt[0]: a password needs":     {{URL: url, Password: "a"}},
		"starts with mqtts://":          {{URL: url, CAFile: "ca.pem"}},
		"mqtt[1]: mqtt[0] has the same": {{URL: url}, {URL: url + "/#"}},
		"mqtt[0].topics[0]: the topic":  {{URL: url, Topics: []server.MQTTTopic{{Topic: "a/+", Log: "{b}"}}}},
	} {
		if _, err := server.New(server.Config{MQTT: section}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
