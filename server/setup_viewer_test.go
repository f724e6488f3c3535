package server

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/fstest"
)

func TestViewerFiles(t *testing.T) {
	handler := viewerHandler(fstest.MapFS{
		"index.html":       {Data: []byte("page")},
		"assets/app.js":    {Data: []byte("script")},
		"assets/app.js.gz": {Data: []byte("packed")},
	})
	type answer struct{ body, contentType, encoding, caching string }
	const script, forever = "text/javascript; charset=utf-8", "public, max-age=31536000, immutable"
	missing := answer{"404 page not found\n", "text/plain; charset=utf-8", "", ""}
	for _, c := range []struct {
		path, accepts string
		want          answer
	}{
		{"/", "gzip", answer{"page", "text/html; charset=utf-8", "", "no-cache"}},
		{"/assets/app.js", "", answer{"script", script, "", forever}},
		{"/assets/app.js", "gzip, br", answer{"packed", script, "gzip", forever}},
		{"/assets", "", missing},
		{"/assets/other.js", "gzip", missing},
	} {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, c.path, nil)
		request.Header.Set("Accept-Encoding", c.accepts)
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, request)
		header := response.Header()
		got := answer{response.Body.String(), header.Get("Content-Type"), header.Get("Content-Encoding"), header.Get("Cache-Control")}
		if got != c.want {
			t.Errorf("GET %s, accepting %q: got %q, want %q", c.path, c.accepts, got, c.want)
		}
	}
}
