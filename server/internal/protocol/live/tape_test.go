package live_test

import (
	"bufio"
	"bytes"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server/internal/protocol/socket"
)

// tape is a connection that keeps what is written to it.
type tape struct {
	net.Conn
	http.ResponseWriter
	written bytes.Buffer
}

func (t *tape) Write(p []byte) (int, error)      { return t.written.Write(p) }
func (t *tape) SetDeadline(time.Time) error      { return nil }
func (t *tape) SetWriteDeadline(time.Time) error { return nil }
func (t *tape) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return t, bufio.NewReadWriter(bufio.NewReader(t), bufio.NewWriter(t)), nil
}

// dataOf returns a message's data, which a shared one gives up only to a connection.
func dataOf(t *testing.T, m socket.Message) []byte {
	conn := &tape{}
	ws, err := new(websocket.Upgrader).Upgrade(conn, &http.Request{Method: http.MethodGet, Header: http.Header{
		"Connection": {"upgrade"}, "Upgrade": {"websocket"},
		"Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {"AAAAAAAAAAAAAAAAAAAAAA=="},
	}}, nil)
	if err == nil {
		err = m.Write(ws)
	}
	if err != nil {
		t.Error(err)
		return nil
	}
	return conn.written.Bytes()[conn.written.Len()-m.Size():]
}
