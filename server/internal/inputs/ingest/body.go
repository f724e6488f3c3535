package ingest

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"os"
	"slices"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

const (
	whiteSpace = " \t\r\n"
	// bodyExpansion is how many times its size a body takes: itself, parsed, copied for the writer, and buffered.
	bodyExpansion = 4
	// eitherLimit names the limit on a body whose content is not known.
	eitherLimit = "limits.ingest_bytes for samples, limits.frame_bytes for XVIZ"
)

// destination says where a body goes, and how it is read.
type destination struct {
	log      string
	timeUnit lines.TimeUnit
	// parse is nil on /ingest, where a body is JSON lines or XVIZ.
	parse func(*lines.Parser, []byte) (*lines.Batch, error)
}

// body is a request's body, or a message on a socket: all of it is kept, or none.
type body struct {
	destination
	// Until it is loaded, the body is in pieces and then in spool, which may be nil.
	pieces        [][]byte
	spool         *os.File
	size, spooled int64

	data     []byte
	holds    content
	received time.Time
	// weight is its part of what a socket reads ahead.
	weight int64
	// refused is set in place of the rest for a message that was too large to read.
	refused error
}

// outcome is what became of a body.
type outcome struct {
	lines, messages int
	warnings        []string
	err             error
}

// bodyLimit is the most that is read before a body's content is known.
func (s *Service) bodyLimit() int64 {
	return max(s.options.Limits.FrameBytes, s.options.Limits.IngestBytes)
}

// toUTF8 goes by the byte-order mark that Windows tools write.
func toUTF8(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	}
	return bytes.TrimPrefix(data, []byte("\ufeff")), nil
}

// take records bodies in order, in as few commits as it can. It waits for memory until patience ends.
// Bodies that may hold XVIZ must all be for one log.
func (s *Service) take(ctx, patience context.Context, bodies []body) []outcome {
	var size int64
	for _, b := range bodies {
		size += b.size
	}
	release, err := s.account.Reserve(patience, size*bodyExpansion)
	if err == nil {
		defer release()
	}
	for i := range bodies {
		if b := &bodies[i]; err != nil {
			b.refused = errShortOfMemory
		} else if b.refused == nil {
			b.refused = b.load()
		}
		s.discard(&bodies[i])
	}
	outcomes := make([]outcome, 0, len(bodies))
	for rest := bodies; len(rest) > 0; rest = bodies[len(outcomes):] {
		run := rest
		if i := slices.IndexFunc(rest, func(b body) bool { return b.holds != rest[0].holds }); i >= 0 {
			run = rest[:i]
		}
		switch run[0].holds {
		case messages:
			outcomes = append(outcomes, s.publish(ctx, run[0].log, run)...)
		case samples:
			outcomes = append(outcomes, s.record(ctx, run)...)
		default:
			outcomes = append(outcomes, outcome{err: run[0].refused})
		}
	}
	for i, o := range outcomes {
		if o.err == nil {
			s.metrics.commit.Observe(time.Since(bodies[i].received).Seconds())
		}
	}
	return outcomes
}

func tooLarge(limit int64, name string) error {
	return refuse(http.StatusRequestEntityTooLarge, "the body has more than %d bytes (%s): send it in parts", limit, name)
}

// unreadable blames the sender for a failure to read its body.
func (s *Service) unreadable(err error) error {
	if _, refused := errors.AsType[*refusal](err); refused {
		return err
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refuse(http.StatusRequestTimeout, "the rest of the body did not come in %v (limits.idle_time): send it again", s.options.Limits.IdleTime)
	}
	return refuse(http.StatusBadRequest, "cannot read the body: %w", err)
}
