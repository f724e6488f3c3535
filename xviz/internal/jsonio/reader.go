// Package jsonio reads and appends JSON without reflection.
package jsonio

import (
	"bytes"
	"fmt"
	"strconv"
)

// MaxDepth bounds nesting. XVIZ itself needs about 12 levels; panels and
// unknown keys get the rest.
const MaxDepth = 100

// Kind is the type of a JSON value.
type Kind uint8

// The kinds. Invalid also stands for the end of the input, and follows an error.
const (
	Invalid Kind = iota
	Null
	Bool
	Number
	String
	Array
	Object
)

func (k Kind) String() string {
	return [...]string{"something else", "null", "true or false", "a number", "a string", "a list", "an object"}[k]
}

// NaN and Infinity count as numbers, because Python writes them.
var kinds = [256]Kind{
	'n': Null, 't': Bool, 'f': Bool, '"': String, '[': Array, '{': Object,
	'-': Number, '0': Number, '1': Number, '2': Number, '3': Number, '4': Number, '5': Number,
	'6': Number, '7': Number, '8': Number, '9': Number, 'N': Number, 'I': Number,
}

// Error is a fault and the path of the field that has it.
type Error struct {
	Path, Problem string
}

func (e *Error) Error() string {
	if e.Path == "" {
		return e.Problem
	}
	if e.Path[0] == '.' {
		return e.Path[1:] + ": " + e.Problem
	}
	return e.Path + ": " + e.Problem
}

// Reader walks a JSON text. After its first error all reads give zero values.
// Null reads as the zero value of any type. A copy of a Reader is a bookmark.
type Reader struct {
	data  []byte
	pos   int
	depth int
	err   *Error
}

// NewReader returns a reader of data, less any byte order mark.
func NewReader(data []byte) Reader {
	return Reader{data: bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))}
}

// Err returns the first error.
func (r *Reader) Err() error {
	if r.err == nil {
		return nil
	}
	return r.err
}

// Failed reports whether there is an error.
func (r *Reader) Failed() bool { return r.err != nil }

// Fail records a fault in the current value.
func (r *Reader) Fail(format string, args ...any) {
	if r.err == nil {
		r.err = &Error{Problem: fmt.Sprintf(format, args...)}
		r.pos = len(r.data)
	}
}

// FailAt records a fault in a member of the current value.
func (r *Reader) FailAt(key, problem string) {
	if r.err == nil {
		r.Fail("%s", problem)
		r.Within(key)
	}
}

// Within puts a key at the front of the error's path.
func (r *Reader) Within(key string) {
	const longest = 200
	if r.err == nil {
		return
	}
	for _, c := range []byte(key) {
		if c != '_' && (c|0x20 < 'a' || c|0x20 > 'z') && (c < '0' || c > '9') || len(key) > longest {
			r.err.Path = fmt.Sprintf("[%.*q]%s", longest, key, r.err.Path)
			return
		}
	}
	r.err.Path = "." + key + r.err.Path
}

func (r *Reader) syntax() {
	if r.pos >= len(r.data) {
		r.Fail("the JSON is cut short")
		return
	}
	r.Fail("invalid JSON at byte %d: unexpected %q", r.pos, r.data[r.pos:r.pos+1])
}

// next passes over white space, and returns the byte after it or 0.
func (r *Reader) next() byte {
	for r.pos < len(r.data) {
		c := r.data[r.pos]
		if c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
		r.pos++
	}
	return 0
}

// Kind returns the kind of the next value.
func (r *Reader) Kind() Kind { return kinds[r.next()] }

// End fails if more than white space is left.
func (r *Reader) End() {
	if r.next(); r.pos < len(r.data) {
		r.syntax()
	}
}

// expect reports whether a value of the kind is next. If not, it reads a null or fails.
func (r *Reader) expect(want Kind) bool {
	switch got := r.Kind(); got {
	case want:
		return true
	case Null:
		r.literal("null")
	case Invalid:
		r.syntax()
	default:
		r.Fail("want %v, got %v", want, got)
	}
	return false
}

func (r *Reader) literal(word string) {
	for i := range len(word) {
		if r.pos >= len(r.data) || r.data[r.pos] != word[i] {
			r.syntax()
			return
		}
		r.pos++
	}
}

// Null reads a null if one is next.
func (r *Reader) Null() bool {
	if r.next() != 'n' {
		return false
	}
	r.literal("null")
	return true
}

// Bool reads true or false.
func (r *Reader) Bool() bool {
	if !r.expect(Bool) {
		return false
	}
	value := r.data[r.pos] == 't'
	r.literal(strconv.FormatBool(value))
	return value
}

// open enters an object or array, and reports whether it has members.
func (r *Reader) open(kind Kind, closer byte) bool {
	if !r.expect(kind) {
		return false
	}
	r.pos++
	if r.next() == closer {
		r.pos++
		return false
	}
	if r.depth++; r.depth > MaxDepth {
		r.Fail("nested deeper than %d levels", MaxDepth)
		return false
	}
	return true
}

// more reads what follows a member, and reports whether there is another.
func (r *Reader) more(closer byte) bool {
	switch r.next() {
	case ',':
		r.pos++
		return true
	case closer:
		r.pos++
		r.depth--
	default:
		r.syntax()
	}
	return false
}

// Object calls member for each key. It must read the value.
func (r *Reader) Object(member func(key []byte)) {
	for more := r.open(Object, '}'); more; more = r.more('}') {
		if r.next() != '"' {
			r.syntax()
			return
		}
		key := r.Bytes()
		if r.next() != ':' {
			r.syntax()
			return
		}
		r.pos++
		if member(key); r.err != nil {
			r.Within(string(key))
			return
		}
	}
}

// Array calls element for each element. It must read the value.
func (r *Reader) Array(element func()) {
	for i, more := 0, r.open(Array, ']'); more; i, more = i+1, r.more(']') {
		if element(); r.err != nil {
			r.err.Path = "[" + strconv.Itoa(i) + "]" + r.err.Path
			return
		}
	}
}

var structural = [256]bool{'"': true, '{': true, '}': true, '[': true, ']': true}

// Skip passes over a value and returns its text. Inside an object or array it
// checks only that brackets and quotes close.
func (r *Reader) Skip() []byte {
	kind := r.Kind()
	start := r.pos
	switch kind {
	case Array, Object:
		r.skipNested()
	case String:
		r.skipString()
	case Number:
		r.Float()
	default:
		r.Bool()
	}
	return r.data[start:r.pos]
}

func (r *Reader) skipNested() {
	data, depth := r.data, 0
	for i := r.pos; i < len(data); i++ {
		c := data[i]
		if !structural[c] {
			continue
		}
		switch c {
		case '"':
			r.pos = i
			r.skipString()
			i = r.pos - 1
		case '{', '[':
			depth++
		default:
			if depth--; depth == 0 {
				r.pos = i + 1
				return
			}
		}
	}
	r.pos = len(data)
	r.syntax()
}
