// Package loglist serves /api/logs.
package loglist

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/access"
)

// List is the logs that a request may read.
type List struct {
	Logs []backend.Entry `json:"logs"`
	// Total counts the logs that match on all pages, if a page was asked for.
	Total *int `json:"total,omitempty"`
	// Warnings says which places could not be listed.
	Warnings []string `json:"warnings,omitempty"`
}

// Of lists a backend, whose entries must be sorted by name.
func Of(ctx context.Context, logs backend.Backend) List {
	entries, err := logs.List(ctx)
	list := List{Logs: entries}
	switch {
	case err == nil:
	case access.MayReadAll(ctx):
		list.Warnings = strings.Split(err.Error(), "\n")
	default:
		list.Warnings = []string{"some logs could not be listed"}
	}
	return list
}

// Handler serves a backend's list.
func Handler(logs backend.Backend) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		q, err := parseQuery(r.URL.Query())
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		list := Of(r.Context(), logs)
		var total int
		if list.Logs, total = q.apply(list.Logs); q.paged {
			list.Total = &total
		}
		body := list.encode()
		sum := sha256.Sum256(body)
		header := w.Header()
		header.Set("Content-Type", "application/json")
		header.Set("Cache-Control", "private, no-cache")
		header.Add("Vary", "Authorization")
		header.Set("ETag", fmt.Sprintf(`"%x"`, sum[:12]))
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
	}
}

func (l List) encode() []byte {
	body, err := json.Marshal(l)
	if err != nil { // Such as a NaN in one log's details, which must not hide the others.
		for i, e := range l.Logs {
			if _, err := json.Marshal(e); err != nil {
				l.Logs[i] = backend.Entry{Name: e.Name, Title: e.Title, Kind: e.Kind, State: e.State, Live: e.Live}
				l.Warnings = append(l.Warnings, fmt.Sprintf("%s cannot be described: %v", e.Name, err))
			}
		}
		body, _ = json.Marshal(l) // What is left cannot fail.
	}
	return append(body, '\n')
}
