package ingest

import (
	"slices"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/internal/wait"
)

// unreadAnswers is how many answers may wait before successes are merged, and
// half of how many may wait at all.
const unreadAnswers = 4 * aheadMessages

// answerQueue keeps a sender that never reads from holding up its own data.
type answerQueue struct {
	wake chan struct{}

	mu       sync.Mutex
	waiting  []answer
	farewell []byte
}

func newAnswerQueue() *answerQueue { return &answerQueue{wake: make(chan struct{}, 1)} }

// add reports whether there was room. A refusal is never merged away.
func (q *answerQueue) add(a answer) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	n := len(q.waiting)
	if n >= unreadAnswers && a.Error == "" && q.waiting[n-1].Error == "" {
		last := &q.waiting[n-1]
		last.Ack, last.Lines, last.Messages = a.Ack, last.Lines+a.Lines, last.Messages+a.Messages
		if len(last.Warnings) < unreadAnswers {
			last.Warnings = slices.Compact(append(last.Warnings, a.Warnings...))
		}
		return true
	}
	if n >= 2*unreadAnswers {
		return false
	}
	q.waiting = append(q.waiting, a)
	wait.Signal(q.wake)
	return true
}

// close makes send end with a close message, after the answers that wait.
func (q *answerQueue) close(code int, reason string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.farewell = websocket.FormatCloseMessage(code, reason)
	wait.Signal(q.wake)
}

// send writes answers and pings until the queue is closed. It passes over
// failures: the reader finds out whether the connection is gone.
func (q *answerQueue) send(conn *websocket.Conn, pingEvery time.Duration) {
	pings := time.NewTicker(pingEvery)
	defer pings.Stop()
	for {
		select {
		case <-pings.C:
			_ = conn.WriteMessage(websocket.PingMessage, nil)
		case <-q.wake:
		}
		q.mu.Lock()
		answers, farewell := q.waiting, q.farewell
		q.waiting = nil
		q.mu.Unlock()
		for _, a := range answers {
			_ = conn.WriteJSON(a)
		}
		if farewell != nil {
			_ = conn.WriteMessage(websocket.CloseMessage, farewell)
			return
		}
	}
}
