package ingest

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// content is what a body or a session holds.
type content string

const (
	nothing  content = ""
	samples  content = "samples"
	messages content = "XVIZ messages"
)

// pushedNote marks the recordings that were made here, and so may be carried on.
const pushedNote = "pushed"

// session is the state of a name that is open, or in use by a request.
type session struct {
	service *Service
	name    string
	// users is guarded by the service's mutex.
	users int

	mu sync.Mutex
	// holds is set while the session is open on disk.
	holds content
	heard time.Time

	// The rest is set while samples are being recorded.
	writer   *store.Writer
	recorder *store.Recorder
	clock    *senderClock
	// laps includes those of the writes in flight.
	laps     []rta.Lap
	inFlight int
}

// stored is what the disk has under a name.
type stored struct {
	holds   content
	state   rta.State
	pushed  bool
	changed time.Time
}

func storedSamples(info store.Info) stored {
	return stored{samples, info.Session.State, info.Notes[pushedNote] != "", info.Modified}
}

func (s *session) look() (stored, error) {
	options := &s.service.options
	if r, ok := options.Publisher.Recording(s.name); ok {
		return stored{messages, r.State, true, r.Changed}, nil
	}
	info, err := options.Recordings.Stat(s.name)
	if errors.Is(err, rta.ErrNotFound) {
		return stored{}, nil
	}
	return storedSamples(info), err
}

// admit finds any reason why the name cannot take more of some content.
func (s *session) admit(ctx context.Context, given content) error {
	if given == messages && s.holds == messages || given == samples && s.writer != nil {
		return nil
	}
	found, err := s.look()
	if err != nil {
		return err
	}
	if found.holds == nothing && s.writer != nil {
		found = stored{holds: samples, state: rta.Open, pushed: true}
	}
	if found.holds == nothing && s.service.options.Served(ctx, s.name) {
		return s.conflict("is the name of another log")
	}
	return s.check(found, given)
}

func (s *session) check(found stored, given content) error {
	switch {
	case found.holds == nothing:
		return nil
	case !found.pushed:
		return s.conflict("is a recording that was not pushed")
	case found.state.Finished() && found.state != rta.Abandoned:
		return s.conflict("is " + string(found.state))
	case found.holds != given:
		return s.conflict("holds " + string(found.holds) + ", and takes no " + string(given))
	}
	return nil
}

func (s *session) conflict(why string) error {
	return refuse(http.StatusConflict, "%q %s: push under another name", s.name, why)
}

// setOpen notes that the session is open on disk.
func (s *session) setOpen(holds content) {
	if s.holds == nothing {
		s.service.metrics.open.Inc()
		s.service.options.Logger.Info("recording pushed data", "log", s.name, "content", string(holds))
	}
	s.holds = holds
}

// forget notes that the session is no longer open.
func (s *session) forget() error {
	if s.holds != nothing {
		s.service.metrics.open.Dec()
		s.service.metrics.lag.DeleteLabelValues(s.name)
	}
	s.holds = nothing
	return s.closeWriter()
}

// end gives the session a final state, and returns the state that it then has.
// Of finished sessions, only an abandoned one takes another.
func (s *session) end(state rta.State) (rta.State, error) {
	found, err := s.look()
	switch {
	case err != nil:
		return "", err
	case s.writer != nil:
		// Its first write may still be in flight.
		err = s.endSamples(state)
	case found.holds == nothing:
		return "", errors.Join(s.forget(), refuse(http.StatusNotFound, "nothing has been pushed to %q", s.name))
	case found.state == state || found.state.Finished() && found.state != rta.Abandoned:
		return found.state, s.forget()
	case !found.pushed:
		return "", errors.Join(s.forget(), refuse(http.StatusConflict, "%q was not pushed, so only its source can end it", s.name))
	case found.holds == messages:
		err = s.service.options.Publisher.Finish(s.name, state)
	default:
		err = s.endSamples(state)
	}
	if err != nil {
		return "", err
	}
	s.service.options.Logger.Info("pushed session ended", "log", s.name, "state", string(state))
	return state, s.forget()
}
