package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/rta/wire"
)

const (
	// closeTime bounds the wait for the service's half of the close handshake.
	closeTime = time.Second
	// channelsPerRequest keeps a subscription well under 64 KiB.
	channelsPerRequest = 10_000
)

// connection is one WebSocket to a session's stream.
type connection struct {
	conn     *websocket.Conn
	greeting message
	messages chan message
	closing  chan struct{}
	running  sync.WaitGroup
}

// message is a burst, or why there is none. Only a bad record has more after it.
type message struct {
	content []byte
	err     error
}

func (m message) long() bool { return len(m.content) > 4<<10 }

// dial connects, and waits for the first message.
func (r remote) dial(ctx context.Context) (*connection, error) {
	dialer := websocket.Dialer{
		Proxy: http.ProxyFromEnvironment, HandshakeTimeout: dialTime,
		Subprotocols: []string{wire.Subprotocol}, ReadBufferSize: 64 << 10,
	}
	conn, response, err := dialer.DialContext(ctx, r.streamBase+r.path()+"/stream", r.header(r.via))
	if response != nil {
		defer response.Body.Close()
		if err != nil {
			err = errors.Join(err, statusOf(response.StatusCode, response.Body))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("connecting to %s: %w", r.streamBase, err)
	}
	c := &connection{conn: conn, messages: make(chan message, 64), closing: make(chan struct{})}
	c.running.Go(func() { c.read(r.options.BlockBytes) })
	c.running.Go(c.keepAlive)
	select {
	case c.greeting = <-c.messages:
		err = c.greeting.err
	case <-ctx.Done():
		err = ctx.Err()
	}
	if _, goesOn := errors.AsType[*wire.RecordError](err); err != nil && !goesOn {
		c.close()
		return nil, fmt.Errorf("the stream sent nothing: %w", err)
	}
	return c, nil
}

func (c *connection) read(limit int64) {
	alive := func(string) error { return c.conn.SetReadDeadline(time.Now().Add(silenceTime)) }
	c.conn.SetPongHandler(alive)
	var buffer bytes.Buffer
	for {
		buffer.Reset()
		_ = alive("") // the read fails too
		// NextReader skips what is left of an oversized message.
		kind, content, err := c.conn.NextReader()
		if err == nil {
			_, err = buffer.ReadFrom(io.LimitReader(content, limit+1))
		}
		m := message{err: err}
		switch {
		case err != nil:
		case kind != websocket.BinaryMessage:
			m.err = &wire.RecordError{Fault: wire.Corrupt, Detail: "the stream sent a text message"}
		case int64(buffer.Len()) > limit:
			m.err = &wire.RecordError{Fault: wire.Oversized, Detail: fmt.Sprintf("a message is over the limit of %d bytes (limits.decompressed_bytes)", limit)}
		default:
			m.content = bytes.Clone(buffer.Bytes())
		}
		select {
		case c.messages <- m:
		case <-c.closing:
		}
		if err != nil {
			return
		}
	}
}

func (c *connection) keepAlive() {
	ticker := time.NewTicker(silenceTime / 3)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			// A failure shows in the next read.
			_ = c.conn.WriteControl(websocket.PingMessage, nil, time.Now().Add(closeTime))
		case <-c.closing:
			return
		}
	}
}

// subscribe asks for the events and some channels.
func (c *connection) subscribe(ids []uint32) error {
	groups := slices.Collect(slices.Chunk(ids, channelsPerRequest))
	if len(groups) == 0 {
		groups = append(groups, nil)
	}
	for _, group := range groups {
		request, err := wire.Subscription{AllEvents: true, Channels: group}.MarshalBinary()
		if err == nil {
			err = c.conn.SetWriteDeadline(time.Now().Add(silenceTime))
		}
		if err == nil {
			err = c.conn.WriteMessage(websocket.BinaryMessage, request)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// close does the close handshake, if the service still answers.
func (c *connection) close() {
	close(c.closing)
	_ = c.conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseNormalClosure, ""), time.Now().Add(closeTime))
	timeout := time.AfterFunc(closeTime, func() { _ = c.conn.Close() })
	c.running.Wait()
	timeout.Stop()
	_ = c.conn.Close()
}
