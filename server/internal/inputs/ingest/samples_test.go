package ingest_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func TestASessionOpensWithItsFirstLineAndClosesForGood(t *testing.T) {
	s := start(t, nil)
	s.push("rig/run 1", "\n")
	s.want(s.end("rig/run 1"), 404, "nothing has been pushed")
	if a := s.post("rig/run 1", line(2, "a", 20)+line(1, "a", 10)); !reflect.DeepEqual(a, answer{Status: 200, Lines: 2}) || s.state("rig/run 1") != rta.Open {
		t.Fatalf("got %+v", a)
	}
	s = s.restart(nil)
	s.push("rig/run 1", line(3, "b", 1)+line(3, "a", 30))
	for range 2 {
		if a := s.end("rig/run 1"); !reflect.DeepEqual(a, answer{Status: 200, State: "closed"}) {
			t.Fatalf("got %+v", a)
		}
		s.want(s.post("rig/run 1", line(4, "a", 40)), 409, "is closed: push under another name")
	}
	s.wantValues("rig/run 1", "a", "1=10 2=20 3=30")
	s.wantValues("rig/run 1", "b", "3=1")
}

func TestABadLineIsNamedAndNoneOfItsBodyIsKept(t *testing.T) {
	s := start(t, nil)
	bad := line(2, "a", 2) + "\n" + `{"values":{"a":}}`
	s.want(s.post("rig", bad), 400, "line 3")
	if state := s.state("rig"); state != "" {
		t.Errorf("a refused body left a session that is %s", state)
	}
	s.push("rig", line(1, "a", 1))
	if a := s.post("rig", bad); a.Line != 3 {
		t.Errorf("got %+v", a)
	}
	s.wantValues("rig", "a", "1=1")
}

func TestRepeatedTimesKeepEverySampleAndARetryAddsNothing(t *testing.T) {
	s := start(t, nil)
	body := line(1, "a", 5) + line(1, "a", 5) + line(1, "a", 6)
	s.push("rig", body)
	s.push("rig", line(1, "a", 7))
	s.push("rig", body)
	s = s.restart(nil)
	s.push("rig", body)
	s.wantValues("rig", "a", "1=5 1.000001=5 1.000002=6 1.000003=7")
}

func TestLinesWithoutATimeTakeTheServersClockInOrder(t *testing.T) {
	s, before := start(t, nil), time.Now().Add(-time.Microsecond)
	s.push("rig", `{"values":{"a":3}}{"values":{"a":1}}{"values":{"a":2}}`)
	values := s.values("rig", "a")
	for i, want := range []string{"3", "1", "2"} {
		at, value, _ := strings.Cut(values[i], "=")
		seconds, _ := strconv.ParseFloat(at, 64)
		if when := time.Unix(0, rta.Nanos(seconds)); value != want || when.Before(before) || when.After(time.Now()) {
			t.Errorf("got %v", values)
		}
	}
}

func TestALapMayBeRestated(t *testing.T) {
	s := start(t, nil)
	for _, body := range []string{
		`{"time":1,"lap":1}`, `{"time":2,"lap":1}`, `{"time":4,"lap":2}`, `{"time":3,"lap":2}`, `{"time":1.5,"lap":1}`, "",
		`{"time":5,"lap":2} {"time":6,"lap":{"number":2,"type":"inLap"}}`, `{"time":7,"lap":2}`, `{"time":8,"lap":1}`,
	} {
		if body == "" {
			s = s.restart(nil)
		}
		s.push("rig", body)
	}
	info, err := s.Recordings.Stat("rig")
	check(t, err)
	if want := []rta.Lap{{Number: 1, Start: 1e9}, {Number: 2, Start: 4e9, Type: "inLap"}, {Number: 1, Start: 8e9}}; !reflect.DeepEqual(info.Session.Laps, want) {
		t.Errorf("the laps are %v, want %v", info.Session.Laps, want)
	}
}

func gzipped(text string) io.Reader {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return &packed
}

func TestBodiesMayBeCompressedOrComeFromWindows(t *testing.T) {
	s := start(t, nil)
	s.push("rig", "\ufeff"+line(1, "°", 1))
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(line(2, "°", 2))
	check(t, err)
	s.push("rig", wide)
	s.want(s.send("POST", "rig", gzipped(line(3, "°", 3)), "Content-Encoding", "gzip"), 200, "")
	s.want(s.send("POST", "rig", io.LimitReader(gzipped(line(4, "°", 4)), 50), "Content-Encoding", "gzip"), 400, "cannot read the body")
	s.want(s.send("POST", "rig", strings.NewReader("?"), "Content-Encoding", "br"), 415, "gzip")
	s.wantValues("rig", "°", "1=1 2=2 3=3")
}

func TestNamesThatCannotBePushedTo(t *testing.T) {
	s := start(t, nil)
	for name, status := range map[string]int{"": 400, "a/": 400, "%2e%2e/a": 400, "a%00": 400, "%ff": 400, strings.Repeat("a", 256): 400, "x": 403} {
		s.want(s.post(name, line(1, "a", 1)), status, "")
		s.want(s.end(name), status, "")
	}
	s.want(s.send("PUT", "rig", nil), 405, "POST")
	s.want(s.post("taken", line(1, "a", 1)), 409, "another log")
	s.want(s.post("taken", metadata), 409, "another log")

	w, err := s.Recordings.Append("from-kafka")
	check(t, err)
	check(t, w.Write(store.Change{}))
	check(t, w.Close())
	s.want(s.post("from-kafka", line(1, "a", 1)), 409, "not pushed")
	s.want(s.end("from-kafka"), 409, "not pushed")
}

func TestLimitsAreNamed(t *testing.T) {
	s := start(t, func(o *settings) {
		o.Limits.IngestBytes, o.Limits.FrameBytes, o.Limits.Channels, o.Limits.OpenSessions = 1000, 2000, 2, 1
	})
	s.want(s.post("refused", `{"values":{"a":1,"b":1,"c":1}}`), 413, "limits.channels")
	s.want(s.post("refused", `{"values":{"a":1,"b":1}}{"values":{"a":"text"}}`), 413, "channels")
	s.push("rig", `{"time":1,"values":{"a":1,"b":1}}`)
	s.want(s.post("rig", line(2, "a", 2)+line(2, "c", 2)), 413, "channels")
	s.want(s.post("rig", strings.Repeat(line(2, "a", 2), 50)), 413, "limits.ingest_bytes")
	s.want(s.post("rig", strings.Repeat(" ", 2001)), 413, "limits.frame_bytes")
	s.want(s.send("POST", "rig", gzipped(strings.Repeat(" ", 1<<20)), "Content-Encoding", "gzip"), 413, "limits.frame_bytes")
	s.wantValues("rig", "a", "1=1")
	s.want(s.post("second", line(1, "a", 1)), 429, "open_sessions")
	s.end("rig")
	s.push("second", line(1, "a", 1))
}

func TestABodyThatStallsIsRefusedWhole(t *testing.T) {
	s := start(t, func(o *settings) { o.Limits.IdleTime = 100 * time.Millisecond })
	body, w := io.Pipe()
	defer w.Close()
	s.want(s.send("POST", "rig", struct {
		io.Reader
		io.Closer
	}{io.MultiReader(strings.NewReader(line(1, "a", 1)), body), body}), 408, "limits.idle_time")
	if state := s.state("rig"); state != "" {
		t.Errorf("half a body left a session that is %s", state)
	}
}

func TestAFullDiskIs507AndKeepsWhatWasAcknowledged(t *testing.T) {
	s, random := start(t, func(o *settings) { o.maxFileBytes = 128 << 10 }), rand.New(rand.NewPCG(1, 1))
	kept, a := 0, answer{Status: http.StatusOK}
	for ; a.Status == http.StatusOK && kept < 1e5; kept += a.Lines {
		var body strings.Builder
		for i := range 1000 {
			body.WriteString(line(kept+i, "a", random.Int()))
		}
		a = s.post("rig", body.String())
	}
	s.want(a, 507, "the disk is full")
	s = s.restart(nil)
	s.push("rig", line(kept, "a", 1))
	if got := len(s.values("rig", "a")); kept == 0 || got != kept+1 {
		t.Errorf("%d samples are there, and %d were acknowledged", got, kept+1)
	}
}

func TestSendersShareASessionUntilItEnds(t *testing.T) {
	s := start(t, nil)
	var senders sync.WaitGroup
	acknowledged := make([]int, 6)
	for i := range acknowledged {
		senders.Go(func() {
			a := answer{Status: http.StatusOK}
			for n := &acknowledged[i]; a.Status == http.StatusOK; *n += a.Lines {
				a = s.post("rig", line(*n, fmt.Sprint("c", i), 1))
			}
			if a.Status != http.StatusConflict {
				t.Errorf("got %+v", a)
			}
		})
	}
	s.await("100 lines are in", func() bool { return s.metric("xvizd_ingest_lines_total") >= 100 })
	s.want(s.end("rig"), 200, "")
	senders.Wait()
	for i, want := range acknowledged {
		if got := len(s.values("rig", fmt.Sprint("c", i))); got != want {
			t.Errorf("sender %d has %d samples, and %d were acknowledged", i, got, want)
		}
	}
	if state, open := s.state("rig"), s.metric("xvizd_ingest_open_sessions"); state != rta.Closed || open != 0 {
		t.Errorf("the session is %s, and %v are open", state, open)
	}
}

func TestMetrics(t *testing.T) {
	s := start(t, nil)
	body := fmt.Sprintf(`{"time":%d,"values":{"a":1,"b":2}}`, time.Now().Unix()-1000)
	s.push("rig", body)
	s.post("rig", "?")
	for name, want := range map[string]int{"bytes_total": len(body) + 1, "lines_total": 1, "samples_total": 2, "refusals_total": 1, "open_sessions": 1} {
		if got := s.metric("xvizd_ingest_" + name); got != float64(want) {
			t.Errorf("%s is %v, want %d", name, got, want)
		}
	}
	if lag := s.metric("xvizd_ingest_lag_seconds"); lag < 1000 || lag > 1100 {
		t.Errorf("the lag is %v, want 1000", lag)
	}
	s.end("rig")
	if lag := s.metric("xvizd_ingest_lag_seconds"); lag != 0 {
		t.Errorf("a closed session has the lag %v", lag)
	}
}

func TestFlatLinesWithLimitsAndQuotedNumbers(t *testing.T) {
	s := start(t, nil)
	s.push("rig", `{"timestamp": 1766286000250, "oil": 90, "imu": {"ax": 1}}`)
	s.push("rig?time_unit=ms", `{"time": 1500, "cells": [3, 4], "limits": {"oil": [null, 140]}}`)
	s.want(s.post("rig?time_unit=days", `{}`), 400, "time_unit: want s, ms")
	s.wantValues("rig", "imu.ax", "1.76628600025e+09=1")
	s.wantValues("rig", "cells[1]", "1.5=4")
	if p := s.parameters("rig", "oil")[0]; p.WarnMin != nil || p.WarnMax == nil || *p.WarnMax != 140 {
		t.Errorf("got %+v", p)
	}
	if a := s.post("rig", `{"volts": "12.5"}`); len(a.Warnings) != 1 || !strings.Contains(a.Warnings[0], `as text in "volts"`) {
		t.Errorf("got %+v", a)
	}
}
