package store

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
)

// unsyncedCommits bounds how far a writer runs ahead of the disk.
const unsyncedCommits = 256

// syncer syncs a live recording's write-ahead log beside the writer, so that
// only acknowledgements wait for the disk, and followers and later commits do not.
type syncer struct {
	log     *os.File
	commits chan []outcome
	stopped chan struct{}
	// failure stands until the writer clears it: what follows a lost page of the log is lost with it.
	failure atomic.Pointer[error]
}

// outcome is what a write is told once its commit is on disk.
type outcome struct {
	pending *Pending
	err     error
}

// startSyncer needs the database to be open for writing, so that its log exists.
func startSyncer(identity, path string) (*syncer, error) {
	log, err := os.OpenFile(path+"-wal", os.O_WRONLY, 0)
	if err != nil {
		return nil, classify(err)
	}
	s := &syncer{log: log, commits: make(chan []outcome, unsyncedCommits), stopped: make(chan struct{})}
	go s.run(identity)
	return s, nil
}

func (s *syncer) run(identity string) {
	defer close(s.stopped)
	for outcomes := range s.commits {
		for range len(s.commits) {
			outcomes = append(outcomes, <-s.commits...)
		}
		if err := s.log.Sync(); err != nil {
			s.failure.Store(new(fmt.Errorf("syncing it to disk: %w", classify(err))))
		}
		failure := s.failure.Load()
		for _, o := range outcomes {
			if o.err == nil && failure != nil {
				o.err = *failure
			}
			o.pending.finish(named(identity, o.err))
		}
	}
}

// acknowledge finishes a group of writes after the next sync.
func (s *syncer) acknowledge(group []*write) {
	outcomes := make([]outcome, len(group))
	for i, w := range group {
		outcomes[i] = outcome{w.pending, w.err}
	}
	s.commits <- outcomes
}

// recover clears a failure once a checkpoint has put all of the log into the file, and synced that.
func (s *syncer) recover(db *database) error {
	failure := s.failure.Load()
	if failure == nil {
		return nil
	}
	var busy, pages, copied int
	if err := db.query(`PRAGMA wal_checkpoint(TRUNCATE)`, nil, []any{&busy, &pages, &copied}, nil); err != nil || busy != 0 {
		return errors.Join(*failure, err)
	}
	s.failure.CompareAndSwap(failure, nil)
	return nil
}

// close returns when every write has been finished.
func (s *syncer) close() error {
	close(s.commits)
	<-s.stopped
	return s.log.Close()
}
