package combine

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/rta"
)

// member is an open session in its slot.
type member struct {
	slot
	reader rta.Reader
}

// merged reads several sessions as one.
type merged struct {
	members []member
	// describe makes the whole's description of its members', which are in
	// order. Bindings, the time range and spans are filled in afterwards.
	describe func([]rta.Session) rta.Session
	// search is set if members can still appear, so that their feeds never end. It looks for them.
	search func(context.Context)
}

func (m *merged) Session(ctx context.Context) (rta.Session, error) {
	sessions, err := m.sessions(ctx)
	if err != nil {
		return rta.Session{}, err
	}
	return m.unite(sessions)
}

func (m *merged) sessions(ctx context.Context) ([]rta.Session, error) {
	sessions, errs := make([]rta.Session, len(m.members)), make([]error, len(m.members))
	var group sync.WaitGroup
	for i, member := range m.members {
		group.Go(func() { sessions[i], errs[i] = member.reader.Session(ctx) })
	}
	group.Wait()
	return sessions, errors.Join(errs...)
}

func (m *merged) unite(sessions []rta.Session) (rta.Session, error) {
	whole := m.describe(sessions)
	whole.ConfigBindings, whole.Spans = []rta.Binding{}, nil
	for i, session := range sessions {
		bindings, err := m.members[i].outerBindings(session)
		if err != nil {
			return rta.Session{}, err
		}
		whole.ConfigBindings = append(whole.ConfigBindings, bindings...)
		if session.TimeRange == nil {
			continue
		}
		if whole.TimeRange == nil {
			whole.TimeRange = session.TimeRange
		}
		whole.SetTimeRange(whole.TimeRange.Union(*session.TimeRange))
		if len(session.Spans) == 0 {
			whole.Spans = append(whole.Spans, *session.TimeRange)
		}
		whole.Spans = append(whole.Spans, session.Spans...)
	}
	whole.Spans = rta.MergeSpans(whole.Spans)
	return whole, nil
}

func (m *merged) Config(ctx context.Context, identifier string) (rta.Config, error) {
	// A tree's first member has no tag, so it takes what no other claims.
	for _, member := range slices.Backward(m.members) {
		if inner, ok := member.innerIdentifier(identifier); ok {
			config, err := member.reader.Config(ctx, inner)
			if err != nil {
				return nil, err
			}
			return member.outerConfig(config), nil
		}
	}
	return nil, fmt.Errorf("configuration %q: %w", identifier, rta.ErrNotFound)
}

func (m *merged) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return m.columns(channels, func(r rta.Reader, own []uint32) iter.Seq2[rta.Column, error] {
		return r.Samples(ctx, own, within)
	})
}

func (m *merged) Extremes(ctx context.Context, channels []uint32, within rta.TimeRange, period int64) iter.Seq2[rta.Column, error] {
	return m.columns(channels, func(r rta.Reader, own []uint32) iter.Seq2[rta.Column, error] {
		if summarizer, ok := r.(rta.Summarizer); ok {
			return summarizer.Extremes(ctx, own, within, period)
		}
		return r.Samples(ctx, own, within)
	})
}

func (m *merged) columns(channels []uint32, read func(rta.Reader, []uint32) iter.Seq2[rta.Column, error]) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		for _, member := range m.members {
			own := member.inner(channels)
			if len(own) == 0 {
				continue
			}
			for column, err := range read(member.reader, own) {
				column.Channel += member.base
				if !yield(column, err) || err != nil {
					return
				}
			}
		}
	}
}

func (m *merged) Latest(ctx context.Context, channels []uint32, at int64, count int) ([]rta.Column, error) {
	var all []rta.Column
	for _, member := range m.members {
		if own := member.inner(channels); len(own) > 0 {
			columns, err := member.reader.Latest(ctx, own, at, count)
			if err != nil {
				return nil, err
			}
			all = append(all, member.outerColumns(columns)...)
		}
	}
	return all, nil
}

func (m *merged) Close() error {
	var errs []error
	for _, member := range m.members {
		errs = append(errs, member.reader.Close())
	}
	return errors.Join(errs...)
}
