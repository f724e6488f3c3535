package scan

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

const (
	bufferBytes = 256 << 10
	// maxLineBytes holds a row of some hundred thousand columns.
	maxLineBytes = 16 << 20
	// A quote that is not closed within quoteReach, or quoteLines, is a stray
	// one: it must not swallow the rows that follow.
	quoteReach = 64 << 10
	quoteLines = 32
)

// Spaces as a separator stands for any run of spaces and tabs.
const Spaces = ' '

// Scanner splits text into rows and cells without allocating. It takes any
// line ends, trims cells, and forgives bad quoting.
type Scanner struct {
	// Cells and Raw are the current row, valid until the next call of Next.
	Cells [][]byte
	Raw   []byte
	// Line is the line on which the row starts, from 1.
	Line int
	// Unterminated says that the file ends with no line end after this row.
	Unterminated bool

	r         io.Reader
	separator byte
	buffer    []byte
	// rest is the unread part of buffer.
	rest     []byte
	unquoted []byte
	nextLine int
	err      error
	// feed is the offset in rest of the next line feed, or a negative number if
	// it must be looked for. It keeps files with bare carriage returns linear.
	feed int
}

// NewScanner returns a scanner of r.
func NewScanner(r io.Reader, separator byte) *Scanner {
	return &Scanner{r: r, separator: separator, buffer: make([]byte, bufferBytes), nextLine: 1, feed: -1}
}

// NewBytesScanner returns a scanner of text that is already in memory.
func NewBytesScanner(text []byte, separator byte) *Scanner {
	return &Scanner{separator: separator, rest: text, err: io.EOF, nextLine: 1, feed: -1}
}

// Err returns what ended the rows, unless it was the end of the text.
func (s *Scanner) Err() error {
	if errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}

// AtEnd reports whether nothing but blank space follows the current row.
func (s *Scanner) AtEnd() bool { return s.err != nil && len(trim(s.rest)) == 0 }

// Next moves to the next row. A blank line is a row of one empty cell.
func (s *Scanner) Next() bool {
	end := s.lineEnd()
	for s.err == nil && end+quoteReach > len(s.rest) {
		s.fill()
		end = s.lineEnd()
	}
	if len(s.rest) == 0 {
		return false
	}
	s.Line = s.nextLine
	s.nextLine++
	s.Cells = s.Cells[:0]
	if line := s.rest[:end]; s.separator != Spaces && bytes.IndexByte(line, '"') < 0 {
		s.splitPlain(line)
	} else {
		end = s.splitQuoted(end)
	}
	s.Raw, s.Unterminated = s.rest[:end], end == len(s.rest)
	if !s.Unterminated {
		if end++; s.rest[end-1] == '\r' && end < len(s.rest) && s.rest[end] == '\n' {
			end++
		}
	}
	s.rest, s.feed = s.rest[end:], s.feed-end
	return true
}

func (s *Scanner) lineEnd() int {
	if s.feed < 0 {
		if s.feed = bytes.IndexByte(s.rest, '\n'); s.feed < 0 {
			s.feed = len(s.rest)
		}
	}
	if at := bytes.IndexByte(s.rest[:s.feed], '\r'); at >= 0 {
		return at
	}
	return s.feed
}

func (s *Scanner) fill() {
	s.feed = -1
	if len(s.rest) > maxLineBytes {
		s.rest, s.Line = nil, s.nextLine
		s.err = fmt.Errorf("the line is longer than %d MiB", maxLineBytes>>20)
		return
	}
	if len(s.rest) > len(s.buffer)/2 {
		s.buffer = make([]byte, 2*len(s.buffer))
	}
	filled := copy(s.buffer, s.rest)
	for filled < len(s.buffer) && s.err == nil {
		var n int
		n, s.err = s.r.Read(s.buffer[filled:])
		filled += n
	}
	s.rest = s.buffer[:filled]
}

func (s *Scanner) splitPlain(line []byte) {
	cells, separator, start := s.Cells, s.separator, 0
	for i, c := range line {
		if c == separator {
			cells = append(cells, trim(line[start:i]))
			start = i + 1
		}
	}
	s.Cells = append(cells, trim(line[start:]))
}

// trim takes off spaces and control characters, such as NUL padding.
func trim(b []byte) []byte {
	for len(b) > 0 && b[0] <= ' ' {
		b = b[1:]
	}
	for len(b) > 0 && b[len(b)-1] <= ' ' {
		b = b[:len(b)-1]
	}
	return b
}

func (s *Scanner) separates(c byte) bool {
	return c == s.separator || c == '\t' && s.separator == Spaces
}

// splitQuoted splits a row whose first line ends at end, and returns where the row does.
func (s *Scanner) splitQuoted(end int) int {
	s.unquoted = s.unquoted[:0]
	text := s.rest
	for at := 0; ; at++ {
		for at < end && text[at] <= ' ' && (text[at] != s.separator || s.separator == Spaces) {
			at++
		}
		if at == end && s.separator == Spaces && len(s.Cells) > 0 {
			return end
		}
		var quoted []byte
		closing := -1
		if at < end && text[at] == '"' {
			closing = s.closingQuote(at, end)
		}
		if closing >= 0 {
			quoted, at = s.unescape(text[at+1:closing]), closing+1
			if closing > end {
				s.nextLine += countLineEnds(text[end:closing])
				end = closing + lineLength(text[closing:])
			}
		}
		start := at
		for at < end && !s.separates(text[at]) {
			at++
		}
		s.Cells = append(s.Cells, s.join(quoted, trim(text[start:at])))
		if at == end {
			return end
		}
	}
}

// closingQuote returns the offset of the quote that closes the one at opening, or -1.
func (s *Scanner) closingQuote(opening, lineEnd int) int {
	text := s.rest[:min(len(s.rest), lineEnd+quoteReach)]
	for at := opening + 1; at < len(text); at++ {
		if text[at] != '"' {
			continue
		}
		if at+1 < len(text) && text[at+1] == '"' {
			at++
			continue
		}
		endsCell := at+1 == len(text) || s.separates(text[at+1]) || text[at+1] <= ' '
		if at < lineEnd || endsCell && countLineEnds(text[lineEnd:at]) <= quoteLines {
			return at
		}
		break
	}
	return -1
}

func (s *Scanner) unescape(b []byte) []byte {
	if bytes.IndexByte(b, '"') < 0 {
		return b
	}
	start := len(s.unquoted)
	for i := 0; i < len(b); i++ {
		if s.unquoted = append(s.unquoted, b[i]); b[i] == '"' {
			i++
		}
	}
	return s.unquoted[start:]
}

// join adds what follows a closing quote, as in "Speed"|"km/h", to the cell.
func (s *Scanner) join(quoted, after []byte) []byte {
	switch {
	case len(quoted) == 0:
		return after
	case len(after) > 0:
		start := len(s.unquoted)
		s.unquoted = append(append(s.unquoted, quoted...), after...)
		return s.unquoted[start:]
	case quoted[0] == '\'':
		// Text that is guarded by an apostrophe keeps its spaces.
		return quoted
	}
	return trim(quoted)
}

func lineLength(b []byte) int {
	if at := bytes.IndexAny(b, "\r\n"); at >= 0 {
		return at
	}
	return len(b)
}

func countLineEnds(b []byte) int {
	return bytes.Count(b, []byte("\n")) + bytes.Count(b, []byte("\r")) - bytes.Count(b, []byte("\r\n"))
}
