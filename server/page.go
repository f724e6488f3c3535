package server

import (
	"context"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/api/loglist"
)

// pagePolicy lets a page run only the server's own scripts. It may open WebSockets
// anywhere, as the viewer also shows other XVIZ servers.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self' ws: wss:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"

var plainPage = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="color-scheme" content="light dark">
<title>xvizd</title>
<h1>xvizd</h1>
<p>This binary was built without the viewer. To include it, run <code>make build</code> in a clone, which needs Node.
Any other XVIZ viewer can open a WebSocket at this page's address followed by a log's name.</p>
{{if not .Admitted}}<p>To list the logs, add <code>?token=</code> and a token to this page's address.</p>
{{else if not .Logs}}<p>There are no logs. Start the server with <code>-d DIR</code> or <code>--demo</code>.</p>
{{else}}<table>
<tr><th>Log<th>Kind<th>State<th>Note
{{range .Logs}}<tr><td><code>/{{.Name}}</code><td>{{.Kind}}<td>{{.State}}<td>{{or .Error .Title}}
{{end}}</table>
{{end}}{{range .Warnings}}<p>{{.}}</p>
{{end}}`))

// isPageRequest reports whether a request that has no route may be for the viewer's files.
func isPageRequest(r *http.Request) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	return (r.Method == http.MethodGet || r.Method == http.MethodHead) &&
		first != "api" && first != "rta" && first != "ingest" && first != "debug"
}

func (s *Server) servePage(w http.ResponseWriter, r *http.Request, admitted bool) {
	w.Header().Set("Content-Security-Policy", pagePolicy)
	w.Header().Set("Referrer-Policy", "no-referrer") // The address may hold a token.
	switch {
	case s.parts.viewer != nil && s.namesLog(r, admitted):
		// The address is relative, as a proxy may have put a prefix before it.
		name := strings.Trim(r.URL.Path, "/")
		viewer := url.URL{Path: "./" + strings.Repeat("../", strings.Count(r.URL.EscapedPath(), "/")-1), RawQuery: r.URL.RawQuery}
		w.Header().Set("Location", viewer.String()+"#/?log="+url.QueryEscape(name))
		w.WriteHeader(http.StatusFound)
	case s.parts.viewer != nil:
		s.parts.viewer.ServeHTTP(w, r)
	case r.URL.Path != "/":
		http.NotFound(w, r)
	default:
		var list loglist.List
		if admitted {
			list = loglist.Of(r.Context(), s.logs)
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Cache-Control", "no-store")
		_ = plainPage.Execute(w, map[string]any{"Admitted": admitted, "Logs": list.Logs, "Warnings": list.Warnings})
	}
}

// namesLog reports whether a request's path is a log's name. Without a token that
// must stay unknown, so a browser is sent on to the viewer, which asks for one.
func (s *Server) namesLog(r *http.Request, admitted bool) bool {
	name := strings.Trim(r.URL.Path, "/")
	switch {
	case name == "" || name == "index.html" || strings.HasPrefix(name, "assets/"):
		return false
	case !admitted:
		return strings.Contains(r.Header.Get("Accept"), "text/html")
	}
	// A long import goes on, and the viewer waits for it.
	ctx, cancel := context.WithTimeout(r.Context(), time.Second)
	defer cancel()
	log, err := s.logs.Open(ctx, name)
	if err == nil {
		_ = log.Close()
	}
	return !errors.Is(err, backend.ErrNotFound)
}
