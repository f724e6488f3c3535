package mqtt

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/server/internal/inputs/ingest"
)

var urls = map[string]string{
	"mqtt://host":                    "host:1883/#",
	"mqtt://host:1/rig/%23":          "host:1/rig/#",
	"mqtts://me:s3%23cret@[::1]/+/#": "[::1]:8883/+/# me s3#cret",
	"tcp://host//a%20b?":             "host:1883//a b?",
	"host:1883":                      "want a URL",
	"mqtt://me:s3cret@host:port":     "want a URL",
	"ws://host":                      "want mqtt://",
	"mqtt://host/#/a":                "in the filter",
	"mqtt://host/a+":                 "in the filter",
}

func TestParseURL(t *testing.T) {
	for text, want := range urls {
		b, err := ParseURL(text)
		if got := strings.TrimSpace(fmt.Sprint(b, " ", b.User, " ", b.Password)); err == nil && got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		} else if err != nil && (!strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "s3cret")) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestTopics(t *testing.T) {
	var topics Topics
	for _, rule := range []Rule{
		{Topic: "+/debug/#", Ignore: true},
		{Topic: "plant/{cell}/sensors/{rest...}", Log: "cells/c{cell}", Channel: "{rest}"},
		{Topic: "tele/{device}/SENSOR", Log: "{device}", Channel: "/", TimeUnit: "none"},
		{Topic: "a.b/#", Log: "other"},
	} {
		if err := topics.Add(rule); err != nil {
			t.Fatal(err)
		}
	}
	for topic, want := range map[string]place{
		"rig/engine/rpm": {log: "rig", channel: "engine/rpm"}, "/rig//rpm/": {log: "rig", channel: "rpm"}, "rig": {log: "rig"},
		"rig/debug": {"rig", "debug", 0, true}, "rig/debugger": {log: "rig", channel: "debugger"},
		"plant/3/sensors/oil/in": {log: "cells/c3", channel: "oil/in"}, "plant/3/sensors": {log: "cells/c3"},
		"tele/plug/SENSOR": {log: "plug", timeUnit: -1}, "a.b/c": {log: "other", channel: "c"}, "axb/c": {log: "axb", channel: "c"},
	} {
		if got := topics.place(topic); got != want {
			t.Errorf("%s: got %+v, want %+v", topic, got, want)
		}
	}
	for rule, want := range map[Rule]string{
		{}: "want a topic", {Topic: "a/{b...}/c"}: "the last", {Topic: "a{b}"}: "whole level", {Topic: "#/a"}: "the last",
		{Topic: "{a}", Log: "{b}"}: "no level {b}", {Topic: "a", TimeUnit: "d"}: "time_unit",
	} {
		if err := topics.Add(rule); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", rule, err, want)
		}
	}
}

func FuzzTopics(f *testing.F) {
	f.Add("plant/{cell}/+/{rest...}", "c{cell}/{rest}", "plant/3//oil")
	for text := range urls {
		f.Add(text, "", "")
	}
	f.Fuzz(func(t *testing.T, filter, template, topic string) {
		if b, err := ParseURL(filter); err == nil && checkFilter(b.Filter) != nil {
			t.Fatalf("%q has a bad filter", filter)
		}
		var topics Topics
		_ = topics.Add(Rule{Topic: filter, Log: template, Channel: template})
		if p := topics.place(topic); p.log != withoutEmptyLevels(p.log) || p.channel != withoutEmptyLevels(p.channel) {
			t.Fatalf("got %+v", p)
		}
	})
}

func TestAMessageIsAcknowledgedOnlyOnceItIsRecordedOrRefusedForGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		roomAt := time.Now().Add(time.Hour)
		var recorded []ingest.Payload
		r := NewSubscriber(Options{Logger: slog.New(slog.DiscardHandler), Deliver: func(_ context.Context, payloads []ingest.Payload) (receipts []ingest.Receipt) {
			for _, p := range payloads {
				status := map[string]int{"bad": 400, "damaged": 500, "rig": 507}[p.Log]
				if p.Log == "rig" && time.Now().After(roomAt) {
					status, recorded = 200, append(recorded, p)
				}
				receipts = append(receipts, ingest.Receipt{Status: status})
			}
			return receipts
		}}).recorder
		var acked []uint16
		for _, m := range []message{{topic: "rig", id: 1}, {topic: "bad", id: 2}, {topic: "damaged", id: 3}, {topic: "rig", id: 1, duplicate: true}, {topic: "rig", id: 1}} {
			m.ack = func() {
				if acked = append(acked, m.id); len(recorded) == 0 {
					t.Errorf("message %d was acknowledged with the disk full", m.id)
				}
			}
			r.add(t.Context(), m, false)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Hour)
		defer cancel()
		r.run(ctx)
		if !slices.Equal(acked, []uint16{1, 2, 3, 1, 1}) || len(recorded) != 3 {
			t.Fatalf("acknowledged %v, and recorded %v", acked, recorded)
		}
		if first := recorded[0].Received; !recorded[1].Received.Equal(first) || !recorded[2].Received.After(first) {
			t.Errorf("only the duplicate should have the first one's time: %v", recorded)
		}
	})
}

func TestAMessageThatComesAgainAfterACrashGetsItsFirstTime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "arrivals")
	times := map[int]time.Time{}
	numbered := func(i int, duplicate bool) message {
		return message{topic: "rig/n", payload: []byte("1"), id: uint16(i), duplicate: duplicate}
	}
	// Each start finds the file as the one before left it, still open. The ring comes round in the second.
	start := func() *arrivals {
		a := newArrivals()
		if err := a.open(path); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(a.close)
		return a
	}
	const each = recentMessages / 2
	for run := range 3 {
		a := start()
		for i := run*each + run; i < (run+1)*each+run+1; i++ {
			times[i+1] = a.timeOf(numbered(i+1, false))
		}
	}
	a, last := start(), len(times)
	for i := last; i > last-recentMessages; i-- {
		if got := a.timeOf(numbered(i, true)); !got.Equal(times[i]) {
			t.Fatalf("message %d of %d came at %v, and again at %v", i, last, times[i], got)
		}
	}
	if a.timeOf(numbered(1, true)).Equal(times[1]) || a.timeOf(numbered(last, false)).Equal(times[last]) {
		t.Error("an equal reading under an id that has come round was taken for a repeat")
	}
}
