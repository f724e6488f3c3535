package can

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/internal/zone"
	"github.com/xvizd/xvizd/rta"
)

const (
	// headBytes tell a file's format, and bufferBytes bound a line.
	headBytes   = 4 << 10
	bufferBytes = 128 << 10
	// mostDisorder is how far a logger may write a frame out of its order of time.
	mostDisorder = int64(time.Second)
)

// log is one reading of a file. It passes frames and events on, and keeps what else the file says.
type log struct {
	channels.Header
	// end is the last time according to the file's header, or 0.
	end int64
	// size is the file's, as it is on disk, or 0 if that is compressed.
	size int64
	zone *time.Location

	frame func(*can.Frame) error
	event func(t int64, text string)

	frames int
	// falls counts the frames that are earlier than the one before, and longestFall is the most by which one is.
	falls                 int
	previous, longestFall int64
}

// unpack takes off any gzip and byte order mark, and mends lines that end in a bare carriage return.
func unpack(file io.Reader, size int) (*bufio.Reader, error) {
	content := bufio.NewReaderSize(file, size)
	if startsWith(content, "\x1f\x8b") {
		inflated, err := gzip.NewReader(content)
		if err != nil {
			return nil, fmt.Errorf("its gzip header is damaged: %w", err)
		}
		content = bufio.NewReaderSize(inflated, size)
	}
	if startsWith(content, "\ufeff") || startsWith(content, "\xff\xfe") || startsWith(content, "\xfe\xff") {
		content = bufio.NewReaderSize(transform.NewReader(content, unicode.BOMOverride(transform.Nop)), size)
	}
	if head, _ := content.Peek(headBytes); bytes.Count(head, []byte("\r")) > 1 && !bytes.ContainsAny(head, "\n\x00") {
		content = bufio.NewReaderSize(returnsAsNewlines{content}, size)
	}
	return content, nil
}

type returnsAsNewlines struct{ io.Reader }

func (r returnsAsNewlines) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	for i, c := range b[:n] {
		if c == '\r' {
			b[i] = '\n'
		}
	}
	return n, err
}

func startsWith(content *bufio.Reader, mark string) bool {
	head, _ := content.Peek(len(mark))
	return string(head) == mark
}

// readerOf returns the function that reads some content, or nil if that is no CAN log.
func readerOf(content *bufio.Reader) func(*log, *bufio.Reader) error {
	head, _ := content.Peek(headBytes)
	if bytes.HasPrefix(head, []byte(blfMark)) && bytes.IndexByte(head, 0) >= 0 {
		return readBLF
	}
	for _, format := range lineFormats {
		if format.matches(head) {
			return format.read
		}
	}
	return nil
}

func (l *log) read(file io.Reader, size int64, options Options) error {
	given, err := zone.Parse(options.Timezone)
	if err != nil {
		return err
	}
	packed := bufio.NewReaderSize(file, bufferBytes)
	content, err := unpack(packed, bufferBytes)
	if err != nil {
		return err
	}
	if l.zone = cmp.Or(given, time.UTC); content == packed {
		l.size = size
	}
	read := readerOf(content)
	if read == nil {
		return errors.New("it is no BLF file: it does not start with " + blfMark)
	}
	err = read(l, content)
	if l.longestFall > mostDisorder || l.falls > l.frames/4 {
		l.Warn("frames that are earlier than the one before: %d, by up to %g s; they were put in order of time", l.falls, rta.Seconds(l.longestFall))
	}
	return err
}

func (l *log) add(f *can.Frame) error {
	if l.frames++; l.frames > 1 && f.Time < l.previous {
		l.falls, l.longestFall = l.falls+1, max(l.longestFall, l.previous-f.Time)
	}
	l.previous = f.Time
	return l.frame(f)
}

// date returns the time of a date in the file's zone, or 0 if that is none that a logger could have.
func (l *log) date(year, month, day int, clock time.Duration) int64 {
	if year < 1970 || year > 2100 || month < 1 || month > 12 || day < 1 || day > 31 || clock < 0 || clock > 24*time.Hour {
		return 0
	}
	return time.Date(year, time.Month(month), day, 0, 0, int(clock/time.Second), int(clock%time.Second), l.zone).UnixNano()
}

func (l *log) addEvent(t int64, text []byte) {
	const mostBytes = 1024
	if label := channels.Label(text); label != "" {
		l.event(t, channels.Shorten(label, mostBytes))
	}
}
