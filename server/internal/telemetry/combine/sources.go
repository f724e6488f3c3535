// Package combine makes one source of many, and one reader of several sessions:
// a parent with its children, or the parts of a run that several recorders hold.
package combine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// sourceTimeout is how long a silent source may keep the others' answers waiting.
const sourceTimeout = 3 * time.Second

var errSilent = fmt.Errorf("a source of sessions gave no answer within %v", sourceTimeout)

// Sources returns many sources as one. The first to have an identity serves it.
// A source that fails or hangs does not hide the others.
func Sources(all ...rta.Source) rta.Source { return sources(all) }

type sources []rta.Source

func (s sources) Sessions(ctx context.Context) ([]rta.Session, error) {
	lists, err := listAll(ctx, s)
	count := 0
	for _, list := range lists {
		count += len(list)
	}
	sessions, seen := slices.Grow([]rta.Session(nil), count), make(map[string]bool, count)
	for _, list := range lists {
		for i := range list {
			if session := &list[i]; !seen[session.Identity] {
				seen[session.Identity] = true
				sessions = append(sessions, *session)
			}
		}
	}
	return sessions, err
}

// answer is what the source at an index returned.
type answer[T any] struct {
	index int
	value T
	err   error
}

type progressKey struct{}

// noteProgress tells the listings that wait for a source that it is slow but not silent.
func noteProgress(ctx context.Context) {
	if note, ok := ctx.Value(progressKey{}).(func()); ok {
		note()
	}
}

// listAll asks every source at once. After sourceTimeout of silence it returns the
// lists it has, unless it has no session at all to show.
func listAll(ctx context.Context, all []rta.Source) ([][]rta.Session, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	timer := time.NewTimer(sourceTimeout)
	defer timer.Stop()
	outer := ctx
	ctx = context.WithValue(ctx, progressKey{}, func() {
		timer.Reset(sourceTimeout)
		noteProgress(outer)
	})
	answers := make(chan answer[[]rta.Session], len(all))
	for i, source := range all {
		go func() {
			list, err := source.Sessions(ctx)
			answers <- answer[[]rta.Session]{i, list, err}
		}()
	}
	lists, errs := make([][]rta.Session, len(all)), make([]error, len(all))
	var overdue <-chan time.Time
	for range all {
		select {
		case a := <-answers:
			lists[a.index], errs[a.index] = a.value, a.err
			if len(a.value) > 0 {
				overdue = timer.C
			}
		case <-overdue:
			return lists, errors.Join(append(errs, errSilent)...)
		case <-ctx.Done():
			return lists, ctx.Err()
		}
	}
	return lists, errors.Join(errs...)
}

// Open asks the sources in turn, going on to the next when one is slow.
func (s sources) Open(ctx context.Context, identity string) (rta.Reader, error) {
	ctx, cancel := context.WithCancel(ctx)
	answers := make(chan answer[rta.Reader], len(s))
	asked, pending := 0, 0
	defer func() {
		cancel()
		closeLate(answers, pending)
	}()
	var errs []error
	for asked < len(s) || pending > 0 {
		var overdue <-chan time.Time
		if asked < len(s) {
			go openInto(ctx, answers, asked, s[asked], identity)
			asked, pending, overdue = asked+1, pending+1, time.After(sourceTimeout)
		}
		select {
		case a := <-answers:
			pending--
			if a.err == nil {
				return a.value, nil
			}
			errs = append(errs, a.err)
		case <-overdue:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return nil, whyNotOpened(identity, errs)
}

func openInto(ctx context.Context, answers chan<- answer[rta.Reader], index int, source rta.Source, identity string) {
	reader, err := source.Open(ctx, identity)
	answers <- answer[rta.Reader]{index, reader, err}
}

// closeLate closes the readers that are yet to arrive.
func closeLate(answers <-chan answer[rta.Reader], pending int) {
	if pending == 0 {
		return
	}
	go func() {
		for range pending {
			if a := <-answers; a.err == nil {
				_ = a.value.Close()
			}
		}
	}()
}

// whyNotOpened reports a session as unknown only if every source said so.
func whyNotOpened(identity string, errs []error) error {
	var faults []error
	for _, err := range errs {
		if !errors.Is(err, rta.ErrNotFound) {
			faults = append(faults, err)
		}
	}
	if len(faults) > 0 {
		return errors.Join(faults...)
	}
	return fmt.Errorf("session %q: %w", identity, rta.ErrNotFound)
}
