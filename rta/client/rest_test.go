package client

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

func answer(part string, serve func(http.ResponseWriter, *http.Request)) func(http.ResponseWriter, *http.Request) bool {
	return func(w http.ResponseWriter, r *http.Request) bool {
		if !strings.Contains(r.URL.RequestURI(), part) {
			return false
		}
		serve(w, r)
		return true
	}
}

func TestURLs(t *testing.T) {
	for _, c := range []struct{ url, stream, base, streamBase, token string }{
		{"http://h:1", "", "http://h:1/rta/v2", "ws://h:1/rta/v2", ""},
		{"https://h/x/rta/v2/?token=s", "", "https://h/x/rta/v2", "wss://h/x/rta/v2", "s"},
		{"ws://h", "https://other:2", "http://h/rta/v2", "wss://other:2/rta/v2", ""},
	} {
		got := must(New(Options{URL: c.url, StreamURL: c.stream}))
		if got.base != c.base || got.streamBase != c.streamBase || got.options.Token != c.token {
			t.Errorf("%s gives %s, %s and %q", c.url, got.base, got.streamBase, got.options.Token)
		}
	}
	for _, bad := range []string{"", "h:1", "ftp://h?token=secret", "http://me:secret@h", "http://h:x?token=secret"} {
		if _, err := New(Options{URL: bad}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %v", bad, err)
		}
	}
}

func TestListsEveryPageWhateverItsSizeAndSurvivesOddSessions(t *testing.T) {
	s, c := newService(t, rta.Closed)
	pages := map[string]string{
		"0": `{"identity":"a","state":"closed","timestamp":"2021-05-06T18:58:56.20289+01:00","laps":[{"lapNumber":1}]},
			{"identity":"hidden","state":"unknown"}`,
		"1": `{"identity":"broken","state":"open","quality":"high"},
			{"identity":"b","state":"open","timestamp":"2021-01-01T12:00:00","startTimestamp":"2021-01-01T13:00:00+01:00","endTimestamp":"2021-01-01T12:00:01Z"}`,
	}
	s.intercept = answer("/sessions?", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"sessions":[%s]}`, pages[r.FormValue("pageIndex")])
	})
	got, err := c.Sessions(t.Context())
	if len(got) != 2 || err == nil || !strings.Contains(err.Error(), `"broken"`) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if a := got[0]; a.Timestamp.UnixNano() != 1620323936202890000 || a.Laps != nil {
		t.Errorf("a is %+v", a)
	}
	if b := got[1]; b.Timestamp.UnixNano() != 1609502400000000000 || *b.TimeRange != (rta.TimeRange{Start: 1609502400000000000, End: 1609502401000000000}) {
		t.Errorf("b is %+v", b)
	}

	s.edit(func() { pages["1"], pages["2"] = pages["0"], pages["0"] })
	if got, err := c.Sessions(t.Context()); len(got) != 1 || err != nil {
		t.Errorf("a service that ignores paging gives %d sessions, %v", len(got), err)
	}
}

func TestReadsWhatCommonSerializersWrite(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.intercept = answer("/sessions?", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "\ufeff", `{"sessions":[{"identity":"a","state":"Closed",
			"startTimestamp":"2021-01-01T13:00:00.000+0100","endTimestamp":"2021-01-01T14:00:01+02"}]}`)
	})
	got := must(c.Sessions(t.Context()))
	if len(got) != 1 || got[0].State != rta.Closed || *got[0].TimeRange != (rta.TimeRange{Start: 1609502400000000000, End: 1609502401000000000}) {
		t.Errorf("got %+v", got)
	}
}

func TestUnknownSessionsAndRefusedTokens(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.intercept = func(w http.ResponseWriter, r *http.Request) bool {
		if r.Header.Get("Authorization") != "Bearer key" {
			http.Error(w, "who?", http.StatusUnauthorized)
			return true
		}
		return strings.HasSuffix(r.URL.Path, "/empty")
	}
	if _, err := c.Open(t.Context(), "a/run"); err == nil || errors.Is(err, rta.ErrNotFound) || !strings.Contains(err.Error(), "token") {
		t.Errorf("without the token: %v", err)
	}
	c = s.client(t, Options{Token: "key"})
	open(t, c)
	for _, identity := range []string{"other", "empty", ".."} {
		if _, err := c.Open(t.Context(), identity); !errors.Is(err, rta.ErrNotFound) {
			t.Errorf("%s: %v", identity, err)
		}
	}
}

func TestAsksOnlyForWhatIsWantedAndTrimsTheRest(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.store(seconds(stamped, 0, 99), seconds(periodic, 0, 99), seconds(rowwise, 0, 99))
	r := open(t, c)
	wantValues(t, read(r.Samples(t.Context(), []uint32{rowwise, periodic, periodic, 7}, between(15, 32))),
		map[uint32][]float64{periodic: values(15, 32), rowwise: values(15, 32)})
	query := fmt.Sprintf("?end=%d&start=%d", t0+32*second, t0+15*second)
	if got, want := s.asked("/data/"), []string{
		"/rta/v2/sessions/a%2Frun/data/periodic/3ea" + query, "/rta/v2/sessions/a%2Frun/data/row/3eb" + query,
	}; !slices.Equal(got, want) {
		t.Errorf("asked for %q", got)
	}

	// Another reader gets the whole chunks from the cache, and the configuration too.
	wantValues(t, read(open(t, c).Samples(t.Context(), []uint32{periodic}, between(10, 39))), map[uint32][]float64{periodic: values(10, 39)})
	if len(s.asked("/data/")) != 2 || len(s.asked("/configs/")) != 1 {
		t.Errorf("asked for %q", s.asked("/"))
	}
	wantValues(t, read(r.Samples(t.Context(), []uint32{periodic}, between(35, 45))), map[uint32][]float64{periodic: values(35, 45)})
	wantValues(t, read(r.Samples(t.Context(), []uint32{periodic}, between(12, 47))), map[uint32][]float64{periodic: values(12, 47)})
	if got := len(s.asked("/data/")); got != 3 {
		t.Errorf("%d requests, though two pieces cover the last range", got)
	}
}

func TestTheCacheIsBoundedAndKnowsAReplacedSession(t *testing.T) {
	s, _ := newService(t, rta.Closed)
	s.store(seconds(stamped, 0, 999), seconds(periodic, 0, 999), seconds(rowwise, 0, 999))
	const limit = 4000
	c := s.client(t, Options{CacheBytes: limit})
	for first := 0; first < 1000; first += 50 {
		for _, id := range []uint32{stamped, periodic, rowwise} {
			wantValues(t, read(open(t, c).Samples(t.Context(), []uint32{id}, between(first, first+49))), map[uint32][]float64{id: values(first, first+49)})
			if c.samples.size > limit || c.samples.size == 0 {
				t.Fatalf("the cache holds %d bytes", c.samples.size)
			}
		}
	}
	s.edit(func() { s.samples, s.session.TimeRange = map[uint32]rta.Column{}, nil })
	s.store(seconds(rowwise, 990, 991))
	wantValues(t, read(open(t, c).Samples(t.Context(), []uint32{rowwise}, between(950, 999))), map[uint32][]float64{rowwise: values(990, 991)})
}

func TestAnOpenSessionIsNotCached(t *testing.T) {
	s, c := newService(t, rta.Open)
	r := open(t, c)
	for last := 4; last < 6; last++ {
		s.store(seconds(stamped, 0, last))
		wantValues(t, read(r.Samples(t.Context(), []uint32{stamped}, rta.AllTime())), map[uint32][]float64{stamped: values(0, last)})
	}
}

func TestLatestFindsSamplesLongPast(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.store(seconds(stamped, 0, 1), seconds(stamped, 5000, 5000), seconds(periodic, 99_990, 100_010))
	got := map[uint32][]float64{}
	for _, column := range must(open(t, c).Latest(t.Context(), []uint32{stamped, periodic, rowwise}, t0+100_000*second, 2)) {
		got[column.Channel] = column.AppendRaw(nil)
	}
	wantValues(t, got, map[uint32][]float64{stamped: {1, 5000}, periodic: {99_999, 100_000}})
	if n := len(s.asked("/data/periodic")); n != 1 {
		t.Errorf("a channel that was found at once was asked for %d times", n)
	}
}

func TestEventsAreTrimmedAndMayShareAnInstant(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.events = []rta.Event{{Time: t0, Text: "a"}, {Time: t0 + second, Text: "b"}, {Time: t0 + second, Text: "c"}, {Time: t0 + 2*second, Text: "d"}}
	var got string
	for event, err := range open(t, c).Events(t.Context(), between(1, 1)) {
		check(err)
		got += event.Text
	}
	if got != "bc" {
		t.Errorf("got %q", got)
	}
}

func TestFFCIsNamedAsTheCause(t *testing.T) {
	for name, serve := range map[string]func(http.ResponseWriter, *http.Request){
		"sent": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", wire.FFCConfigMediaType)
			fmt.Fprint(w, "\x00\x01")
		},
		"406": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNotAcceptable) },
	} {
		s, c := newService(t, rta.Closed)
		s.store(seconds(stamped, 0, 9))
		s.intercept = answer("/configs/", serve)
		r := open(t, c)
		if _, err := r.Config(t.Context(), "c"); !errors.Is(err, ErrFFC) {
			t.Errorf("%s: %v", name, err)
		}
		wantValues(t, read(r.Samples(t.Context(), []uint32{stamped}, rta.AllTime())), nil)
	}
}

func (s *service) chunks(columns ...rta.Column) []byte {
	var response bytes.Buffer
	out := wire.NewChunkWriter(&response, rta.AllTime())
	for _, column := range columns {
		check(out.WriteColumn(column, s.channels[stamped]))
	}
	return response.Bytes()
}

func TestABrokenResponseIsResumedWithoutRepeats(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.store(seconds(stamped, 0, 29))
	s.intercept = answer("/data/", func(w http.ResponseWriter, _ *http.Request) {
		s.intercept = nil
		whole := s.chunks(seconds(stamped, 0, 9), seconds(stamped, 10, 19))
		_, _ = w.Write(whole[:len(whole)-5])
	})
	wantValues(t, read(open(t, c).Samples(t.Context(), []uint32{stamped}, rta.AllTime())), map[uint32][]float64{stamped: values(0, 29)})
}

func TestBadChunksAreCountedPassedOverAndNotCached(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.store(seconds(stamped, 0, 29))
	short := seconds(stamped, 10, 19)
	short.Type = rta.F32
	s.intercept = answer("/data/", func(w http.ResponseWriter, _ *http.Request) {
		s.intercept = nil
		_, _ = w.Write(s.chunks(seconds(stamped, 0, 9), seconds(77, 0, 9), short, seconds(stamped, 20, 29)))
		// Headers that say 2 bytes hold 1 GiB, and that they hold 5.
		_, _ = w.Write(must(hex.DecodeString("08000000" + "288080808004" + "3002" + "ffff" + "04000000" + "2805" + "3002" + "ffff")))
	})
	r := open(t, c)
	wantValues(t, read(r.Samples(t.Context(), []uint32{stamped}, rta.AllTime())), map[uint32][]float64{stamped: append(values(0, 9), values(20, 29)...)})
	if want := (map[wire.Fault]int{wire.UnknownChannel: 1, wire.WrongLength: 1, wire.Oversized: 1, wire.Corrupt: 1}); !maps.Equal(s.refusals, want) {
		t.Errorf("counted %v", s.refusals)
	}
	wantValues(t, read(r.Samples(t.Context(), []uint32{stamped}, rta.AllTime())), map[uint32][]float64{stamped: values(0, 29)})
}

func FuzzSessionJSON(f *testing.F) {
	f.Add(`{"identity":"a","state":"open","timestamp":"2021-01-01T12:00:00","timeRange":{"startTime":1,"endTime":2},"spans":[{"startTime":1,"endTime":2}]}`)
	f.Add(`{"identity":"a","details":{"a":[1]},"laps":[{"number":1}],"startTimestamp":"2021-01-01T13:00:00+01:00","endTimestamp":null}`)
	f.Fuzz(func(t *testing.T, text string) {
		session, err := parseSession([]byte(text))
		if err != nil {
			return
		}
		if session.TimeRange != nil && session.TimeRange.Empty() {
			t.Errorf("its range is %v", session.TimeRange)
		}
		if differ(session, updated(session, session)) {
			t.Error("it changes itself")
		}
	})
}
