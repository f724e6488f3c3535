package static

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/sendfile"
)

// log is one session's handle on a folder.
type log struct {
	folder   *folder
	entry    backend.Entry
	metadata backend.Frame
	// progress is set for a folder that this process writes.
	progress Progress
	// served is the last request to finish.
	served atomic.Pointer[request]
}

// Progress returns the number after the last committed frame's, and a channel
// that the next change closes.
type Progress func() (end int, changed <-chan struct{})

// request is the positions that a request covered, and its filters.
type request struct {
	first, end         int
	streams, requested []string
}

func (f *folder) openLog(ctx context.Context, name string) (*log, error) {
	c, err := f.look(ctx, fromIndex)
	if err != nil {
		return nil, fmt.Errorf("log %q: %w", name, err)
	}
	return &log{folder: f, entry: f.library.entry(f.location, c.summary), metadata: c.metadata}, nil
}

// look returns the catalog for a caller that has no view of its own.
func (f *folder) look(ctx context.Context, d depth) (*catalog, error) {
	v, err := f.library.open(f.location)
	if err != nil {
		return nil, Cause(err)
	}
	defer v.Close()
	return f.catalog(ctx, v, d)
}

func (l *log) Entry() backend.Entry { return l.entry }
func (l *log) Close() error         { return nil }

func (l *log) Metadata(context.Context, backend.Options) (backend.Frame, error) {
	return l.metadata, nil
}

// Updates sends a frame with several stream sets whole if any of its span is in range.
func (l *log) Updates(ctx context.Context, options backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	return l.UpdatesOrFiles(ctx, options, start, end, nil)
}

// UpdatesOrFiles implements [sendfile.Log].
func (l *log) UpdatesOrFiles(ctx context.Context, options backend.Options, start, end float64, sendFile sendfile.Sender) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		if start > end {
			return
		}
		r, err := l.folder.newReader()
		if err != nil {
			yield(backend.Frame{}, fmt.Errorf("the log cannot be read: %w", err))
			return
		}
		defer r.close()
		c, err := l.folder.catalogAtOnce(ctx, r.view, fromIndex)
		if err != nil {
			yield(backend.Frame{}, err)
			return
		}
		first, records := c.overlapping(start, end)
		if len(records) == 0 {
			return
		}
		if c.persistent && !l.continues(options, first) {
			keep := options.Filter()
			update, err := r.persistentState(ctx, c, c.contributors(first, keep), start, keep)
			if err != nil && !yield(backend.Frame{}, err) {
				return
			}
			if update != nil && !yield(backend.Frame{Time: start, Message: update}, nil) {
				return
			}
		}
		if r.scan(records); !l.folder.storage.remote() {
			r.sendFile = sendFile
		}
		if r.send(ctx, start, end, yield) {
			l.served.Store(&request{first, first + len(records), options.Streams, options.Requested})
		}
	}
}

// continues reports whether a request carries on from the last one, so that the
// viewer has what persists from before it. A viewer that supersedes requests is
// never trusted to: stock ones drop what arrives outside their window.
func (l *log) continues(options backend.Options, first int) bool {
	served := l.served.Load()
	return !options.Supersede && served != nil && served.first < first && first <= served.end &&
		slices.Equal(served.streams, options.Streams) && slices.Equal(served.requested, options.Requested)
}

// send yields the reader's frames, and reports whether it got to their end.
func (r *reader) send(ctx context.Context, start, end float64, yield func(backend.Frame, error) bool) bool {
	for r.more() {
		if taken, err := r.sendNextFile(); taken && (err == nil || yield(backend.Frame{}, err)) {
			continue
		} else if err != nil {
			return false
		}
		unreserve, err := r.reserve(ctx, r.nextSize())
		if err != nil {
			return false
		}
		s, err := r.next(ctx)
		release := func() {
			if unreserve(); s != nil {
				s.release()
			}
		}
		switch {
		case err != nil:
			if release(); ctx.Err() != nil || !yield(backend.Frame{}, err) {
				return false
			}
		case s.end < start || s.start > end:
			release() // Its record was out of date.
		case !yield(backend.Frame{Time: s.end, Encoded: s.wire, Release: release}, nil):
			return false
		}
		if ctx.Err() != nil {
			return false
		}
	}
	return true
}

// Links implements [backend.Linker]. It waits for every frame to be read only if
// the log is on a disk, and declares a pose that a link could lead to.
func (l *log) Links(ctx context.Context) map[string][]string {
	if c := l.folder.current.Load(); c != nil && c.depth == fromIndex && c.otherPoses && !l.folder.storage.remote() {
		_, _ = l.folder.look(ctx, fullScan) // The request that follows reports a failure.
	}
	targets := map[string][]string{}
	keys, _ := l.folder.keys.snapshot()
	for _, k := range keys {
		if k.Part == links {
			targets[k.Stream] = append(targets[k.Stream], k.Object)
		}
	}
	return targets
}
