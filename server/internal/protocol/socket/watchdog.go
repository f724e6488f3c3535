package socket

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
)

const (
	pingsPerIdleTime = 4
	// progressBytes is how much a peer must take between pings to count as
	// reading. Less proves nothing, as the kernel takes a trickle for a dead peer too.
	progressBytes = 32 << 10
)

// watchdog pings a peer, and closes the connection when it has neither sent nor
// taken anything for the idle time. A slow peer's pongs come late, so reading counts too.
type watchdog struct {
	conn             *Conn
	pinging, dropped atomic.Bool

	mu            sync.Mutex
	timer         *time.Timer
	stopped       bool
	read, written int64
	silent        int
}

func (w *watchdog) start(c *Conn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.conn = c
	w.timer = time.AfterFunc(w.period(), w.tick)
}

func (w *watchdog) period() time.Duration { return w.conn.settings.IdleTime / pingsPerIdleTime }

func (w *watchdog) tick() {
	if !w.peerLives() {
		w.dropped.Store(true)
		w.conn.raw.Close()
	} else if !w.pinging.Swap(true) {
		w.conn.control(websocket.PingMessage, nil)
		w.pinging.Store(false)
	}
}

func (w *watchdog) peerLives() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	read, written := w.conn.raw.read.Load(), w.conn.raw.written.Load()
	w.silent++
	if read > w.read || written >= w.written+progressBytes {
		w.silent = 0
	}
	w.read, w.written = read, written
	if w.stopped || w.silent > pingsPerIdleTime {
		return false
	}
	w.timer.Reset(w.period())
	return true
}

func (w *watchdog) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.timer.Stop()
}
