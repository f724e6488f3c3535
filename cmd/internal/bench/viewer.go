// Package bench puts load on an XVIZ server on this machine. Its viewers do as
// little as they can, since they share the processors with the server.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/xviz"
)

// Target is a session to open.
type Target struct {
	URL, Token string
	// Compress asks for permessage-deflate.
	Compress bool
	// Timeout is the longest that the server may keep silent while it owes a message.
	Timeout time.Duration
	Protocol
}

// Protocol lets a live session be watched on a server of another kind. What is not set is XVIZ's.
type Protocol struct {
	Subprotocols []string
	// Greet does what makes the data flow.
	Greet func(*websocket.Conn) error
	// Stamp returns the time of a message's newest data in Unix nanoseconds, if it has any.
	Stamp func(message []byte) (int64, bool)
}

// requireLoopback refuses other hosts by their name alone, before any look-up.
func requireLoopback(host string) error {
	if address, err := netip.ParseAddr(host); err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost") {
		return nil
	}
	return fmt.Errorf("%q is not a loopback address: bench loads only servers on this machine, at localhost, 127.0.0.1 or [::1]", host)
}

// Viewer is one session, as a stock loader opens it.
type Viewer struct {
	Metadata *xviz.Metadata
	// Live says that updates flow unasked.
	Live bool

	conn    *websocket.Conn
	timeout time.Duration
	wire    atomic.Int64
	buffer  []byte
	unwatch func() bool
}

type countingConn struct {
	net.Conn
	bytes *atomic.Int64
}

func (c countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.bytes.Add(int64(n))
	return n, err
}

// Open connects and waits for the metadata. The session ends with ctx.
func (t Target) Open(ctx context.Context) (*Viewer, error) { return t.open(ctx, false) }

// open makes a narrow connection for a viewer that will stall.
func (t Target) open(ctx context.Context, narrow bool) (*Viewer, error) {
	address, err := probe.Address(t.URL)
	if err != nil {
		return nil, err
	}
	if err := requireLoopback(address.Hostname()); err != nil {
		return nil, err
	}
	v := &Viewer{timeout: t.Timeout}
	if v.timeout <= 0 {
		v.timeout = probe.DefaultTimeout
	}
	if err := v.dial(ctx, t, *address, narrow); err != nil {
		return nil, err
	}
	v.unwatch = context.AfterFunc(ctx, func() { v.conn.Close() })
	if t.Greet != nil {
		err = t.Greet(v.conn)
	} else if err = v.awaitMetadata(); err == nil {
		v.Live = probe.IsLive(address, v.Metadata)
	}
	if err != nil {
		v.Close()
		return nil, fmt.Errorf("no metadata: %w", err)
	}
	return v, nil
}

func (v *Viewer) dial(ctx context.Context, t Target, address url.URL, narrow bool) error {
	const readBufferBytes = 32 << 10
	tcp := net.Dialer{Control: func(_, resolved string, socket syscall.RawConn) error {
		// The hosts file decides what localhost means.
		host, _, _ := net.SplitHostPort(resolved)
		if err := requireLoopback(host); err != nil || !narrow {
			return err
		}
		return narrowSocket(socket)
	}}
	// It has no Proxy, so the environment cannot send the load elsewhere.
	dialer := websocket.Dialer{
		EnableCompression: t.Compress, ReadBufferSize: readBufferBytes, HandshakeTimeout: v.timeout, Subprotocols: t.Subprotocols,
		NetDialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := tcp.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return countingConn{conn, &v.wire}, nil
		},
	}
	header := http.Header{}
	if t.Token != "" {
		header.Set("Authorization", "Bearer "+t.Token)
	}
	address.Scheme = strings.Replace(address.Scheme, "http", "ws", 1)
	conn, response, err := dialer.DialContext(ctx, address.String(), header)
	if response != nil {
		response.Body.Close()
		if err != nil {
			return fmt.Errorf("the server answered %s", response.Status)
		}
	}
	v.conn = conn
	return err
}

func (v *Viewer) awaitMetadata() error {
	for v.Metadata == nil {
		if err := v.conn.SetReadDeadline(time.Now().Add(v.timeout)); err != nil {
			return err
		}
		_, data, err := v.conn.ReadMessage()
		if err != nil {
			return err
		}
		message, err := xviz.Decode(data)
		if err != nil {
			return err
		}
		if refusal, ok := message.(*xviz.Error); ok {
			return refusal
		}
		v.Metadata, _ = message.(*xviz.Metadata)
	}
	return nil
}

// Close ends the session.
func (v *Viewer) Close() {
	v.unwatch()
	farewell := websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")
	_ = v.conn.WriteControl(websocket.CloseMessage, farewell, time.Now().Add(time.Second)) // The server may have gone.
	v.conn.Close()
}

// next reads a message and returns its size. It returns the bytes too, until the
// next call, if they number at most keep.
func (v *Viewer) next(keep int) (data []byte, size int, err error) {
	const largestRead = 256 << 10
	_, reader, err := v.conn.NextReader()
	for filled := 0; err == nil; {
		if filled == len(v.buffer) {
			if size > keep && len(v.buffer) >= largestRead {
				filled = 0
			} else {
				v.buffer = append(v.buffer, make([]byte, max(len(v.buffer), 4<<10))...)
			}
		}
		var n int
		n, err = reader.Read(v.buffer[filled:])
		filled, size = filled+n, size+n
	}
	switch {
	case !errors.Is(err, io.EOF):
		return nil, 0, err
	case size > keep:
		return nil, size, nil
	}
	return v.buffer[:size], size, nil
}
