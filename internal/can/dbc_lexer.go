package can

import (
	"bytes"
	"iter"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

// dbcText returns a DBC file as UTF-8. Files that have been through several editors mix encodings.
func dbcText(content []byte) string {
	if bytes.HasPrefix(content, []byte("\xff\xfe")) || bytes.HasPrefix(content, []byte("\xfe\xff")) {
		content, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(content)
	}
	if content = bytes.TrimPrefix(content, []byte("\ufeff")); utf8.Valid(content) {
		return string(content)
	}
	decoder := charmap.Windows1252.NewDecoder()
	if looksLikeGBK(content) {
		decoder = simplifiedchinese.GBK.NewDecoder()
	}
	var text strings.Builder
	for line := range bytes.Lines(content) {
		if !utf8.Valid(line) {
			line, _ = decoder.Bytes(line) // Both replace what they cannot decode.
		}
		text.Write(line)
	}
	return text.String()
}

// looksLikeGBK goes by the bytes above ASCII: Chinese has them in pairs, and Western text mostly alone.
func looksLikeGBK(content []byte) bool {
	pairs, singles := 0, 0
	for line := range bytes.Lines(content) {
		if utf8.Valid(line) {
			continue
		}
		for i := 0; i < len(line); i++ {
			switch {
			case line[i] < utf8.RuneSelf:
			case i+1 < len(line) && line[i+1] >= utf8.RuneSelf:
				pairs, i = pairs+1, i+1
			default:
				singles++
			}
		}
	}
	return pairs > 2*singles
}

// statement is a keyword, and the words and strings after it. Of the punctuation only colons are kept.
type statement struct {
	line    int
	keyword string
	words   []string
}

// word returns an empty word past the last.
func (s statement) word(i int) string {
	if i < len(s.words) {
		return s.words[i]
	}
	return ""
}

// isKeyword knows the keywords by their shape, so that unknown statements are skipped whole.
func isKeyword(word string) bool {
	switch word {
	case "VERSION", "SG_", "BO_", "CM_", "BA_", "VAL_":
		return true
	}
	prefix, _, _ := strings.Cut(word, "_")
	return strings.HasSuffix(word, "_") && len(prefix) >= 2 && strings.Trim(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_") == ""
}

// statements yields those of a DBC file. One ends at a semicolon, or where a line starts with a keyword.
func statements(text string) iter.Seq[statement] {
	return func(yield func(statement) bool) {
		var current statement
		line, mayStart := 1, true
		for len(text) > 0 {
			length := 1
			switch c := text[0]; {
			case c == '\n' || c == '\r' && !strings.HasPrefix(text, "\r\n"):
				line, mayStart = line+1, true
			case c == ';':
				mayStart = true
			case c <= ' ' || strings.IndexByte("|@()[],", c) >= 0:
			case strings.HasPrefix(text, "//"):
				length = indexOrEnd(text, "\r\n")
			case c == '"':
				var content string
				content, length = quoted(text, current.keyword != "SG_" && current.keyword != "BO_")
				current.words, mayStart = append(current.words, content), false
				line += strings.Count(text[:length], "\n")
			default:
				length = max(1, indexOrEnd(text, " \t\r\n|@()[],;:\""))
				if word := text[:length]; mayStart && isKeyword(word) {
					if !yield(current) {
						return
					}
					current = statement{line: line, keyword: word, words: current.words[:0]}
				} else {
					current.words = append(current.words, word)
				}
				mayStart = false
			}
			text = text[length:]
		}
		yield(current)
	}
}

func indexOrEnd(text, anyOf string) int {
	if i := strings.IndexAny(text, anyOf); i >= 0 {
		return i
	}
	return len(text)
}

// quoted returns the string that text starts with, and its length there. Writers
// seldom escape quotes or backslashes, so one before a line's final semicolon always closes.
func quoted(text string, multiline bool) (content string, length int) {
	if endsStatement(text[1:]) {
		return "", 1
	}
	end := 1
	for ; end < len(text) && (multiline || text[end] != '\n'); end++ {
		if text[end] == '"' && (text[end-1] != '\\' || !multiline || endsStatement(text[end+1:])) {
			return strings.ReplaceAll(text[1:end], `\"`, `"`), end + 1
		}
	}
	return text[1:end], end
}

func endsStatement(text string) bool {
	rest, ok := strings.CutPrefix(strings.TrimLeft(text, " \t"), ";")
	rest = strings.TrimLeft(rest, " \t")
	return ok && (rest == "" || rest[0] == '\r' || rest[0] == '\n')
}
