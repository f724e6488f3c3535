package can

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/can"
)

// trcColumns are those of the versions that do not state theirs, in the letters of $COLUMNS:
// number, offset, type, bus, id, direction, reserved, length (l) or its code (L), and data.
var trcColumns = map[string]string{
	"1.0": "NOIlD", "1.1": "NOTIlD", "1.2": "NOBTIlD", "1.3": "NOBTIRlD",
	"2.0": "NOTIdlD", "2.1": "NOTBIdRLD",
}

const (
	// trcStatusID stands for the id of a status row in version 1.0.
	trcStatusID = 0xFFFFFFFF
	// trcDataBytes is a J1939 message that the tracer has put together.
	trcDataBytes = 1785
)

var errColumns = errors.New("it does not have the file's columns")

// trc reads PEAK's trace files.
type trc struct {
	*log
	columns              string
	hasVersion, hasStart bool

	current can.Frame
	data    [trcDataBytes]byte
}

func (t *trc) marked() bool { return t.hasVersion }

func (t *trc) ending(rest []byte, f *can.Frame) (cut, keep bool) {
	cut = f != nil && len(f.Data) > 0 && endsInByte(rest, 2)
	return cut, !cut
}

func (t *trc) parse(line []byte) (*can.Frame, error) {
	fields := can.Fields(line)
	word := fields.Next()
	if len(word) == 0 || word[0] == ';' {
		t.parseComment(strings.TrimSpace(string(line)))
		return nil, nil
	}
	// Version 1.0 has no mark but the bracket after each row's number.
	if !t.hasVersion && word[len(word)-1] != ')' {
		return nil, errColumns
	}
	t.current = can.Frame{Bus: can.BusName(1)}
	var fd bool
	var length uint32
	fields = line
	for _, column := range []byte(t.columns) {
		if column == 'D' {
			return t.readData(fields, length)
		}
		word, ok := fields.Next(), true
		switch column {
		case 'O':
			t.current.Time, ok = can.ParseTime(word, int64(time.Millisecond))
			t.current.Time += t.Start
		case 'T':
			switch string(word) {
			case "DT", "Rx", "Tx":
			case "FD", "FB", "FE", "BI":
				fd = true
			default:
				return t.parseOther(word, fields)
			}
		case 'B':
			t.setBus(word)
		case 'I':
			var id uint32
			if id, ok = can.ParseUint(word, 16); id == trcStatusID {
				return nil, nil
			}
			t.current.ID = can.NewID(id, len(word) > 4)
		case 'l', 'L':
			if length, ok = can.ParseUint(word, 10); column == 'L' && fd && length <= 15 {
				length = uint32(can.DataLength(int(length)))
			}
		}
		if !ok {
			return nil, errColumns
		}
	}
	return nil, errColumns
}

func (t *trc) setBus(word []byte) {
	if bus, ok := can.ParseUint(word, 10); ok {
		t.current.Bus = can.BusName(int(bus))
	}
}

// parseOther reads a row whose type is not that of a data frame.
func (t *trc) parseOther(kind []byte, fields can.Fields) (*can.Frame, error) {
	if strings.Contains(t.columns, "TB") {
		t.setBus(fields.Next())
	}
	switch string(kind) {
	case "RR":
		t.current.Kind = can.RemoteFrame
	case "ER", "Error":
		t.current.Kind = can.ErrorFrame
	case "EV":
		t.addEvent(t.current.Time, fields)
		return nil, nil
	case "ST", "EC", "Warng":
		return nil, nil
	default:
		return nil, errors.New("its type is not one of classic CAN or CAN FD")
	}
	return &t.current, nil
}

func (t *trc) readData(fields can.Fields, length uint32) (*can.Frame, error) {
	if all := fields; length <= trcDataBytes && all.Bytes(t.data[:length], 16) {
		t.current.Data = t.data[:length]
		return &t.current, nil
	}
	switch rest := bytes.TrimSpace(fields); {
	case bytes.HasPrefix(rest, []byte("RTR")):
		t.current.Kind = can.RemoteFrame
	case bytes.HasPrefix(rest, []byte("ERROR")):
		t.current.Kind = can.ErrorFrame
	case length > 8 && length <= 15 && fields.Bytes(t.data[:8], 16) && isBlank(fields):
		// A classic frame's length code may be above 8.
		t.current.Data = t.data[:8]
	default:
		return nil, errData
	}
	return &t.current, nil
}

var trcDate = regexp.MustCompile(`^;\s*start time:\s*(\d{1,4})([./-])(\d{1,2})[./-](\d{1,4})\s+(\d{1,2}):(\d\d):(\d\d)(?:[.,](\d{1,9}))?[.\d]* *([ap]m)?`)

func (t *trc) parseComment(text string) {
	switch key, value, _ := strings.Cut(text, "="); key {
	case ";$FILEVERSION":
		if t.hasVersion, t.columns = true, trcColumns[value]; t.columns == "" {
			t.columns = trcColumns["2.1"]
		}
	case ";$COLUMNS":
		t.columns = strings.NewReplacer(",", "", " ", "").Replace(value)
	case ";$STARTTIME":
		// It counts days from 1899-12-30.
		if days, err := strconv.ParseFloat(strings.Replace(value, ",", ".", 1), 64); err == nil && days > 0 && days < 1e5 {
			whole, part := math.Modf(days)
			day := time.Date(1899, 12, 30+int(whole), 0, 0, 0, 0, time.UTC)
			t.Start = t.date(day.Year(), int(day.Month()), day.Day(), time.Duration(part*float64(24*time.Hour)).Round(time.Microsecond))
			t.hasStart = true
		}
	default:
		if parts := trcDate.FindStringSubmatch(strings.ToLower(text)); parts != nil && !t.hasStart {
			t.setWrittenStart(parts)
		}
	}
}

// setWrittenStart reads the start that is meant for people, in the order of the computer's locale.
func (t *trc) setWrittenStart(parts []string) {
	day, month, year := number(parts[1]), number(parts[3]), number(parts[4])
	switch {
	case day > 31:
		day, year = year, day
	case parts[2] == "/" && day <= 12:
		if day, month = month, day; day <= 12 && day != month {
			t.Warn("the start's date was read with the month first, but may have the day first")
		}
	}
	t.Start = t.date(year, month, day, clockTime(parts[5], parts[6], parts[7], parts[8], parts[9]))
}
