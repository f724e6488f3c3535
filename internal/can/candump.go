package can

import (
	"bytes"
	"errors"
	"time"
)

// errorFlag marks an error frame's id in SocketCAN.
const errorFlag = 1 << 29

// The ways in which a line is no frame.
var (
	ErrNotCandump = errors.New("it is not of the form (TIME) BUS ID#DATA")
	errData       = errors.New("its data is not up to 64 whole bytes in hexadecimal")
	errXL         = errors.New("it is a CAN XL frame")
)

// Candump parses the lines that candump writes. Its zero value is ready for use.
type Candump struct {
	// Local says that the last line had a date with no zone, which was taken as UTC.
	Local bool

	frame Frame
	data  [MaxDataBytes]byte
	// buses saves making a string for every line.
	buses []string
}

// Parse reads a line of `candump -L`, or of the columns of `candump -ta` or
// `-tA`. The frame is valid until the next call.
func (c *Candump) Parse(line []byte) (*Frame, error) {
	fields := Fields(line)
	t, ok := c.readTime(&fields)
	if !ok {
		return nil, ErrNotCandump
	}
	bus, word := fields.Next(), fields.Next()
	if string(word) == "RX" || string(word) == "TX" {
		// The option -x adds the direction and two flags.
		_, _, word = fields.Next(), fields.Next(), fields.Next()
	}
	idText, payload, compact := bytes.Cut(word, []byte("#"))
	id, ok := ParseUint(idText, 16)
	if !ok {
		return nil, ErrNotCandump
	}
	c.frame = Frame{Time: t, Bus: c.busNamed(bus), ID: NewID(id, len(idText) == 8)}
	if id&errorFlag != 0 {
		c.frame.Kind = ErrorFrame
	}
	if compact {
		return &c.frame, c.readCompact(payload)
	}
	return &c.frame, c.readColumns(fields)
}

func (c *Candump) readTime(fields *Fields) (int64, bool) {
	word := fields.Next()
	if len(word) < 3 || word[0] != '(' {
		return 0, false
	}
	if c.Local = word[len(word)-1] != ')'; !c.Local {
		return ParseTime(word[1:len(word)-1], int64(time.Second))
	}
	at, err := time.Parse("(2006-01-02 15:04:05)", string(word)+" "+string(fields.Next()))
	return at.UnixNano(), err == nil && at.Unix() >= 0 && at.Unix() < MaxTime/int64(time.Second)
}

func (c *Candump) busNamed(name []byte) string {
	const mostKept = 64
	for _, bus := range c.buses {
		if bus == string(name) {
			return bus
		}
	}
	bus := string(bytes.ToValidUTF8(name, []byte("?")))
	if len(c.buses) < mostKept {
		c.buses = append(c.buses, bus)
	}
	return bus
}

// readCompact reads what follows the id's #.
func (c *Candump) readCompact(text []byte) error {
	switch {
	case len(text) == 0:
	case text[0] == 'R' || text[0] == 'r':
		c.frame.Kind = RemoteFrame
		return nil
	case text[0] == '#':
		// An FD frame has a digit of flags.
		if len(text) < 2 || digits[text[1]] > 15 {
			return errData
		}
		text = text[2:]
	case len(text) > 2 && text[2] == ':':
		return errXL
	}
	n := 0
	// After _ comes a classic frame's length code, where that is above 8.
	for len(text) > 0 && text[0] != '_' {
		if text[0] == '.' {
			text = text[1:]
			continue
		}
		if len(text) < 2 || n == len(c.data) || digits[text[0]]|digits[text[1]] > 15 {
			return errData
		}
		c.data[n], text = digits[text[0]]<<4|digits[text[1]], text[2:]
		n++
	}
	c.frame.Data = c.data[:n]
	return nil
}

// readColumns reads a length in brackets, and the bytes.
func (c *Candump) readColumns(fields Fields) error {
	word := fields.Next()
	if len(word) < 3 || word[0] != '[' || word[len(word)-1] != ']' {
		return ErrNotCandump
	}
	if rest := fields; string(rest.Next()) == "remote" {
		c.frame.Kind = RemoteFrame
		return nil
	}
	n, ok := ParseUint(word[1:len(word)-1], 10)
	if !ok || n > MaxDataBytes || !fields.Bytes(c.data[:n], 16) {
		return errData
	}
	c.frame.Data = c.data[:n]
	return nil
}
