package notes_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/server/limits"
)

const route = " /api/notes?log=scene"

type note struct {
	ID, Text, Author, Created string
	Time                      float64
	EndTime                   float64 `json:"end_time"`
}

type list struct {
	Notes    []note
	Writable bool
}

func (l list) String() (text string) {
	for _, n := range l.Notes {
		text += fmt.Sprintf("%v-%v %s;", n.Time, n.EndTime, n.Text)
	}
	return text
}

func start(t *testing.T, config server.Config) *servertest.Server {
	return servertest.Start(t, config, servertest.NewLog("scene", 1), servertest.NewLog("Scene", 1))
}

func ask[T any](t *testing.T, s *servertest.Server, status int, request, body string) (answer T) {
	t.Helper()
	a := s.Ask(request, body)
	if err := json.Unmarshal([]byte(a.Body), &answer); a.Status != status || err != nil && a.Body != "" {
		t.Errorf("%s: got %d %s", request, a.Status, a.Body)
	}
	return answer
}

func TestNotesAreAddedChangedAndDeleted(t *testing.T) {
	config := server.Config{Data: t.TempDir()}
	// The second server sees only what the first has put on disk.
	s, other := start(t, config), start(t, config)
	tag := ""
	want := func(text string) {
		t.Helper()
		a := other.Ask("GET"+route, "", "If-None-Match: "+tag)
		tag = a.Header.Get("ETag")
		again := other.Ask("GET"+route, "", "If-None-Match: W/"+tag)
		if got := ask[list](t, other, http.StatusOK, "GET"+route, ""); got.String() != text || a.Status != http.StatusOK || again.Status != http.StatusNotModified {
			t.Errorf("got %q, want %q; polls got %d and %d", got, text, a.Status, again.Status)
		}
	}
	want("")
	late := ask[note](t, s, http.StatusCreated, "POST"+route, `{"time":1766286000.123456,"text":"<Öl> hot","author":"pit wall"}`)
	early := ask[note](t, s, http.StatusCreated, "POST"+route, `{"time":0,"end_time":2,"text":"warm-up"}`)
	want("0-2 warm-up;1.766286000123456e+09-0 <Öl> hot;")
	if got := ask[list](t, s, http.StatusOK, "GET /api/notes?log=Scene", ""); got.Notes == nil || len(got.Notes) > 0 {
		t.Errorf("another log has %+v", got.Notes)
	}
	changed := ask[note](t, s, http.StatusOK, "PUT"+route+"&id="+late.ID, `{"id":"x","time":-1,"text":"cold"}`)
	if changed != (note{ID: late.ID, Created: late.Created, Time: -1, Text: "cold"}) || late.Author != "pit wall" {
		t.Errorf("%+v became %+v", late, changed)
	}
	want("-1-0 cold;0-2 warm-up;")
	ask[any](t, s, http.StatusNoContent, "DELETE"+route+"&id="+late.ID, "")
	want("0-2 warm-up;")
	ask[any](t, s, http.StatusNoContent, "DELETE"+route+"&id="+early.ID, "")
	want("")
}

func TestTwoServersOnOneFolderLoseNoNote(t *testing.T) {
	config := server.Config{Data: t.TempDir()}
	servers := []*servertest.Server{start(t, config), start(t, config)}
	var writers sync.WaitGroup
	for i := range 12 {
		writers.Go(func() { ask[note](t, servers[i%2], http.StatusCreated, "POST"+route, `{"time":1,"text":"x"}`) })
	}
	writers.Wait()
	if got := ask[list](t, servers[0], http.StatusOK, "GET"+route, ""); len(got.Notes) != 12 {
		t.Errorf("there are %d notes", len(got.Notes))
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	s := start(t, server.Config{Limits: limits.Limits{Notes: 1, NoteBytes: 10}, Tokens: []server.Token{
		{Secret: "r", Read: []string{"*"}}, {Secret: "w", Ingest: []string{"*"}},
	}})
	const good, post = `{"time":1,"text":"0123456789"}`, "POST" + route + "&token=w"
	ask[note](t, s, http.StatusCreated, post, good)
	for _, c := range [][3]string{
		{post, good, "409 the log has 1 notes"},
		{post, `{"time":1,"text":"0123456789a"}`, "413 a note may have 10 bytes"},
		{post, `{"text":"` + strings.Repeat("a", 9999), "413 a note may have 10 bytes"},
		{post, `{"text":"x"}`, "400 a note needs a time"},
		{post, `{"time":1,"text":" "}`, "400 a note needs a text"},
		{post, `{"time":1,"end_time":0,"text":"x"}`, "400 end_time is before time"},
		{post, `{"time":1,"end":2,"text":"x"}`, "400 want one object"},
		{post, good + good, "400 want one object"},
		{"POST /api/notes?log=none&token=w", good, "404 no such log"},
		{"GET /api/notes?log=none&token=r", "", "404 no such log"},
		{"GET" + route + "&token=w", "", "404 no such log for this token"},
		{"DELETE" + route + "&token=r&id=x", "", "403 the token may not write"},
		{"DELETE" + route + "&token=w", "", "400 name a note"},
		{"PUT" + route + "&token=w&id=x", good, `404 the log has no note "x"`},
	} {
		if a := s.Ask(c[0], c[1]); !strings.HasPrefix(fmt.Sprint(a.Status, " ", a.Body), c[2]) {
			t.Errorf("%s %.50s: got %d %s, want %s", c[0], c[1], a.Status, a.Body, c[2])
		}
	}
	if got := ask[list](t, s, http.StatusOK, "GET"+route+"&token=r", ""); got.Writable || len(got.Notes) != 1 {
		t.Errorf("a reader gets %#v", got)
	}
}

func TestADamagedFileIsNamedAndKept(t *testing.T) {
	data := t.TempDir()
	s := start(t, server.Config{Data: data})
	ask[note](t, s, http.StatusCreated, "POST"+route, `{"time":1,"text":"x"}`)
	files, _ := filepath.Glob(filepath.Join(data, "notes", "*"))
	if len(files) != 1 || os.Truncate(files[0], 20) != nil {
		t.Fatalf("the files are %v", files)
	}
	for _, method := range []string{"POST", "GET"} {
		if a := s.Ask(method+route, `{"time":2,"text":"y"}`); a.Status != http.StatusInternalServerError || !strings.Contains(a.Body, filepath.Base(files[0])) {
			t.Errorf("%s: got %d %s", method, a.Status, a.Body)
		}
	}
}
