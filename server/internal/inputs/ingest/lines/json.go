package lines

import (
	"fmt"
	"strconv"
)

// Parse reads a whole body of JSON: objects with any white space between them, or an array of them.
//
//	{"time": 1766286000.25, "values": {"rpm": 4200, "gear": "N"}}
//	{"timestamp": 1766286000250, "rpm": 4200, "imu": {"ax": 0.1}}
//
// The batch is valid until the parser's next call; the error is an *Error.
func (p *Parser) Parse(body []byte) (*Batch, error) { return p.parse(body, p.objects) }

func (p *Parser) objects() (err error) {
	for err == nil && !p.atEnd() {
		if p.accept('[') {
			err = p.array()
		} else {
			err = p.line()
		}
	}
	return err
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

// lineState is what the members of a line have shown so far.
type lineState struct {
	time          int64
	timed, values bool
	// timestampAt is where the value of timestamp is. It is read last, as beside a time it is a channel.
	timestampAt int
	// flat is the first key that is a channel, and timeLike one that may have been meant as the time.
	flat, timeLike []byte
}

func (p *Parser) line() error {
	p.peek()
	start, events, laps := p.pos, len(p.batch.Events), len(p.batch.Laps)
	var line lineState
	err := p.members(func(key []byte) error { return p.member(&line, key) })
	if err == nil && line.timestampAt > 0 {
		err = p.timestamp(&line)
	}
	if err == nil && line.values && line.flat != nil && !p.lenient {
		err = besideValues(line.flat)
	}
	if err != nil {
		return ErrorAt(p.data, start, err)
	}
	if p.batch.Timed = p.batch.Timed || line.timed; !line.timed {
		line.time = p.Now()
		if line.timeLike != nil && p.TimeUnit != NoTimes {
			p.warnOfKey(line.timeLike, "time")
		}
	}
	p.stamp(line.time, events, laps)
	return nil
}

func besideValues(key []byte) error {
	switch string(key) {
	case "units", "limits":
		return fmt.Errorf("%s: expected a JSON object", key)
	case "event":
		return fmt.Errorf("%s: expected text", key)
	}
	return fmt.Errorf(`unknown key %.60q: a line with values has only time, timestamp, units, limits, event and lap beside them`, key)
}

// isKnown reports whether a key has its own meaning. A sensor may use the same words
// for its readings, as in "units": "C", so the start of the value counts too.
func (p *Parser) isKnown(key []byte) bool {
	switch c := p.peek(); string(key) {
	case "time", "timestamp":
		return p.TimeUnit != NoTimes
	case "values":
		return c == '{' || !p.lenient
	case "units", "limits":
		return c == '{' || c == 'n'
	case "event":
		return c == '{' || c == 'n' || c == '"'
	case "lap":
		return true
	}
	return false
}

func (p *Parser) member(line *lineState, key []byte) (err error) {
	if !p.isKnown(key) {
		if line.flat == nil {
			line.flat = key
		}
		p.noteMistyped(line, key)
		return p.value(key)
	}
	if p.acceptWord("null") {
		return nil
	}
	switch string(key) {
	case "time":
		line.time, err = p.time()
		line.timed = true
	case "timestamp":
		line.timestampAt = p.pos
		if _, ok := p.decimal(); !ok {
			_, err = p.text(wantedTime)
		}
	case "values":
		if line.values = true; len(p.path) == 0 {
			err = p.members(p.sample)
		} else {
			err = p.members(p.value)
		}
	case "units":
		err = p.members(func(key []byte) error { return p.below(key, p.unit) })
	case "limits":
		err = p.members(p.limits)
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
}

const wantedTime = "Unix seconds or an ISO 8601 string"

func (p *Parser) time() (int64, error) {
	if d, ok := p.decimal(); ok {
		return d.nanos(p.TimeUnit)
	}
	text, err := p.text(wantedTime)
	if err != nil {
		return 0, err
	}
	return parseTime(text, p.TimeUnit)
}

func (p *Parser) timestamp(line *lineState) (err error) {
	end := p.pos
	defer func() { p.pos = end }()
	if p.pos = line.timestampAt; line.timed {
		return p.value([]byte("timestamp"))
	}
	line.timed = true
	if line.time, err = p.time(); err != nil {
		return fmt.Errorf("timestamp: %w", err)
	}
	return nil
}

// value reads what a key holds, below the path.
func (p *Parser) value(key []byte) error {
	if len(p.path) == 0 {
		return p.sample(key)
	}
	return p.below(key, p.sample)
}

// below calls leaf to read each plain value under a key, with a name such as imu.ax or cells[3].
func (p *Parser) below(key []byte, leaf func(name []byte) error) (err error) {
	outer := len(p.path)
	p.path = append(p.path, key...)
	switch end := len(p.path); {
	case end > maxNameBytes: // This also bounds the depth.
		err = badName(p.path)
	case p.peek() == '{':
		p.path = append(p.path, '.')
		err = p.members(func(key []byte) error { return p.below(key, leaf) })
	case p.accept('['):
		for i := int64(0); err == nil && !p.accept(']'); i++ {
			if i > 0 && !p.accept(',') {
				return p.expected("a comma or a closing bracket")
			}
			p.path = append(strconv.AppendInt(append(p.path[:end], '['), i, 10), ']')
			err = p.below(nil, leaf)
		}
	default:
		err = leaf(p.path)
	}
	p.path = p.path[:outer]
	return err
}

func (p *Parser) sample(name []byte) error {
	first := p.peek()
	if first > '9' {
		if first == '{' || first == '[' {
			return p.below(name, p.sample)
		}
		if p.acceptWord("null") {
			return nil
		}
	}
	c, err := p.column(name)
	if err != nil {
		return err
	}
	if first == '"' {
		var text []byte
		text, err = p.text("text")
		p.addText(c, text)
	} else {
		var v float64
		v, err = p.number("a number, text, true, false or null")
		p.addNumber(c, v)
	}
	if err != nil {
		return fmt.Errorf("%q: %w", name, err)
	}
	return nil
}
