package can

import (
	"bytes"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/internal/channels"
)

var (
	errNoTime   = errors.New("it does not start with a time")
	errSymbolic = errors.New("it has a name in place of its id")
)

// asc reads Vector's text format.
type asc struct {
	*log
	base                  uint32
	hasBase, relative     bool
	inBlock, sawEvent     bool
	origin, offset, later int64

	current can.Frame
	data    [can.MaxDataBytes]byte
}

func (a *asc) marked() bool { return a.hasBase }

func (a *asc) ending(rest []byte, f *can.Frame) (cut, keep bool) {
	digits := 2
	if a.base == 10 {
		digits = 3
	}
	keep = f == nil || len(f.Data) == 0 || !endsInByte(rest, digits) || bytes.IndexByte(rest, '=') >= 0
	fields := can.Fields(rest)
	_, timed := can.ParseTime(fields.Next(), int64(time.Second))
	return a.inBlock || !keep || timed && f == nil, keep
}

func (a *asc) parse(line []byte) (*can.Frame, error) {
	fields := can.Fields(line)
	offset, ok := can.ParseTime(fields.Next(), int64(time.Second))
	if !ok {
		return nil, a.parseHeader(line)
	}
	if a.relative {
		offset = min(max(offset+a.offset, -can.MaxTime), can.MaxTime)
	}
	if a.later != 0 && offset < a.offset {
		a.origin = a.later
	}
	a.offset, a.later, a.sawEvent = offset, 0, true
	a.current = can.Frame{Time: a.origin + offset}
	word := fields.Next()
	if string(word) == "CANFD" {
		return a.parseFD(fields)
	}
	bus, ok := can.ParseUint(word, 10)
	if !ok {
		a.parseComment(word, fields)
		return nil, nil
	}
	a.current.Bus = can.BusName(int(bus))
	return a.parseClassic(fields)
}

func (a *asc) parseHeader(line []byte) error {
	text := strings.ToLower(channels.Label(line))
	words := strings.Fields(text + " - - -")
	switch {
	case isBlank(line) || strings.HasPrefix(text, "//") || strings.HasSuffix(text, "events logged"):
	case words[0] == "base" && (words[1] == "hex" || words[1] == "dec"):
		a.hasBase, a.base, a.relative = true, map[string]uint32{"hex": 16, "dec": 10}[words[1]], words[3] == "relative"
	case words[0] == "end" && words[1] == "triggerblock":
		a.inBlock = false
	case words[0] == "date" || words[0] == "begin" && words[1] == "triggerblock":
		a.inBlock = words[0] == "begin"
		a.setDate(text, words[2] != "-")
	default:
		return errNoTime
	}
	return nil
}

// setDate takes the last date before the first event as the origin. A later
// one counts only if the times start again, as in files that have been joined.
func (a *asc) setDate(text string, given bool) {
	switch date := a.parseDate(text); {
	case date == 0 && given && a.Start == 0 && !strings.Contains(text, "1970"):
		a.Warn("the date in %.80q cannot be read", text)
	case date == 0:
	case a.sawEvent:
		a.later = date
	default:
		a.origin, a.Start = date, date
	}
}

var ascDate = regexp.MustCompile(`(\pL+)\.? +(\d{1,2}) +(\d{1,2}):(\d\d):(\d\d)(?:[.,](\d{1,9}))? *([ap]m)? +(\d{4})`)

// months has the starts of their names in English, German, French, Spanish, Italian, Dutch, Swedish and Portuguese.
var months = []string{
	"jan ene gen", "feb fév fev", "mar mär mrz mrt maa", "apr avr abr", "may mai mag mei maj", "jun juin giu",
	"jul juil lug", "aug aoû aou ago", "sep set", "oct okt ott out", "nov", "dec dez déc dic",
}

func (a *asc) parseDate(text string) int64 {
	parts := ascDate.FindStringSubmatch(text)
	if parts == nil {
		return 0
	}
	month := 0
	for i, names := range months {
		for name := range strings.FieldsSeq(names) {
			if strings.HasPrefix(parts[1], name) {
				month = i + 1
			}
		}
	}
	return a.date(number(parts[8]), month, number(parts[2]), clockTime(parts[3], parts[4], parts[5], parts[6], parts[7]))
}

// number reads digits that a pattern has matched.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// clockTime returns a time of day. half is am, pm or empty.
func clockTime(hour, minute, second, fraction, half string) time.Duration {
	hours := number(hour)
	if half != "" && hours <= 12 {
		if hours %= 12; half == "pm" {
			hours += 12
		}
	}
	// python-can writes milliseconds without their leading zeros.
	fraction = strings.Repeat("0", max(0, 3-len(fraction))) + fraction
	return time.Duration((hours*60+number(minute))*60+number(second))*time.Second + time.Duration(number((fraction + "000000")[:9]))
}

// parseComment reads: Comment: TYPE TEXT.
func (a *asc) parseComment(word []byte, fields can.Fields) {
	if string(word) == "Comment:" {
		fields.Next()
		a.addEvent(a.current.Time, fields)
	}
}

func isDirection(word []byte) bool {
	return len(word) == 2 && (word[0]|' ' == 'r' || word[0]|' ' == 't') && word[1]|' ' == 'x'
}

// parseClassic reads: ID DIRECTION d LENGTH BYTES, or r for a remote frame.
func (a *asc) parseClassic(fields can.Fields) (*can.Frame, error) {
	id := fields.Next()
	if string(id) == "ErrorFrame" {
		a.current.Kind = can.ErrorFrame
		return &a.current, nil
	}
	if !isDirection(fields.Next()) {
		if _, marker, found := bytes.Cut(fields, []byte(" GMMarker:")); found {
			a.addEvent(a.current.Time, bytes.Replace(marker, []byte(" GMDescription:"), nil, 1))
		}
		return nil, nil
	}
	kind := fields.Next()
	if len(kind) == 1 && kind[0]|' ' == 'r' {
		a.current.Kind = can.RemoteFrame
		return &a.current, nil
	}
	length, ok := can.ParseUint(fields.Next(), a.base)
	if length > 8 && length <= 15 {
		length = 8
	}
	if !ok || !a.readData(&fields, length) {
		return nil, errData
	}
	known := a.setID(id, a.base)
	// A symbolic log has the message's name, which may look like a number, and the id at the end.
	if !known || id[0] > '9' {
		_, rest, _ := bytes.Cut(fields, []byte(" ID ="))
		known = a.setID((*can.Fields)(&rest).Next(), 10) || known
	}
	if !known {
		return nil, errSymbolic
	}
	return &a.current, nil
}

// parseFD reads: BUS DIRECTION ID [NAME] BRS ESI CODE LENGTH BYTES. Classic frames may take this form too.
func (a *asc) parseFD(fields can.Fields) (*can.Frame, error) {
	bus, ok := can.ParseUint(fields.Next(), 10)
	if !ok || !isDirection(fields.Next()) {
		return nil, nil
	}
	a.current.Bus = can.BusName(int(bus))
	id := fields.Next()
	if string(id) == "ErrorFrame" {
		a.current.Kind = can.ErrorFrame
		return &a.current, nil
	}
	if word := fields.Next(); string(word) != "0" && string(word) != "1" {
		fields.Next()
	}
	fields.Next()
	code := fields.Next()
	length, ok := can.ParseUint(fields.Next(), 10)
	if !ok || !a.readData(&fields, length) {
		return nil, errData
	}
	if length == 0 && string(code) != "0" {
		a.current.Kind = can.RemoteFrame
	}
	if !a.setID(id, a.base) {
		return nil, errSymbolic
	}
	return &a.current, nil
}

func (a *asc) readData(fields *can.Fields, length uint32) bool {
	if length > can.MaxDataBytes {
		return false
	}
	a.current.Data = a.data[:length]
	return fields.Bytes(a.current.Data, a.base)
}

func (a *asc) setID(word []byte, base uint32) bool {
	extended := len(word) > 0 && word[len(word)-1]|' ' == 'x'
	if extended {
		word = word[:len(word)-1]
	}
	id, ok := can.ParseUint(word, base)
	if ok {
		a.current.ID = can.NewID(id, extended)
	}
	return ok
}
