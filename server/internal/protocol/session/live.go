package session

import (
	"context"
	"errors"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/server/internal/protocol/live"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
)

// metadataTime is how long later requests wait for a source that is slow to start.
const metadataTime = 5 * time.Second

// player sends a LIVE session its messages, from a place on, until ctx ends.
type player interface {
	Play(ctx context.Context, out live.Output, place *live.Place) error
}

func (s *session) startLive(v *view) error {
	s.conn.PreferLatency()
	if _, follows := v.log.(backend.Follower); follows && v.log.Entry().Live {
		s.closeLog(v.log)
		v.log = nil
	}
	return s.play(v, v.options)
}

func (s *session) reconfigureLive(v *view, next backend.Options) error {
	if v.log == nil {
		// The hub would report options that the backend refuses only after the switch.
		log, err := s.Logs.Open(s.ctx, v.name)
		if err != nil {
			return err
		}
		defer s.closeLog(log)
		frame, err := log.Metadata(s.ctx, next)
		if err != nil {
			return err
		}
		encoding.Release(frame)
	}
	return s.play(v, next)
}

// play starts the flow, or moves it to other options. If it fails, nothing has changed.
func (s *session) play(v *view, o backend.Options) error {
	var p player
	var err error
	if v.log == nil {
		p, err = s.Hub.Join(v.name, o, v.format)
	} else {
		p, err = live.NewReplay(s.ctx, v.log, o, v.format)
	}
	if err != nil {
		return err
	}
	if v.stopPlaying != nil {
		v.stopPlaying()
	}
	ctx, cancel := context.WithCancel(s.charged(s.ctx, v, o))
	stopped := make(chan struct{})
	v.stopPlaying = func() {
		cancel()
		<-stopped
	}
	out := &output{Conn: s.conn, used: make(chan struct{})}
	go func() {
		defer close(stopped)
		s.guard(func() {
			if errors.Is(p.Play(ctx, out, &v.place), live.ErrCrashed) {
				s.Metrics.panics.Inc()
				s.crash()
			}
		})
	}()
	select { // The metadata answers this request, so it goes before the answer to the next.
	case <-out.used:
	case <-stopped:
	case <-time.After(metadataTime):
	}
	return nil
}

// output is a connection that tells when a player has first written to it.
type output struct {
	*socket.Conn
	used   chan struct{}
	marked bool
}

func (o *output) Send(m socket.Message) error {
	defer o.mark()
	return o.Conn.Send(m)
}

func (o *output) Gather(m socket.Message) error {
	defer o.mark()
	return o.Conn.Gather(m)
}

func (o *output) mark() {
	if !o.marked {
		o.marked = true
		close(o.used)
	}
}
