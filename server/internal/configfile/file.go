// Package configfile reads YAML into a struct strictly, so that every mistake is
// reported with its line and key.
package configfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxBytes stops a log or a device that was named by mistake from being read whole.
const maxBytes = 16 << 20

// Error is a fault in one key.
type Error struct {
	// Key is a path such as tokens[1].read.
	Key string
	Err error
}

func (e *Error) Error() string { return e.Key + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// File is a parsed file.
type File struct {
	name string
	root *yaml.Node
	// lines holds where each key is, once decoded.
	lines map[string]int
	// visits counts the nodes checked, of which aliases can make a great many.
	visits int
}

// ReadText returns a small UTF-8 or UTF-16 file as UTF-8, with no byte order mark.
func ReadText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxBytes {
		return nil, fmt.Errorf("%s is over %d bytes, which is too large for configuration", path, maxBytes)
	}
	unmarked := transform.Transformer(transform.Nop)
	if len(data) >= 2 && data[0] == 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	} else if len(data) >= 2 && data[1] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	return text, err
}

// Read parses the file at a path.
func Read(path string) (*File, error) {
	text, err := ReadText(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse parses UTF-8 text; name is for errors.
func Parse(name string, text []byte) (*File, error) {
	f := &File{name: name, lines: map[string]int{}}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("%s:%d: the text is not UTF-8: save the file as UTF-8 or UTF-16", name, i+1)
		}
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return f, nil
		case err != nil:
			if at := strayNoBreakSpace.FindIndex(text); at != nil {
				return nil, fmt.Errorf("%s:%d: a no-break space (U+00A0) stands where YAML needs a plain one", name, 1+bytes.Count(text[:at[0]], []byte("\n")))
			}
			return nil, f.syntaxError(err)
		case len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null":
		case f.root != nil:
			return nil, fmt.Errorf("%s:%d: a second YAML document starts here", name, document.Line)
		default:
			f.root = document.Content[0]
		}
	}
}

// strayNoBreakSpace finds one in an indent or after a key, as in text copied from a web page.
var strayNoBreakSpace = regexp.MustCompile(`(?m)^[ -]*([\w.-]+:)?\x{a0}`)

func (f *File) syntaxError(err error) error {
	text := strings.TrimPrefix(err.Error(), "yaml: ")
	text = strings.TrimSpace(strings.TrimPrefix(text, "unmarshal errors:"))
	if strings.HasSuffix(text, "cannot start any token") {
		text += ": indent with spaces, not tabs, and quote a value that starts with a symbol"
	}
	if located, ok := strings.CutPrefix(text, "line "); ok {
		return fmt.Errorf("%s:%s", f.name, located)
	}
	if strings.HasPrefix(text, "found ") || strings.HasPrefix(text, "mapping values") {
		return fmt.Errorf("%s:1: %s", f.name, text) // The library's scanner does not number the first line.
	}
	return fmt.Errorf("%s: %s", f.name, text)
}

// Has reports whether the decoded file sets a key.
func (f *File) Has(key string) bool { return f.lines[key] > 0 }

// Locate adds the file and line to an [Error], going by the nearest key above it
// that the file has. It returns other errors as they are.
func (f *File) Locate(err error) error {
	fault, ok := errors.AsType[*Error](err)
	if !ok {
		return err
	}
	for key := fault.Key; key != ""; key = key[:max(strings.LastIndexAny(key, ".["), 0)] {
		if f.Has(key) {
			return fmt.Errorf("%s:%d: %w", f.name, f.lines[key], err)
		}
	}
	return fmt.Errorf("%s: %w", f.name, err)
}
