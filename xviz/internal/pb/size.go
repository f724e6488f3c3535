package pb

import (
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// About what a generated struct takes, and each of its fields.
const (
	messageBytes = 40
	fieldBytes   = 16
)

// DecodedSize estimates the memory that the structs in data would take, without
// making them. It stops at malformed data and at the given depth, which
// unmarshalling then reports.
func DecodedSize(data []byte, message protoreflect.MessageDescriptor, depth int) int64 {
	fields := message.Fields()
	size := int64(messageBytes + fieldBytes*fields.Len())
	for len(data) > 0 && depth >= 0 {
		number, kind, n := protowire.ConsumeField(data)
		if n < 0 {
			break
		}
		if field := fields.ByNumber(number); kind == protowire.BytesType && field != nil && field.Message() != nil {
			_, _, tag := protowire.ConsumeTag(data)
			value, _ := protowire.ConsumeBytes(data[tag:])
			size += DecodedSize(value, field.Message(), depth-1)
		}
		data = data[n:]
	}
	return size
}
