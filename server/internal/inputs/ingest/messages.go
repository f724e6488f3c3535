package ingest

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"net/http"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
	"github.com/xvizd/xvizd/server/internal/inputs/pushedxviz"
	"github.com/xvizd/xvizd/xviz"
)

// publish records bodies of XVIZ messages, in one commit if all are sound.
func (s *Service) publish(ctx context.Context, name string, bodies []body) []outcome {
	outcomes := make([]outcome, len(bodies))
	limit := s.options.Limits.IngestItems
	var all [][]byte
	var starts []int
	for i, b := range bodies {
		parts, offsets := splitMessages(b.data, limit+1)
		all, starts, outcomes[i].messages = append(all, parts...), offsets, len(parts)
		if len(all) > limit {
			break
		}
	}
	err := refuse(http.StatusRequestEntityTooLarge, "too many messages: a body may have %d (limits.ingest_items)", limit)
	if len(all) <= limit {
		err = s.withSession(name, func(session *session) error { return session.publish(ctx, all) })
	}
	fault, faulty := errors.AsType[*pushedxviz.MessageError](err)
	switch {
	case err == nil:
		s.metrics.messages.Add(float64(len(all)))
		return outcomes
	case (faulty || len(all) > limit) && len(bodies) > 1:
		half := len(bodies) / 2
		return append(s.publish(ctx, name, bodies[:half]), s.publish(ctx, name, bodies[half:])...)
	case faulty && int64(len(all[fault.Index])) > s.options.Limits.FrameBytes:
		err = refuse(http.StatusRequestEntityTooLarge, "%w", err)
	case faulty && xviz.Sniff(bodies[0].data) == xviz.JSON:
		err = lines.ErrorAt(bodies[0].data, starts[fault.Index], fault.Err)
	}
	return slices.Repeat([]outcome{{err: err}}, len(bodies))
}

func (s *session) publish(ctx context.Context, parts [][]byte) error {
	if err := s.admit(ctx, messages); err != nil {
		return err
	}
	s.heard = time.Now()
	if err := s.service.options.Publisher.Publish(s.name, parts...); err != nil {
		return err
	}
	s.setOpen(messages)
	return nil
}

// splitMessages cuts from a body at most so many of the messages that follow each
// other in it, and says where each starts. What cannot be cut stays whole, for the
// decoder to name its fault.
func splitMessages(data []byte, most int) (parts [][]byte, starts []int) {
	separators := whiteSpace
	if trimmed := bytes.Trim(data, whiteSpace); bytes.HasPrefix(trimmed, []byte("[")) && bytes.HasSuffix(trimmed, []byte("]")) {
		separators += "[,]"
	}
	for rest := bytes.TrimLeft(data, separators); len(rest) > 0 && len(parts) < most; rest = bytes.TrimLeft(rest, separators) {
		var size int
		switch xviz.Sniff(rest) {
		case xviz.GLB:
			size = glbSize(rest)
		case xviz.PBE:
			size = pbeSize(rest)
		default:
			size = jsonSize(rest)
		}
		parts, starts = append(parts, rest[:size:size]), append(starts, len(data)-len(rest))
		rest = rest[size:]
	}
	return parts, starts
}

func glbSize(data []byte) int {
	const lengthOffset, headerBytes = 8, 12
	if len(data) < headerBytes {
		return len(data)
	}
	return int(min(max(headerBytes, int64(binary.LittleEndian.Uint32(data[lengthOffset:]))), int64(len(data))))
}

// pbeSize relies on an envelope having only length-delimited fields, which the
// first byte of no message looks like. An update without one starts with its type.
func pbeSize(data []byte) int {
	const updateTypeTag = 1 << 3
	size := len("PBE1")
	for size < len(data) && (protowire.Type(data[size]&7) == protowire.BytesType || data[size] == updateTypeTag) {
		_, _, n := protowire.ConsumeField(data[size:])
		if n < 0 {
			return len(data)
		}
		size += n
	}
	return size
}

func jsonSize(data []byte) int {
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i = stringEnd(data, i)
		case '{':
			depth++
		case '}':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(data)
}
