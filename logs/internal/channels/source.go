package channels

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/xvizd/xvizd/logs/files"
)

// readAhead lets the small blocks that lie together share one read.
const readAhead = 8 << 10

// Source reads a file by position. A read that fails, or follows the end of the
// context, looks like the end of the file; [Source.Err] tells them apart.
type Source struct {
	ctx  context.Context
	file io.ReaderAt
	Size int64
	err  error

	window   []byte
	windowAt int64
}

// NewSource returns the source of a file.
func NewSource(ctx context.Context, file files.File) *Source {
	return &Source{ctx: ctx, file: file, Size: file.Info.Size()}
}

// Err returns any trouble that was not in the file's content.
func (s *Source) Err() error {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	return s.err
}

// ReadAt implements [io.ReaderAt].
func (s *Source) ReadAt(b []byte, at int64) (int, error) {
	if at < 0 || at >= s.Size || s.Err() != nil {
		return 0, io.EOF
	}
	n, err := s.file.ReadAt(b[:min(int64(len(b)), s.Size-at)], at)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

// Bytes returns as much of a stretch as the file has, valid until the next call.
func (s *Source) Bytes(at, size int64) []byte {
	if at < 0 || at >= s.Size || size <= 0 {
		return nil
	}
	size = min(size, s.Size-at)
	if at < s.windowAt || at+size > s.windowAt+int64(len(s.window)) {
		want := int(max(size, readAhead))
		s.window = slices.Grow(s.window[:0], want)[:want]
		n, _ := s.ReadAt(s.window, at)
		s.window, s.windowAt = s.window[:n], at
	}
	rest := s.window[at-s.windowAt:]
	return slices.Clip(rest[:min(size, int64(len(rest)))])
}

// Text returns bytes up to the first zero, as UTF-8 if they are that, and else as Windows-1252.
func Text(b []byte) string {
	if end := bytes.IndexByte(b, 0); end >= 0 {
		b = b[:end]
	}
	if !utf8.Valid(b) {
		b, _ = charmap.Windows1252.NewDecoder().Bytes(b) // Every byte has a meaning.
	}
	return string(b)
}

// Label is [Text] without the space around it.
func Label(b []byte) string { return strings.TrimSpace(Text(b)) }

// Shorten cuts a text to about so many bytes.
func Shorten(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}
