package ingest

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

// submitSamples queues a body of lines. The function that it returns must be
// called, and waits for the outcome.
func (s *Service) submitSamples(ctx context.Context, b body) (wait func() outcome) {
	failed := func(err error) func() outcome { return func() outcome { return outcome{err: err} } }
	if limit := s.options.Limits.IngestBytes; int64(len(b.data)) > limit {
		return failed(tooLarge(limit, "limits.ingest_bytes"))
	}
	parser, _ := s.parsers.Get().(*lines.Parser)
	if parser == nil {
		parser = &lines.Parser{MaxNames: s.options.Limits.Channels, MaxMarks: s.options.Limits.IngestItems}
	}
	defer s.parsers.Put(parser)
	parser.Now, parser.TimeUnit = clockFrom(b.received), b.timeUnit
	parse := b.parse
	if parse == nil {
		parse = (*lines.Parser).Parse
	}
	batch, err := parse(parser, b.data)
	if err != nil || batch.Lines == 0 {
		return failed(err)
	}
	count, lineCount := 0, batch.Lines
	for i := range batch.Series {
		count += len(batch.Series[i].Times)
	}
	var writer *store.Writer
	var pending *store.Pending
	err = s.withSession(b.log, func(session *session) (err error) {
		pending, err = session.submit(ctx, batch, b.received)
		writer = session.writer
		return err
	})
	if err != nil {
		return failed(err)
	}
	newest, warnings := batch.Newest, batch.Warnings
	return func() outcome {
		err := pending.Wait()
		// This fails only at shutdown, when there is nothing left to do.
		_ = s.withSession(b.log, func(session *session) error { return session.finishWrite(writer, newest, err) })
		if err != nil {
			return outcome{err: err}
		}
		s.metrics.lines.Add(float64(lineCount))
		s.metrics.samples.Add(float64(count))
		return outcome{lines: lineCount, warnings: append(warnings, pending.Warnings()...)}
	}
}

// clockFrom gives each line of a body its own microsecond, so that they keep their order.
func clockFrom(start time.Time) func() int64 {
	next := start.UnixMicro() - 1
	return func() int64 {
		next++
		return next * int64(time.Microsecond)
	}
}

func (s *session) submit(ctx context.Context, batch *lines.Batch, received time.Time) (*store.Pending, error) {
	if err := s.admit(ctx, samples); err != nil {
		return nil, err
	}
	if err := s.openWriter(); err != nil {
		return nil, err
	}
	restart := s.clock.place(batch, received)
	change := store.Change{Events: batch.Events, Laps: s.newLaps(batch.Laps)}
	if restart != "" {
		change.Notes, batch.Warnings = s.clock.notes(), append(batch.Warnings, restart)
	}
	if s.holds == nothing {
		change.Notes = map[string]string{pushedNote: "true"}
		change.Session = func(session *rta.Session) { session.State = rta.Open }
	}
	s.heard = time.Now()
	s.inFlight++
	return s.recorder.Submit(batch.Series, change), nil
}

// finishWrite takes in the result of a write.
func (s *session) finishWrite(writer *store.Writer, newest int64, failure error) error {
	if s.writer != writer {
		return nil
	}
	s.inFlight--
	switch {
	case failure == nil:
		s.setOpen(samples)
		s.service.metrics.lag.WithLabelValues(s.name).Set(time.Since(time.Unix(0, newest)).Seconds())
	case s.holds == nothing && s.inFlight == 0:
		return s.closeWriter()
	default:
		s.laps = slices.Clone(writer.Info().Session.Laps)
	}
	return nil
}

func (s *session) openWriter() error {
	if s.writer != nil {
		return nil
	}
	writer, err := s.service.options.Recordings.Append(s.name)
	if errors.Is(err, store.ErrLimit) {
		return refuse(http.StatusTooManyRequests, "%w", err)
	} else if err != nil {
		return err
	}
	// An import may have taken the name since it was looked at.
	info := writer.Info()
	if !info.Modified.IsZero() {
		err = s.check(storedSamples(info), samples)
	}
	if err == nil {
		s.recorder, err = store.NewRecorder(writer)
	}
	if err != nil {
		return errors.Join(err, writer.Close())
	}
	s.writer, s.clock, s.laps = writer, resumeClock(info), slices.Clone(info.Session.Laps)
	return nil
}

func (s *session) closeWriter() error {
	writer := s.writer
	if writer == nil {
		return nil
	}
	s.writer, s.recorder, s.laps, s.inFlight = nil, nil, nil, 0
	return writer.Close()
}

func (s *session) endSamples(state rta.State) error {
	opened := s.writer == nil
	if err := s.openWriter(); err != nil {
		return err
	}
	err := s.writer.Write(store.Change{Session: func(session *rta.Session) { session.State = state }})
	if err != nil && opened {
		return errors.Join(err, s.closeWriter())
	}
	return err
}

// newLaps leaves out the laps that only restate one beside them, as a sender
// may give the present lap on every line.
func (s *session) newLaps(given []rta.Lap) (changed []rta.Lap) {
	for _, lap := range given {
		i, sameStart := slices.BinarySearchFunc(s.laps, lap, func(a, b rta.Lap) int { return cmp.Compare(a.Start, b.Start) })
		switch {
		case sameStart && s.laps[i].Number != lap.Number:
			s.laps[i], changed = lap, append(changed, lap)
			continue
		case !sameStart && i > 0 && s.laps[i-1].Number == lap.Number:
			i--
		case i == len(s.laps) || s.laps[i].Number != lap.Number:
			s.laps, changed = slices.Insert(s.laps, i, lap), append(changed, lap)
			continue
		}
		if known := &s.laps[i]; lap.Type != "" && lap.Type != known.Type {
			known.Type = lap.Type
			changed = append(changed, *known)
		}
	}
	return changed
}
