package message

import (
	"encoding/base64"
	"encoding/binary"
	"iter"
	"math"
)

// Kind is what a value holds.
type Kind uint8

// The kinds of value. The numbers among them are [Bool] to [Float64].
const (
	Missing Kind = iota
	Bool
	Int8
	Uint8
	Int16
	Uint16
	Int32
	Uint32
	Int64
	Uint64
	Float32
	Float64
	Text
	// Enum has a number, and a name as its text.
	Enum
	Struct
	List
	// Packed is a list of numbers that are left as they were sent.
	Packed
	// wideText is a kind of field only: its values are Text.
	wideText
)

var sizes = [wideText + 1]int{Bool: 1, Int8: 1, Uint8: 1, Int16: 2, Uint16: 2, Int32: 4, Uint32: 4, Int64: 8, Uint64: 8, Float32: 4, Float64: 8}

// Size returns the bytes of a number of this kind, and 0 for other kinds.
func (k Kind) Size() int { return sizes[k] }

// Read returns the number of this kind that data starts with.
func (k Kind) Read(data []byte, bigEndian bool) float64 {
	var bits uint64
	switch size := sizes[k]; {
	case size == 1:
		bits = uint64(data[0])
	case bigEndian:
		for _, b := range data[:size] {
			bits = bits<<8 | uint64(b)
		}
	case size == 2:
		bits = uint64(binary.LittleEndian.Uint16(data))
	case size == 4:
		bits = uint64(binary.LittleEndian.Uint32(data))
	default:
		bits = binary.LittleEndian.Uint64(data)
	}
	switch k {
	case Float64:
		return math.Float64frombits(bits)
	case Float32:
		return float64(math.Float32frombits(uint32(bits)))
	case Bool:
		return float64(min(bits, 1))
	case Int8:
		return float64(int8(bits))
	case Int16:
		return float64(int16(bits))
	case Int32:
		return float64(int32(bits))
	case Int64:
		return float64(int64(bits))
	}
	return float64(bits)
}

// Tree holds one decoded message, and reuses its memory for the next. The zero value is ready for use.
type Tree struct {
	// LongestList, if set, empties every longer [List], which spares their memory.
	LongestList int

	// nodes has each value before those that it holds.
	nodes     []node
	blobs     [][]byte
	bigEndian bool
	// placed says that each number's offset is known, and that none moves another.
	placed bool
}

type node struct {
	name string
	// number is also the length of a list.
	number float64
	// end is the index after its last descendant, and blob the index of its bytes.
	end, blob int32
	// offset is that of its numbers in a message of ROS 1 or CDR.
	offset     int32
	kind, item Kind
}

// mostNodes bounds the memory of a message, at 40 bytes each.
const mostNodes = 1 << 21

func (t *Tree) reset() {
	clear(t.blobs)
	t.nodes, t.blobs, t.bigEndian, t.placed = t.nodes[:0], t.blobs[:0], false, false
}

func (t *Tree) addNumber(name string, kind Kind, number float64) {
	t.nodes = append(t.nodes, node{name: name, number: number, end: int32(len(t.nodes) + 1), kind: kind})
}

func (t *Tree) addBytes(name string, kind, item Kind, number float64, data []byte) {
	t.nodes = append(t.nodes, node{name, number, int32(len(t.nodes) + 1), int32(len(t.blobs)), 0, kind, item})
	t.blobs = append(t.blobs, data)
}

// open starts a struct or a list, which close ends.
func (t *Tree) open(name string, kind Kind, length int) int {
	t.addNumber(name, kind, float64(length))
	return len(t.nodes) - 1
}

func (t *Tree) close(index int) { t.nodes[index].end = int32(len(t.nodes)) }

func (t *Tree) drops(length int) bool { return t.LongestList > 0 && length > t.LongestList }

// Value is a part of a message, valid until its tree decodes another. What a value lacks is
// [Missing], which reads as zero or empty, so that paths need no checks.
type Value struct {
	tree  *Tree
	index int32
}

var missing node

func (v Value) node() *node {
	if v.tree == nil {
		return &missing
	}
	return &v.tree.nodes[v.index]
}

// Kind returns what the value holds.
func (v Value) Kind() Kind { return v.node().kind }

// Name returns its name in its struct.
func (v Value) Name() string { return v.node().name }

// Items yields the fields of a struct, or the items of a [List].
func (v Value) Items() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		for i, end := v.index+1, v.node().end; i < end; i = v.tree.nodes[i].end {
			if !yield(Value{v.tree, i}) {
				return
			}
		}
	}
}

// Get follows a path of field names.
func (v Value) Get(path ...string) Value {
	for _, name := range path {
		v = v.Any(name)
	}
	return v
}

// Any returns the first field that has one of the names.
func (v Value) Any(names ...string) Value {
	for field := range v.Items() {
		for _, name := range names {
			if field.Name() == name {
				return field
			}
		}
	}
	return Value{}
}

// Exists reports whether the message has the value.
func (v Value) Exists() bool { return v.tree != nil }

// Float returns a number.
func (v Value) Float() float64 {
	if n := v.node(); n.kind < Struct {
		return n.number
	}
	return 0
}

// Int returns a number as a whole one of at most 32 bits, signed or not.
func (v Value) Int() int {
	if f := v.Float(); f >= math.MinInt32 && f <= math.MaxUint32 {
		return int(f)
	}
	return 0
}

// Nanos returns a time or a duration, as any of the encodings spells it.
func (v Value) Nanos() int64 {
	return int64(v.Any("sec", "seconds").Int())*1e9 + int64(v.Any("nanosec", "nsec", "nanos").Int())
}

// Raw returns the bytes of a text, of an enum's name or of packed numbers.
func (v Value) Raw() []byte {
	if n := v.node(); n.kind == Text || n.kind == Enum || n.kind == Packed {
		return v.tree.blobs[n.blob]
	}
	return nil
}

// Text returns a text, or an enum's name.
func (v Value) Text() string { return string(v.Raw()) }

// Bytes returns a list of bytes, which JSON sends as base64. They outlast the tree, and are read-only.
func (v Value) Bytes() []byte {
	switch n := v.node(); {
	case n.kind == Text:
		data, _ := base64.StdEncoding.AppendDecode(nil, v.Raw()) // Too few bytes are the caller's error.
		return data
	case n.item.Size() == 1:
		return v.Raw()
	}
	var data []byte
	for _, number := range v.AppendFloats(nil) {
		data = append(data, byte(int(number)))
	}
	return data
}

// Len returns the length of a list.
func (v Value) Len() int {
	if n := v.node(); n.kind == List || n.kind == Packed {
		return int(n.number)
	}
	return 0
}

// AppendFloats appends a list of numbers.
func (v Value) AppendFloats(dst []float64) []float64 {
	if n := v.node(); n.kind == Packed {
		for data, size := v.Raw(), n.item.Size(); len(data) >= size; data = data[size:] {
			dst = append(dst, n.item.Read(data, v.tree.bigEndian))
		}
	}
	for item := range v.Items() {
		dst = append(dst, item.Float())
	}
	return dst
}

// Place is where a number is in a message's bytes.
type Place struct {
	Offset    int
	Kind      Kind
	bigEndian bool
}

// Place returns the place of a number, or of an item of a [Packed] list. It reports false
// unless every message that differs from this one only in such numbers has them there too.
func (v Value) Place(item int) (Place, bool) {
	n := v.node()
	kind := n.kind
	if kind == Packed {
		kind = n.item
	}
	if kind.Size() == 0 || !v.tree.placed {
		return Place{}, false
	}
	return Place{int(n.offset) + item*kind.Size(), kind, v.tree.bigEndian}, true
}

// AppendEach appends the number at this place in each of some messages of one size.
func (p Place) AppendEach(dst []float64, messages []byte, size int) []float64 {
	if p.Kind == Float64 && !p.bigEndian {
		for at := p.Offset; at < len(messages); at += size {
			dst = append(dst, math.Float64frombits(binary.LittleEndian.Uint64(messages[at:])))
		}
		return dst
	}
	for at := p.Offset; at < len(messages); at += size {
		dst = append(dst, p.Kind.Read(messages[at:], p.bigEndian))
	}
	return dst
}
