// Package batchqueue is the bounded queue behind an [rta.Feed].
package batchqueue

import (
	"sync"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
)

// Queue holds batches for one consumer, and never blocks a producer. It is safe for concurrent use.
type Queue struct {
	limit int64
	wake  chan struct{}

	mu      sync.Mutex
	batches []sizedBatch
	bytes   int64
	// ended is what Pop returns once the queue is empty.
	ended error
}

type sizedBatch struct {
	rta.Batch
	bytes int64
}

// New returns a queue whose consumer may fall behind by limit bytes.
func New(limit int64) *Queue { return &Queue{limit: limit, wake: make(chan struct{}, 1)} }

// Push adds a batch, unless the queue has ended. A full queue is emptied first:
// the batch is then marked as Missed, and carries the newest session that was dropped.
func (q *Queue) Push(batch rta.Batch, bytes int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.ended != nil {
		return
	}
	if len(q.batches) > 0 && q.bytes+bytes > q.limit {
		for i := len(q.batches) - 1; i >= 0 && batch.Session == nil; i-- {
			batch.Session = q.batches[i].Session
		}
		q.batches, q.bytes, batch.Missed = nil, 0, true
	}
	q.batches, q.bytes = append(q.batches, sizedBatch{batch, bytes}), q.bytes+bytes
	wait.Signal(q.wake)
}

// End makes Pop return cause after the batches that are queued. The first cause stands.
func (q *Queue) End(cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.ended == nil {
		q.ended = cause
	}
	wait.Signal(q.wake)
}

// Pop returns the oldest batch, if there is one.
func (q *Queue) Pop() (batch rta.Batch, ok bool, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.batches) == 0 {
		return rta.Batch{}, false, q.ended
	}
	first := q.batches[0]
	q.batches[0] = sizedBatch{}
	q.batches, q.bytes = q.batches[1:], q.bytes-first.bytes
	return first.Batch, true, nil
}

// Changed receives when Pop may have something new to return.
func (q *Queue) Changed() <-chan struct{} { return q.wake }
