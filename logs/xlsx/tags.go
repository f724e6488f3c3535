package xlsx

import (
	"bufio"
	"bytes"
	"errors"
	"html"
	"io"
	"regexp"
	"strconv"
)

// longestToken holds the 32,767 characters that a cell may have, however they are escaped.
const longestToken = 512 << 10

var errLongToken = errors.New("the XML has a text or a tag that is too long")

// tags reads the plain XML of sheets and shared strings without allocating, which encoding/xml does for every token.
type tags struct {
	r *bufio.Reader
	// text comes before the tag, and is still escaped. name has no prefix.
	text, name, attributes []byte
	// closing is true of </a>, and empty of <a/>.
	closing, empty bool
	// err is io.EOF after the last tag.
	err error
}

func newTags(r io.Reader) *tags { return &tags{r: bufio.NewReaderSize(r, longestToken)} }

func (t *tags) until(end byte) []byte {
	b, err := t.r.ReadSlice(end)
	if t.err = err; errors.Is(err, bufio.ErrBufferFull) {
		t.err = errLongToken
	}
	if err != nil {
		return nil
	}
	return b[:len(b)-1]
}

func (t *tags) next() bool {
	if t.err != nil {
		return false
	}
	if t.text = append(t.text[:0], t.until('<')...); t.err != nil {
		return false
	}
	if next, _ := t.r.Peek(1); string(next) == "!" && t.readCharacterData() {
		return true
	}
	tag := t.until('>')
	tag, t.closing = bytes.CutPrefix(tag, []byte("/"))
	tag, t.empty = bytes.CutSuffix(tag, []byte("/"))
	start, end := 0, 0
	for ; end < len(tag) && tag[end] > ' '; end++ {
		if tag[end] == ':' {
			start = end + 1
		}
	}
	t.name, t.attributes = tag[start:end], tag[end:]
	return t.err == nil
}

// readCharacterData adds a CDATA section to the text, and gives it as a tag with no name.
func (t *tags) readCharacterData() bool {
	const opening, closing = "![CDATA[", "]]"
	if next, _ := t.r.Peek(len(opening)); string(next) != opening {
		return false
	}
	var data []byte
	for t.err == nil && len(data) < longestToken {
		if data = append(data, t.until('>')...); bytes.HasSuffix(data, []byte(closing)) {
			t.text = append(t.text, html.EscapeString(string(data[len(opening):len(data)-len(closing)]))...)
			t.name, t.closing, t.empty = nil, false, true
			return true
		}
		data = append(data, '>')
	}
	return false
}

func (t *tags) opens(name string) bool  { return !t.closing && string(t.name) == name }
func (t *tags) closes(name string) bool { return (t.closing || t.empty) && string(t.name) == name }

// attribute returns the value of one whose name is a letter, or nil.
func (t *tags) attribute(letter byte) []byte {
	for rest := t.attributes; ; {
		name, after, ok := bytes.Cut(rest, []byte("="))
		if after = bytes.TrimSpace(after); !ok || len(after) == 0 {
			return nil
		}
		var value []byte
		value, rest, _ = bytes.Cut(after[1:], after[:1])
		if name = bytes.TrimSpace(name); len(name) == 1 && name[0] == letter {
			return value
		}
	}
}

// appendText appends the text of the element that has just opened.
func (t *tags) appendText(to []byte) []byte {
	for start, more := len(to), !t.empty; more && len(to)-start < longestToken && t.next(); more = !t.closing {
		to = appendUnescaped(to, t.text)
	}
	return to
}

// appendRichText appends the runs of the element that has just opened, without their phonetic guides.
func (t *tags) appendRichText(to []byte, element string) []byte {
	for start, phonetic := len(to), false; !t.closes(element) && t.next(); {
		if string(t.name) == "rPh" {
			phonetic = !t.closes("rPh")
		} else if t.opens("t") && !phonetic && len(to)-start < longestToken {
			to = t.appendText(to)
		}
	}
	return to
}

// escapedCharacter is how a workbook writes one that XML forbids.
var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func appendUnescaped(to, text []byte) []byte {
	if bytes.IndexByte(text, '&') >= 0 {
		text = []byte(html.UnescapeString(string(text)))
	}
	if bytes.Contains(text, []byte("_x")) {
		text = escapedCharacter.ReplaceAllFunc(text, func(b []byte) []byte {
			code, _ := strconv.ParseUint(string(b[2:6]), 16, 16)
			return []byte(string(rune(code)))
		})
	}
	return append(to, text...)
}
