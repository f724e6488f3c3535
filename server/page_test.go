package server

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
)

func answerTo(s *Server, target string) *httptest.ResponseRecorder {
	recorder := httptest.NewRecorder()
	s.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, target, nil))
	return recorder
}

func newGuardedDemo(t *testing.T) *Server {
	s, err := New(Config{Demo: true, Tokens: []Token{{Secret: "x"}}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func TestPageOfABuildWithoutTheViewer(t *testing.T) {
	s := newGuardedDemo(t)
	s.parts.viewer = nil
	for target, lists := range map[string]bool{"/": false, "/?token=x": true} {
		if page := answerTo(s, target).Body.String(); !strings.Contains(page, "make build") || strings.Contains(page, "/demo-lap") != lists {
			t.Errorf("%s: got %s", target, page)
		}
	}
}

func TestReadinessGivesItsReasonOnlyForAToken(t *testing.T) {
	s := newGuardedDemo(t)
	s.parts.ready = append(s.parts.ready, func(context.Context) error { return errors.New("no broker") })
	for target, want := range map[string]string{"/readyz": "not ready\n", "/readyz?token=x": "not ready: no broker\n"} {
		if got := answerTo(s, target); got.Code != http.StatusServiceUnavailable || got.Body.String() != want {
			t.Errorf("%s: got %d %q", target, got.Code, got.Body)
		}
	}
}

func TestCloseRemovesTemporaryDataAndRefusesRequests(t *testing.T) {
	s := newGuardedDemo(t)
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(s.parts.config.Data); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the temporary folder: %v", err)
	}
	if got := answerTo(s, "/api/logs?token=x").Code; got != http.StatusServiceUnavailable {
		t.Errorf("got %d", got)
	}
}
