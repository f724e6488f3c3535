package text

import (
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
)

// FolderOptions configures a [Folder].
type FolderOptions struct {
	// For, unless nil, returns the options for the file of a name.
	For func(name string) Options
	// Store configures the cache, and its Logger is the folder's too.
	Store store.Options
}

// Folder is a [files.Folder] of text files alone.
type Folder struct{ *files.Folder }

// OpenFolder returns the source of dir. Its cache is a folder of its own below cacheDir.
func OpenFolder(dir, cacheDir string, options FolderOptions) (*Folder, error) {
	if options.For == nil {
		options.For = func(string) Options { return Options{} }
	}
	folder, err := files.OpenFolder(dir, cacheDir, []files.Format{Format(options.For)}, options.Store)
	if err != nil {
		return nil, err
	}
	return &Folder{folder}, nil
}
