package mqtt

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode/utf8"
)

const (
	// answerTime bounds the wait for a broker to connect, or to answer a request.
	answerTime = 10 * time.Second
	// farewellTime bounds the wait for a broker to take the last acknowledgements.
	farewellTime = 2 * time.Second
	keepAlive    = 20 * time.Second
)

// Broker says how to reach a broker, and what to ask of it.
type Broker struct {
	// Address is HOST:PORT.
	Address, Filter string
	// TLS is nil for plain TCP.
	TLS                      *tls.Config
	User, Password, ClientID string
}

// ParseURL reads mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/FILTER]. Its errors never hold the password.
func ParseURL(text string) (Broker, error) {
	// A bare # can only be the filter's, and a ? is a topic's character like any other.
	u, err := url.Parse(strings.NewReplacer("#", "%23", "?", "%3F").Replace(text))
	if err != nil || u.Hostname() == "" {
		return Broker{}, errors.New("want a URL such as mqtt://HOST:1883/rig/%23")
	}
	b, port := Broker{Filter: cmp.Or(strings.TrimPrefix(u.Path, "/"), "#"), User: u.User.Username()}, "1883"
	switch u.Scheme {
	case "mqtt", "tcp":
	case "mqtts", "ssl", "tls":
		b.TLS, port = &tls.Config{MinVersion: tls.VersionTLS12}, "8883"
	default:
		return Broker{}, fmt.Errorf("want mqtt:// or mqtts://, got %s://", u.Scheme)
	}
	b.Address = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	b.Password, _ = u.User.Password()
	return b, checkFilter(b.Filter)
}

func checkFilter(filter string) error {
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		if strings.ContainsAny(level, "+#") && level != "+" && (level != "#" || i < len(levels)-1) {
			return fmt.Errorf("in the filter %q, + and # must each be a whole level, and # the last", filter)
		}
	}
	if !utf8.ValidString(filter) {
		return fmt.Errorf("the filter %q is not UTF-8", filter)
	}
	return nil
}

// String names the subscription, without its secrets.
func (b Broker) String() string { return b.Address + "/" + b.Filter }

// message is a publication from the broker.
type message struct {
	topic   string
	payload []byte
	// id is 0 at QoS 0.
	id                  uint16
	retained, duplicate bool
	// ack does nothing once its connection is gone.
	ack func()
}

// client is one connection, in one version of the protocol.
type client interface {
	// connect reports whether the broker had kept the session. Messages go to
	// receive from then on, in order, and lost is called when they stop.
	connect(ctx context.Context, b Broker, conn net.Conn, receive func(message), lost func(error)) (resumed bool, err error)
	// subscribe asks for QoS 1, and returns the broker's code: the QoS granted, or a refusal.
	subscribe(ctx context.Context, filter string) (code byte, err error)
	disconnect()
}

func (b Broker) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: answerTime}
	dial := dialer.DialContext
	if b.TLS != nil {
		dial = (&tls.Dialer{NetDialer: dialer, Config: b.TLS}).DialContext
	}
	conn, err := dial(ctx, "tcp", b.Address)
	if err != nil {
		return nil, err
	}
	return &drainingConn{Conn: conn, reader: bufio.NewReaderSize(conn, 64<<10)}, nil
}

// drainingConn reads to the end before it closes. To close with data unread resets the
// connection, and the broker would miss the last acknowledgements and send those messages again.
type drainingConn struct {
	net.Conn
	closing atomic.Bool

	reading sync.Mutex
	reader  *bufio.Reader
}

func (c *drainingConn) Read(p []byte) (int, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	if c.closing.Load() {
		return 0, net.ErrClosed
	}
	return c.reader.Read(p)
}

func (c *drainingConn) Close() error {
	if c.closing.Swap(true) {
		return nil
	}
	defer time.AfterFunc(farewellTime, func() { c.Conn.Close() }).Stop()
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		c.reading.Lock()
		defer c.reading.Unlock()
		_, _ = io.Copy(io.Discard, c.reader)
	}
	return c.Conn.Close()
}
