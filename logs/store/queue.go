package store

import "sync"

const (
	// liveQueueBytes lets a full-rate source run on while the writer flushes.
	liveQueueBytes = 64 << 20
	// stagedQueueBytes is just enough to keep an importer and its writer both busy.
	stagedQueueBytes = 8 << 20
	// groupBytes is enough to dwarf the cost of a sync. Joining more would only copy it.
	groupBytes = 4 << 20
	// stagedGroupBytes is less, as a staged commit has no sync.
	stagedGroupBytes = 256 << 10
)

// writeQueue gathers the writes that arrive during one commit for the next.
type writeQueue struct {
	mu      sync.Mutex
	changed sync.Cond
	writes  []*write
	bytes   int
	limit   int
	// most is the size up to which writes are joined.
	most   int
	closed bool
	woken  bool
}

func newWriteQueue(staged bool) *writeQueue {
	q := &writeQueue{limit: liveQueueBytes, most: groupBytes}
	if staged {
		q.limit, q.most = stagedQueueBytes, stagedGroupBytes
	}
	q.changed.L = &q.mu
	return q
}

func (q *writeQueue) add(w *write) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.bytes >= q.limit && !q.closed {
		q.changed.Wait()
	}
	if q.closed {
		return ErrClosed
	}
	q.writes, q.bytes = append(q.writes, w), q.bytes+w.bytes
	q.changed.Broadcast()
	return nil
}

// take waits for writes or a wake, and reports false once the queue is closed and empty.
func (q *writeQueue) take() (group []*write, open bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.writes) == 0 && !q.closed && !q.woken {
		q.changed.Wait()
	}
	q.woken = false
	for size := 0; len(q.writes) > 0 && (size == 0 || size+q.writes[0].bytes <= q.most); {
		w := q.writes[0]
		q.writes[0], q.writes = nil, q.writes[1:]
		group, size, q.bytes = append(group, w), size+w.bytes, q.bytes-w.bytes
	}
	q.changed.Broadcast()
	return group, group != nil || !q.closed
}

func (q *writeQueue) wake() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.woken = true
	q.changed.Broadcast()
}

func (q *writeQueue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.changed.Broadcast()
}
