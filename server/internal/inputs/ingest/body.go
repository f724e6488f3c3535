package ingest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"time"

	"golang.org/x/text/encoding/unicode"
)

const (
	whiteSpace = " \t\r\n"
	// Up to smallBytes, bodies never wait their turn behind another sender's large ones.
	smallBytes = 1 << 20
	// eitherLimit names the limit on a body whose content is not known.
	eitherLimit = "limits.ingest_bytes for samples, limits.frame_bytes for XVIZ"
)

// body is a request's body, or a message on a socket: all of it is kept, or none.
type body struct {
	data     []byte
	holds    content
	received time.Time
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

// readBody reads up to the limit, and takes memory only as data comes.
func (s *Service) readBody(r io.Reader) (body, error) {
	limit := s.bodyLimit()
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	s.metrics.bytes.Add(float64(len(data)))
	if int64(len(data)) > limit {
		return body{}, tooLarge(limit, eitherLimit)
	}
	if err == nil {
		data, err = toUTF8(data)
	}
	return body{data: data, holds: contentOf(data), received: time.Now()}, err
}

// toUTF8 goes by the byte-order mark that Windows tools write.
func toUTF8(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	}
	return bytes.TrimPrefix(data, []byte("\ufeff")), nil
}

// take records bodies in order, in as few commits as it can.
func (s *Service) take(ctx context.Context, name string, bodies []body) []outcome {
	var size int64
	for _, b := range bodies {
		size += int64(len(b.data))
	}
	if limit := s.bodyLimit(); size > smallBytes {
		_ = s.working.Acquire(context.Background(), min(size, limit))
		defer s.working.Release(min(size, limit))
	}
	outcomes := make([]outcome, 0, len(bodies))
	for rest := bodies; len(rest) > 0; rest = bodies[len(outcomes):] {
		run := rest
		if i := slices.IndexFunc(rest, func(b body) bool { return b.holds != rest[0].holds }); i >= 0 {
			run = rest[:i]
		}
		switch run[0].holds {
		case messages:
			outcomes = append(outcomes, s.publish(ctx, name, run)...)
		case samples:
			outcomes = append(outcomes, s.record(ctx, name, run)...)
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
