package kafka

import (
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// leftParts are the live recordings that this recorder has stopped adding to.
// Each waits for its partition to come back, and in the end becomes truncated.
type leftParts struct {
	*shared
	mu    sync.Mutex
	since map[string]time.Time
}

// findInterrupted takes in the recordings that the last run left live.
func (l *leftParts) findInterrupted() {
	all, err := l.recordings.store.List()
	if err != nil {
		l.log.Warn("not every recording can be read", "error", err)
	}
	for _, info := range all {
		if info.Notes[noteKey] != "" && info.Session.State.Live() {
			l.add(info.Session.Identity)
		}
	}
}

// add marks a part as waiting. Were it finished, a viewer of the whole session
// could see an end before the next recorder's first write.
func (l *leftParts) add(identity string) {
	l.recordings.edit(identity, func(s *rta.Session) {
		if s.State.Live() {
			s.State, s.Details[detailHandedOver] = rta.Waiting, true
		}
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.since[identity] = time.Now()
}

// expire ends the parts that were left before a time and have not been taken up again.
func (l *leftParts) expire(before time.Time) {
	var due []string
	l.mu.Lock()
	for identity, since := range l.since {
		if since.Before(before) {
			due = append(due, identity)
			delete(l.since, identity)
		}
	}
	l.mu.Unlock()
	stillLeft := func(s *rta.Session) bool { return s.State.Live() && s.Details[detailHandedOver] == true }
	for _, identity := range due {
		if info, err := l.recordings.store.Stat(identity); err != nil || !stillLeft(&info.Session) {
			continue
		}
		l.recordings.edit(identity, func(s *rta.Session) {
			if stillLeft(s) {
				s.State = rta.Truncated
			}
		})
	}
}
