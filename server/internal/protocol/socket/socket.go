// Package socket is a viewer's WebSocket: one writer at a time, which blocks
// while the peer is behind, and a watchdog that drops a peer that is gone.
package socket

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// closeTime is how long a peer has to take the close frame and answer it.
	closeTime = 2 * time.Second
	// maxReason is what fits in a close frame.
	maxReason = 123
)

// ErrTooLarge is the error for a message over Settings.MessageBytes.
var ErrTooLarge = errors.New("message too large")

// ErrSilent is the error once a peer has been dropped for Settings.IdleTime.
var ErrSilent = errors.New("the peer is silent")

// ErrEvicted is the error once a peer has been dropped by [Conn.Evict].
var ErrEvicted = errors.New("the peer held up others")

// Settings says how to run a connection.
type Settings struct {
	// MessageBytes bounds a received message, after any decompression.
	MessageBytes int64
	// IdleTime is how long a peer may neither read nor answer a ping.
	IdleTime time.Duration
	// Compress offers permessage-deflate.
	Compress bool
	// CountSent hears of the bytes that go out.
	CountSent func(bytes int)
}

// Conn is a connection. One goroutine may read while any number write.
type Conn struct {
	ws               *websocket.Conn
	raw              *gatherer
	settings         Settings
	watchdog         watchdog
	writing          sync.Mutex
	closing, evicted atomic.Bool
}

var writeBuffers sync.Pool

// Accept answers a handshake whose origin the caller has checked. If it fails, it
// has sent the refusal.
func Accept(w http.ResponseWriter, r *http.Request, settings Settings) (*Conn, error) {
	upgrader := websocket.Upgrader{
		WriteBufferPool:   &writeBuffers,
		EnableCompression: settings.Compress,
		CheckOrigin:       func(*http.Request) bool { return true },
	}
	raw := &gatherer{count: settings.CountSent}
	ws, err := upgrader.Upgrade(hijacker{w, raw}, r, nil)
	if err != nil {
		return nil, err
	}
	if err := raw.flush(); err != nil {
		return nil, err
	}
	c := &Conn{ws: ws, raw: raw, settings: settings}
	ws.SetCloseHandler(func(int, string) error { return nil }) // Shut answers, once the work has been stopped.
	ws.SetPingHandler(func(text string) error {
		c.control(websocket.PongMessage, []byte(text))
		return nil
	})
	c.watchdog.start(c)
	return c, nil
}

// hijacker puts a gatherer under the WebSocket library.
type hijacker struct {
	http.ResponseWriter
	raw *gatherer
}

func (h hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffers, err := http.NewResponseController(h.ResponseWriter).Hijack()
	h.raw.Conn = conn
	return h.raw, buffers, err
}

// Read returns the next message. After ErrTooLarge it may be called again.
func (c *Conn) Read() ([]byte, error) {
	_, reader, err := c.ws.NextReader()
	var data []byte
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(reader, c.settings.MessageBytes+1))
	}
	switch {
	case c.watchdog.dropped.Load():
		return nil, ErrSilent
	case c.evicted.Load():
		return nil, ErrEvicted
	case int64(len(data)) > c.settings.MessageBytes:
		return nil, ErrTooLarge
	}
	return data, err
}

// Send writes a message, and all before it, at once.
func (c *Conn) Send(m Message) error {
	if err := c.write(m); err != nil {
		return err
	}
	return c.raw.flush()
}

// Gather writes a message, but may hold it back a moment to go out with the next.
// The message's bytes are free when it returns.
func (c *Conn) Gather(m Message) error {
	err := c.write(m)
	c.raw.flushSoon()
	return err
}

func (c *Conn) write(m Message) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	if m.file != nil {
		return c.writeFile(m)
	}
	return m.Write(c.ws)
}

// control leaves it to the reader to learn of a broken connection.
func (c *Conn) control(kind int, data []byte) {
	_ = c.ws.WriteControl(kind, data, time.Now().Add(closeTime))
	_ = c.raw.flush()
}

// Shut starts the closing handshake; only the first call counts. Writes fail from
// then on, and Read does once the peer has answered or had its time.
func (c *Conn) Shut(code int, reason string) {
	if c.closing.Swap(true) {
		return
	}
	_ = c.raw.SetDeadline(time.Now().Add(closeTime))
	c.control(websocket.CloseMessage, websocket.FormatCloseMessage(code, reason[:min(len(reason), maxReason)]))
}

// Stalled returns how long the write in hand has waited for the peer.
func (c *Conn) Stalled() time.Duration {
	if since := c.raw.writingSince.Load(); since != 0 {
		return time.Since(time.Unix(0, since))
	}
	return 0
}

// Evict drops a stalled peer, which would not take a close message either.
func (c *Conn) Evict() {
	c.evicted.Store(true)
	c.raw.Close()
}

// Close frees the connection at once.
func (c *Conn) Close() {
	c.watchdog.stop()
	c.raw.Close()
}
