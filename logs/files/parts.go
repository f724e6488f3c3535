package files

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/xvizd/xvizd/rta"
)

// PartsOf returns the format and the files of a folder that is one log, or nil.
func PartsOf(formats []Format, folder fs.FS, dir string) (*Format, []string) {
	for i := range formats {
		if formats[i].Parts != nil {
			if parts := formats[i].Parts(folder, dir); len(parts) > 0 {
				return &formats[i], parts
			}
		}
	}
	return nil, nil
}

// source is what holds a log: a file, or a folder with its parts.
type source struct {
	// path is the file or the folder, and first the file or the first part.
	path, first string
	info        fs.FileInfo
	// stamp is the size, time and mode of each file.
	stamp string
	// format is nil for a file of none, or one that has yet to be looked into.
	format *Format
}

// find returns what holds the log of an identity. The served folder, if it is a log, goes by its own name.
func (f *Folder) find(root *os.Root, identity string) (source, bool) {
	s := source{path: identity, first: identity}
	info, err := root.Stat(identity)
	if err != nil && identity == filepath.Base(f.dir) {
		s.path = "."
		info, err = root.Stat(s.path)
	}
	if err != nil {
		return s, false
	}
	parts := []string{s.path}
	if info.IsDir() {
		s.format, parts = PartsOf(f.formats, root.FS(), s.path)
	}
	for i, part := range parts {
		if part != s.path {
			info, err = root.Stat(part)
		}
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		if s.stamp += fmt.Sprint(info.Size(), info.ModTime().UnixNano(), info.Mode()); i == 0 || s.info == nil {
			s.first, s.info = part, info
		}
	}
	return s, s.info != nil
}

// Found says where a log is, to one who reads it beside its import.
type Found struct {
	// Identity is the log's, and Path its file or folder in Dir.
	Identity, Dir, Path string
	// Format is the format's name. Version changes with the log.
	Format, Version string
	// Imported says that [Folder.Open] will not wait.
	Imported bool
}

// Find looks for a log, and does not import it. The empty identity means the served folder itself.
func (f *Folder) Find(ctx context.Context, identity string) (Found, error) {
	if identity == "" {
		identity = filepath.Base(f.dir)
		if _, err := os.Stat(filepath.Join(f.dir, identity)); err == nil {
			return Found{}, rta.ErrNotFound
		}
	}
	e, err := f.readable(ctx, identity)
	if err != nil {
		return Found{}, err
	}
	return Found{identity, f.dir, e.path, e.format.Name, e.version, f.isCached(identity, e.version)}, nil
}
