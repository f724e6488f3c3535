package files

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

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// importsAtOnce bounds the memory that imports take together.
const importsAtOnce = 2

// Folder is an [rta.Source] of the telemetry files at any depth below a folder,
// which it never writes to or leaves. A file's identity is its path there.
//
// Listing reads only the head of each file. A file is imported into a cache
// when it is first opened, and again when it has changed. One that cannot be
// read is listed with [rta.DetailError].
type Folder struct {
	dir     string
	formats []Format
	log     *slog.Logger
	cache   *store.Store

	// life ends with Close. Imports run under it, so that they outlast a caller that gives up.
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
	source
	// version adds the format's own to the stamp.
	version string
	session rta.Session
	listed  bool
	// fault is why the file cannot be read.
	fault error
}

// OpenFolder returns the source of dir. Its cache is a folder of its own below cacheDir.
func OpenFolder(dir, cacheDir string, formats []Format, options store.Options) (*Folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if options.Logger == nil {
		options.Logger = slog.Default()
	}
	hash := sha256.Sum256([]byte(dir))
	cache, err := store.Open(filepath.Join(cacheDir, fmt.Sprintf("%x", hash[:8])), options)
	if err != nil {
		return nil, err
	}
	f := &Folder{dir: dir, formats: formats, log: options.Logger, cache: cache, slots: make(chan struct{}, importsAtOnce), entries: map[string]entry{}, jobs: map[string]*job{}}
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

func isHidden(name string) bool { return strings.HasPrefix(name, ".") || name == "node_modules" }

// Sessions lists the files that are telemetry, by path.
func (f *Folder) Sessions(ctx context.Context) ([]rta.Session, error) {
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }()
	var sessions []rta.Session
	present, isPart := map[string]bool{}, map[string]bool{}
	// A folder that cannot be read hides only its own files.
	err = fs.WalkDir(root.FS(), ".", func(name string, d fs.DirEntry, walkErr error) error {
		if walkErr == nil && d.IsDir() && name != "." && isHidden(d.Name()) {
			return fs.SkipDir
		}
		isLog := walkErr == nil && !d.IsDir() && !isPart[name]
		if walkErr == nil && d.IsDir() {
			_, parts := PartsOf(f.formats, root.FS(), name)
			for _, part := range parts {
				isLog, isPart[part] = true, true
			}
			if name == "." {
				name = filepath.Base(f.dir)
			}
		}
		if isLog {
			if e, ok := f.examine(ctx, root, name); ok {
				if present[name] = true; e.listed {
					sessions = append(sessions, f.listed(name, e))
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
	if _, _, isFrame := frames.ParseName(path.Base(name)); isFrame || !fs.ValidPath(name) || slices.ContainsFunc(strings.Split(name, "/"), isHidden) {
		return entry{}, false
	}
	found, ok := f.find(root, name)
	if !ok || name == "." {
		return entry{}, false
	}
	f.mu.Lock()
	e := f.entries[name]
	f.mu.Unlock()
	if e.stamp == found.stamp && e.version == e.currentVersion(root) {
		return e, true
	}
	if e = f.describe(ctx, root, name, found); ctx.Err() != nil {
		return entry{}, false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	// An import that ended meanwhile knows more.
	if f.entries[name].version != e.version {
		f.entries[name] = e
	}
	return f.entries[name], true
}

// describe finds a file's format, and its session in the cache or else in its head.
func (f *Folder) describe(ctx context.Context, root *os.Root, name string, found source) entry {
	e := entry{source: found}
	e.session = rta.Session{Identity: name, Identifier: name, State: rta.Closed, Timestamp: e.info.ModTime().UTC()}
	opened, err := root.Open(e.first)
	file := File{ReaderAt: opened, Info: e.info, Name: e.path, Folder: root.FS()}
	if err == nil {
		defer func() { _ = opened.Close() }()
	}
	if e.format == nil && err == nil {
		e.format = Detect(f.formats, file)
	} else if e.format == nil {
		e.format = byEnding(f.formats, name)
	}
	if e.version = e.currentVersion(root); e.format == nil {
		return e
	}
	if cached, cacheErr := f.cache.Stat(name); cacheErr == nil && cached.Notes[versionNote] == e.version {
		e.session, err = cached.Session, nil
	} else if err == nil {
		err = e.format.Describe(ctx, file, &e.session)
	}
	if e.listed = !errors.Is(err, ErrNotTelemetry); err != nil {
		e.fail(err)
	}
	return e
}

func (e *entry) currentVersion(root *os.Root) string {
	if e.format == nil {
		return e.stamp
	}
	return e.stamp + " " + e.format.Name + " " + e.format.Version(root.FS(), e.path)
}

func (e *entry) fail(err error) {
	e.fault, e.session.State, e.session.Details = err, rta.Failed, map[string]any{rta.DetailError: err.Error()}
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
		if _, statErr := root.Stat(info.Session.Identity); errors.Is(statErr, fs.ErrNotExist) && info.Session.Identity != filepath.Base(f.dir) {
			err = errors.Join(err, f.cache.Remove(info.Session.Identity))
		}
	}
	return err
}
