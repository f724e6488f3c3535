package xviz

import (
	"bytes"
	"errors"
	"fmt"
	"unicode"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz/internal/jsonio"
	"github.com/xvizd/xvizd/xviz/internal/pb"
)

// Protobuf is terser than JSON, so the same structs come of fewer bytes.
const pbeExpansionLimit = 3 * expansionLimit

// pbeCodec converts between messages and their protobuf structs, and keeps the first error.
type pbeCodec struct {
	selection
	err error
	// budget is for the JSON within the message.
	budget int64
	// part and stream say what is being unpacked, for the faults.
	part, stream string
}

func (c *pbeCodec) note(field, format string, args ...any) {
	if c.report != nil {
		*c.report = append(*c.report, Fault{c.stream, c.part + "." + field, fmt.Sprintf(format, args...)})
	}
}

// unpackPart converts a map of streams.
func unpackPart[From, To any](c *pbeCodec, part string, streams map[string]From, unpack func(From) To) (unpacked map[string]To) {
	for name, data := range streams {
		c.part, c.stream = part, name
		put(&unpacked, name, unpack(data))
	}
	return unpacked
}

func (c *pbeCodec) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

var marshal = proto.MarshalOptions{Deterministic: true}

func appendPBE(dst []byte, m Message) ([]byte, error) {
	c := pbeCodec{}
	envelope := &pb.Envelope{Type: m.Type(), Data: &pb.Any{}}
	if body := c.packMessage(m); body != nil && c.err == nil {
		envelope.Data.TypeUrl = "xviz.v2." + string(body.ProtoReflect().Descriptor().Name())
		envelope.Data.Value, c.err = marshal.Marshal(body)
	}
	if c.err == nil && m.Type() != TypeStateUpdate {
		envelope.Json, c.err = jsonIfLossy(m, envelope)
	}
	if c.err != nil {
		return dst, c.err
	}
	return marshal.MarshalAppend(append(dst, pbeMagic...), envelope)
}

// jsonIfLossy returns m as JSON, unless the envelope already says as much.
func jsonIfLossy(m Message, envelope *pb.Envelope) ([]byte, error) {
	whole, err := appendJSON(nil, m)
	if err != nil {
		return nil, err
	}
	if unpacked, err := unpackEnvelope(envelope, selection{}); err == nil {
		if text, err := appendJSON(nil, unpacked); err == nil && bytes.Equal(text, whole) {
			return nil, nil
		}
	}
	return whole, nil
}

func decodePBE(data []byte, s selection) (Message, error) {
	if name := bareTypeOfPBE(data[len(pbeMagic):]); name != "" {
		return unpackEnvelope(&pb.Envelope{Type: name, Data: &pb.Any{Value: data[len(pbeMagic):]}}, s)
	}
	var envelope pb.Envelope
	if err := proto.Unmarshal(data[len(pbeMagic):], &envelope); err != nil {
		return nil, fmt.Errorf("the PBE envelope is broken or cut short: %w", err)
	}
	switch {
	case len(envelope.Json) > 0:
		return decodeJSON(envelope.Json, s)
	case envelope.Type == "":
		return nil, errors.New("type: is required")
	}
	return unpackEnvelope(&envelope, s)
}

// bareTypeOfPBE names a message that was written without its envelope. Field 1 is
// a namespaced type in an envelope, a version in metadata and an enum in an update.
func bareTypeOfPBE(data []byte) string {
	for rest := data; len(rest) > 0; {
		field, kind, size := protowire.ConsumeField(rest)
		switch {
		case size < 0:
			return ""
		case field != 1:
			rest = rest[size:]
			continue
		case kind == protowire.VarintType:
			return TypeStateUpdate
		}
		if text, _ := protowire.ConsumeBytes(rest[1:]); len(text) > 0 && unicode.IsDigit(rune(text[0])) && !bytes.Contains(text, []byte("/")) {
			return TypeMetadata
		}
		return ""
	}
	return ""
}

func unpackEnvelope(envelope *pb.Envelope, s selection) (Message, error) {
	body := envelope.Data.GetValue()
	c := pbeCodec{selection: s, budget: int64(len(body))*expansionLimit + expansionAllowance}
	m := c.unpackMessage(envelope.Type, body)
	if c.err != nil {
		return m, fmt.Errorf("data: %w", c.err)
	}
	return m, nil
}

// unmarshal fills in message, unless that would take too much memory.
func unmarshal[M proto.Message](c *pbeCodec, data []byte, message M) M {
	// A level of JSON takes three in a protobuf Struct.
	const depth = 3 * jsonio.MaxDepth
	if pb.DecodedSize(data, message.ProtoReflect().Descriptor(), depth) > int64(len(data))*pbeExpansionLimit+expansionAllowance {
		c.fail(tooExpansive)
	} else if err := (proto.UnmarshalOptions{DiscardUnknown: true, RecursionLimit: depth}).Unmarshal(data, message); err != nil {
		c.fail("%w", err)
	}
	return message
}

// toJSON returns the one value that write writes.
func (c *pbeCodec) toJSON(write func(*encoder)) []byte {
	e := encoder{}
	if write(&e); e.err != nil {
		c.fail("%w", e.err)
	}
	return e.finishValue()
}

func (c *pbeCodec) fromJSON(text []byte, read func(*decoder)) {
	d := decoder{Reader: jsonio.NewReader(text), budget: c.budget}
	read(&d)
	if c.budget = d.budget; d.Failed() {
		c.fail("%w", d.Err())
	}
}

func (c *pbeCodec) packExtra(extra Extra) []byte {
	if len(extra) == 0 {
		return nil
	}
	return c.toJSON(func(e *encoder) { e.object(extra) })
}

func (c *pbeCodec) unpackExtra(text []byte) (extra Extra) {
	if len(text) > 0 {
		c.fromJSON(text, func(d *decoder) { extra = d.extras() })
	}
	return extra
}

func convertList[From, To any](items []From, convert func(From) To) []To {
	if len(items) == 0 {
		return nil
	}
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func convertMap[From, To any](items map[string]From, convert func(From) To) (converted map[string]To) {
	for name, item := range items {
		put(&converted, name, convert(item))
	}
	return converted
}

// finiteOrNil is for optional numbers, which JSON leaves out likewise.
func finiteOrNil(f *float64) *float64 {
	if f == nil || !number.Finite(*f) {
		return nil
	}
	return f
}
