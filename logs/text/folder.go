package text

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// importsAtOnce bounds the memory that imports take together.
const importsAtOnce = 2

// FolderOptions configures a [Folder].
type FolderOptions struct {
	// For, unless nil, returns the options for the file of a name.
	For func(name string) Options
	// Store configures the cache, and its Logger is the folder's too.
	Store store.Options
}

// Folder is an [rta.Source] of the telemetry files at any depth below a folder,
// which it never writes to or leaves. A file's identity is its path there.
//
// Listing reads only the head of each file. A file is imported into a cache
// when it is first opened, and again when it has changed. One that cannot be
// read is listed with [rta.DetailError].
type Folder struct {
	dir     string
	options FolderOptions
	cache   *store.Store

	// life ends with Close. Imports run under it, so that they outlast an impatient caller.
	life    context.Context
	end     context.CancelFunc
	slots   chan struct{}
	running sync.WaitGroup

	mu      sync.Mutex
	entries map[string]entry
	jobs    map[string]*job
}

// entry is what is known of one version of a file.
type entry struct {
	version string
	session rta.Session
	listed  bool
	// fault is why the file cannot be read.
	fault error
}

// OpenFolder returns the source of dir. Its cache is a folder of its own below cacheDir.
func OpenFolder(dir, cacheDir string, options FolderOptions) (*Folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if options.For == nil {
		options.For = func(string) Options { return Options{} }
	}
	if options.Store.Logger == nil {
		options.Store.Logger = slog.Default()
	}
	hash := sha256.Sum256([]byte(dir))
	cache, err := store.Open(filepath.Join(cacheDir, fmt.Sprintf("%x", hash[:8])), options.Store)
	if err != nil {
		return nil, err
	}
	f := &Folder{dir: dir, options: options, cache: cache, slots: make(chan struct{}, importsAtOnce), entries: map[string]entry{}, jobs: map[string]*job{}}
	f.life, f.end = context.WithCancel(context.Background())
	return f, nil
}

// Close ends any imports, and closes the readers.
func (f *Folder) Close() error {
	f.mu.Lock()
	f.end()
	f.mu.Unlock()
	f.running.Wait()
	return f.cache.Close()
}

// The endings of telemetry files. Those that are vague are mostly used for other things.
var (
	tableEndings = []string{".csv", ".tsv", ".vbo", ".lvm", ".msl"}
	vagueEndings = []string{".txt", ".log"}
)

func ending(name string) string { return path.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz")) }

func isHidden(name string) bool { return strings.HasPrefix(name, ".") || name == "node_modules" }

func mayBeTelemetry(name string) bool {
	return (slices.Contains(tableEndings, ending(name)) || slices.Contains(vagueEndings, ending(name))) &&
		fs.ValidPath(name) && !slices.ContainsFunc(strings.Split(name, "/"), isHidden)
}

// Sessions lists the files that are telemetry, by path.
func (f *Folder) Sessions(ctx context.Context) ([]rta.Session, error) {
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }()
	var sessions []rta.Session
	present := map[string]bool{}
	// A folder that cannot be read hides only its own files.
	err = fs.WalkDir(root.FS(), ".", func(name string, d fs.DirEntry, walkErr error) error {
		if walkErr == nil && d.IsDir() && name != "." && isHidden(d.Name()) {
			return fs.SkipDir
		}
		if walkErr == nil && !d.IsDir() {
			if e, ok := f.examine(ctx, root, name); ok {
				if present[name] = true; e.listed {
					sessions = append(sessions, e.session)
				}
			}
		}
		return ctx.Err()
	})
	if err == nil {
		f.mu.Lock()
		maps.DeleteFunc(f.entries, func(name string, _ entry) bool { return !present[name] })
		f.mu.Unlock()
	}
	return sessions, err
}

// examine returns what is known of a file as it is now, and false if there is no such file.
func (f *Folder) examine(ctx context.Context, root *os.Root, name string) (entry, bool) {
	if !mayBeTelemetry(name) {
		return entry{}, false
	}
	info, err := root.Stat(name)
	if err != nil || !info.Mode().IsRegular() {
		return entry{}, false
	}
	version := f.version(name, info)
	f.mu.Lock()
	e := f.entries[name]
	f.mu.Unlock()
	if e.version == version {
		return e, true
	}
	e = entry{version: version, listed: true}
	if cached, err := f.cache.Stat(name); err == nil && cached.Notes[versionNote] == version {
		e.session = cached.Session
	} else if f.probe(ctx, root, name, info, &e); ctx.Err() != nil {
		return entry{}, false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	// An import that ended meanwhile knows more.
	if f.entries[name].version != version {
		f.entries[name] = e
	}
	return f.entries[name], true
}

// Prune removes from the cache the imports of files that are gone.
func (f *Folder) Prune() error {
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	imports, err := f.cache.List()
	for _, info := range imports {
		if _, statErr := root.Stat(info.Session.Identity); errors.Is(statErr, fs.ErrNotExist) {
			err = errors.Join(err, f.cache.Remove(info.Session.Identity))
		}
	}
	return err
}
