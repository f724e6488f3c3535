// Package sendfile lets a backend hand large frames to a socket as open files, which the kernel copies.
package sendfile

import (
	"context"
	"errors"
	"iter"
	"os"

	"github.com/xvizd/xvizd/server/backend"
)

var (
	// ErrDeclined is a [Sender]'s error for a frame that must be yielded after all.
	ErrDeclined = errors.New("the frame cannot go out as it is")
	// ErrShortFile says that the message was filled up with zeros. The connection is still good.
	ErrShortFile = errors.New("the file was cut short while it was being sent")
)

// Sender sends a frame straight from its file, after all that was yielded before.
type Sender func(file *os.File, size int64) error

// Log is a log that can have its large frames sent without reading them.
type Log interface {
	// UpdatesOrFiles is Updates, but may send a frame in place of yielding it.
	UpdatesOrFiles(ctx context.Context, options backend.Options, start, end float64, send Sender) iter.Seq2[backend.Frame, error]
}
