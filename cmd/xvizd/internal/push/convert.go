package push

import (
	"bytes"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding/charmap"

	"github.com/xvizd/xvizd/internal/can"
)

// converter turns the input's lines into the server's. It reports those that it cannot.
type converter struct {
	report *reporter
	clock  clock
	table  *table
	// bus is nil without DBC files.
	bus *bus

	sawJSON bool
	// indented is an object that is spread over lines, from indentedAt until the line closer.
	indented, closer []byte
	indentedAt       int
}

func newConverter(options Options, report *reporter) (c *converter, err error) {
	c = &converter{report: report}
	if c.table, err = newTable(options, report, &c.clock); err == nil && len(options.DBC) > 0 {
		c.bus, err = newBus(options.DBC, report)
	}
	return c, err
}

// line fails only if the rest of the input cannot be read either.
func (c *converter) line(number int, raw []byte) (objects [][]byte, err error) {
	if !utf8.Valid(raw) {
		raw, _ = charmap.Windows1252.NewDecoder().Bytes(raw) // As a device writes °C. Every byte decodes.
	}
	text := bytes.Trim(raw, " \t\x00")
	var object []byte
	switch {
	case len(text) == 0, text[0] == '#':
	case c.bus != nil:
		object, err = c.bus.line(text)
	case c.sawJSON, looksLikeJSON(text):
		c.sawJSON = c.sawJSON || text[0] == '{' || text[0] == '['
		objects, err = c.json(number, raw, text)
	case isCandump(text):
		return nil, fmt.Errorf("line %d is candump's: give --dbc FILE to decode it", number)
	default:
		object, err = c.table.line(number, string(raw))
	}
	if fatal, ok := errors.AsType[*optionError](err); ok {
		return nil, fatal
	} else if err != nil {
		c.report.leaveOut(number, err)
	} else if object != nil {
		objects = append(objects, object)
	}
	return objects, nil
}

// optionError is an option that does not fit the input.
type optionError struct{ error }

func (c *converter) finish() error {
	c.dropIndented()
	c.table.passOverHeadings(0)
	if c.bus != nil {
		return c.bus.finish()
	}
	return nil
}

func isCandump(text []byte) bool {
	if text[0] != '(' {
		return false
	}
	_, err := new(can.Candump).Parse(text)
	return err == nil
}

// looksLikeJSON is also true of the end of an object, which is what a port that opens in mid-line gives first.
func looksLikeJSON(text []byte) bool {
	return text[0] == '{' || string(text) == "[" || text[0] == '[' && bytes.HasPrefix(bytes.TrimSpace(text[1:]), []byte("{")) ||
		text[len(text)-1] == '}' && (bytes.Contains(text, []byte(`":`)) || !bytes.Contains(text, []byte("{")))
}

func (c *converter) json(number int, raw, text []byte) (objects [][]byte, err error) {
	if c.indented != nil {
		if text[0] == '{' && bytes.IndexByte(raw, '{') < len(c.closer) || len(c.indented) > maxLineBytes {
			c.dropIndented()
		} else if c.indented = append(c.indented, text...); bytes.HasPrefix(raw, c.closer) {
			text, c.indented = c.indented, nil
		} else {
			return nil, nil
		}
	}
	switch text = bytes.TrimSuffix(text, []byte(",")); {
	case string(text) == "[", string(text) == "]":
	case string(text) == "{":
		c.indented, c.indentedAt = []byte("{"), number
		c.closer = append(bytes.Clone(raw[:bytes.IndexByte(raw, '{')]), '}')
	case bytes.HasPrefix(text, []byte("{")) && bytes.HasSuffix(text, []byte("}")):
		objects = append(objects, c.withTime(text))
	case bytes.HasPrefix(text, []byte("[")) && gjson.ValidBytes(text):
		for _, element := range gjson.ParseBytes(text).Array() {
			if !element.IsObject() {
				return nil, errors.New("it is not an array of JSON objects")
			}
			objects = append(objects, c.withTime([]byte(element.Raw)))
		}
	default:
		err = fmt.Errorf("%.60q is not a whole JSON object", text)
	}
	return objects, err
}

func (c *converter) dropIndented() {
	if c.indented != nil {
		c.report.leaveOut(c.indentedAt, "the object that starts there does not end")
	}
	c.indented = nil
}

// withTime returns a copy of an object, with the present time if it has none.
func (c *converter) withTime(object []byte) []byte {
	if gjson.GetBytes(object, "time").Type != gjson.Null || gjson.GetBytes(object, "timestamp").Type != gjson.Null {
		return bytes.Clone(object)
	}
	timed := c.clock.appendNow([]byte(`{"time":`))
	members := bytes.TrimSpace(object[1:])
	if members[0] != '}' {
		timed = append(timed, ',')
	}
	return append(timed, members...)
}

// clock gives each line its own microsecond, so that they keep their order.
type clock struct{ last time.Time }

// appendNow writes ISO 8601, which no time unit applies to.
func (c *clock) appendNow(json []byte) []byte {
	now := time.Now()
	if next := c.last.Add(time.Microsecond); now.Before(next) {
		now = next
	}
	c.last = now
	return now.UTC().AppendFormat(json, `"2006-01-02T15:04:05.000000Z"`)
}
