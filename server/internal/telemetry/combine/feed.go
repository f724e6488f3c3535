package combine

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/rta"
)

// followable is a merged reader of which at least one member can be followed.
type followable struct{ *merged }

func (f followable) Follow(ctx context.Context) (rta.Feed, error) {
	feed := &mergedFeed{whole: f.merged, feeds: make([]rta.Feed, len(f.members)), batches: make(chan answer[rta.Batch])}
	feed.ctx, feed.cancel = context.WithCancel(context.WithoutCancel(ctx))
	if err := feed.start(ctx); err != nil {
		return nil, errors.Join(err, feed.Close())
	}
	return feed, nil
}

// mergedFeed passes on its members' batches one at a time, so that a slow
// consumer shows up as Missed in theirs.
type mergedFeed struct {
	whole   *merged
	feeds   []rta.Feed // nil for a member that cannot be followed
	batches chan answer[rta.Batch]
	ctx     context.Context
	cancel  context.CancelFunc
	pumps   sync.WaitGroup

	// Only Next uses these.
	sessions []rta.Session
	running  int
	// final is the finished session, held back until every member has ended.
	final *rta.Session
}

func (f *mergedFeed) start(ctx context.Context) (err error) {
	for i, member := range f.whole.members {
		if follower, ok := member.reader.(rta.Follower); ok {
			feed, err := follower.Follow(ctx)
			if err != nil {
				return err
			}
			f.feeds[i] = feed
			f.running++
			f.pumps.Go(func() { f.pump(i) })
		}
	}
	if f.sessions, err = f.whole.sessions(ctx); err != nil {
		return err
	}
	if f.whole.search != nil && f.whole.describe(f.sessions).State.Finished() {
		f.running = 0
	}
	return nil
}

// endIfComplete ends the feed if no part that has yet to be found carries the session on.
func (f *mergedFeed) endIfComplete(ctx context.Context) (batch rta.Batch, ended bool, err error) {
	f.whole.search(ctx)
	sessions, err := f.whole.sessions(ctx)
	if err != nil {
		return rta.Batch{}, false, err
	}
	f.final = nil
	session, err := f.whole.unite(sessions)
	if err != nil || !session.State.Finished() {
		return rta.Batch{}, false, err
	}
	f.running = 0
	// The other parts' feeds may not have been read to their ends.
	several := len(slices.DeleteFunc(sessions, func(s rta.Session) bool { return !present(s) })) > 1
	return rta.Batch{Session: &session, Missed: several}, true, nil
}

func (f *mergedFeed) pump(index int) {
	for {
		batch, err := f.feeds[index].Next(f.ctx)
		select {
		case f.batches <- answer[rta.Batch]{index, batch, err}:
		case <-f.ctx.Done():
			return
		}
		if err != nil {
			return
		}
	}
}

func (f *mergedFeed) Subscribe(ctx context.Context, channels []uint32) error {
	var errs []error
	for i, feed := range f.feeds {
		if own := f.whole.members[i].inner(channels); feed != nil && len(own) > 0 {
			errs = append(errs, feed.Subscribe(ctx, own))
		}
	}
	return errors.Join(errs...)
}

func (f *mergedFeed) Next(ctx context.Context) (rta.Batch, error) {
	if f.final != nil && f.whole.search != nil {
		if batch, ended, err := f.endIfComplete(ctx); ended || err != nil {
			return batch, err
		}
	}
	for f.running > 0 {
		select {
		case a := <-f.batches:
			if a.err == nil {
				return f.translate(a.index, a.value)
			}
			f.running--
			if !errors.Is(a.err, io.EOF) {
				return rta.Batch{}, a.err
			}
		case <-ctx.Done():
			return rta.Batch{}, ctx.Err()
		case <-f.ctx.Done():
			return rta.Batch{}, net.ErrClosed
		}
	}
	if final := f.final; final != nil {
		f.final = nil
		return rta.Batch{Session: final}, nil
	}
	return rta.Batch{}, io.EOF
}

func (f *mergedFeed) translate(index int, in rta.Batch) (rta.Batch, error) {
	member := f.whole.members[index]
	out := rta.Batch{Columns: member.outerColumns(in.Columns), Missed: in.Missed}
	for _, event := range in.Events {
		out.Events = append(out.Events, member.outerEvent(event))
	}
	f.noteReach(index, in.Columns)
	if in.Session == nil {
		return out, nil
	}
	f.sessions[index] = *in.Session
	session, err := f.whole.unite(f.sessions)
	out.Session, f.final = &session, nil
	if session.State.Finished() {
		final := session
		f.final, session.State = &final, rta.Open
	}
	return out, err
}

// noteReach keeps a member's time range current, as batches have no session for that alone.
func (f *mergedFeed) noteReach(index int, columns []rta.Column) {
	reach := rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64}
	for _, column := range columns {
		if n := column.Len(); n > 0 {
			reach = reach.Union(rta.TimeRange{Start: column.Times[0], End: column.Times[n-1]})
		}
	}
	if session := &f.sessions[index]; !reach.Empty() {
		if session.TimeRange != nil {
			reach = reach.Union(*session.TimeRange)
		}
		if session.SetTimeRange(reach); len(session.Spans) > 0 {
			session.Spans = slices.Clone(session.Spans)
			session.Spans[0].Start, session.Spans[len(session.Spans)-1].End = reach.Start, reach.End
		}
	}
}

func (f *mergedFeed) Close() error {
	f.cancel()
	f.pumps.Wait()
	var errs []error
	for _, feed := range f.feeds {
		if feed != nil {
			errs = append(errs, feed.Close())
		}
	}
	return errors.Join(errs...)
}
