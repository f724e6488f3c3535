package session

import (
	"fmt"
	"sync"
)

// queuedMessages is how many messages of the largest size may wait at once.
const queuedMessages = 4

// queue runs tasks in order, on a goroutine that lasts only while there are any.
type queue struct {
	mu sync.Mutex
	// tasks starts with the one that is running.
	tasks   []task
	bytes   int64
	running sync.WaitGroup
}

type task struct {
	run   func()
	bytes int64
}

// add reports false if the task would take the queue past either bound.
func (q *queue) add(t task, maxWaiting int, maxBytes int64) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.tasks) > maxWaiting || q.bytes+t.bytes > maxBytes {
		return false
	}
	q.tasks, q.bytes = append(q.tasks, t), q.bytes+t.bytes
	if len(q.tasks) == 1 {
		q.running.Go(func() {
			for more := true; more; t, more = q.next() {
				t.run()
			}
		})
	}
	return true
}

func (q *queue) next() (task, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.bytes -= q.tasks[0].bytes
	q.tasks[0] = task{}
	if q.tasks = q.tasks[1:]; len(q.tasks) == 0 {
		return task{}, false
	}
	return q.tasks[0], true
}

func (q *queue) wait() { q.running.Wait() }

// enqueue has work done in its turn, or refuses it at once and reports false. Either
// way a request with an id gets its done.
func (s *session) enqueue(bytes int, id string, work func()) bool {
	done := func() {
		if id != "" {
			s.sendDone(id)
		}
	}
	s.Metrics.queued.Inc()
	added := s.queue.add(task{bytes: int64(bytes), run: func() {
		defer s.Metrics.queued.Dec()
		if s.ctx.Err() == nil {
			s.guard(work)
			done()
		}
	}}, s.Limits.QueuedRequests, queuedMessages*s.Limits.RequestBytes)
	if !added {
		s.Metrics.queued.Dec()
		s.refuse(fmt.Errorf("too many requests are waiting: the limit is %d, of %d bytes in all (limits.queued_requests)",
			s.Limits.QueuedRequests, queuedMessages*s.Limits.RequestBytes))
		done()
	}
	return added
}
