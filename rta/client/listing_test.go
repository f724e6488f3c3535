package client

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/rta"
)

func TestListsOnlyLiveSessionsWhateverTheServiceMakesOfTheQuery(t *testing.T) {
	const live, closed = `{"identity":"a","state":"open"}`, `{"identity":"b","state":"closed"}`
	for _, takesPost := range []bool{true, false} {
		s, c := newService(t, rta.Open)
		var queries []string
		s.intercept = func(w http.ResponseWriter, r *http.Request) bool {
			switch {
			case r.Method == http.MethodGet:
				fmt.Fprintf(w, `{"sessions":[%s,%s]}`, live, closed)
			case takesPost:
				queries = append(queries, r.PostFormValue("query"))
				fmt.Fprintf(w, `{"sessions":[%s]}`, live)
			default:
				w.WriteHeader(http.StatusMethodNotAllowed)
			}
			return true
		}
		if got := must(c.LiveSessions(t.Context())); len(got) != 1 || got[0].Identity != "a" {
			t.Errorf("got %+v", got)
		}
		if takesPost && (len(s.asked("pageIndex")) > 0 || queries[0] != `{"state":{"$in":["open","waiting"]}}`) {
			t.Errorf("the service was asked %q, %q", s.asked(""), queries)
		}
	}
}

func TestAsksForTheExtendedDetailsThatAServiceWithholds(t *testing.T) {
	s, c := newService(t, rta.Closed)
	s.intercept = func(w http.ResponseWriter, r *http.Request) bool {
		switch {
		case strings.HasSuffix(r.URL.Path, "/session-metamodel/properties"):
			fmt.Fprint(w, `[{"id":"extDetails.Car.Wing","label":"Wing"}]`)
		case r.PostFormValue("prop") == "extDetails.Car.Wing":
			fmt.Fprint(w, `{"sessions":[{"identity":"a","state":"closed","extDetails":{"Car":{"Wing":"high"}}}]}`)
		default:
			fmt.Fprint(w, `{"sessions":[{"identity":"a","state":"closed"}]}`)
		}
		return true
	}
	if got := must(c.Sessions(t.Context())); len(got) != 1 || got[0].ExtDetails["Car"]["Wing"] != "high" {
		t.Errorf("got %+v", got)
	}
}
