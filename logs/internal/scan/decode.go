// Package scan turns a file's bytes into rows of cells.
package scan

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// ErrBinary means that a file is not text.
var ErrBinary = errors.New("the file is not text")

// sampleBytes is how much of a file shows its encoding.
const sampleBytes = 64 << 10

// Text is a file's content as UTF-8, except that a file which starts as UTF-8
// is passed on unchecked.
type Text struct {
	io.Reader
	Encoding string
	// Guessed says that another code page would give other letters.
	Guessed    bool
	Compressed bool
}

// Decode undoes gzip and the named encoding, which is found if it is empty.
func Decode(r io.Reader, name string) (Text, error) {
	var text Text
	buffered := bufio.NewReaderSize(r, sampleBytes)
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return text, fmt.Errorf("its gzip header is damaged: %w", err)
		}
		text.Compressed, buffered = true, bufio.NewReaderSize(unzipped, sampleBytes)
	}
	// Whatever ended the sample early is met again by whoever reads on.
	sample, _ := buffered.Peek(sampleBytes)
	marked, skip := markedEncoding(sample)
	switch {
	case marked != "":
		text.Encoding = marked
	case name != "":
		text.Encoding = name
	default:
		text.Encoding, text.Guessed = guessEncoding(sample)
	}
	if text.Encoding == "" {
		return text, describeBinary(sample)
	}
	codec, err := Encoding(text.Encoding)
	if err != nil {
		return text, err
	}
	_, err = buffered.Discard(skip)
	if text.Reader = buffered; codec != unicode.UTF8 {
		text.Reader = transform.NewReader(buffered, codec.NewDecoder())
	}
	return text, err
}

// Encoding looks an encoding up by any of its usual names.
func Encoding(name string) (encoding.Encoding, error) {
	switch strings.ToLower(name) {
	case "utf-32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), nil
	case "utf-32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), nil
	}
	codec, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("unknown encoding %q; examples are utf-8, utf-16le, windows-1252 and shift_jis", name)
	}
	return codec, nil
}

func markedEncoding(sample []byte) (name string, markBytes int) {
	for _, m := range [][2]string{
		{"\xef\xbb\xbf", "UTF-8"}, {"\xff\xfe\x00\x00", "UTF-32LE"}, {"\x00\x00\xfe\xff", "UTF-32BE"},
		{"\xff\xfe", "UTF-16LE"}, {"\xfe\xff", "UTF-16BE"},
	} {
		if bytes.HasPrefix(sample, []byte(m[0])) {
			return m[1], len(m[0])
		}
	}
	return "", 0
}

func describeBinary(sample []byte) error {
	if bytes.HasPrefix(sample, []byte("PK\x03\x04")) || bytes.HasPrefix(sample, []byte("\xd0\xcf\x11\xe0")) {
		return fmt.Errorf("%w, but a workbook or an archive; save it as CSV or .xlsx", ErrBinary)
	}
	return ErrBinary
}

// guessEncoding returns "" for a file that is not text.
func guessEncoding(sample []byte) (name string, guessed bool) {
	// Loggers that lose power leave the rest of a block as zeros.
	sample = bytes.TrimRight(sample, "\x00")
	var zeros [2]int
	controls := 0
	for i, c := range sample {
		if c == 0 {
			zeros[i%2]++
		} else if c < '\t' || c > '\r' && c < 0x1a {
			controls++
		}
	}
	switch {
	case zeros[1] > len(sample)/4 && zeros[0] < zeros[1]/8+1:
		return "UTF-16LE", false
	case zeros[0] > len(sample)/4 && zeros[1] < zeros[0]/8+1:
		return "UTF-16BE", false
	case controls > len(sample)/50+1 || zeros[0]+zeros[1] > len(sample)/4:
		return "", false
	case mostlyUTF8(sample):
		return "UTF-8", false
	}
	return guessCodePage(sample)
}

func mostlyUTF8(sample []byte) bool {
	if len(sample) > sampleBytes-utf8.UTFMax {
		sample = sample[:bytes.LastIndexAny(sample, "\r\n")+1]
	}
	valid, invalid := 0, 0
	for len(sample) > 0 {
		// U+FFFD itself, three bytes long, is valid.
		r, size := utf8.DecodeRune(sample)
		if sample = sample[size:]; size > 1 {
			valid++
		} else if r == utf8.RuneError {
			invalid++
		}
	}
	return valid >= 2*invalid
}

// guessCodePage goes by how bytes above ASCII cluster: accents stand alone,
// while Cyrillic and East Asian text comes in runs.
func guessCodePage(sample []byte) (name string, guessed bool) {
	// Each East Asian code page has its degree signs where the others have rare symbols.
	for _, name := range []string{"gbk", "euc-kr", "shift_jis", "big5"} {
		if decoded := decodeCleanly(sample, name); bytes.ContainsAny(decoded, "°℃℉") {
			return name, true
		}
	}
	var letters, inRuns, oddRuns, low, lowerCyrillic, beyondHangul int
	for _, run := range bytes.FieldsFunc(sample, func(r rune) bool { return r < utf8.RuneSelf }) {
		if len(run) == 1 && bytes.IndexByte([]byte("\xa0\xb0\xb1\xb2\xb3\xb5\xb7"), run[0]) >= 0 {
			continue // symbols such as ° and µ
		}
		letters += len(run)
		if len(run) >= 3 {
			inRuns += len(run)
			oddRuns += len(run) % 2
		}
		for i, c := range run {
			low += count(c < 0xa0)
			lowerCyrillic += count(c >= 0xe0)
			beyondHangul += count(i%2 == 0 && c > 0xc8)
		}
	}
	switch {
	case low*3 > letters && inRuns > 0 && decodeCleanly(sample, "shift_jis") != nil:
		return "shift_jis", true
	case inRuns*2 <= letters:
		return "windows-1252", letters > 0
	case oddRuns > 0 && lowerCyrillic*2 > letters || lowerCyrillic*3 > letters*2:
		return "windows-1251", true
	// A few Chinese characters often fall among the Hangul too.
	case beyondHangul == 0 && letters > 8 && decodeCleanly(sample, "euc-kr") != nil:
		return "euc-kr", true
	case decodeCleanly(sample, "gbk") != nil:
		return "gbk", true
	}
	return "windows-1251", true
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// decodeCleanly returns nil if the sample's whole lines have bytes that the encoding lacks.
func decodeCleanly(sample []byte, name string) []byte {
	codec, err := Encoding(name)
	if err != nil {
		return nil
	}
	decoded, err := codec.NewDecoder().Bytes(sample[:bytes.LastIndexAny(sample, "\r\n")+1])
	if err != nil || bytes.ContainsRune(decoded, utf8.RuneError) {
		return nil
	}
	return decoded
}

// Repair returns b as UTF-8. A file may show its code page only after the
// sample, so bytes that are not UTF-8 are read as the commonest one.
func Repair(b []byte) string {
	if utf8.Valid(b) {
		return string(b)
	}
	var repaired strings.Builder
	for len(b) > 0 {
		r, size := utf8.DecodeRune(b)
		if size == 1 {
			r = charmap.Windows1252.DecodeByte(b[0])
		}
		repaired.WriteRune(r)
		b = b[size:]
	}
	return repaired.String()
}
