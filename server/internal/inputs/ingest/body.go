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

// submit queues bodies in order, so that they share commits. It waits for memory until patience
// ends. Bodies that may hold XVIZ must all be for one log. The function that it returns must be
// called, and waits for the disk.
func (s *Service) submit(ctx, patience context.Context, bodies []body) (wait func() []outcome) {
	var size int64
	for _, b := range bodies {
		size += b.size
	}
	release, err := s.account.Reserve(patience, size*bodyExpansion)
	for i := range bodies {
		if b := &bodies[i]; err != nil {
			b.refused = errShortOfMemory
		} else if b.refused == nil {
			b.refused = b.load()
		}
		s.discard(&bodies[i])
	}
	outcomes, waits := make([]outcome, len(bodies)), make([]func() outcome, len(bodies))
	for i := 0; i < len(bodies); i++ {
		switch run := bodies[i:]; run[0].holds {
		case messages:
			if end := slices.IndexFunc(run, func(b body) bool { return b.holds != messages }); end >= 0 {
				run = run[:end]
			}
			i += copy(outcomes[i:], s.publish(ctx, run[0].log, run)) - 1
		case samples:
			waits[i] = s.submitSamples(ctx, run[0])
		default:
			outcomes[i].err = run[0].refused
		}
	}
	return func() []outcome {
		if err == nil {
			defer release()
		}
		for i, wait := range waits {
			if wait != nil {
				outcomes[i] = wait()
			}
			if outcomes[i].err == nil {
				s.metrics.commit.Observe(time.Since(bodies[i].received).Seconds())
			}
		}
		return outcomes
	}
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
