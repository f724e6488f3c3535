package socket

import (
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// gatherBytes is the most that is held back for one write. Beyond it a
	// system call costs less than the copy that would save it.
	gatherBytes = 64 << 10
	// gatherTime is the longest that bytes are held back for company.
	gatherTime = time.Millisecond
	// sliceBytes is the most in one write, so that a slow peer's progress through
	// a large message shows.
	sliceBytes = 512 << 10
)

// An idle connection holds no buffer.
var gatherBuffers = sync.Pool{New: func() any { return new([gatherBytes]byte) }}

// gatherer is a connection that joins small writes into one.
type gatherer struct {
	net.Conn
	// read and written count bytes; count hears of each write.
	read, written atomic.Int64
	count         func(bytes int)
	// writingSince is when the write in hand began, in Unix nanoseconds, or 0.
	writingSince atomic.Int64

	mu      sync.Mutex
	buffer  *[gatherBytes]byte
	held    int
	timer   *time.Timer
	waiting bool
	err     error
}

func (g *gatherer) Read(p []byte) (int, error) {
	n, err := g.Conn.Read(p)
	g.read.Add(int64(n))
	return n, err
}

// SetWriteDeadline does nothing: the watchdog goes by progress, not by the time
// that a message takes.
func (g *gatherer) SetWriteDeadline(time.Time) error { return nil }

func (g *gatherer) Write(p []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.err == nil && g.held+len(p) <= gatherBytes {
		if g.buffer == nil {
			g.buffer = gatherBuffers.Get().(*[gatherBytes]byte)
		}
		g.held += copy(g.buffer[g.held:], p)
		return len(p), nil
	}
	for rest := p; len(rest) > 0 && g.err == nil; {
		n := min(len(rest), sliceBytes)
		g.writeHeldAnd(rest[:n])
		rest = rest[n:]
	}
	if g.err != nil {
		return 0, g.err
	}
	return len(p), nil
}

func (g *gatherer) writeHeldAnd(p []byte) {
	size := g.held + len(p)
	g.writingSince.Store(time.Now().UnixNano())
	defer g.writingSince.Store(0)
	switch {
	case g.held == 0:
		_, g.err = g.Conn.Write(p)
	case len(p) == 0:
		_, g.err = g.Conn.Write(g.buffer[:g.held])
	default:
		_, g.err = (&net.Buffers{g.buffer[:g.held], p}).WriteTo(g.Conn)
	}
	if g.buffer != nil {
		gatherBuffers.Put(g.buffer)
		g.buffer, g.held = nil, 0
	}
	if g.err != nil {
		g.Close() // This tells the reader.
		return
	}
	g.written.Add(int64(size))
	g.count(size)
}

func (g *gatherer) flush() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.waiting {
		g.timer.Stop()
		g.waiting = false
	}
	if g.held > 0 && g.err == nil {
		g.writeHeldAnd(nil)
	}
	return g.err
}

func (g *gatherer) flushSoon() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.held == 0 || g.waiting {
		return
	}
	g.waiting = true
	if g.timer == nil {
		g.timer = time.AfterFunc(gatherTime, func() { _ = g.flush() }) // The next write reports a failure.
	} else {
		g.timer.Reset(gatherTime)
	}
}
