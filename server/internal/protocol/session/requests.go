package session

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"strconv"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/server/internal/protocol/options"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/server/internal/sendfile"
	"github.com/xvizd/xvizd/xviz"
)

var errNotStarted = errors.New("the session has not started: send xviz/start first, or name a log in the URL")

// requestOptions returns the options of a transform, or refuses it and reports false.
func (s *session) requestOptions(request string, streams []string) (backend.Options, bool) {
	err := options.CheckStreams(streams, s.Limits)
	switch {
	case s.view == nil:
		s.refuse(errNotStarted)
	case s.view.kind == xviz.SessionLive:
		s.refuse(fmt.Errorf("a LIVE session takes no %s: start one with session_type LOG", request))
	case err != nil:
		s.refuse(fmt.Errorf("requested_streams: %w", err))
	default:
		o := s.view.options
		o.Requested = streams
		return o.WithLinks(s.ctx, s.view.log), true
	}
	return backend.Options{}, false
}

func (s *session) transformLog(ctx, untilNext context.Context, m *xviz.TransformLog) {
	o, ok := s.requestOptions("transform_log", m.Streams)
	if !ok {
		return
	}
	start, end := math.Inf(-1), math.Inf(1)
	if m.Start != nil {
		start = *m.Start
	}
	if m.End != nil {
		end = *m.End
	}
	if !(start <= end) {
		s.refuse(fmt.Errorf("bad request: start_timestamp %s is after end_timestamp %s",
			strconv.FormatFloat(start, 'f', -1, 64), strconv.FormatFloat(end, 'f', -1, 64)))
		return
	}
	if o.Supersede {
		ctx = untilNext
	}
	if ctx.Err() != nil {
		return
	}
	ctx = s.charged(ctx, s.view, o)
	send := s.conn.Gather
	if s.Delay > 0 {
		send = func(m socket.Message) error {
			err := s.conn.Send(m)
			_ = wait.Sleep(ctx, s.Delay)
			return err
		}
	}
	if files, ok := s.view.log.(sendfile.Log); ok && s.conn.SendsFiles() {
		s.view.encoder(o).StreamFiles(ctx, func(sendFile sendfile.Sender) iter.Seq2[backend.Frame, error] {
			return files.UpdatesOrFiles(ctx, o, start, end, sendFile)
		}, send)
		return
	}
	s.view.encoder(o).Stream(ctx, s.view.log.Updates(ctx, o, start, end), send)
}

func (s *session) pointInTime(ctx context.Context, m *xviz.TransformPointInTime) {
	o, ok := s.requestOptions("transform_point_in_time", m.Streams)
	if !ok || ctx.Err() != nil {
		return
	}
	// The state's memory is reserved until the context ends.
	ctx, sent := context.WithCancel(s.charged(ctx, s.view, o))
	defer sent()
	state, err := s.view.log.StateAt(ctx, o, m.Time)
	if ctx.Err() != nil {
		return
	}
	if err != nil {
		s.refuse(err)
	}
	if state == nil {
		return
	}
	only := func(yield func(backend.Frame, error) bool) { yield(backend.Frame{Time: m.Time, Message: state}, nil) }
	s.view.encoder(o).Stream(ctx, only, s.conn.Gather) // Its done follows.
}

func (s *session) sendMetadata(v *view, o backend.Options) error {
	o = o.WithLinks(s.ctx, v.log)
	frame, err := v.log.Metadata(s.ctx, o)
	if err != nil {
		return err
	}
	defer encoding.Release(frame)
	data, err := v.encoder(o).Encode(nil, frame)
	if err == nil {
		s.send(encoding.Message(data))
	}
	return err
}

func (s *session) reconfigure(m *xviz.Reconfigure) {
	if err := s.tryReconfigure(m); err != nil {
		s.refuse(fmt.Errorf("reconfigure: %w", err))
	}
}

func (s *session) tryReconfigure(m *xviz.Reconfigure) error {
	v := s.view
	if v == nil {
		return errNotStarted
	}
	if v.kind == xviz.SessionLog && v.log.Entry().Kind == backend.Static {
		return errors.New("not supported by a static-log, whose frames are stored")
	}
	next, err := options.Reconfigure(v.options, v.defaults, m, s.Limits)
	if err != nil {
		return err
	}
	if v.kind == xviz.SessionLive {
		err = s.reconfigureLive(v, next)
	} else {
		err = s.sendMetadata(v, next)
	}
	if err == nil {
		v.options = next
	}
	return err
}
