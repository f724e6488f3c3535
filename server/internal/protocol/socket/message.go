package socket

import (
	"os"

	"github.com/gorilla/websocket"
)

// compressFrom is the size below which deflate saves less than a packet.
const compressFrom = 512

// Message is a WebSocket message that is ready to go out.
type Message struct {
	kind     int
	size     int
	data     []byte
	prepared *websocket.PreparedMessage
	file     *os.File
}

// Text returns a text message, whose data must be UTF-8.
func Text(data []byte) Message {
	return Message{kind: websocket.TextMessage, size: len(data), data: data}
}

// Binary returns a binary message.
func Binary(data []byte) Message {
	return Message{kind: websocket.BinaryMessage, size: len(data), data: data}
}

// Size returns the length of the message's data.
func (m Message) Size() int { return m.size }

// Write writes the message to a connection that nothing else is writing to.
func (m Message) Write(ws *websocket.Conn) error {
	ws.EnableWriteCompression(m.size >= compressFrom)
	if m.prepared != nil {
		return ws.WritePreparedMessage(m.prepared)
	}
	return ws.WriteMessage(m.kind, m.data)
}

// Shared returns a copy that is framed, and compressed, once for any number of connections.
func (m Message) Shared() (Message, error) {
	prepared, err := websocket.NewPreparedMessage(m.kind, m.data)
	return Message{size: m.size, prepared: prepared}, err
}
