package kafka

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
)

// handle takes one record. Like the rest of this file, it fails only when the partition is stopped.
func (p *partition) handle(ctx context.Context, record *kgo.Record, m *message) error {
	kind, id, s := m.kind, m.stream, p.streams[m.stream]
	skipRecord := func(reason string, err error) {
		p.skipRecord(p.topic, reason, err, "partition", p.number, "offset", record.Offset, "key", fmt.Sprintf("%.100s", record.Key))
		if s != nil {
			s.noteSkipped(kind, err)
		}
	}
	if s != nil {
		s.heard = time.Now()
	}
	if m.err != nil {
		skipRecord(m.reason(), m.err)
		return nil
	}
	if kind == aas.TypeSync || kind == aas.TypeEnd && s == nil {
		return nil
	}
	if s != nil && s.named() && (kind == aas.TypeStart || kind == aas.TypeSession && m.session.ID != s.Session) {
		// The stream's id is being used again.
		if err := p.end(ctx, s, rta.Truncated); err != nil {
			return err
		}
		s = nil
	}
	if s == nil && kind == aas.TypeStart {
		s = p.newStream(streamState{Stream: id}, established)
	} else if s == nil {
		s = p.newStream(streamState{Stream: id, Partial: true}, joined)
	}
	s.Last = record.Offset
	switch {
	case kind == aas.TypeStart:
	case kind == aas.TypeEnd:
		return p.end(ctx, s, rta.Truncated)
	case kind == aas.TypeSession:
		if s.takeHeartbeat(m.session); !s.named() {
			return p.name(ctx, s, m.session.ID)
		}
	case !s.named():
		return p.hold(ctx, s, m)
	default:
		if err := s.add(ctx, m); err != nil {
			skipRecord(badPosition, err)
		}
		return p.flushIfFull(ctx, s)
	}
	return nil
}

func (p *partition) flushIfFull(ctx context.Context, s *stream) error {
	if !s.columns.full() && s.deferringBytes < queueBytes {
		return nil
	}
	return p.persist(ctx, func() error { return s.flush(ctx) })
}

// hold keeps a message until its stream says which session it is.
func (p *partition) hold(ctx context.Context, s *stream, m *message) error {
	item := slices.Concat([]byte(m.kind), []byte{0}, m.value)
	err := p.persist(ctx, func() (err error) {
		if s.held == nil {
			if s.held, err = newSpool(p.heldDir, "stream-*", p.heldBudget); err != nil {
				return err
			}
			p.log.Info("a stream's data waits for its next session message", "topic", p.topic, "stream", s.Stream)
		}
		return s.held.append(false, item)
	})
	if err == nil && p.heldBudget.spent() {
		return p.nameAfterStream(ctx, s, "too much data waits (waiting_bytes)")
	}
	return err
}

func (p *partition) nameAfterStream(ctx context.Context, s *stream, why string) error {
	p.log.Warn("a stream has sent no session message, and is recorded under its own id", "topic", p.topic, "stream", s.Stream, "why", why)
	s.State, s.Partial = rta.Open, true
	return p.name(ctx, s, s.Stream)
}

// name gives a stream its session, and with it the messages that were held.
func (p *partition) name(ctx context.Context, s *stream, session string) error {
	s.Session, s.dirty = session, true
	p.log.Info("recording a stream", "session", session, "topic", p.topic, "partition", p.number, "stream", s.Stream, "fromStart", !s.Partial)
	if s.held == nil {
		return nil
	}
	// The state may be final already, and must not show before the data does.
	state := s.State
	s.State = rta.Open
	err := p.persist(ctx, func() error {
		return s.held.each(func(item []byte) error {
			kind, value, _ := bytes.Cut(item, []byte{0})
			// It was parsed without error before it was held.
			m := parseRecord(aas.Key(aas.Type(kind), s.Stream), value)
			defer m.release()
			if err := s.add(ctx, m); err != nil {
				p.skipRecord(p.topic, badPosition, err, "stream", s.Stream)
				s.noteSkipped(m.kind, err)
			}
			return p.flushIfFull(ctx, s)
		})
	})
	s.held.remove()
	s.held, s.State, s.dirty = nil, state, true
	return err
}

// end forgets a stream, whose session takes the state given unless it has a final one.
func (p *partition) end(ctx context.Context, s *stream, state rta.State) error {
	if s.held != nil {
		if err := p.nameAfterStream(ctx, s, "it ended"); err != nil {
			return err
		}
	}
	if s.named() {
		if !s.State.Finished() {
			s.State, s.dirty = state, true
		}
		if err := p.persist(ctx, func() error { return s.flush(ctx) }); err != nil {
			return err
		}
		p.recordings.release(s.Session)
		p.log.Info("a stream has ended", "session", s.Session, "state", s.State)
	}
	delete(p.streams, s.Stream)
	return nil
}

// abandonSilent abandons streams by what the broker is known to have had: the
// records sent up to the watermark have all been read. So neither a backlog nor
// an outage counts as a producer's silence, and no producer's clock is trusted.
func (p *partition) abandonSilent(ctx context.Context, reached watermark) error {
	limit := reached.at.Add(-p.options.AbandonAfter)
	if !reached.healthySince.Before(limit) {
		return nil
	}
	for _, s := range p.streams {
		var err error
		if s.heard.Before(limit) {
			err = p.end(ctx, s, rta.Abandoned)
		} else if s.held != nil && s.appeared.Before(limit) {
			err = p.nameAfterStream(ctx, s, "it has had long enough (abandon_after)")
		}
		if err != nil {
			return err
		}
	}
	return nil
}
