package kafka

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// idleWriterTime is longer than the usual heartbeat, so a live session keeps its writer.
const idleWriterTime = 30 * time.Second

// recordings shares the store's writers among the partitions and the deferred data, and
// holds each only while it is in use.
type recordings struct {
	store   *store.Store
	log     *slog.Logger
	metrics *metrics

	mu   sync.Mutex
	open map[string]*recording
}

type recording struct {
	identity string

	mu       sync.Mutex
	writer   *store.Writer
	recorder *store.Recorder
	used     time.Time
	refused  bool
	released bool
}

// lock returns a recording with an open writer.
func (r *recordings) lock(identity string) (*recording, error) {
	for {
		r.mu.Lock()
		rec := r.open[identity]
		if rec == nil {
			rec = &recording{identity: identity}
			r.open[identity] = rec
		}
		r.mu.Unlock()
		if rec.mu.Lock(); rec.released {
			rec.mu.Unlock()
			continue
		}
		if err := r.openWriter(rec); err != nil {
			r.releaseLocked(rec)
			return nil, err
		}
		rec.used = time.Now()
		return rec, nil
	}
}

func (r *recordings) openWriter(rec *recording) (err error) {
	if rec.writer != nil {
		return nil
	}
	if rec.writer, err = r.store.Append(rec.identity); errors.Is(err, store.ErrLimit) {
		// A backlog can hold any number of sessions that never ended.
		r.releaseIdle(0)
		rec.writer, err = r.store.Append(rec.identity)
	}
	if err == nil {
		rec.recorder, err = store.NewRecorder(rec.writer)
	}
	return err
}

// write stores what build makes of the recording as it stands, then calls done.
// After an error, which is the disk's or the store's, the write may be tried again.
func (r *recordings) write(identity string, build func(store.Info) ([]store.Series, store.Change), done func()) error {
	rec, err := r.lock(identity)
	if err != nil {
		return err
	}
	defer rec.mu.Unlock()
	series, change := build(rec.writer.Info())
	if err = rec.recorder.Write(series, change); errors.Is(err, store.ErrLimit) {
		series, err = r.writeWhatFits(rec, series, change)
	}
	if err == nil {
		r.metrics.samples.Add(countSamples(series))
		done()
	}
	return err
}

// writeWhatFits goes on with the channels that a session has, when it may have no more.
func (r *recordings) writeWhatFits(rec *recording, series []store.Series, change store.Change) (kept []store.Series, _ error) {
	writes := make([]*store.Pending, len(series))
	for i := range series {
		writes[i] = rec.recorder.Submit(series[i:i+1], store.Change{})
	}
	for i, write := range writes {
		switch err := write.Wait(); {
		case err == nil:
			kept = append(kept, series[i])
		case !errors.Is(err, store.ErrLimit):
			return nil, err
		case !rec.refused:
			rec.refused = true
			r.log.Error("a session's further parameters are left out", "session", rec.identity, "first", series[i].Name, "error", err)
		}
	}
	r.metrics.refused.Add(countSamples(series) - countSamples(kept))
	if err := rec.writer.Write(change); err != nil {
		return nil, err
	}
	return kept, rec.writer.Write(store.Change{Session: func(s *rta.Session) { s.Details[detailPartial] = true }})
}

func countSamples(series []store.Series) (n float64) {
	for i := range series {
		n += float64(len(series[i].Times))
	}
	return n
}

// edit changes the description of a recording, if it exists and is no other writer's.
func (r *recordings) edit(identity string, change func(*rta.Session)) {
	rec, err := r.lock(identity)
	if err == nil {
		if !rec.writer.Info().Modified.IsZero() {
			err = rec.writer.Write(store.Change{Session: change})
		}
		r.releaseLocked(rec)
	}
	if err != nil && !errors.Is(err, store.ErrBusy) {
		r.log.Warn("a session's state could not be stored", "session", identity, "error", err)
	}
}

// fields returns the app and name of each of a recording's parameters.
func (r *recordings) fields(ctx context.Context, identity string) (map[[2]string]bool, error) {
	reader, err := r.store.Open(ctx, identity)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	session, err := reader.Session(ctx)
	if err != nil {
		return nil, err
	}
	fields := map[[2]string]bool{}
	for _, binding := range session.ConfigBindings {
		config, err := reader.Config(ctx, binding.Identifier)
		if err != nil {
			return nil, err
		}
		for name, app := range config {
			for _, p := range app.Parameters {
				fields[[2]string{name, p.Name}] = true
			}
		}
	}
	return fields, nil
}

func (r *recordings) release(identity string) {
	r.mu.Lock()
	rec := r.open[identity]
	r.mu.Unlock()
	if rec != nil {
		rec.mu.Lock()
		r.releaseLocked(rec)
	}
}

// releaseIdle closes the writers that have not been used for a time.
func (r *recordings) releaseIdle(idle time.Duration) {
	r.mu.Lock()
	all := slices.Collect(maps.Values(r.open))
	r.mu.Unlock()
	for _, rec := range all {
		if !rec.mu.TryLock() {
			continue
		}
		if time.Since(rec.used) >= idle {
			r.releaseLocked(rec)
		} else {
			rec.mu.Unlock()
		}
	}
}

// releaseLocked closes and unlocks a recording.
func (r *recordings) releaseLocked(rec *recording) {
	defer rec.mu.Unlock()
	if rec.released {
		return
	}
	if rec.writer != nil {
		if err := rec.writer.Close(); err != nil {
			r.log.Warn("a recording was not closed cleanly", "session", rec.identity, "error", err)
		}
	}
	rec.released = true
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.open, rec.identity)
}
