package reply

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/memory"
)

// pieceBytes is how much a client must take to count as reading.
const pieceBytes = 32 << 10

// Options is what every route's handler needs.
type Options struct {
	Budget *memory.Budget
	// IdleTime is how long a client may read nothing.
	IdleTime time.Duration
	Logger   *slog.Logger
}

// Handler answers with the error of serve, if it has one. Once part of an answer
// has gone it breaks the connection instead, so that the part is not taken for the whole.
func (o Options) Handler(serve func(*Writer, *http.Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		out := &Writer{ResponseWriter: w, ctx: r.Context(), control: http.NewResponseController(w), idle: o.IdleTime}
		out.account = memory.Account{Budget: o.Budget, Peer: out}
		defer context.AfterFunc(r.Context(), out.Evict)()
		w.Header().Set("Cache-Control", "no-store")
		switch err := serve(out, r); {
		case err == nil:
		case !out.begun:
			fail(w, r, o.Logger, err)
		default:
			if !out.broken && r.Context().Err() == nil {
				o.Logger.Warn("an answer was cut short", "route", r.URL.Path, "log", r.URL.Query().Get("log"), "error", err)
			}
			panic(http.ErrAbortHandler)
		}
	})
}

// Writer is a response whose client is a [memory.Peer].
type Writer struct {
	http.ResponseWriter
	ctx           context.Context
	control       *http.ResponseController
	idle          time.Duration
	account       memory.Account
	begun, broken bool
	// writing is when the write in progress began, or nil.
	writing atomic.Pointer[time.Time]
}

// Reserve waits for the memory of the whole answer. It may be called once.
func (w *Writer) Reserve(ctx context.Context, bytes int64) (release func(), err error) {
	return w.account.Reserve(ctx, bytes)
}

func (w *Writer) Write(data []byte) (written int, err error) {
	defer w.writing.Store(nil)
	for piece := range slices.Chunk(data, pieceBytes) {
		now := time.Now()
		_ = w.control.SetWriteDeadline(now.Add(w.idle)) // An embedder's writer may lack deadlines.
		if w.writing.Store(&now); w.ctx.Err() != nil {
			return written, w.ctx.Err()
		}
		n, err := w.ResponseWriter.Write(piece)
		if written, w.begun, w.broken = written+n, true, err != nil; err != nil {
			return written, err
		}
	}
	// Over HTTP/2 a deadline would end the answer also while the server is the one that is slow.
	_ = w.control.SetWriteDeadline(time.Time{})
	return written, nil
}

// Stalled returns how long the client has held up the present write.
func (w *Writer) Stalled() time.Duration {
	if since := w.writing.Load(); since != nil {
		return time.Since(*since)
	}
	return 0
}

// Evict fails the present write.
func (w *Writer) Evict() {
	if w.writing.Load() != nil {
		_ = w.control.SetWriteDeadline(time.Now())
	}
}
