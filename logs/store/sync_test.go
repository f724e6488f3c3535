package store

import (
	"errors"
	"os"
	"testing"

	"github.com/xvizd/xvizd/rta"
)

func TestFollowersDoNotWaitForTheSyncAndAcknowledgementsDo(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	s, err := Open(t.TempDir(), Options{})
	must(err)
	defer s.Close()
	w, err := s.Append("rig")
	must(err)
	event := func(at int64) Change { return Change{Events: []rta.Event{{Time: at}}} }
	must(w.Write(event(1)))
	r, err := s.Open(t.Context(), "rig")
	must(err)
	feed, err := r.(rta.Follower).Follow(t.Context())
	must(err)
	defer feed.Close()

	// This syncer stands for a disk that takes as long as the test likes, and then fails.
	must(w.file.syncer.close())
	slow := &syncer{log: w.file.syncer.log, commits: make(chan []outcome, unsyncedCommits), stopped: make(chan struct{})}
	w.file.syncer = slow
	var pending *Pending
	for at := int64(2); at < 5; at++ {
		pending = w.Submit(event(at))
		if batch, err := feed.Next(t.Context()); err != nil || batch.Events[0].Time != at {
			t.Fatalf("the feed gave %+v and %v", batch, err)
		}
	}
	select {
	case <-pending.done:
		t.Fatal("a write was acknowledged before the sync")
	default:
	}
	go slow.run("rig")
	if err := pending.Wait(); !errors.Is(err, os.ErrClosed) {
		t.Fatalf("after a failed sync a write gives %v", err)
	}

	slow.log, err = os.OpenFile(w.file.recording.path+"-wal", os.O_WRONLY, 0)
	must(err)
	must(w.Write(event(5)))
}
