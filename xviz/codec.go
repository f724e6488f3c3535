package xviz

import (
	"errors"
	"fmt"
	"slices"
	"sync"
)

// Decode reads a message in any format. The message may share memory with data.
// An error names the field at fault; it comes with as much of a request as could
// be read, so that its ID can be answered. A value that is off the schema, in
// metadata or within a stream set, is no error: see [Extra.OffSchema].
func Decode(data []byte) (Message, error) { return decode(data, selection{}) }

// DecodeFaults is [Decode], and also names the values that are off the schema.
func DecodeFaults(data []byte) (m Message, faults []Fault, err error) {
	m, err = decode(data, selection{report: &faults})
	return m, faults, err
}

// DecodeFiltered is [Decode] followed by Filter, but skips the data of the
// streams that keep rejects. A nil keep keeps all.
func DecodeFiltered(data []byte, keep func(stream string) bool) (Message, error) {
	return decode(data, selection{keep: keep})
}

func decode(data []byte, s selection) (m Message, err error) {
	switch Sniff(data) {
	case GLB:
		m, err = decodeGLB(data, s)
	case PBE:
		m, err = decodePBE(data, s)
	default:
		m, err = decodeJSON(data, s)
	}
	if _, isRequest := m.(request); err != nil && !isRequest {
		return nil, err
	}
	return m, err
}

// scratchBuffers spare Encode the growing of its result, step by step.
var scratchBuffers = sync.Pool{New: func() any { return new([]byte) }}

// Encode returns m in the given format. See [Append].
func Encode(m Message, f Format) ([]byte, error) { return Append(nil, m, f) }

// Append appends m in the given format to dst.
//
// It leaves out what would lose the whole message in a viewer: time series
// samples that are not finite, and poses, primitives and vertices whose x or y
// is not. A height, angle or radius that is not finite is written as 0.
func Append(dst []byte, m Message, f Format) ([]byte, error) {
	if cap(dst) > 0 {
		return appendMessage(dst, m, f)
	}
	scratch := scratchBuffers.Get().(*[]byte)
	defer scratchBuffers.Put(scratch)
	data, err := appendMessage((*scratch)[:0], m, f)
	if *scratch = data; err != nil {
		return dst, err
	}
	return slices.Clone(data), nil
}

func appendMessage(dst []byte, m Message, f Format) ([]byte, error) {
	switch {
	case m == nil:
		return dst, errors.New("no message to encode")
	case f == JSON:
		return appendJSON(dst, m)
	case f == GLB:
		return appendGLB(dst, m)
	case f == PBE:
		return appendPBE(dst, m)
	}
	return dst, fmt.Errorf("cannot encode as %v", f)
}

// Convert appends to dst the encoded message data in format f, with only the
// streams that keep accepts. A nil keep keeps all. The two must not overlap.
func Convert(dst, data []byte, f Format, keep func(stream string) bool) ([]byte, error) {
	m, err := DecodeFiltered(data, keep)
	if err != nil {
		return dst, err
	}
	return Append(dst, m, f)
}

// Header is what [Peek] learns of a message.
type Header struct {
	Format Format
	// Type is the envelope's type, such as [TypeStateUpdate].
	Type string
	// UpdateType, Start and End are set for a state update: Start and End are
	// its [StateUpdate.TimeBounds].
	UpdateType UpdateType
	Start, End float64
}

// Peek returns an encoded message's type and times, without decoding its
// streams. It notices a message that is cut short, but not every other fault.
func Peek(data []byte) (Header, error) {
	m, err := decode(data, selection{timesOnly: true})
	if err != nil {
		return Header{}, err
	}
	h := Header{Format: Sniff(data), Type: m.Type()}
	if u, ok := m.(*StateUpdate); ok {
		h.UpdateType = u.UpdateType
		h.Start, h.End = u.TimeBounds()
	}
	return h, nil
}
