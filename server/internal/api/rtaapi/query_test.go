package rtaapi

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/rta"
)

func examples() (sessions []rta.Session) {
	if err := json.Unmarshal([]byte(`[
		{"identity": "a", "identifier": "Silverstone FP1", "state": "closed", "timestamp": "2021-01-01T13:00:00+01:00", "quality": 0.5,
		 "details": {"Driver": "NOR", "Lap": 9, "Wet": true, "Built": "2020-06-01T00:30:00+01:00"}, "extDetails": {"Set.up": {"Wing.F": 3}}},
		{"identity": "b", "identifier": "Silverstone Q", "state": "open", "timestamp": "2021-01-01T12:30:00Z", "quality": 1, "type": "car",
		 "details": {"Driver": "RIC", "Lap": 10, "Wet": false, "Built": "2020-05-31T23:45:00Z"}},
		{"identity": "c", "identifier": "Dyno", "state": "closed", "timestamp": "2020-01-01T00:00:00Z", "details": {"Lap": "none"}}
	]`), &sessions); err != nil {
		panic(err)
	}
	sessions[1].Details["Lap"] = 10 // as a Go source may give it
	return sessions
}

func identities(sessions []rta.Session) (joined string) {
	for _, session := range sessions {
		joined += session.Identity
	}
	return joined
}

var queries = map[string]string{
	``: "abc", `{}`: "abc",
	`{"state": "closed"}`:                                          "ac",
	`{"state": "closed", "details.Wet": true}`:                     "a",
	`{"details.Driver": null}`:                                     "c",
	`{"details.Driver": "nor"}`:                                    "",
	`{"no.such.path": 1}`:                                          "",
	`{"type": {"$neq": null}}`:                                     "b",
	`{"details.Driver": {"$neq": "NOR"}}`:                          "bc",
	`{"details.Lap": {"$eq": 10}}`:                                 "b",
	`{"details.Lap": {"$gt": 9}}`:                                  "b",
	`{"details.Lap": {"$gte": 9}}`:                                 "ab",
	`{"quality": {"$lt": 1}}`:                                      "a",
	`{"quality": {"$lte": 1}}`:                                     "ab",
	`{"quality": {"$lte": null}}`:                                  "",
	`{"timestamp": "2021-01-01T12:00:00Z"}`:                        "a",
	`{"timestamp": {"$gt": "2021-01-01T13:15:00+01:00"}}`:          "b",
	`{"timestamp": {"$lt": "2021-01-01"}}`:                         "c",
	`{"details.Built": {"$lt": "2020-05-31T23:40:00Z"}}`:           "a",
	`{"identifier": {"$startsWith": "Silver"}}`:                    "ab",
	`{"identifier": {"$endsWith": "Q"}}`:                           "b",
	`{"identifier": {"$contains": "e F"}}`:                         "a",
	`{"identifier": {"$contains": ".*"}}`:                          "",
	`{"details.Lap": {"$in": ["none", 9, null]}}`:                  "ac",
	`{"details.Driver": {"$nin": ["RIC"]}}`:                        "ac",
	`{"details.Lap": {"$not": {"$gt": 9}}}`:                        "ac",
	`{"$not": {"state": "open"}}`:                                  "ac",
	`{"extDetails.Set.up.Wing.F": 3}`:                              "a",
	`{"$or": [{"type": "car"}, {"identifier": "Dyno"}]}`:           "bc",
	`{"$nor": [{"type": "car"}, {"identifier": "Dyno"}]}`:          "a",
	`{"$and": [{"state": "closed"}, {"$or": [{"quality": 0.5}]}]}`: "a",
	`{"$and": []}`: "abc", `{"$or": []}`: "",
}

func TestQueries(t *testing.T) {
	for query, want := range queries {
		matches, err := parseQuery(query, 32)
		if err != nil {
			t.Errorf("%s: %v", query, err)
		} else if got := identities(slices.DeleteFunc(examples(), func(s rta.Session) bool { return !matches(&s) })); got != want {
			t.Errorf("%s finds %q, not %q", query, got, want)
		}
	}
}

func TestBadQueriesNameTheirFault(t *testing.T) {
	for query, want := range map[string]string{
		`{`: "unexpected end", `[]`: "must be an object",
		`{"a": {"$ne": 1}}`:           "a: $ne: no such operator",
		`{"a": {"$gt": 1, "$lt": 3}}`: "exactly one operator",
		`{"a": {"$in": 1}}`:           "$in: it needs an array",
		`{"a": [1]}`:                  "a: it needs a string, number",
		`{"a": {"$contains": 1}}`:     "needs a string",
		`{"$or": {}}`:                 "$or: it needs an array",
		`{"$gt": 1}`:                  "in place of a property",
		strings.Repeat(`{"$not":`, 40) + "{}" + strings.Repeat("}", 40):          "request_depth",
		`{"a":` + strings.Repeat(`{"$not":`, 40) + "1" + strings.Repeat("}", 41): "request_depth",
	} {
		if _, err := parseQuery(query, 32); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", query, err)
		}
	}
}

func TestSorting(t *testing.T) {
	for keys, want := range map[string]string{
		"": "bac", "nothing:asc": "bac", "timestamp:asc": "cab", "quality:desc": "bac", "identifier": "cab",
		"details.Lap:asc": "abc", "details.Built:desc": "bac", "state:asc details.Driver:asc": "cab", "state:asc details.Driver:desc": "acb",
	} {
		sessions := examples()
		if sortSessions(sessions, strings.Fields(keys)); identities(sessions) != want {
			t.Errorf("%q gives %s, not %s", keys, identities(sessions), want)
		}
	}
}

func TestTilesHoldTheirInstants(t *testing.T) {
	for _, at := range []int64{math.MinInt64, -tileSpan - 1, -tileSpan, -1, 0, tileSpan - 1, tileSpan, math.MaxInt64} {
		if tile := tileOf(at); !tile.Contains(at) || tile != tileOf(tile.Start) || tile != tileOf(tile.End) || tile.End-tile.Start >= tileSpan {
			t.Errorf("%d is in %v", at, tile)
		}
	}
}

func FuzzQuery(f *testing.F) {
	for query := range queries {
		f.Add(query)
	}
	sessions := examples()
	f.Fuzz(func(t *testing.T, query string) {
		matches, err := parseQuery(query, 8)
		if err != nil || strings.TrimSpace(query) == "" {
			return
		}
		opposite, err := parseQuery(`{"$nor":[`+query+`]}`, 9)
		if err != nil {
			t.Fatal(err)
		}
		for i := range sessions {
			if matches(&sessions[i]) == opposite(&sessions[i]) {
				t.Errorf("it and its opposite agree on %s", sessions[i].Identity)
			}
		}
	})
}
