package static

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
)

// tree finds the logs of a storage. It lists again only the folders that changed.
type tree struct {
	library *Library
	storage storage

	mu    sync.Mutex
	nodes map[string]*node // by path; replaced whole, never changed
}

// node is what a walk learnt of one folder.
type node struct {
	freshness
	children []step
	log      *Summary
}

// holds spares a walk the listing of long logs, of which it shows only the
// outline: on disk for as long as the folder looks the same, and in a bucket for
// a good while once the log is finished.
func (n *node) holds(v view) bool {
	lasting := !n.remote || n.log != nil && n.log.indexed && time.Since(n.listed) < finishedOutlineLife
	return (n.stable && lasting || !n.expired()) && n.looksUnchanged(v)
}

const finishedOutlineLife = 10 * time.Minute

// step is a folder to visit. Links are not descended into, as they can loop.
type step struct {
	path   string
	linked bool
}

func (t *tree) list(ctx context.Context) ([]backend.Entry, error) {
	t.mu.Lock()
	known := t.nodes
	t.mu.Unlock()

	var entries []backend.Entry
	var failures []error
	nodes := make(map[string]*node, len(known))
	for level := []step{{path: "."}}; len(level) > 0; {
		visited, errs := t.visitAll(ctx, level, known)
		if ctx.Err() != nil {
			return entries, ctx.Err()
		}
		var next []step
		for i, n := range visited {
			at := level[i]
			if n == nil {
				failures = append(failures, t.failure(at, errs[i]))
				continue
			}
			nodes[at.path] = n
			if n.log != nil {
				entries = append(entries, t.library.entry(location{t.storage, at.path}, n.log))
			}
			if !at.linked {
				next = append(next, n.children...)
			}
		}
		level = next
	}

	t.mu.Lock()
	t.nodes = nodes
	t.mu.Unlock()
	return entries, errors.Join(failures...)
}

// failure is nil for what is no fault: a folder that went away during the walk,
// or a link to a file or to the outside.
func (t *tree) failure(at step, err error) error {
	if at.linked || at.path != "." && errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if at.path == "." {
		return fmt.Errorf("cannot list %v: %w", t.storage, Cause(err))
	}
	return fmt.Errorf("cannot list the folder %s: %w", at.path, Cause(err))
}

func (t *tree) visitAll(ctx context.Context, level []step, known map[string]*node) ([]*node, []error) {
	nodes, errs := make([]*node, len(level)), make([]error, len(level))
	var group errgroup.Group
	group.SetLimit(readersFor(t.storage))
	for i, at := range level {
		group.Go(func() error {
			if errs[i] = ctx.Err(); errs[i] == nil {
				nodes[i], errs[i] = t.visit(ctx, at.path, known[at.path])
			}
			return nil
		})
	}
	_ = group.Wait() // Errors are in errs.
	return nodes, errs
}

func (t *tree) visit(ctx context.Context, folder string, known *node) (*node, error) {
	v, err := t.storage.open(ctx, folder)
	if err != nil {
		return nil, err
	}
	defer v.Close()
	if known != nil && known.holds(v) {
		return known, nil
	}
	listing, fresh, err := list(t.storage, v)
	if err != nil {
		return nil, err
	}
	n := &node{freshness: fresh}
	for _, entry := range listing.Others {
		linked := entry.Type()&fs.ModeSymlink != 0
		child := path.Join(folder, entry.Name())
		if (entry.IsDir() || linked) && !skipped(entry.Name()) && filepath.Join(t.storage.String(), child) != t.library.options.Unlisted {
			n.children = append(n.children, step{child, linked})
		}
	}
	if listing.Metadata.Exists() || len(listing.Updates) > 0 && listing.Updates[0].Number == frames.FirstNumber {
		n.log = t.library.Summarize(v, listing)
		if n.log.problem != nil {
			n.retrySoon()
		}
	}
	return n, nil
}

// skipped folders are large and hold no logs. They can still be opened by name.
func skipped(name string) bool {
	return strings.HasPrefix(name, ".") || slices.Contains([]string{"node_modules", "lost+found"}, name)
}
