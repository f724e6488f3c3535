package encoding

import (
	"context"
	"errors"
	"iter"
	"os"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/xviz"
)

// ErrDeclined is the error of an [Offer] for a frame that must be yielded after all.
var ErrDeclined = errors.New("the frame cannot go out as it is")

// Offer sends a frame straight from its file, after all that was yielded before.
type Offer func(file *os.File, size int64) error

// FileLog is a log that can have its large frames sent without reading them.
type FileLog interface {
	// UpdatesOrFiles is Updates, but may offer a frame in place of yielding it.
	UpdatesOrFiles(ctx context.Context, options backend.Options, start, end float64, offer Offer) iter.Seq2[backend.Frame, error]
}

// StreamFiles is [Encoder.Stream] for a connection that sends files.
func (e Encoder) StreamFiles(ctx context.Context, frames func(Offer) iter.Seq2[backend.Frame, error], send func(socket.Message) error) {
	s := &stream{encoder: e, ctx: ctx, send: send}
	s.run(frames(func(file *os.File, size int64) error {
		var magic [4]byte
		if _, err := file.ReadAt(magic[:], 0); err != nil || xviz.Sniff(magic[:]) == xviz.JSON || !e.Passes(backend.Frame{Encoded: magic[:]}) {
			return ErrDeclined
		}
		if s.drain(); ctx.Err() != nil {
			return ctx.Err()
		}
		return send(socket.File(file, size))
	}))
}
