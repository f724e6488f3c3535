package ingest

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// retentionInterval is the longest wait between two looks at every recording.
const retentionInterval = time.Minute

// Run takes up the sessions that an earlier service left open, then abandons silent ones
// and applies the retention bounds, until ctx ends. The sockets close then too.
func (s *Service) Run(ctx context.Context) {
	defer s.stop()
	silence := time.NewTicker(tickFor(s.options.AbandonAfter, 5*time.Second))
	defer silence.Stop()
	retention := time.NewTicker(tickFor(s.options.MaxAge, retentionInterval))
	defer retention.Stop()
	s.resume()
	s.abandonSilent()
	s.retain()
	for {
		select {
		case <-ctx.Done():
			return
		case <-silence.C:
			s.abandonSilent()
		case <-retention.C:
			s.retain()
		}
	}
}

// tickFor returns how often to look for things that have reached an age.
func tickFor(age, longest time.Duration) time.Duration {
	if age <= 0 {
		return longest
	}
	return min(longest, max(age/10, 10*time.Millisecond))
}

// kept is a recording of either kind.
type kept struct {
	stored
	name  string
	bytes int64
}

// allKept leaves out what cannot be read, which the list of logs reports.
func (s *Service) allKept() (all []kept) {
	infos, _ := s.options.Recordings.List()
	for _, info := range infos {
		all = append(all, kept{storedSamples(info), info.Session.Identity, info.Bytes})
	}
	for _, r := range s.options.Publisher.Recordings() {
		all = append(all, kept{stored{messages, r.State, true, r.Changed}, r.Name, r.Bytes})
	}
	return all
}

// resume counts an open session's silence from its last write, before the restart.
func (s *Service) resume() {
	for _, k := range s.allKept() {
		if k.pushed && !k.state.Finished() {
			// The list of logs reports what cannot be read.
			_ = s.withSession(k.name, (*session).resume)
		}
	}
}

// resume looks again, as a sender may have carried on or ended the session since it was listed.
func (s *session) resume() error {
	if s.holds != nothing || s.writer != nil {
		return nil
	}
	found, err := s.look()
	if err == nil && found.pushed && !found.state.Finished() {
		s.heard = found.changed
		s.setOpen(found.holds)
	}
	return err
}

func (s *Service) abandonSilent() {
	for _, name := range s.names() {
		err := s.withSession(name, func(session *session) error {
			if session.holds == nothing || time.Since(session.heard) < s.options.AbandonAfter {
				return nil
			}
			_, err := session.end(rta.Abandoned)
			if errors.Is(err, store.ErrBusy) {
				// Another server on the same folder is recording it.
				return session.forget()
			}
			if err != nil {
				// Try again after another silence, rather than fill the log.
				session.heard = time.Now()
			}
			return err
		})
		if err != nil {
			s.options.Logger.Warn("cannot mark a silent session as abandoned", "log", name, "error", err)
		}
	}
}

// retain deletes finished recordings, oldest first, until all are within the
// bounds. Open ones count towards the size.
func (s *Service) retain() {
	maxAge, maxBytes := s.options.MaxAge, s.options.MaxBytes
	if maxAge == 0 && maxBytes == 0 {
		return
	}
	all := s.allKept()
	slices.SortFunc(all, func(a, b kept) int { return a.changed.Compare(b.changed) })
	var total int64
	for _, k := range all {
		total += k.bytes
	}
	for _, k := range all {
		due := maxAge > 0 && time.Since(k.changed) > maxAge || maxBytes > 0 && total > maxBytes
		if !due || !k.state.Finished() {
			continue
		}
		err := s.withSession(k.name, func(session *session) error { return session.remove(k.stored) })
		if err == nil {
			total -= k.bytes
			s.metrics.removed.Inc()
			s.options.Logger.Info("deleted an old recording", "log", k.name, "bytes", k.bytes, "written", k.changed)
		} else if !errors.Is(err, store.ErrBusy) {
			s.options.Logger.Warn("cannot delete an old recording", "log", k.name, "error", err)
		}
	}
}

// remove deletes a recording, unless it has changed since it was listed.
func (s *session) remove(listed stored) error {
	options := &s.service.options
	if listed.holds == messages {
		if r, ok := options.Publisher.Recording(s.name); !ok || !r.Changed.Equal(listed.changed) {
			return store.ErrBusy
		}
		return options.Publisher.Remove(s.name)
	}
	if info, err := options.Recordings.Stat(s.name); err != nil || !info.Modified.Equal(listed.changed) {
		return store.ErrBusy
	}
	return options.Recordings.Remove(s.name)
}
