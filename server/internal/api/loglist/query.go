package loglist

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/server/backend"
)

// earliestDate, 1980 in Unix seconds, tells a date from a time since some start.
const earliestDate = 315532800

type order func(a, b *backend.Entry) int

var orders = map[string]order{
	"name":   func(_, _ *backend.Entry) int { return 0 },
	"state":  func(a, b *backend.Entry) int { return strings.Compare(a.State, b.State) },
	"date":   func(a, b *backend.Entry) int { return cmp.Compare(dateOf(b), dateOf(a)) },
	"length": func(a, b *backend.Entry) int { return cmp.Compare(lengthOf(b), lengthOf(a)) },
	"laps":   func(a, b *backend.Entry) int { return cmp.Compare(b.Laps, a.Laps) },
}

// dateOf is when the data is from, or failing that when it was recorded.
func dateOf(e *backend.Entry) float64 {
	if e.StartTime != nil && *e.StartTime >= earliestDate {
		return *e.StartTime
	}
	return float64(e.Date.UnixMilli()) / 1000
}

func lengthOf(e *backend.Entry) float64 {
	if e.StartTime == nil || e.EndTime == nil {
		return 0
	}
	return *e.EndTime - *e.StartTime
}

// query is the options of a request.
type query struct {
	names, words  []string
	order         order
	offset, limit int
	paged         bool
}

func parseQuery(values url.Values) (q query, err error) {
	q.names, q.words, q.limit = values["name"], strings.Fields(strings.ToLower(values.Get("search"))), math.MaxInt
	if key := values.Get("sort"); key != "" {
		if q.order = orders[key]; q.order == nil {
			return q, fmt.Errorf("sort: want one of %s, got %q", strings.Join(slices.Sorted(maps.Keys(orders)), ", "), key)
		}
	}
	for key, count := range map[string]*int{"offset": &q.offset, "limit": &q.limit} {
		if text := values.Get(key); text != "" {
			q.paged = true
			if *count, err = strconv.Atoi(text); err != nil || *count < 0 {
				return q, fmt.Errorf("%s: want a whole number from 0, got %q", key, text)
			}
		}
	}
	return q, nil
}

// apply returns a page of the entries that match, and how many do.
func (q query) apply(entries []backend.Entry) (page []backend.Entry, total int) {
	matches := make([]*backend.Entry, 0, len(entries))
	for i := range entries {
		if q.matches(&entries[i]) {
			matches = append(matches, &entries[i])
		}
	}
	if q.order == nil && !q.paged && len(matches) == len(entries) {
		return entries, len(entries)
	}
	if q.order != nil {
		q.sort(matches)
	}
	rest := matches[min(q.offset, len(matches)):]
	page = make([]backend.Entry, min(q.limit, len(rest)))
	for i := range page {
		page[i] = *rest[i]
	}
	return page, len(matches)
}

func (q query) matches(e *backend.Entry) bool {
	if q.names != nil && !slices.Contains(q.names, e.Name) {
		return false
	}
	if len(q.words) == 0 {
		return true
	}
	texts := []string{e.Name, e.Title, e.State}
	if e.Live {
		texts = append(texts, "live")
	}
	if !e.Date.IsZero() {
		texts = append(texts, e.Date.Format(time.RFC3339))
	}
	for key, value := range e.Details {
		texts = append(texts, key, fmt.Sprint(value))
	}
	text := strings.ToLower(strings.Join(texts, " "))
	return !slices.ContainsFunc(q.words, func(word string) bool { return !strings.Contains(text, word) })
}

// sort puts live logs first in any order.
func (q query) sort(entries []*backend.Entry) {
	type keyed struct {
		*backend.Entry
		key string
	}
	all := make([]keyed, len(entries))
	for i, e := range entries {
		all[i] = keyed{e, nameKey(e.Name)}
	}
	slices.SortFunc(all, func(a, b keyed) int {
		switch {
		case a.Live && !b.Live:
			return -1
		case b.Live && !a.Live:
			return 1
		}
		if c := q.order(a.Entry, b.Entry); c != 0 {
			return c
		}
		return strings.Compare(a.key, b.key)
	})
	for i := range all {
		entries[i] = all[i].Entry
	}
}

// nameKey sorts run-9 before Run-10, as each number comes after its length.
func nameKey(name string) string {
	key := make([]byte, 0, 128)
	for rest := strings.ToLower(name); rest != ""; {
		digits := 0
		for digits < len(rest) && '0' <= rest[digits] && rest[digits] <= '9' {
			digits++
		}
		if digits == 0 {
			key, rest = append(key, rest[0]), rest[1:]
			continue
		}
		number := strings.TrimLeft(rest[:digits], "0")
		key, rest = append(append(key, '0', byte(len(number))), number...), rest[digits:]
	}
	return string(append(append(key, 0), name...))
}
