package aas

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// maxDepth bounds the nesting of members that are passed over.
const maxDepth = 64

// scanner reads the JSON of data messages. It is there because encoding/json
// refuses a bare NaN and the published example's trailing commas, and is too slow
// for a car's full rate. The first error sticks, and ends every loop.
type scanner struct {
	data []byte
	pos  int
	err  error
}

func newScanner(value []byte) scanner { return scanner{data: withoutBOM(value)} }

func withoutBOM(value []byte) []byte { return bytes.TrimPrefix(value, []byte("\uFEFF")) }

func (s *scanner) fail(want string) {
	if s.err == nil {
		s.err = fmt.Errorf("byte %d: want %s", s.pos, want)
	}
	s.pos = len(s.data)
}

// peek returns the next byte that is not white space, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.pos < len(s.data); s.pos++ {
		if c := s.data[s.pos]; c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.pos++
	return true
}

func (s *scanner) word(word string) bool {
	if s.peek() != word[0] || !bytes.HasPrefix(s.data[s.pos:], []byte(word)) {
		return false
	}
	s.pos += len(word)
	return true
}

// finish returns the first error, or one for anything left over.
func (s *scanner) finish() error {
	if s.peek(); s.pos < len(s.data) {
		s.fail("the end of the message")
	}
	return s.err
}

// firstItem opens an array, for which null may stand, and reports whether it has an item.
func (s *scanner) firstItem() bool {
	if s.take('[') {
		return !s.take(']')
	}
	if !s.word("null") {
		s.fail("an array")
	}
	return false
}

// more reports whether an item follows the one just read.
func (s *scanner) more(closer byte) bool {
	if s.take(',') {
		return !s.take(closer)
	}
	if !s.take(closer) {
		s.fail("a comma or " + string(closer))
	}
	return false
}

// members yields an object's keys. The caller reads or skips each value.
func (s *scanner) members(yield func(key []byte) bool) {
	if !s.take('{') {
		s.fail("an object")
		return
	}
	for ok := !s.take('}'); ok; ok = s.more('}') {
		key := s.text()
		if !s.take(':') {
			s.fail("a colon")
			return
		}
		if !yield(key) {
			return
		}
	}
}

// text reads a string, whose bytes may be the message's own.
func (s *scanner) text() []byte {
	if !s.take('"') {
		s.fail("a string")
		return nil
	}
	start, plain := s.pos, true
	for i := start; i < len(s.data); i++ {
		switch c := s.data[i]; {
		case c == '"' && plain:
			s.pos = i + 1
			return s.data[start:i]
		case c == '"':
			var unquoted string
			if json.Unmarshal(s.data[start-1:i+1], &unquoted) != nil {
				s.fail("a well-formed string")
				return nil
			}
			s.pos = i + 1
			return []byte(unquoted)
		case c == '\\':
			plain = false
			i++
		case c < ' ' || c > '~':
			plain = false
		}
	}
	s.fail("the end of the string")
	return nil
}

// optionalText reads a string or null.
func (s *scanner) optionalText() string {
	if s.word("null") {
		return ""
	}
	return string(s.text())
}

// skip passes over a value.
func (s *scanner) skip(depth int) {
	switch c := s.peek(); {
	case depth > maxDepth:
		s.fail("less nesting")
	case c == '{':
		for range s.members {
			s.skip(depth + 1)
		}
	case c == '[':
		for ok := s.firstItem(); ok; ok = s.more(']') {
			s.skip(depth + 1)
		}
	case c == '"':
		s.text()
	case s.word("true") || s.word("false"):
	default:
		s.float()
	}
}
