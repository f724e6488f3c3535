package can

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"time"

	"github.com/xvizd/xvizd/internal/can"
)

var (
	errData     = errors.New("it lacks the bytes that its length states")
	errLongLine = errors.New("it is too long")
)

// lineParser reads a text log. The frames that it returns are valid until the next call.
type lineParser interface {
	// parse returns neither a frame nor an error for a line of another kind.
	parse(line []byte) (*can.Frame, error)
	// marked reports whether there has been a header that only this format has.
	marked() bool
	// ending judges the file by what follows its last line end, and any frame in that.
	ending(rest []byte, f *can.Frame) (cut, keep bool)
}

type lineFormat struct {
	name  string
	start func(*log) lineParser
}

var lineFormats = []lineFormat{
	{"candump", func(l *log) lineParser { return &candump{log: l} }},
	{"Vector ASC", func(l *log) lineParser { return &asc{log: l, base: 16} }},
	{"PEAK TRC", func(l *log) lineParser { return &trc{log: l, columns: trcColumns["1.0"]} }},
}

func (format lineFormat) matches(head []byte) bool {
	parser := format.start(&log{zone: time.UTC, event: func(int64, string) {}})
	frames, faults := 0, 0
	for line := range bytes.Lines(head) {
		if f, err := parser.parse(line); err != nil {
			faults++
		} else if f != nil {
			frames++
		}
	}
	return parser.marked() || frames > 0 && frames >= faults
}

func (format lineFormat) read(l *log, content *bufio.Reader) error {
	l.Format = format.name
	parser := format.start(l)
	var skipped, firstSkipped int
	var firstCause error
	for number, ended := 1, false; !ended; number++ {
		line, readErr := content.ReadSlice('\n')
		f, err := parser.parse(line)
		for readErr == bufio.ErrBufferFull { //nolint:errorlint // It is never wrapped, and this runs for every line.
			line, readErr = content.ReadSlice('\n')
			f, err = nil, errLongLine
		}
		if ended = readErr != nil; ended {
			cut, keep := parser.ending(line, f)
			if !errors.Is(readErr, io.EOF) {
				l.Warn("the file is cut short or damaged at line %d (%v); what comes before was read", number, readErr)
			} else if cut || err != nil {
				l.Warn("the file seems cut short at line %d; what is whole was read", number)
			}
			if !keep || err != nil {
				break
			}
		}
		if err != nil {
			if skipped++; skipped == 1 {
				firstSkipped, firstCause = number, err
			}
		} else if f != nil {
			if err := l.add(f); err != nil {
				return err
			}
		}
	}
	if skipped > 0 {
		l.Warn("lines skipped: %d; the first is line %d, as %v", skipped, firstSkipped, firstCause)
	}
	return nil
}

// endsInByte reports whether a line's last word may be a byte that has lost a digit.
func endsInByte(line []byte, digits int) bool {
	last := line[bytes.LastIndexAny(line, " \t\r")+1:]
	return len(last) > 0 && len(last) < digits
}

func isBlank(line []byte) bool { return len(bytes.TrimSpace(line)) == 0 }

// earliestDate, in 1990, tells Unix time from the time since a computer started.
const earliestDate = 631152000 * int64(time.Second)

type candump struct {
	*log
	can.Candump
}

func (c *candump) parse(line []byte) (*can.Frame, error) {
	f, err := c.Parse(line)
	switch {
	case err != nil && (isBlank(line) || line[0] == '#'):
		return nil, nil
	case err != nil:
		return nil, err
	case c.Local:
		at := time.Unix(0, f.Time).UTC()
		f.Time = c.date(at.Year(), int(at.Month()), at.Day(), at.Sub(at.Truncate(24*time.Hour)))
	}
	if c.frames == 0 && f.Time >= earliestDate {
		c.Start = f.Time
	}
	return f, nil
}

func (c *candump) marked() bool { return false }

// ending keeps a frame that may be cut, as the bytes that it has are right.
func (c *candump) ending(rest []byte, f *can.Frame) (cut, keep bool) {
	if bytes.IndexByte(rest, '[') >= 0 && endsInByte(rest, 2) {
		return true, false
	}
	return f != nil && f.Kind == can.DataFrame && len(f.Data) != 8 && bytes.Count(rest, []byte(" ")) == 2, true
}
