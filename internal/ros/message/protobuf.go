package message

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"
)

func protobufLayout(name, schema string) (layout, error) {
	var set descriptorpb.FileDescriptorSet
	if err := proto.Unmarshal([]byte(schema), &set); err != nil {
		return nil, errors.New("it is no FileDescriptorSet")
	}
	// Some writers add a file once for each that imports it.
	seen := map[string]bool{}
	set.File = slices.DeleteFunc(set.File, func(f *descriptorpb.FileDescriptorProto) (repeated bool) {
		repeated, seen[f.GetName()] = seen[f.GetName()], true
		return repeated
	})
	files, err := protodesc.FileOptions{AllowUnresolvable: true}.NewFiles(&set)
	if err != nil {
		return nil, err
	}
	found, _ := files.FindDescriptorByName(protoreflect.FullName(name))
	descriptor, ok := found.(protoreflect.MessageDescriptor)
	if !ok {
		return nil, errors.New("its descriptors lack that message")
	}
	return func(data []byte, into *Tree) error {
		m := dynamicpb.NewMessage(descriptor)
		if err := (proto.UnmarshalOptions{AllowPartial: true, DiscardUnknown: true, RecursionLimit: deepest}).Unmarshal(data, m); err != nil {
			return err
		}
		if into.addMessage("", m); len(into.nodes) > mostNodes {
			return errTooMany
		}
		return nil
	}, nil
}

// addMessage adds the fields that are set, and those whose default stands for a value.
func (t *Tree) addMessage(name string, m protoreflect.Message) {
	index, fields := t.open(name, Struct, 0), m.Descriptor().Fields()
	for i := 0; i < fields.Len() && len(t.nodes) <= mostNodes; i++ {
		switch f := fields.Get(i); {
		case f.HasPresence() && !m.Has(f):
		case f.IsMap():
			t.addMap(f, m.Get(f).Map())
		case f.IsList():
			items := m.Get(f).List()
			list := t.open(string(f.Name()), List, items.Len())
			for j := 0; j < items.Len() && !t.drops(items.Len()) && len(t.nodes) <= mostNodes; j++ {
				t.addProto("", f, items.Get(j))
			}
			t.close(list)
		default:
			t.addProto(string(f.Name()), f, m.Get(f))
		}
	}
	t.close(index)
}

func (t *Tree) addMap(f protoreflect.FieldDescriptor, entries protoreflect.Map) {
	var keys []protoreflect.MapKey
	for key := range entries.Range {
		keys = append(keys, key)
	}
	slices.SortFunc(keys, func(a, b protoreflect.MapKey) int { return cmp.Compare(a.String(), b.String()) })
	index := t.open(string(f.Name()), Struct, 0)
	for _, key := range keys {
		t.addProto(key.String(), f.MapValue(), entries.Get(key))
	}
	t.close(index)
}

func (t *Tree) addProto(name string, f protoreflect.FieldDescriptor, v protoreflect.Value) {
	switch f.Kind() {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		t.addMessage(name, v.Message())
	case protoreflect.StringKind:
		t.addBytes(name, Text, Missing, 0, []byte(v.String()))
	case protoreflect.BytesKind:
		t.addBytes(name, Packed, Uint8, float64(len(v.Bytes())), v.Bytes())
	case protoreflect.EnumKind:
		label := fmt.Sprint(int32(v.Enum()))
		if value := f.Enum().Values().ByNumber(v.Enum()); value != nil {
			label = string(value.Name())
		}
		t.addBytes(name, Enum, Missing, float64(v.Enum()), []byte(label))
	case protoreflect.BoolKind:
		t.addBool(name, v.Bool())
	case protoreflect.FloatKind, protoreflect.DoubleKind:
		t.addNumber(name, Float64, v.Float())
	case protoreflect.Uint32Kind, protoreflect.Uint64Kind, protoreflect.Fixed32Kind, protoreflect.Fixed64Kind:
		t.addNumber(name, Uint64, float64(v.Uint()))
	default:
		t.addNumber(name, Int64, float64(v.Int()))
	}
}

func (t *Tree) addBool(name string, set bool) {
	if t.addNumber(name, Bool, 0); set {
		t.nodes[len(t.nodes)-1].number = 1
	}
}
