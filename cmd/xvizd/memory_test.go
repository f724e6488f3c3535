//go:build linux && load

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

// loaded is the built server, in a process of its own with 512 MiB.
type loaded struct {
	*testing.T
	address string
}

// startLoaded fails the test, at its end, if the server's memory has passed 640 MiB.
func startLoaded(t *testing.T, args ...string) loaded {
	dir := t.TempDir()
	config := filepath.Join(dir, "xvizd.yaml")
	if err := os.WriteFile(config, []byte("limits: {memory_bytes: 512 MiB}"), 0o600); err != nil {
		t.Fatal(err)
	}
	command := exec.Command("../../bin/xvizd", append([]string{"serve", "--config", config, "--data", dir, "--port", "0", "--log-format", "json"}, args...)...)
	log, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid))
		_, peak, _ := strings.Cut(string(status), "VmHWM:")
		var kibibytes int
		_, err := fmt.Sscan(peak, &kibibytes)
		if t.Logf("the peak was %d MiB", kibibytes>>10); err != nil || kibibytes > 640<<10 {
			t.Fail()
		}
		_, _ = command.Process.Kill(), command.Wait()
	})
	var serving struct{ Address string }
	if err := json.NewDecoder(log).Decode(&serving); err != nil {
		t.Fatal(err)
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	return loaded{t, serving.Address}
}

// push sends a body until it is taken, and returns how often it was turned away.
func (s loaded) push(name string, body []byte) (retries int) {
	for ; ; retries++ {
		response, err := http.Post("http://"+s.address+"/ingest/"+name, "application/json", bytes.NewReader(body))
		if err != nil {
			s.Error(err)
			return retries
		}
		answer, _ := io.ReadAll(response.Body)
		response.Body.Close()
		seconds, err := strconv.Atoi(response.Header.Get("Retry-After"))
		if response.StatusCode != http.StatusServiceUnavailable || err != nil {
			if response.StatusCode != http.StatusOK {
				s.Errorf("%s: %s", name, answer)
			}
			return retries
		}
		time.Sleep(time.Duration(seconds) * time.Second)
	}
}

// view connects, and asks for the whole log unless the session is live.
func (s loaded) view(target string) *websocket.Conn {
	conn, response, err := websocket.DefaultDialer.Dial("ws://"+s.address+"/"+target, nil)
	if err != nil {
		s.Fatal(err)
	}
	response.Body.Close()
	s.Cleanup(func() { conn.Close() })
	if !strings.Contains(target, "LIVE") {
		_ = conn.WriteMessage(websocket.TextMessage, []byte(`{"type":"xviz/transform_log","data":{"id":"all"}}`))
	}
	return conn
}

// read visits each update until visit returns false or the answer is done. Errors and skips fail the test.
func (s loaded) read(conn *websocket.Conn, visit func(data []byte, header xviz.Header) bool) {
	_ = conn.SetReadDeadline(time.Now().Add(5 * time.Minute))
	for {
		_, data, err := conn.ReadMessage()
		var header xviz.Header
		if err == nil {
			header, err = xviz.Peek(data)
		}
		switch {
		case err == nil && header.Type == "xviz/metadata":
		case err == nil && header.Type == "xviz/transform_log_done":
			return
		case err != nil || header.Type != "xviz/state_update":
			s.Errorf("got %.200s, %v", data, err)
			return
		case !visit(data, header):
			return
		}
	}
}

const loadEpoch = 1_700_000_000

// rigLines is a body of 100 channels, from one line to another at a rate.
func rigLines(from, to, rate int) (body []byte) {
	for k := from; k < to; k++ {
		body = fmt.Appendf(body, `{"time":%d.%03d,"values":{`, loadEpoch+k/rate, k%rate*1000/rate)
		for c := range 100 {
			body = fmt.Appendf(body, `"c%d":%d.%02d,`, c, (k+c)%300, k*c%97)
		}
		body = append(body[:len(body)-1], "}}\n"...)
	}
	return body
}

func (s loaded) record(name string, seconds, rate int) {
	for k := 0; k < seconds*rate; k += 1000 {
		s.push(name, rigLines(k, k+1000, rate))
	}
}

func TestMemoryWithStalledViewersOfEverySample(t *testing.T) {
	s := startLoaded(t)
	s.record("rig", 600, 100)
	const target = "rig?session_type=LOG&samples=all&rate=0.001"
	for range 20 {
		s.view(target)
	}
	samples := 0
	s.read(s.view(target), func(data []byte, _ xviz.Header) bool {
		samples += bytes.Count(data, []byte("/telemetry/c"))
		return true
	})
	if samples != 6_000_000 {
		t.Errorf("a viewer that reads got %d samples", samples)
	}
}

func TestMemoryWithLargeBodies(t *testing.T) {
	s := startLoaded(t)
	body := rigLines(0, 46_600, 100)
	var senders sync.WaitGroup
	var retries, left atomic.Int64
	for i := range 48 {
		left.Add(1)
		senders.Go(func() {
			retries.Add(int64(s.push(fmt.Sprint("big", i), body)))
			left.Add(-1)
		})
	}
	small := 0
	for ; left.Load() > 0; small++ {
		if s.push("small", rigLines(small*20, small*20+20, 100)) > 0 {
			t.Error("a small push was turned away")
		}
		time.Sleep(100 * time.Millisecond)
	}
	senders.Wait()
	if t.Logf("48 bodies of %d MB took %d retries, beside %d small ones", len(body)/1e6, retries.Load(), small); small < 48 {
		t.Error("the small pushes waited for the large ones")
	}
}

func TestMemoryWithLongHistories(t *testing.T) {
	s := startLoaded(t)
	s.record("rig", 3600, 10)
	var viewers sync.WaitGroup
	for i := range 8 {
		conn := s.view(fmt.Sprintf("rig?session_type=LIVE&history=%d", 3590-i))
		viewers.Go(func() {
			s.read(conn, func(_ []byte, header xviz.Header) bool { return header.End < loadEpoch+3599 })
		})
	}
	viewers.Wait()
}

func lidarFolder(t *testing.T, count int) string {
	dir, random := filepath.Join(t.TempDir(), "lidar"), rand.New(rand.NewPCG(1, 2))
	points := make([]float64, 3*120_000)
	for i := range points {
		points[i] = float64(float32(random.NormFloat64() * 30))
	}
	cloud, _ := json.Marshal(points)
	writer, err := frames.Create(dir, xviz.GLB)
	if err != nil {
		t.Fatal(err)
	}
	for k := range count + 1 {
		text := fmt.Sprintf(`{"type":"xviz/state_update","data":{"update_type":"INCREMENTAL","updates":[{"timestamp":%d,"primitives":{"/lidar":{"points":[{"points":%s}]}}}]}}`, k, cloud)
		if k == 0 {
			text = `{"type":"xviz/metadata","data":{"version":"2.0.0"}}`
		}
		message, err := xviz.Decode([]byte(text))
		if err = cmp.Or(err, writer.Write(message)); err != nil {
			t.Fatal(err)
		}
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	return filepath.Dir(dir)
}

func TestMemoryWithSlowAndStalledViewersOfLidarAsJSON(t *testing.T) {
	const count = 8
	s := startLoaded(t, "-d", lidarFolder(t, count))
	const target = "lidar?version=2.0.0&message_format=JSON"
	for range 20 {
		s.view(target)
	}
	var viewers sync.WaitGroup
	for range 60 {
		conn := s.view(target)
		viewers.Go(func() {
			got := 0
			s.read(conn, func([]byte, xviz.Header) bool {
				got++
				time.Sleep(500 * time.Millisecond)
				return true
			})
			if got != count {
				t.Errorf("a slow viewer got %d frames", got)
			}
		})
	}
	viewers.Wait()
}

func TestMemoryWithManyOpenSessions(t *testing.T) {
	s := startLoaded(t)
	for k := 0; k < 5000; k += 250 {
		body := rigLines(k, k+250, 100)
		var senders sync.WaitGroup
		for i := range 128 {
			senders.Go(func() { s.push(fmt.Sprint("rig", i), body) })
		}
		senders.Wait()
	}
}
