// Package lines parses pushed samples: JSON objects, InfluxDB's line protocol and MQTT payloads.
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
	// spareNameBytes is how far a body's names may outweigh it, as nested names repeat their start.
	spareNameBytes = 16 << 20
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
	// Timed says that some line had a time from the sender's clock.
	Timed  bool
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
	// TimeUnit is that of times given as numbers.
	TimeUnit TimeUnit

	scanner
	batch   Batch
	columns map[string]*column
	// used lists the columns in this body.
	used      []*column
	nameBytes int
	// path is the start of the name that is being read.
	path []byte
	// lenient takes any key beside values as a channel, for a sender that would never see a refusal.
	lenient bool
	// mistyped lists the keys that the batch warns of.
	mistyped []string
	// previous is the column that was named last.
	previous *column
	// untimed are the time lists that gained an entry on this line.
	untimed []*[]int64
}

// column gathers one name's values.
type column struct {
	name, unit         string
	warnMin, warnMax   *float64
	used, quotedNumber bool
	numbers, texts     store.Series
	// So many of those are in the batch already, under an earlier unit.
	addedNumbers, addedTexts int
	// next is the column that followed this one last time. Senders keep to an
	// order, so it saves most look-ups.
	next *column
}

// parse makes a batch of what read finds in a body.
func (p *Parser) parse(body []byte, read func() error) (*Batch, error) {
	p.reset(body)
	defer func() { p.data = nil }()
	if err := read(); err != nil {
		return nil, err
	}
	for _, c := range p.used {
		p.addSeries(c)
	}
	p.warnOfQuotedNumbers()
	return &p.batch, nil
}

// addSeries puts in the batch the values that a column has had from whole lines, under its present unit.
func (p *Parser) addSeries(c *column) {
	field, n, t := store.Field{Name: c.name, Unit: c.unit, WarnMin: c.warnMin, WarnMax: c.warnMax}, len(c.numbers.Times), len(c.texts.Times)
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
		*p = Parser{Now: p.Now, MaxNames: p.MaxNames, MaxMarks: p.MaxMarks, TimeUnit: p.TimeUnit, columns: map[string]*column{}, previous: &column{}}
	}
	for _, c := range p.used {
		c.used, c.unit, c.addedNumbers, c.addedTexts = false, "", 0, 0
		c.warnMin, c.warnMax, c.quotedNumber = nil, nil, false
		c.numbers.Times, c.numbers.Numbers = c.numbers.Times[:0], c.numbers.Numbers[:0]
		c.texts.Times, c.texts.Texts = c.texts.Times[:0], c.texts.Texts[:0]
	}
	p.scanner, p.used = scanner{data: body}, p.used[:0]
	p.nameBytes, p.path, p.untimed, p.lenient, p.mistyped = 0, p.path[:0], p.untimed[:0], false, nil
	p.batch = Batch{Newest: math.MinInt64, Series: p.batch.Series[:0]}
}

// ErrorAt returns an *Error for a fault at an offset in a body.
func ErrorAt(body []byte, offset int, err error) error {
	before := body[:offset]
	// Lines end in LF or CR LF, or all of them in CR.
	return &Error{Line: 1 + max(bytes.Count(before, []byte("\n")), bytes.Count(before, []byte("\r"))), Err: err}
}

// stamp gives a line's time, which may come last, to all that the line added.
func (p *Parser) stamp(t int64, firstEvent, firstLap int) {
	for _, times := range p.untimed {
		*times = append(*times, t)
	}
	p.untimed = p.untimed[:0]
	for i := firstEvent; i < len(p.batch.Events); i++ {
		p.batch.Events[i].Time = t
	}
	for i := firstLap; i < len(p.batch.Laps); i++ {
		p.batch.Laps[i].Start = t
	}
	p.batch.Lines++
	p.batch.Newest = max(p.batch.Newest, t)
}

func (p *Parser) addNumber(c *column, v float64) {
	c.numbers.Numbers = append(c.numbers.Numbers, v)
	p.untimed = append(p.untimed, &c.numbers.Times)
}

// addText shares the string of a repeated text.
func (p *Parser) addText(c *column, text []byte) {
	texts := c.texts.Texts
	if n := len(texts); n > 0 && texts[n-1] == string(text) {
		c.texts.Texts = append(texts, texts[n-1])
	} else {
		c.texts.Texts = append(texts, string(text))
		c.quotedNumber = c.quotedNumber || isNumber(text)
	}
	p.untimed = append(p.untimed, &c.texts.Times)
}

func (p *Parser) column(name []byte) (*column, error) {
	c := p.previous.next
	if c == nil || c.name != string(name) {
		if c = p.columns[string(name)]; c == nil {
			if len(name) == 0 || len(name) > maxNameBytes {
				return nil, badName(name)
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
		if p.nameBytes += len(name); p.nameBytes > len(p.data)+spareNameBytes {
			return nil, fmt.Errorf("%w long names in one body: send it in parts", ErrTooMany)
		}
		c.used, p.used = true, append(p.used, c)
	}
	return c, nil
}

func badName(name []byte) error {
	return fmt.Errorf("%.60q: a name must have from 1 to %d bytes", name, maxNameBytes)
}
