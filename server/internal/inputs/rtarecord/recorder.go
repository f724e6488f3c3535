// Package rtarecord keeps copies of the open sessions of RTA services.
package rtarecord

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/client"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

const (
	// pollInterval is how often the services are asked for new sessions. A copy
	// starts from the session's beginning, however late it is found.
	pollInterval = time.Second
	// refreshInterval is how often finished copies are compared with their originals.
	refreshInterval = 10 * time.Second
	// originNote is the recording's note that marks it as a copy, and names the services.
	originNote = "rta.origin"
	// recordedBy is the group of ExtDetails that has a key for each store that a session has been copied into.
	recordedBy = "recordedBy"
)

// Options says what to record, and where.
type Options struct {
	// Services hold the sessions, perhaps in parts. Origin names them: a copy is
	// carried on only from the same origin, which gives it the same channel ids.
	Services []*client.Client
	Origin   string
	// Others are the server's other sources, whose sessions a copy must not hide.
	Others rta.Source
	Store  *store.Store
	// StoreID tells the store from others, from one run to the next.
	StoreID string
	Logger  *slog.Logger
}

type recorder struct {
	Options
	// source opens sessions, and lists only those that are live.
	source  rta.Source
	copying sync.WaitGroup

	mu   sync.Mutex
	jobs map[string]*job
}

// job is the state of one identity's copying.
type job struct {
	running bool
	// After a failure it rests, for longer each time.
	rest     time.Duration
	next     time.Time
	reported string
}

// Run records until the context ends, and leaves unfinished copies to be carried on.
func Run(ctx context.Context, options Options) {
	services := make([]rta.Source, len(options.Services))
	for i, service := range options.Services {
		services[i] = withoutOwnCopies{liveOnly{service}, options.StoreID}
	}
	r := &recorder{Options: options, source: combine.Parts(services...), jobs: map[string]*job{}}
	defer r.copying.Wait()
	r.copying.Go(func() { r.repeat(ctx, refreshInterval, (&refresher{recorder: r}).refresh) })
	r.repeat(ctx, pollInterval, r.poll)
}

// repeat waits longer than the interval if a service would otherwise be kept busy.
func (r *recorder) repeat(ctx context.Context, interval time.Duration, look func(context.Context) error) {
	for reported := ""; ; {
		began, pause := time.Now(), interval
		if err := look(ctx); err == nil {
			reported, pause = "", min(max(interval, 10*time.Since(began)), 30*interval)
		} else if ctx.Err() == nil && err.Error() != reported {
			reported = err.Error()
			r.Logger.Warn("cannot list all the RTA sessions to record", "error", err)
		}
		if wait.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// poll starts on the sessions that are open, and again on the copies that failed.
func (r *recorder) poll(ctx context.Context) error {
	r.mu.Lock()
	jobs := slices.Collect(maps.Keys(r.jobs))
	r.mu.Unlock()
	for _, identity := range jobs {
		if info, err := r.Store.Stat(identity); err == nil && r.isCopy(info) && info.Session.State.Live() {
			r.start(ctx, identity)
		}
	}
	sessions, err := r.source.Sessions(ctx)
	for _, session := range sessions {
		r.start(ctx, session.Identity)
	}
	return err
}

func (r *recorder) isCopy(info store.Info) bool { return info.Notes[originNote] == r.Origin }

func (r *recorder) start(ctx context.Context, identity string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	j := r.jobs[identity]
	if j == nil {
		j = &job{}
		r.jobs[identity] = j
	}
	if j.running || time.Now().Before(j.next) {
		return
	}
	j.running = true
	r.copying.Go(func() {
		err := r.record(ctx, identity)
		r.mu.Lock()
		defer r.mu.Unlock()
		if err == nil || ctx.Err() != nil {
			delete(r.jobs, identity)
			return
		}
		j.running, j.rest = false, min(max(2*j.rest, pollInterval/2), 30*pollInterval)
		if j.next = time.Now().Add(j.rest); err.Error() != j.reported {
			j.reported = err.Error()
			r.Logger.Warn("not recording an RTA session for now", "session", identity, "error", err)
		}
	})
}

func (r *recorder) record(ctx context.Context, identity string) error {
	existing, err := r.Store.Stat(identity)
	switch {
	case errors.Is(err, rta.ErrNotFound):
		if other, err := r.Others.Open(ctx, identity); err == nil {
			return errors.Join(errors.New("another source has a session of that identity"), other.Close())
		}
	case err != nil:
		return err
	case !r.isCopy(existing):
		return errors.New("a recording of that identity came from elsewhere")
	}
	reader, err := r.source.Open(ctx, identity)
	if err != nil {
		return err
	}
	defer reader.Close()
	session, err := reader.Session(ctx)
	if err != nil || session.State.Finished() && existing.Session.State.Finished() {
		return err
	}
	writer, err := r.Store.Append(identity)
	if err != nil {
		return err
	}
	r.Logger.Info("recording an RTA session", "session", identity, "from", r.Origin)
	c := &copier{recorder: r, identity: identity, reader: reader, writer: writer}
	return errors.Join(c.run(ctx), writer.Close())
}

type liveOnly struct{ *client.Client }

func (s liveOnly) Sessions(ctx context.Context) ([]rta.Session, error) { return s.LiveSessions(ctx) }

// withoutOwnCopies hides the sessions that came from a store, so that servers
// which record from each other do not copy their own copies.
type withoutOwnCopies struct {
	rta.Source
	storeID string
}

func (s withoutOwnCopies) Open(ctx context.Context, identity string) (rta.Reader, error) {
	reader, err := s.Source.Open(ctx, identity)
	if err != nil {
		return nil, err
	}
	session, err := reader.Session(ctx)
	if _, own := session.ExtDetails[recordedBy][s.storeID]; own {
		err = fmt.Errorf("session %q, other than as a copy of ours: %w", identity, rta.ErrNotFound)
	}
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	return reader, nil
}
