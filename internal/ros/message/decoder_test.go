package message

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/testkit/peers"
)

// leaves appends a value's numbers and texts.
func leaves(all []any, v Value) []any {
	switch v.Kind() {
	case Missing:
	case Struct, List:
		for item := range v.Items() {
			if item.Name() != "structure_needs_at_least_one_member" {
				all = leaves(all, item)
			}
		}
	case Packed:
		for _, number := range v.AppendFloats(nil) {
			all = append(all, number)
		}
	case Text, Enum:
		all = append(all, v.Text())
	default:
		all = append(all, v.Float())
	}
	return all
}

func decodeLeaves(topic bag.Topic, data []byte) ([]any, error) {
	d, err := NewDecoder(&topic)
	if err != nil {
		return nil, err
	}
	v, err := d.Decode(data, &Tree{})
	return leaves(nil, v), err
}

func fromHex(text string) []byte {
	data, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return data
}

func TestStandardTypesAsPythonWritesThem(t *testing.T) {
	var cases []struct {
		Type, Data, Definition string
		Values                 []any
	}
	if err := json.Unmarshal(peers.RunPython(t, "testdata/standard.py"), &cases); err != nil {
		t.Fatal(err)
	}
	builtIn := 0
	for _, c := range cases {
		topics := []bag.Topic{{Type: c.Type, Encoding: "cdr", SchemaEncoding: "ros2msg", Schema: c.Definition}}
		if _, known := standardTexts()[TypeName(c.Type)]; known {
			topics, builtIn = append(topics, bag.Topic{Type: c.Type, Encoding: "cdr"}), builtIn+1
		}
		for _, topic := range topics {
			if got, err := decodeLeaves(topic, fromHex(c.Data)); err != nil || !slices.Equal(got, c.Values) {
				t.Errorf("%s (%q) gives %v, %v\nwant %v", c.Type, topic.SchemaEncoding, got, err, c.Values)
			}
		}
	}
	if builtIn < 300 {
		t.Errorf("only %d cases are of built-in types", builtIn)
	}
}

func idl(text string) bag.Topic {
	return bag.Topic{Type: "a/msg/B", Encoding: "cdr", SchemaEncoding: "ros2idl", Schema: "module a { module msg { " + text + " }; };"}
}

func msg(encoding, text string) bag.Topic {
	return bag.Topic{Type: "a/B", Encoding: encoding, Schema: text}
}

func protobufTopic() bag.Topic {
	file := protodesc.ToFileDescriptorProto(structpb.File_google_protobuf_struct_proto)
	schema, _ := proto.Marshal(&descriptorpb.FileDescriptorSet{File: []*descriptorpb.FileDescriptorProto{file, file}})
	return bag.Topic{Type: "google.protobuf.ListValue", Encoding: "protobuf", Schema: string(schema)}
}

var examples = []struct {
	name       string
	topic      bag.Topic
	data, want string
}{
	{"ROS 1 has signed bytes, constants and no padding", msg("ros1", "byte b\nstring S=a # b\nint16[2] c\ntime t"), "ff 0100 0200 03000000 04000000", "[-1 1 2 3 4]"},
	{"rosserial sends a byte too many", msg("ros1", "float32 data"), "0000803f 00", "[1]"},
	{"bounds and defaults", msg("cdr", "string<=5 s \"x\"\nuint8[<=3] b [1]\nfloat64 f 2.5"), "00010000 02000000 6100 eeee 01000000 07 eeeeee 000000000000f03f", "[a 7 1]"},
	{"an empty sequence has no padding", msg("cdr", "float64[] none\nint32 i"), "00010000 00000000 05000000", "[5]"},
	{"XCDR2 aligns to four", idl("struct B { octet o; double d; };"), "00070000 01000000 000000000000f03f", "[1 1]"},
	{"an appendable struct may have grown", idl("@appendable struct B { long l; };"), "00090000 08000000 05000000 06000000", "[5]"},
	{"a mutable struct has any order", idl("@mutable struct B { @id(1) short s; @id(2) long l; };"), "000b0000 0e000000 02000020 07000000 01000010 0300", "[7 3]"},
	{"typedefs, enums and annotations", idl(`const long N = 2; typedef short Pair[N]; enum Gear { LOW, HIGH };
		@verbatim (language="comment", text="a ) b") struct B { Pair p; Gear g; sequence<string<4>, 3> s; };`), "00010000 01000200 01000000 01000000 02000000 7800", "[1 2 HIGH x]"},
	{"a union", idl("union U switch (long) { case 1: short s; default: long l; }; struct B { U u; };"), "00010000 01000000 0900", "[1 9]"},
	{"protobuf", protobufTopic(), "0a09 11000000000000f03f 0a03 1a0161", "[1 a]"},
	{"Python's JSON", bag.Topic{Encoding: "json"}, hex.EncodeToString([]byte(`{"a": [1, true, "x"], "b": NaN, "c": -Infinity}`)), "[1 1 x -Inf]"},

	{"too short", msg("ros1", "int32[] list"), "ffffffff", "ends too soon"},
	{"too long", msg("cdr", "int32 i"), "00010000 01000000 0100000000000000", "8 bytes are left over"},
	{"an unknown type", bag.Topic{Type: "a/msg/B", Encoding: "cdr"}, "", "no definition of a/msg/B"},
	{"a missing part", msg("ros1", "Other o"), "", "lacks the type a/Other"},
	{"a type within itself", msg("ros1", "B inner"), "", "nests too deeply"},
	{"an unknown encoding", bag.Topic{Encoding: "flatbuffer"}, "", `"flatbuffer" is not supported`},
}

func TestExamples(t *testing.T) {
	for _, e := range examples {
		values, err := decodeLeaves(e.topic, fromHex(e.data))
		if got := fmt.Sprint(values, err); !strings.Contains(got, e.want) {
			t.Errorf("%s: got %s, want %s", e.name, got, e.want)
		}
	}
}

func fuzz(f *testing.F, encoding, schemaEncoding string) {
	for _, e := range examples {
		if e.topic.Encoding == encoding && e.topic.SchemaEncoding == schemaEncoding {
			f.Add(e.topic.Type, e.topic.Schema, fromHex(e.data))
		}
	}
	f.Fuzz(func(_ *testing.T, name, schema string, data []byte) {
		_, _ = decodeLeaves(bag.Topic{Type: name, Encoding: encoding, SchemaEncoding: schemaEncoding, Schema: schema}, data)
	})
}

func FuzzROS1(f *testing.F)     { fuzz(f, "ros1", "") }
func FuzzCDR(f *testing.F)      { fuzz(f, "cdr", "") }
func FuzzIDL(f *testing.F)      { fuzz(f, "cdr", "ros2idl") }
func FuzzProtobuf(f *testing.F) { fuzz(f, "protobuf", "") }
func FuzzJSON(f *testing.F)     { fuzz(f, "json", "") }
