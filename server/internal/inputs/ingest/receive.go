package ingest

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/durable"
)

const (
	// A body is read in pieces that double from the first to the last size, so memory is taken only as data comes.
	firstPiece, lastPiece = 1 << 10, 1 << 20
	// Up to smallBytes, a body is never spooled.
	smallBytes = 64 << 10
	// spooledPerMemory times limits.memory_bytes may wait on disk.
	spooledPerMemory = 2
	// retryAfter is the seconds after which a body that was turned away is worth sending again.
	retryAfter = "2"
)

var errShortOfMemory = refuse(http.StatusServiceUnavailable, "other bodies hold the server's memory (limits.memory_bytes): send it again")

// allowance counts bytes against a limit, of which 0 is none.
type allowance struct {
	limit int64
	used  atomic.Int64
}

func (a *allowance) spent() bool { return a.limit > 0 && a.used.Load() >= a.limit }

// readBody receives a body, which must be submitted or discarded. What there is no memory for goes
// to disk, so a slow or stalled sender holds up nobody. Only one that may be turned away can find that full.
func (s *Service) readBody(r io.Reader, to destination, mayTurnAway bool) (b body, err error) {
	b.destination = to
	limit := s.bodyLimit()
	r = io.LimitReader(r, limit+1)
	for length := firstPiece; err == nil && (b.size < smallBytes || !s.receiving.spent()); length = min(2*length, lastPiece) {
		piece, n := make([]byte, length), 0
		for read := 0; n < length && err == nil; n += read {
			read, err = r.Read(piece[n:])
		}
		b.pieces, b.size = append(b.pieces, piece[:n]), b.size+int64(n)
		s.receiving.used.Add(int64(n))
	}
	if err == nil {
		err = s.spoolRest(&b, r, mayTurnAway)
	}
	s.metrics.bytes.Add(float64(b.size))
	if b.size > limit {
		err = tooLarge(limit, eitherLimit)
	}
	if !errors.Is(err, io.EOF) {
		s.discard(&b)
		return body{}, err
	}
	b.received = time.Now()
	return b, nil
}

// spoolRest returns io.EOF once all is on disk.
func (s *Service) spoolRest(b *body, r io.Reader, mayTurnAway bool) (err error) {
	if err = os.MkdirAll(s.options.SpoolDir, 0o750); err == nil {
		b.spool, err = os.CreateTemp(s.options.SpoolDir, "body-*"+durable.TemporarySuffix)
	}
	if err != nil {
		return cannotSpool(err)
	}
	_ = os.Remove(b.spool.Name()) // Where an open file can go, a crash leaves nothing behind.
	for piece := make([]byte, smallBytes); err == nil; {
		if mayTurnAway && s.spooled.spent() {
			return errShortOfMemory
		}
		var n int
		n, err = r.Read(piece)
		b.size, b.spooled = b.size+int64(n), b.spooled+int64(n)
		s.spooled.used.Add(int64(n))
		if _, err := b.spool.Write(piece[:n]); err != nil {
			return cannotSpool(err)
		}
	}
	return err
}

func cannotSpool(err error) error {
	return refuse(statusOf(err), "the body cannot wait on disk for memory: %w", cmp.Or(errors.Unwrap(err), err))
}

// load puts a body together.
func (b *body) load() (err error) {
	data := b.pieces[0]
	if int64(len(data)) < b.size {
		data = make([]byte, 0, b.size)
		for _, piece := range b.pieces {
			data = append(data, piece...)
		}
		if b.spooled > 0 {
			_, err = b.spool.ReadAt(data[len(data):b.size], 0)
		}
	}
	if err == nil {
		b.data, err = toUTF8(data[:b.size])
	}
	if err != nil {
		return err
	}
	if b.holds = samples; b.parse == nil {
		b.holds = contentOf(b.data)
	}
	return nil
}

// discard frees what a body was received into.
func (s *Service) discard(b *body) {
	s.receiving.used.Add(b.spooled - b.size)
	s.spooled.used.Add(-b.spooled)
	if b.spool != nil {
		b.spool.Close()
		_ = os.Remove(b.spool.Name())
	}
	b.pieces, b.spool = nil, nil
}
