// Package client speaks XVIZ to a server over a WebSocket.
package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/xviz"
)

// defaultMaxMessageBytes is several times the largest lidar frames in use.
const defaultMaxMessageBytes = 256 << 20

// closeWait bounds the wait to send a close frame to a server that reads nothing.
const closeWait = time.Second

// Option changes how [Dial] connects.
type Option func(*settings)

type settings struct {
	header   http.Header
	dialer   *websocket.Dialer
	maxBytes int64
}

// WithToken sends a bearer token, unless it is empty.
func WithToken(token string) Option {
	return func(s *settings) {
		if token != "" {
			s.header.Set("Authorization", "Bearer "+token)
		}
	}
}

// WithHeader adds a header to the handshake.
func WithHeader(name, value string) Option {
	return func(s *settings) { s.header.Add(name, value) }
}

// WithDialer connects through d, for TLS settings, proxies or compression.
func WithDialer(d *websocket.Dialer) Option {
	return func(s *settings) { s.dialer = d }
}

// WithMaxMessageBytes ends the session on a larger message. The default is 256 MiB.
func WithMaxMessageBytes(n int64) Option {
	return func(s *settings) { s.maxBytes = n }
}

// HandshakeError is a server's refusal to open a WebSocket.
type HandshakeError struct {
	StatusCode int
	// Body is the start of the server's answer.
	Body string
}

func (e *HandshakeError) Error() string {
	text := fmt.Sprintf("the server answered %d %s", e.StatusCode, http.StatusText(e.StatusCode))
	if e.Body == "" || strings.HasPrefix(e.Body, "<") {
		return text
	}
	return text + ": " + e.Body
}

// Client is one session. One goroutine may receive while any number send.
type Client struct {
	conn    *websocket.Conn
	sending sync.Mutex

	// A goroutine reads, so that a wait can be given up without ending the session.
	incoming chan []byte
	readErr  error // set before incoming is closed
	closed   chan struct{}
	close    sync.Once

	requests   int
	unfinished string // the ID of the request whose done is yet to come
}

// Dial opens a session at a ws, wss, http or https URL. The context bounds only
// the call.
func Dial(ctx context.Context, url string, options ...Option) (*Client, error) {
	s := settings{header: http.Header{}, dialer: websocket.DefaultDialer, maxBytes: defaultMaxMessageBytes}
	for _, option := range options {
		option(&s)
	}
	if rest, ok := strings.CutPrefix(url, "http"); ok {
		url = "ws" + rest
	}
	conn, response, err := s.dialer.DialContext(ctx, url, s.header)
	if response != nil {
		defer response.Body.Close()
	}
	if err != nil {
		if response != nil && response.StatusCode != http.StatusSwitchingProtocols {
			body, _ := io.ReadAll(io.LimitReader(response.Body, 512))
			return nil, &HandshakeError{response.StatusCode, strings.TrimSpace(string(body))}
		}
		return nil, err
	}
	conn.SetReadLimit(s.maxBytes)
	c := &Client{conn: conn, incoming: make(chan []byte), closed: make(chan struct{})}
	go c.read()
	return c, nil
}

func (c *Client) read() {
	defer close(c.incoming)
	for {
		_, data, err := c.conn.ReadMessage()
		if err != nil {
			c.readErr = err
			return
		}
		select {
		case c.incoming <- data:
		case <-c.closed:
		}
	}
}

// Close ends the session.
func (c *Client) Close() (err error) {
	c.close.Do(func() {
		close(c.closed)
		farewell := websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")
		_ = c.conn.WriteControl(websocket.CloseMessage, farewell, time.Now().Add(closeWait))
		err = c.conn.Close()
		for range c.incoming { // Waits for the reader to end.
		}
	})
	return err
}

// Send sends a message as JSON.
func (c *Client) Send(ctx context.Context, m xviz.Message) error {
	data, err := xviz.Encode(m, xviz.JSON)
	if err != nil {
		return err
	}
	return c.SendRaw(ctx, data)
}

// SendRaw sends bytes as they are: GLB and PBE as binary, all else as text. If
// ctx ends during the write, so does the session.
func (c *Client) SendRaw(ctx context.Context, data []byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	kind := websocket.BinaryMessage
	if xviz.Sniff(data) == xviz.JSON {
		kind = websocket.TextMessage
	}
	defer context.AfterFunc(ctx, func() { c.conn.Close() })()
	c.sending.Lock()
	defer c.sending.Unlock()
	return c.conn.WriteMessage(kind, data)
}

// Receive returns the next message. The server's error message is returned as a
// message, an *[xviz.Error].
func (c *Client) Receive(ctx context.Context) (xviz.Message, error) {
	data, err := c.ReceiveRaw(ctx)
	if err != nil {
		return nil, err
	}
	m, err := xviz.Decode(data)
	c.noteDone(m)
	return m, err
}

// ReceiveRaw returns the next message's bytes. The session outlives ctx. Once
// the server has closed it, the error is a *[websocket.CloseError].
func (c *Client) ReceiveRaw(ctx context.Context) ([]byte, error) {
	select {
	case data, ok := <-c.incoming:
		if !ok {
			return nil, c.readErr
		}
		return data, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
