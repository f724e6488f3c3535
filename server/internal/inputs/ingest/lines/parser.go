// Package lines parses pushed samples: JSON objects such as
//
//	{"time": 1766286000.25, "values": {"rpm": 4200, "gear": "3"}}
package lines

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	// maxNameBytes is far above any real name, and keeps one from bloating all metadata.
	maxNameBytes = 1024
	// A parser forgets what it has learnt after a body, or a set of names, this large.
	keptBytes = 4 << 20
	keptNames = 16 << 10
)

// ErrTooMany is wrapped by the error for a body that passes MaxNames or MaxMarks.
var ErrTooMany = errors.New("too many")

// Error is a fault in a body.
type Error struct {
	// Line counts from 1, and is where the faulty object starts.
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Batch is what a body holds.
type Batch struct {
	Lines int
	// Newest is the latest time of any line.
	Newest int64
	Series []store.Series
	Events []rta.Event
	Laps   []rta.Lap
	// Warnings tell the sender what was kept otherwise than it may have meant.
	Warnings []string
}

// Shift moves everything in the batch later by some nanoseconds.
func (b *Batch) Shift(by int64) {
	if by == 0 {
		return
	}
	b.Newest = nanos.Add(b.Newest, by)
	for _, s := range b.Series {
		for i, t := range s.Times {
			s.Times[i] = nanos.Add(t, by)
		}
	}
	for i := range b.Events {
		b.Events[i].Time = nanos.Add(b.Events[i].Time, by)
	}
	for i := range b.Laps {
		b.Laps[i].Start = nanos.Add(b.Laps[i].Start, by)
	}
}

// Parser turns bodies into batches, reusing its memory. It is not safe for concurrent use.
type Parser struct {
	// Now gives the time of a line that has none.
	Now func() int64
	// MaxNames bounds the channels in one body, and MaxMarks its events and laps.
	MaxNames, MaxMarks int

	scanner
	batch   Batch
	columns map[string]*column
	// used lists the columns in this body.
	used []*column
	// previous is the column that was named last.
	previous *column
	// untimed are the time lists that gained an entry on this line.
	untimed []*[]int64
}

// column gathers one name's values.
type column struct {
	name, unit     string
	used           bool
	numbers, texts store.Series
	// So many of those are in the batch already, under an earlier unit.
	addedNumbers, addedTexts int
	// next is the column that followed this one last time. Senders keep to an
	// order, so it saves most look-ups.
	next *column
}

// Parse reads a whole body: objects with any white space between them, or an
// array of them. The batch is valid until the next call; the error is an *Error.
func (p *Parser) Parse(body []byte) (*Batch, error) {
	p.reset(body)
	defer func() { p.data = nil }()
	for !p.atEnd() {
		var err error
		if p.accept('[') {
			err = p.array()
		} else {
			err = p.line()
		}
		if err != nil {
			return nil, err
		}
	}
	for _, c := range p.used {
		p.addSeries(c)
	}
	return &p.batch, nil
}

// addSeries puts in the batch the values that a column has had from whole lines, under its present unit.
func (p *Parser) addSeries(c *column) {
	field, n, t := store.Field{Name: c.name, Unit: c.unit}, len(c.numbers.Times), len(c.texts.Times)
	if from := c.addedNumbers; n > from || t == c.addedTexts {
		p.batch.Series = append(p.batch.Series, store.Series{Field: field, Times: c.numbers.Times[from:n], Numbers: c.numbers.Numbers[from:n], Distinct: true})
	}
	if from := c.addedTexts; t > from {
		p.batch.Series = append(p.batch.Series, store.Series{Field: field, Times: c.texts.Times[from:t], Texts: c.texts.Texts[from:t], Distinct: true})
	}
	c.addedNumbers, c.addedTexts = n, t
}

func (p *Parser) reset(body []byte) {
	if p.columns == nil || len(p.columns) > keptNames || p.pos > keptBytes {
		*p = Parser{Now: p.Now, MaxNames: p.MaxNames, MaxMarks: p.MaxMarks, columns: map[string]*column{}, previous: &column{}}
	}
	for _, c := range p.used {
		c.used, c.unit, c.addedNumbers, c.addedTexts = false, "", 0, 0
		c.numbers.Times, c.numbers.Numbers = c.numbers.Times[:0], c.numbers.Numbers[:0]
		c.texts.Times, c.texts.Texts = c.texts.Times[:0], c.texts.Texts[:0]
	}
	p.scanner, p.used = scanner{data: body}, p.used[:0]
	p.batch = Batch{Newest: math.MinInt64, Series: p.batch.Series[:0]}
}

// ErrorAt returns an *Error for a fault at an offset in a body.
func ErrorAt(body []byte, offset int, err error) error {
	before := body[:offset]
	// Lines end in LF or CR LF, or all of them in CR.
	return &Error{Line: 1 + max(bytes.Count(before, []byte("\n")), bytes.Count(before, []byte("\r"))), Err: err}
}

func (p *Parser) array() error {
	for first := true; !p.accept(']'); first = false {
		if !first && !p.accept(',') {
			return ErrorAt(p.data, p.pos, p.expected("a comma or a closing bracket"))
		}
		if err := p.line(); err != nil {
			return err
		}
	}
	return nil
}

func (p *Parser) line() error {
	p.peek()
	start, events, laps := p.pos, len(p.batch.Events), len(p.batch.Laps)
	var t int64
	timed := false
	p.untimed = p.untimed[:0]
	err := p.members(func(key []byte) (err error) {
		switch string(key) {
		case "time", "values", "units", "event", "lap":
		default:
			return fmt.Errorf(`unknown key %.60q: a line has time, values, units, event and lap, as in {"values": {"rpm": 4200}}`, key)
		}
		if p.acceptWord("null") {
			return nil
		}
		switch string(key) {
		case "time":
			t, err = p.time()
			timed = true
		case "values":
			err = p.members(p.value)
		case "units":
			err = p.members(p.unit)
		case "event":
			err = p.event()
		case "lap":
			err = p.lap()
		}
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		if len(p.batch.Events)+len(p.batch.Laps) > p.MaxMarks {
			return fmt.Errorf("%w events and laps: a body may have %d (limits.ingest_items)", ErrTooMany, p.MaxMarks)
		}
		return nil
	})
	if err != nil {
		return ErrorAt(p.data, start, err)
	}
	if !timed {
		t = p.Now()
	}
	p.stamp(t, events, laps)
	return nil
}

// stamp gives a line's time, which may come last, to all that the line added.
func (p *Parser) stamp(t int64, firstEvent, firstLap int) {
	for _, times := range p.untimed {
		*times = append(*times, t)
	}
	for i := firstEvent; i < len(p.batch.Events); i++ {
		p.batch.Events[i].Time = t
	}
	for i := firstLap; i < len(p.batch.Laps); i++ {
		p.batch.Laps[i].Start = t
	}
	p.batch.Lines++
	p.batch.Newest = max(p.batch.Newest, t)
}

func (p *Parser) time() (int64, error) {
	if d, ok := p.decimal(); ok {
		return d.nanos()
	}
	text, err := p.text("Unix seconds or an ISO 8601 string")
	if err != nil {
		return 0, err
	}
	return parseTime(text)
}

func (p *Parser) value(name []byte) error {
	if p.peek() == 'n' && p.acceptWord("null") {
		return nil
	}
	c, err := p.column(name)
	if err != nil {
		return err
	}
	if p.peek() == '"' {
		var text []byte
		text, err = p.text("text")
		c.addText(text)
		p.untimed = append(p.untimed, &c.texts.Times)
	} else {
		var v float64
		v, err = p.number("a number, text, true, false or null")
		c.numbers.Numbers = append(c.numbers.Numbers, v)
		p.untimed = append(p.untimed, &c.numbers.Times)
	}
	if err != nil {
		return fmt.Errorf("%q: %w", name, err)
	}
	return nil
}

// addText shares the string of a repeated text.
func (c *column) addText(text []byte) {
	texts := c.texts.Texts
	if n := len(texts); n > 0 && texts[n-1] == string(text) {
		c.texts.Texts = append(texts, texts[n-1])
	} else {
		c.texts.Texts = append(texts, string(text))
	}
}

func (p *Parser) unit(name []byte) error {
	if p.acceptWord("null") {
		return nil
	}
	c, err := p.column(name)
	if err != nil {
		return err
	}
	unit, err := p.text("text")
	if err == nil && len(unit) > maxNameBytes {
		err = fmt.Errorf("a unit may have %d bytes", maxNameBytes)
	}
	if err != nil {
		return fmt.Errorf("%q: %w", name, err)
	}
	if len(p.batch.Series) > 2*p.MaxNames+p.MaxMarks {
		return fmt.Errorf("%w changes of unit in one body (limits.ingest_items)", ErrTooMany)
	}
	if len(unit) > 0 && c.unit != string(unit) {
		if len(c.numbers.Times)+len(c.texts.Times) > c.addedNumbers+c.addedTexts {
			p.addSeries(c)
		}
		c.unit = string(unit)
	}
	return nil
}

func (p *Parser) column(name []byte) (*column, error) {
	c := p.previous.next
	if c == nil || c.name != string(name) {
		if c = p.columns[string(name)]; c == nil {
			if len(name) == 0 || len(name) > maxNameBytes {
				return nil, fmt.Errorf("%.60q: a name must have from 1 to %d bytes", name, maxNameBytes)
			}
			c = &column{name: string(name)}
			p.columns[c.name] = c
		}
		p.previous.next = c
	}
	if p.previous = c; !c.used {
		if len(p.used) == p.MaxNames {
			return nil, fmt.Errorf("%w channels: a session may have %d (limits.channels)", ErrTooMany, p.MaxNames)
		}
		c.used, p.used = true, append(p.used, c)
	}
	return c, nil
}
