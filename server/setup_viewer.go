package server

import (
	"io/fs"
	"net/http"
	"path"
	"strings"

	"github.com/xvizd/xvizd/web"
)

// viewerTypes is fixed because the system's table, which Go consults, is often wrong on Windows.
var viewerTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".md":   "text/plain; charset=utf-8",
	".svg":  "image/svg+xml",
}

func setUpViewer(p *parts) error {
	if files, built := web.Files(); built {
		p.viewer = viewerHandler(files)
	}
	return nil
}

// viewerHandler serves the page at /, and the rest of the files under /assets/.
func viewerHandler(files fs.FS) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := strings.TrimPrefix(r.URL.Path, "/")
		if name == "" {
			name = "index.html"
		}
		extension := path.Ext(name)
		if _, err := fs.Stat(files, name); err != nil || viewerTypes[extension] == "" {
			http.NotFound(w, r)
			return
		}
		header := w.Header()
		header.Set("Content-Type", viewerTypes[extension])
		header.Add("Vary", "Accept-Encoding")
		if extension == ".html" || extension == ".md" {
			header.Set("Cache-Control", "no-cache")
		} else {
			// The other files' names hold a hash of their content.
			header.Set("Cache-Control", "public, max-age=31536000, immutable")
		}
		if _, err := fs.Stat(files, name+".gz"); err == nil && strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			header.Set("Content-Encoding", "gzip")
			name += ".gz"
		}
		http.ServeFileFS(w, r, files, name)
	})
}
