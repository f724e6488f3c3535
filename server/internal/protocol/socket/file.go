package socket

import (
	"encoding/binary"
	"io"
	"math"
	"os"
	"runtime"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server/internal/sendfile"
)

// File returns a binary message of the first bytes of an open file, for a
// connection that [Conn.SendsFiles]. It must be over 64 KiB.
func File(file *os.File, size int64) Message {
	return Message{kind: websocket.BinaryMessage, size: int(size), file: file}
}

// SendsFiles reports whether the kernel can send a file with no copy, which it
// cannot through TLS or compression.
func (c *Conn) SendsFiles() bool {
	_, plain := c.raw.Conn.(io.ReaderFrom)
	return plain && !c.settings.Compress && runtime.GOOS == "linux"
}

// writeFile frames the message itself, as the WebSocket library takes only bytes.
func (c *Conn) writeFile(m Message) error {
	const finalFrame, longLength = 0x80, 127
	g := c.raw
	g.mu.Lock()
	defer g.mu.Unlock()
	if c.closing.Load() {
		return websocket.ErrCloseSent
	}
	if g.err == nil {
		g.writeHeldAnd(binary.BigEndian.AppendUint64([]byte{finalFrame | byte(m.kind), longLength}, uint64(m.size)))
	}
	rest := m.size
	for err := error(nil); rest > 0 && g.err == nil && err == nil; {
		var n int64
		n, err = io.CopyN(g.Conn, m.file, int64(min(rest, sliceBytes)))
		rest -= int(n)
		g.written.Add(n)
		g.count(int(n))
	}
	if rest == 0 || g.err != nil {
		return g.err
	}
	// If the fault was the connection's, this finds it out.
	for zeros := make([]byte, math.MaxUint16); rest > 0 && g.err == nil; rest -= len(zeros) {
		g.writeHeldAnd(zeros[:min(rest, len(zeros))])
	}
	if g.err != nil {
		return g.err
	}
	return sendfile.ErrShortFile
}
