package store

import (
	"errors"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/logs/store/internal/block"
)

// The errors that callers can tell apart with [errors.Is]. The error for an
// unknown session wraps [rta.ErrNotFound].
var (
	// ErrBusy means that a session already has a writer, in this process or another.
	ErrBusy = durable.ErrLocked
	// ErrFull means that a write found no room, and kept nothing.
	ErrFull = errors.New("the disk is full")
	// ErrLimit means that a write would pass one of the bounds in [Options].
	ErrLimit = errors.New("limit reached")
	// ErrInvalid means that an identity or a change is malformed.
	ErrInvalid = errors.New("invalid write")
	// ErrNewerFormat means that a later release wrote the recording.
	ErrNewerFormat = errors.New("written by a newer xvizd")
	// ErrDamaged means that some of a recording is not as it was written.
	ErrDamaged = block.ErrCorrupt
	// ErrClosed means that the store, writer or reader has been closed.
	ErrClosed = errors.New("closed")
)
