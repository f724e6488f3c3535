package loglist

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/server/backend"
)

type listing struct {
	backend.Backend
	entries []backend.Entry
}

func (l *listing) List(context.Context) ([]backend.Entry, error) { return slices.Clone(l.entries), nil }

func someLogs() *listing {
	return &listing{entries: []backend.Entry{
		{Name: "", State: "failed"},
		{Name: "Run-9", State: "closed", StartTime: new(0.0), EndTime: new(50.0), Date: time.Unix(1.8e9, 0).UTC(), Laps: 1},
		{Name: "rig", State: "open", Live: true},
		{Name: "run-10", State: "closed", StartTime: new(1.7e9), EndTime: new(1.7e9 + 9), Date: time.Unix(1.9e9, 0).UTC(), Laps: 4, Details: map[string]any{"Track": "Spa"}},
	}}
}

func get(logs backend.Backend, query, tag string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(http.MethodGet, "/api/logs?"+query, nil), httptest.NewRecorder()
	request.Header.Set("If-None-Match", tag)
	Handler(logs)(answer, request)
	return answer
}

func TestOptionsChooseOrderAndPageTheLogs(t *testing.T) {
	for query, want := range map[string]struct {
		names string
		total int
	}{
		"":                            {",Run-9,rig,run-10", 0},
		"sort=name":                   {"rig,,Run-9,run-10", 0},
		"sort=state":                  {"rig,Run-9,run-10,", 0},
		"sort=date":                   {"rig,Run-9,run-10,", 0},
		"sort=length&limit=2":         {"rig,Run-9", 4},
		"sort=laps&offset=1&limit=2":  {"run-10,Run-9", 4},
		"offset=9":                    {"", 4},
		"search=RUN&limit=1":          {"Run-9", 2},
		"search=spa+track+run":        {"run-10", 0},
		"search=live":                 {"rig", 0},
		"search=2027-01":              {"Run-9", 0},
		"name=":                       {"", 0},
		"name=rig&name=run-10&name=x": {"rig,run-10", 0},
	} {
		list := List{Total: new(0)}
		if err := json.Unmarshal(get(someLogs(), query, "").Body.Bytes(), &list); err != nil || list.Logs == nil {
			t.Fatalf("%s gives %+v and %v", query, list, err)
		}
		var names []string
		for _, e := range list.Logs {
			names = append(names, e.Name)
		}
		if got := strings.Join(names, ","); got != want.names || *list.Total != want.total {
			t.Errorf("%s gives %q of %d, want %+v", query, got, *list.Total, want)
		}
	}
	for _, key := range []string{"sort", "limit", "offset"} {
		if answer := get(someLogs(), key+"=-1", ""); answer.Code != http.StatusBadRequest || !strings.HasPrefix(answer.Body.String(), key) {
			t.Errorf("a bad %s gives %d %s", key, answer.Code, answer.Body)
		}
	}
}

func TestAListIsSentAgainOnlyIfItHasChanged(t *testing.T) {
	logs := someLogs()
	tag := get(logs, "", "").Header().Get("ETag")
	if answer := get(logs, "", tag); answer.Code != http.StatusNotModified || answer.Body.Len() > 0 {
		t.Errorf("unchanged, it gives %d %s", answer.Code, answer.Body)
	}
	if logs.entries[2].Laps++; get(logs, "", tag).Code != http.StatusOK {
		t.Error("a change is not sent")
	}
}
