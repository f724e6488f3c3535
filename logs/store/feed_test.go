package store_test

import (
	"context"
	"io"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func follow(t *testing.T, r rta.Reader) rta.Feed {
	t.Helper()
	feed, err := r.(rta.Follower).Follow(ctx)
	check(t, err)
	t.Cleanup(func() { check(t, feed.Close()) })
	return feed
}

func next(t *testing.T, feed rta.Feed) rta.Batch {
	t.Helper()
	patient, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	batch, err := feed.Next(patient)
	check(t, err)
	return batch
}

func TestAFeedBringsChannelsBeforeTheirSamplesAndEndsWithTheSession(t *testing.T) {
	s := newStore(t)
	w := appendTo(t, s, "run")
	check(t, w.Write(store.Change{}))
	r := read(t, s, "run")
	feed, event := follow(t, r), store.Change{Events: []rta.Event{{Time: 1, Text: "go"}}}
	check(t, recorderOf(t, w).Write([]store.Series{numbers("a", []int64{1}, 1)}, event))
	if batch := next(t, feed); batch.Session == nil || len(batch.Session.ConfigBindings) != 1 || len(batch.Columns) != 1 || len(batch.Events) != 1 {
		t.Fatalf("the first batch is %+v", batch)
	}
	check(t, recorderOf(t, w).Write([]store.Series{numbers("a", []int64{2}, 1)}, event))
	if batch := next(t, feed); batch.Session != nil || len(batch.Columns) != 1 || len(batch.Events) != 0 {
		t.Fatalf("the second batch is %+v, want samples only", batch)
	}
	check(t, w.Write(setState(rta.Closed)))
	if batch := next(t, feed); batch.Session.State != rta.Closed {
		t.Fatalf("the last batch is %+v", batch)
	}
	for _, f := range []rta.Feed{feed, follow(t, r)} {
		_, err := f.Next(ctx)
		wantError(t, "after the end", err, io.EOF)
	}
}

func TestFollowThenReadMissesNothing(t *testing.T) {
	const writes, size = 100, 1000
	for _, sameStore := range []bool{true, false} {
		dir := t.TempDir()
		s := openStore(t, dir, store.Options{})
		w := appendTo(t, s, "run")
		check(t, w.Write(columns(ramp(0, 0, size))))
		if !sameStore {
			s = openStore(t, dir, store.Options{})
		}
		var writing sync.WaitGroup
		writing.Go(func() {
			for i := 1; i <= writes; i++ {
				change := columns(ramp(0, i*size, size))
				if i == writes {
					change = setState(rta.Closed)
				}
				if err := w.Write(change); err != nil {
					t.Error(err)
				}
			}
		})
		r := read(t, s, "run")
		feed, seen := follow(t, r), model{0: {}}
		for batch := (rta.Batch{Missed: true}); ; batch = next(t, feed) {
			for _, c := range batch.Columns {
				seen.add(c)
			}
			if batch.Missed {
				for _, s := range allOf(t, r, 0) {
					seen[0][s.time] = s.value
				}
			}
			if batch.Session != nil && batch.Session.State.Finished() {
				break
			}
		}
		writing.Wait()
		if got := seen.sorted()[0]; !slices.Equal(got, samplesIn(ramp(0, 0, writes*size))) {
			t.Errorf("in the writer's store %v: saw %d of %d samples", sameStore, len(got), writes*size)
		}
	}
}

func TestWhatAFeedHasBroughtCanBeReadAndNoJoinerSeesAGap(t *testing.T) {
	const writes = 300
	s := newStore(t)
	w := appendTo(t, s, "run")
	check(t, w.Write(columns(ramp(0, 0, 1))))
	r := read(t, s, "run")
	first := follow(t, r)
	for i := 1; i < writes; i++ {
		pending := w.Submit(columns(ramp(0, i, 1)))
		if got := next(t, first); len(got.Columns) != 1 || !slices.Equal(samplesIn(got.Columns[0]), samplesIn(ramp(0, i, 1))) {
			t.Fatalf("write %d came as %+v", i, got)
		}
		// A joiner is too late for that batch, which may not be committed yet.
		if got := allOf(t, r, 0); len(got) != i+1 {
			t.Fatalf("after write %d was relayed, a read gave %d samples", i, len(got))
		}
		check(t, pending.Wait())
	}
}

func TestAStalledFeedIsToldWhatItMissedAndKeepsTheSession(t *testing.T) {
	s := newStore(t)
	w := appendTo(t, s, "run")
	check(t, w.Write(store.Change{}))
	feed := follow(t, read(t, s, "run"))
	check(t, w.Write(store.Change{Laps: []rta.Lap{{Number: 1}}}))
	const size = 1 << 17
	for range 20 {
		check(t, w.Write(columns(ramp(0, 0, size))))
	}
	if batch := next(t, feed); !batch.Missed || batch.Session == nil || len(batch.Session.Laps) != 1 {
		t.Errorf("after 40 MiB unread, Missed is %v and the session %v", batch.Missed, batch.Session)
	}
}
