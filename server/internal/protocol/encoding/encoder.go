// Package encoding turns a backend's frames into what one viewer asked for.
package encoding

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/xviz"
)

var errEmptyFrame = errors.New("the backend gave a frame with no message")

// Encoder applies a format and a stream filter. It is safe for concurrent use.
type Encoder struct {
	// Format 0 leaves stored frames in their own format, and makes the rest GLB.
	Format xviz.Format
	// Keep is nil to keep every stream.
	Keep func(stream string) bool
	// Losses, if set, notes the streams that a format cannot carry.
	Losses *Losses
}

// Passes reports whether a frame goes out as it is stored.
func (e Encoder) Passes(frame backend.Frame) bool {
	return frame.Encoded != nil && (e.Keep == nil || frame.Filtered) &&
		(e.Format == 0 || e.Format == xviz.Sniff(frame.Encoded))
}

// Expansion returns about how many times its own size a stored frame may take while it is encoded and sent.
func (e Encoder) Expansion() int64 {
	switch {
	case e.Format == xviz.JSON:
		return 8
	case e.Format != 0 || e.Keep != nil:
		return 3
	}
	return 1
}

// FormatOf returns the format that a frame goes out in.
func (e Encoder) FormatOf(frame backend.Frame) xviz.Format {
	switch {
	case e.Format != 0:
		return e.Format
	case frame.Encoded != nil:
		return xviz.Sniff(frame.Encoded)
	}
	return xviz.GLB
}

// Decode returns a frame's message, filtered.
func (e Encoder) Decode(frame backend.Frame) (xviz.Message, error) {
	keep := e.Keep
	if frame.Filtered {
		keep = nil
	}
	switch m := frame.Message.(type) {
	case nil:
		if frame.Encoded == nil {
			return nil, errEmptyFrame
		}
		decoded, err := xviz.DecodeFiltered(frame.Encoded, keep)
		if err != nil {
			return nil, fmt.Errorf("the frame at %v is broken: %w", frame.Time, err)
		}
		return decoded, nil
	case *xviz.StateUpdate:
		return m.Filter(keep), nil
	case *xviz.Metadata:
		return m.Filter(keep), nil
	}
	return frame.Message, nil
}

// Encode returns a frame's bytes: its own if it passes, and otherwise in scratch's
// memory if they fit.
func (e Encoder) Encode(scratch []byte, frame backend.Frame) ([]byte, error) {
	if e.Passes(frame) {
		return frame.Encoded, nil
	}
	m, err := e.Decode(frame)
	if err != nil {
		return nil, err
	}
	e.Losses.Note(m, e.FormatOf(frame))
	data, err := xviz.Append(scratch[:0], m, e.FormatOf(frame))
	if err != nil {
		return nil, fmt.Errorf("the frame at %v cannot be encoded: %w", frame.Time, err)
	}
	return data, nil
}

// Message wraps encoded XVIZ. JSON is text, unless it is not UTF-8: a browser
// would close the socket on that.
func Message(data []byte) socket.Message {
	if xviz.Sniff(data) == xviz.JSON && utf8.Valid(data) {
		return socket.Text(data)
	}
	return socket.Binary(data)
}

// Control encodes a session message, as JSON because stock viewers read no other.
func Control(m xviz.Message) socket.Message {
	data, err := xviz.Encode(m, xviz.JSON)
	if err != nil {
		panic(fmt.Sprintf("cannot encode %s: %v", m.Type(), err))
	}
	return Message(data)
}

// Error returns the error message for err.
func Error(err error) socket.Message { return Control(&xviz.Error{Message: err.Error()}) }

// Done returns the message that ends the answer to a request.
func Done(id string) socket.Message { return Control(&xviz.TransformLogDone{ID: id}) }

// Release hands a frame's memory back to its backend.
func Release(frame backend.Frame) {
	if frame.Release != nil {
		frame.Release()
	}
}
