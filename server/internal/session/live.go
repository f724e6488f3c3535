package session

import (
	"context"
	"errors"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/live"
	"github.com/xvizd/xvizd/server/internal/wire"
)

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
		wire.Release(frame)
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
	ctx, cancel := context.WithCancel(s.ctx)
	stopped := make(chan struct{})
	v.stopPlaying = func() {
		cancel()
		<-stopped
	}
	go func() {
		defer close(stopped)
		s.guard(func() {
			if errors.Is(p.Play(ctx, s.conn, &v.place), live.ErrCrashed) {
				s.Metrics.panics.Inc()
				s.crash()
			}
		})
	}()
	return nil
}
