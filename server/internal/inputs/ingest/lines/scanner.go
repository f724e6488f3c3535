package lines

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"unicode/utf8"
)

// scanner reads JSON tokens. Its methods pass over the white space before a token.
type scanner struct {
	data []byte
	pos  int
}

// peek returns the next token's first byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.pos < len(s.data); s.pos++ {
		if c := s.data[s.pos]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) atEnd() bool {
	s.peek()
	return s.pos == len(s.data)
}

func (s *scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.pos++
	return true
}

func (s *scanner) acceptWord(word string) bool {
	s.peek()
	if end := s.pos + len(word); end > len(s.data) || string(s.data[s.pos:end]) != word {
		return false
	}
	s.pos += len(word)
	return true
}

func (s *scanner) expected(what string) error {
	if s.atEnd() {
		return fmt.Errorf("expected %s, but the line is cut short", what)
	}
	found, _, _ := bytes.Cut(s.data[s.pos:min(len(s.data), s.pos+20)], []byte("\n"))
	return fmt.Errorf("expected %s, but found %q", what, found)
}

// members calls visit with each key of an object, to read the value that follows.
func (s *scanner) members(visit func(key []byte) error) error {
	if !s.accept('{') {
		return s.expected("a JSON object")
	}
	if s.accept('}') {
		return nil
	}
	for {
		key, err := s.text("a key in double quotes")
		if err != nil {
			return err
		}
		if !s.accept(':') {
			return s.expected("a colon")
		}
		if err := visit(key); err != nil {
			return err
		}
		if s.accept(',') {
			continue
		}
		if s.accept('}') {
			return nil
		}
		return s.expected("a comma or a closing brace")
	}
}

// text reads a string, which may share the scanner's memory.
func (s *scanner) text(what string) ([]byte, error) {
	if !s.accept('"') {
		return nil, s.expected(what)
	}
	start, simple := s.pos, true
	for i := start + plainBytes(s.data[start:]); i < len(s.data); i++ {
		switch c := s.data[i]; {
		case c == '"':
			if s.pos = i + 1; simple {
				return s.data[start:i], nil
			}
			return unquote(s.data[start-1 : s.pos])
		case c == '\\':
			simple = false
			i++
		case c >= utf8.RuneSelf:
			simple = false
		case c == '\n':
			return nil, errUnclosed
		case c < ' ':
			return nil, fmt.Errorf("a string holds the control character %q, which must be escaped", c)
		}
	}
	return nil, errUnclosed
}

// plainBytes counts, eight at a time, leading bytes that are printable ASCII and
// neither a quote nor a backslash. It may stop short near the end.
func plainBytes(data []byte) (n int) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; n+8 <= len(data); n += 8 {
		word := binary.LittleEndian.Uint64(data[n:])
		if special := (word | (word - ones*' ') | ((word ^ ones*'"') - ones) | ((word ^ ones*'\\') - ones)) & highs; special != 0 {
			return n + bits.TrailingZeros64(special)/8
		}
	}
	return n
}

var errUnclosed = errors.New("a string has no closing quote")

func unquote(quoted []byte) ([]byte, error) {
	if !utf8.Valid(quoted) {
		return nil, fmt.Errorf("the string %.60q is not UTF-8", quoted[1:len(quoted)-1])
	}
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1], nil
	}
	var text string
	err := json.Unmarshal(quoted, &text)
	return []byte(text), err
}

// decimal is a number as it was written.
type decimal struct {
	text     []byte
	negative bool
	// The value is digits·10^exponent, less the digits that did not fit.
	digits   uint64
	exponent int
}

// decimal reads a number, and reports whether there was one.
func (s *scanner) decimal() (d decimal, ok bool) {
	const room, maxExponent = 1e18, 1 << 30
	s.peek()
	data, i := s.data, s.pos
	if d.negative = i < len(data) && data[i] == '-'; d.negative {
		i++
	}
	whole := i
	for ; i < len(data) && data[i]-'0' <= 9; i++ {
		if d.digits < room {
			d.digits = d.digits*10 + uint64(data[i]-'0')
		} else {
			d.exponent++
		}
	}
	ok = i > whole
	if i < len(data) && data[i] == '.' {
		fraction := i + 1
		for i++; i < len(data) && data[i]-'0' <= 9; i++ {
			if d.digits < room {
				d.digits, d.exponent = d.digits*10+uint64(data[i]-'0'), d.exponent-1
			}
		}
		// Shell tools such as bc write .5 for 0.5.
		ok = i > fraction
	}
	if ok && i < len(data) && data[i]|0x20 == 'e' {
		sign, power := int64(1), int64(0)
		if i++; i < len(data) && (data[i] == '-' || data[i] == '+') {
			if data[i] == '-' {
				sign = -1
			}
			i++
		}
		for ok = false; i < len(data) && data[i]-'0' <= 9; i++ {
			ok, power = true, min(power*10+int64(data[i]-'0'), maxExponent)
		}
		d.exponent += int(sign * power)
	}
	if ok {
		d.text, s.pos = data[s.pos:i], i
	}
	return d, ok
}

var exactPowers = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

func (d decimal) float() (float64, error) {
	// Dividing two exact floats rounds once, and so rightly.
	if d.digits < 1<<53 && d.exponent <= 0 && -d.exponent < len(exactPowers) {
		v := float64(d.digits) / exactPowers[-d.exponent]
		if d.negative {
			v = -v
		}
		return v, nil
	}
	v, err := strconv.ParseFloat(string(d.text), 64)
	if err != nil {
		return 0, fmt.Errorf("the number %.40s is too large", d.text)
	}
	return v, nil
}

// number reads a number or a boolean, or one of the words that Python writes for what JSON lacks.
func (s *scanner) number(what string) (float64, error) {
	if d, ok := s.decimal(); ok {
		return d.float()
	}
	switch {
	case s.acceptWord("true"):
		return 1, nil
	case s.acceptWord("false"):
		return 0, nil
	case s.acceptWord("NaN"):
		return math.NaN(), nil
	case s.acceptWord("Infinity"):
		return math.Inf(1), nil
	case s.acceptWord("-Infinity"):
		return math.Inf(-1), nil
	}
	return 0, s.expected(what)
}
