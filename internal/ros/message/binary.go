package message

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"
)

var errShort = errors.New("it ends too soon")

// reader decodes ROS 1 and CDR, which differ in alignment, strings and headers.
type reader struct {
	tree *Tree
	data []byte
	// data starts at an offset in the message.
	start, at int
	err       error
	// work counts values, kept or not, so that lists of empty things end.
	work int
	// version is 0 for ROS 1, else XCDR's, and widest the largest alignment.
	version, widest int
	// extensibility is that of the structs whose definition does not say.
	extensibility string
	// bareLists leaves out XCDR2's length before a list, as some writers do.
	bareLists bool
}

// decodeROS1 allows bytes after the end, which rosserial sends.
func (s *shape) decodeROS1(data []byte, into *Tree) error {
	r := reader{tree: into, data: data, widest: 1}
	into.placed = true
	r.value("", s, 0)
	return r.err
}

func (s *shape) decodeCDR(data []byte, into *Tree) error {
	const prefixBytes = 4
	if len(data) < prefixBytes {
		return errShort
	}
	r := reader{tree: into, data: data[prefixBytes:], start: prefixBytes, version: 2, widest: 4}
	switch kind := data[1] &^ 1; {
	case data[0] != 0:
		return errors.New("it does not start as CDR does")
	case kind == 0x00:
		r.version, r.widest = 1, 8
	case kind == 0x02:
		r.version, r.widest, r.extensibility = 1, 8, "mutable"
	case kind == 0x06, kind == 0x10:
	case kind == 0x08, kind == 0x14:
		r.extensibility = "appendable"
	case kind == 0x0A, kind == 0x12:
		r.extensibility = "mutable"
	default:
		return fmt.Errorf("CDR of kind %#x is not supported", data[1])
	}
	again := r
	err := r.whole(s, data[1]&1 == 0)
	if err != nil && r.version == 2 {
		into.reset()
		if again.bareLists = true; again.whole(s, data[1]&1 == 0) == nil {
			return nil
		}
	}
	return err
}

func (r *reader) whole(s *shape, bigEndian bool) error {
	const mostPadding = 3
	r.tree.bigEndian, r.tree.placed = bigEndian, true
	r.value("", s, 0)
	// Only with a header does a struct say where it ends; longer padding is zeros.
	if left := r.data[r.at:]; r.err == nil && len(left) > mostPadding && (len(left) > 7 || bytes.Count(left, []byte{0}) < len(left)) {
		return fmt.Errorf("%d bytes are left over", len(left))
	}
	return r.err
}

func (r *reader) fail(err error) {
	if r.at = len(r.data); r.err == nil {
		r.err = err
	}
}

func (r *reader) align(size int) {
	r.at = min(r.at+-r.at&(min(size, r.widest)-1), len(r.data))
}

func (r *reader) take(n int) []byte {
	if n < 0 || n > len(r.data)-r.at {
		r.fail(errShort)
		return nil
	}
	r.at += n
	return r.data[r.at-n : r.at : r.at]
}

func (r *reader) number(kind Kind) float64 {
	r.align(kind.Size())
	if data := r.take(kind.Size()); data != nil {
		return kind.Read(data, r.tree.bigEndian)
	}
	return 0
}

// noteOffset places the last value, which has just been read.
func (r *reader) noteOffset(size int) {
	r.tree.nodes[len(r.tree.nodes)-1].offset = int32(r.start + r.at - size)
}

func (r *reader) length() int { return int(r.number(Uint32)) }

// end returns where something of a length ends.
func (r *reader) end(length int) int {
	if length > len(r.data)-r.at {
		r.fail(errShort)
		return r.at
	}
	return r.at + length
}

func (r *reader) value(name string, s *shape, depth int) {
	if r.work++; r.work > mostNodes {
		r.fail(errTooMany)
	} else if depth > deepest {
		r.fail(errTooDeep)
	}
	switch {
	case r.err != nil:
	case s.kind <= Float64:
		r.tree.addNumber(name, s.kind, r.number(s.kind))
		r.noteOffset(s.kind.Size())
	case s.kind == Text:
		text := r.take(r.length())
		if r.version > 0 {
			text = bytes.TrimSuffix(text, []byte{0})
		}
		r.tree.addBytes(name, Text, Missing, 0, text)
	case s.kind == wideText:
		r.tree.addBytes(name, Text, Missing, 0, r.wideText())
	case s.kind == Enum:
		number := r.number(Int32)
		r.tree.addBytes(name, Enum, Missing, number, s.names[int(number)])
	case s.kind == List:
		r.list(name, s, depth)
	default:
		index := r.tree.open(name, Struct, 0)
		r.members(s, depth+1)
		r.tree.close(index)
	}
}

// wideText reads four bytes a character, as Fast CDR writes, or XCDR2's two.
func (r *reader) wideText() (text []byte) {
	kind, count := Uint32, r.length()
	if r.version == 2 {
		kind, count = Uint16, count/2
	}
	for ; count > 0 && r.err == nil; count-- {
		text = utf8.AppendRune(text, rune(r.number(kind)))
	}
	return text
}

func (r *reader) list(name string, s *shape, depth int) {
	innermost := s.item
	for nested := 0; s.length != sequence && innermost.kind == List && innermost.length != sequence && nested < deepest; nested++ {
		innermost = innermost.item
	}
	if r.version == 2 && !r.bareLists && innermost.kind.Size() == 0 {
		r.length()
	}
	length := s.length
	if length == sequence {
		length = r.length()
	}
	if size := s.item.kind.Size(); size > 0 {
		if length > 0 {
			r.align(size)
		}
		r.tree.addBytes(name, Packed, s.item.kind, float64(length), r.take(min(length, len(r.data)+1)*size))
		r.noteOffset(length * size)
		return
	}
	index, blobs := r.tree.open(name, List, length), len(r.tree.blobs)
	for i := 0; i < length && r.err == nil; i++ {
		if r.value("", s.item, depth+1); r.tree.drops(length) {
			r.tree.nodes, r.tree.blobs = r.tree.nodes[:index+1], r.tree.blobs[:blobs]
		}
	}
	r.tree.close(index)
}

func (r *reader) members(s *shape, depth int) {
	extensibility := s.extensibility
	if extensibility == "" {
		extensibility = r.extensibility
	}
	end, delimited := len(r.data), r.version == 2 && (extensibility == "appendable" || extensibility == "mutable")
	if delimited {
		end = r.end(r.length())
	}
	switch {
	case extensibility == "mutable" && r.version > 0 && (r.version == 2 || r.extensibility == "mutable"):
		for r.align(4); r.at < end && r.taggedMember(s, depth); {
			r.align(4)
		}
	case s.isUnion:
		r.union(s, depth)
	case len(s.fields) == 0 && r.version > 0 && !delimited:
		r.take(1) // ROS 2 gives an empty message one byte.
	default:
		for i := range s.fields {
			switch f := &s.fields[i]; {
			case delimited && r.at >= end, r.err != nil:
			case f.optional && r.version == 1:
				r.taggedMember(&shape{fields: s.fields[i : i+1]}, depth)
			case f.optional && r.number(Bool) == 0:
			default:
				r.value(f.name, f.shape, depth)
			}
		}
	}
	if delimited && r.err == nil {
		if r.at > end+3 {
			r.fail(errShort)
		} else {
			r.at = end
		}
	}
}

func (r *reader) union(s *shape, depth int) {
	r.tree.placed = false
	if r.value(s.fields[0].name, s.fields[0].shape, depth); r.err != nil {
		return
	}
	label, members := int(r.tree.nodes[len(r.tree.nodes)-1].number), s.fields[1:]
	i := slices.IndexFunc(members, func(f field) bool { return slices.Contains(f.cases, label) })
	if i < 0 {
		i = slices.IndexFunc(members, func(f field) bool { return len(f.cases) == 0 })
	}
	if i >= 0 {
		r.value(members[i].name, members[i].shape, depth)
	}
}

// taggedMember reads a member that follows its id and size, and reports false at the end of the list.
func (r *reader) taggedMember(s *shape, depth int) bool {
	const extendedID, sentinelID = 0x3F01, 0x3F02
	var id uint32
	var size int
	r.tree.placed = false
	if r.align(4); r.version == 1 {
		if id, size = uint32(r.number(Uint16))&0x3FFF, int(r.number(Uint16)); id == sentinelID {
			return false
		} else if id == extendedID {
			id, size = uint32(r.length())&0x0FFFFFFF, r.length()
		}
	} else {
		header := uint32(r.length())
		code := header >> 28 & 7
		if id, size = header&0x0FFFFFFF, 1<<code; code >= 4 {
			size = r.length()
		}
		if code > 4 && r.err == nil {
			// The size is also the member's own first word, which may count items.
			r.at, size = r.at-4, 4+size*[]int{1, 4, 8}[code-5]
		}
	}
	end := r.end(size)
	if i := slices.IndexFunc(s.fields, func(f field) bool { return f.id == id }); i >= 0 && size > 0 && r.err == nil {
		// Alignment starts afresh in a member.
		whole := r.data
		r.data, r.at = whole[r.at:end], 0
		r.value(s.fields[i].name, s.fields[i].shape, depth)
		r.data = whole
	}
	r.at = end
	return r.err == nil
}
