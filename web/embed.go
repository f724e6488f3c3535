// Package web holds the built-in viewer, as built by `npm run build` in this folder.
package web

import (
	"embed"
	"io/fs"
)

//go:embed dist
var dist embed.FS

// Files returns the viewer: index.html and the folder assets. It
// reports false if the viewer was not built before this package was compiled.
func Files() (fs.FS, bool) {
	site, err := fs.Sub(dist, "dist/site")
	if err != nil {
		return nil, false
	}
	if _, err := fs.Stat(site, "index.html"); err != nil {
		return nil, false
	}
	return site, true
}
