package rta

import (
	"context"
	"errors"
	"iter"
)

// ErrNotFound is wrapped by the error for an unknown session or configuration.
var ErrNotFound = errors.New("not found")

// Source is a collection of sessions. It is safe for concurrent use.
type Source interface {
	// Sessions lists the top-level sessions. It may return some with an error.
	Sessions(ctx context.Context) ([]Session, error)
	// Open returns a reader of one session. The context bounds only the call.
	Open(ctx context.Context, identity string) (Reader, error)
}

// Reader reads one session. It is safe for concurrent use. Channels are wire
// ids; a channel has at most one sample at a time, and unknown ones have none.
// Columns are read-only.
type Reader interface {
	// Session returns the session as it stands now.
	Session(ctx context.Context) (Session, error)
	// Config returns the configuration that one of the session's bindings names.
	Config(ctx context.Context, identifier string) (Config, error)
	// Samples yields exactly the samples in the range. A channel's columns
	// ascend and do not overlap; channels interleave freely. A column is valid
	// only until the next is yielded. An error ends the sequence.
	Samples(ctx context.Context, channels []uint32, within TimeRange) iter.Seq2[Column, error]
	// Latest returns, in one ascending column for each channel that has any,
	// the last count samples at or before a time.
	Latest(ctx context.Context, channels []uint32, at int64, count int) ([]Column, error)
	// Events yields the events in the range, oldest first.
	Events(ctx context.Context, within TimeRange) iter.Seq2[Event, error]
	Close() error
}

// Summarizer is a [Reader] that can find extremes without reading every sample.
type Summarizer interface {
	// Extremes is Samples, except that it may leave out any sample that is not
	// the first lowest or first highest finite raw little-endian value of its
	// bucket. Bucket k is the part of the range with (k-1)·period < t ≤ k·period.
	Extremes(ctx context.Context, channels []uint32, within TimeRange, period int64) iter.Seq2[Column, error]
}

// Follower is a [Reader] whose session can be watched as it grows.
type Follower interface {
	// Follow starts a feed. Every sample is readable through the Reader when
	// Follow returns, or comes on the feed, or both: follow first, then read.
	// The context bounds only the call.
	Follow(ctx context.Context) (Feed, error)
}

// Feed delivers what is added to a session. A slow consumer never slows the
// source: see [Batch.Missed].
type Feed interface {
	// Subscribe adds to the channels that the feed must carry; it may carry
	// others too. For those channels it makes the same promise as Follow.
	// Session changes and events always come. It may be called during Next.
	Subscribe(ctx context.Context, channels []uint32) error
	// Next waits for a batch. It returns io.EOF after the batch that holds a
	// finished session, at once if the session had finished before Follow.
	Next(ctx context.Context) (Batch, error)
	Close() error
}

// Batch is a set of additions to a session. It is read-only, and stays valid.
type Batch struct {
	// Session is set when anything but the time range and spans has changed. It
	// comes no later than the first samples of the channels it adds.
	Session *Session
	// Columns each ascend, but may repeat or precede samples that came before.
	Columns []Column
	Events  []Event
	// Missed says that batches before this one were dropped because the
	// consumer fell behind. What they held can be had from the Reader.
	Missed bool
}
