package lines

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// ParseInflux is Parse for InfluxDB's line protocol, whose times count in the precision.
// The line "engine,cell=3 rpm=4200i" gives the channel engine/3/rpm.
func (p *Parser) ParseInflux(body []byte, precision time.Duration) (*Batch, error) {
	return p.parse(body, func() error {
		points := pointReader{Parser: p, precision: int64(precision)}
		for !p.atEnd() {
			if start := p.pos; p.data[start] == '#' {
				p.pos += len(firstLine(p.data[start:]))
			} else if err := points.read(); err != nil {
				return ErrorAt(p.data, start, fmt.Errorf("unable to parse %.80q: %w", firstLine(p.data[start:]), err))
			}
		}
		return nil
	})
}

func firstLine(data []byte) []byte {
	line, _, _ := bytes.Cut(data, []byte("\n"))
	return line
}

// pointReader reads lines of the form MEASUREMENT[,TAG=VALUE...] FIELD=VALUE[,...] [TIME].
type pointReader struct {
	*Parser
	precision int64
	tags      []tag
}

type tag struct{ key, value []byte }

func (r *pointReader) read() error {
	if err := r.series(); err != nil {
		return err
	}
	if r.skipBlanks(); r.atLineEnd() {
		return errors.New("missing fields")
	}
	for more, series := true, len(r.path); more; more = r.next(',') {
		key := r.word('=')
		if len(key) == 0 || !r.next('=') {
			return fmt.Errorf("expected FIELD=VALUE at %.40q", key)
		}
		r.path = append(r.path[:series], key...)
		c, err := r.column(r.path)
		if err != nil {
			return err
		}
		if err := r.field(c); err != nil {
			return fmt.Errorf("the field %.60q: %w", key, err)
		}
	}
	t, err := r.timestamp()
	if err == nil {
		r.stamp(t, 0, 0)
	}
	return err
}

// series sets the path to the measurement and the tags' values. Those go in the
// order of their keys, as a series is the same in whatever order it is written.
func (r *pointReader) series() error {
	if r.path = append(r.path[:0], r.word(',')...); len(r.path) == 0 {
		return errors.New("missing measurement")
	}
	for r.tags = r.tags[:0]; r.next(','); {
		t := tag{key: r.word('=')}
		if r.next('=') {
			t.value = r.word(',')
		}
		if len(t.key) == 0 || len(t.value) == 0 {
			return fmt.Errorf("expected TAG=VALUE at %.40q", t.key)
		}
		if r.tags = append(r.tags, t); 2*len(r.tags) > maxNameBytes {
			return errors.New("too many tags for a channel's name")
		}
	}
	slices.SortFunc(r.tags, func(a, b tag) int { return bytes.Compare(a.key, b.key) })
	for i, t := range r.tags {
		if i > 0 && bytes.Equal(t.key, r.tags[i-1].key) {
			return fmt.Errorf("the tag %.40q is given twice", t.key)
		}
		r.path = append(append(r.path, '/'), t.value...)
	}
	r.path = append(r.path, '/')
	return nil
}

var (
	unescapeName = strings.NewReplacer(`\,`, `,`, `\ `, ` `, `\=`, `=`).Replace
	unescapeText = strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace
)

// word reads up to a space, a comma, the line's end or one more byte. It may share the body's memory.
func (r *pointReader) word(end byte) []byte {
	data, start, i, escaped := r.data, r.pos, r.pos, false
	for ; i < len(data); i++ {
		c := data[i]
		if c == ' ' || c == ',' || c == '\n' || c == end {
			break
		}
		if c == '\\' && i+1 < len(data) && strings.IndexByte(", =", data[i+1]) >= 0 {
			escaped = true
			i++
		}
	}
	if r.pos = i; escaped {
		return []byte(unescapeName(string(data[start:i])))
	}
	return data[start:i]
}

func (r *pointReader) field(c *column) error {
	if r.next('"') {
		text, err := r.quoted()
		r.addText(c, text)
		return err
	}
	v, err := fieldNumber(r.word('\r'))
	r.addNumber(c, v)
	return err
}

// quoted reads the rest of a string, which may hold line breaks.
func (r *pointReader) quoted() ([]byte, error) {
	start, escaped := r.pos, false
	for i := start; i < len(r.data); i++ {
		switch r.data[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			if r.pos = i + 1; escaped {
				return []byte(unescapeText(string(r.data[start:i]))), nil
			}
			return r.data[start:i], nil
		}
	}
	return nil, errUnclosed
}

func fieldNumber(text []byte) (float64, error) {
	number := scanner{data: text}
	if d, ok := number.decimal(); ok {
		if suffix := text[number.pos:]; len(suffix) == 0 || string(suffix) == "i" || string(suffix) == "u" {
			return d.float()
		}
	}
	switch string(text) {
	case "t", "T", "true", "True", "TRUE":
		return 1, nil
	case "f", "F", "false", "False", "FALSE":
		return 0, nil
	}
	v, err := strconv.ParseFloat(string(text), 64) // Such as "1.", which JSON lacks.
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number, a boolean or text in double quotes", text)
	}
	return v, nil
}

// timestamp reads the rest of the line.
func (r *pointReader) timestamp() (int64, error) {
	if r.skipBlanks(); r.atLineEnd() {
		return r.Now(), nil
	}
	text := firstLine(r.data[r.pos:])
	r.pos += len(text)
	t, err := strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, fmt.Errorf("bad timestamp %.40q: want a whole number", text)
	}
	if most := maxNanos / r.precision; t > most || t < -most {
		return 0, fmt.Errorf("the timestamp %.40s is out of range at a precision of %v", text, time.Duration(r.precision))
	}
	r.batch.Timed = true
	return t * r.precision, nil
}

// next is accept for a format in which white space counts.
func (r *pointReader) next(c byte) bool {
	if r.pos == len(r.data) || r.data[r.pos] != c {
		return false
	}
	r.pos++
	return true
}

func (r *pointReader) skipBlanks() {
	for r.pos < len(r.data) && (r.data[r.pos] == ' ' || r.data[r.pos] == '\t' || r.data[r.pos] == '\r') {
		r.pos++
	}
}

func (r *pointReader) atLineEnd() bool { return r.pos == len(r.data) || r.data[r.pos] == '\n' }
