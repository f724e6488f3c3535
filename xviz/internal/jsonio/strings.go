package jsonio

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"unicode/utf8"
)

// plainPrefix returns how many bytes at the start of s are ASCII that needs no
// escape. It tests eight at a time.
func plainPrefix[S string | []byte](s S) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	i := 0
	for ; i+8 <= len(s); i += 8 {
		w := binary.LittleEndian.Uint64([]byte(s[i : i+8]))
		if (w|(w-ones*' ')|((w^ones*'"')-ones)|((w^ones*'\\')-ones))&highs != 0 {
			break
		}
	}
	for i < len(s) && s[i] >= ' ' && s[i] < utf8.RuneSelf && s[i] != '"' && s[i] != '\\' {
		i++
	}
	return i
}

// Bytes reads a string. The result may be part of the input.
func (r *Reader) Bytes() []byte {
	if !r.expect(String) {
		return nil
	}
	rest := r.data[r.pos+1:]
	if n := plainPrefix(rest); n < len(rest) && rest[n] == '"' {
		r.pos += n + 2
		return rest[:n:n]
	}
	var text string
	if quoted := r.Skip(); r.err == nil {
		if err := json.Unmarshal(quoted, &text); err != nil {
			r.Fail("invalid JSON: %v", err)
		}
	}
	return []byte(text)
}

func (r *Reader) skipString() {
	for i := r.pos + 1; ; i++ {
		n := bytes.IndexByte(r.data[i:], '"')
		if n < 0 {
			r.pos = len(r.data)
			r.syntax()
			return
		}
		i += n
		slashes := 0
		for r.data[i-1-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			r.pos = i + 1
			return
		}
	}
}

// AppendString appends s in quotes. Invalid UTF-8 becomes U+FFFD, as a WebSocket
// text frame must not hold any.
func AppendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for {
		n := plainPrefix(s)
		dst, s = append(dst, s[:n]...), s[n:]
		if s == "" {
			return append(dst, '"')
		}
		c, size := utf8.DecodeRuneInString(s)
		switch s = s[size:]; {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', byte(c))
		case c == '\n':
			dst = append(dst, '\\', 'n')
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = utf8.AppendRune(dst, c)
		}
	}
}
