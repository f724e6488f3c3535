package aas

import (
	"errors"
	"fmt"
)

// Samples is a tsamples message: plain samples, timed for each parameter. It
// can be understood without its [Format].
type Samples struct {
	Feed, Format string
	Parameters   []Series

	epochs []int64
}

// Series is one parameter's part of a [Samples] message, with a value for each time.
type Series struct {
	Identifier string
	Times      []int64
	Values     []float64
}

// Parse reads a record's value, reusing the memory of m.
func (m *Samples) Parse(value []byte) error {
	m.Feed, m.Format = "", ""
	s := newScanner(value)
	hasData := false
	for key := range s.members {
		switch string(key) {
		case "feed":
			m.Feed = s.optionalText()
		case "format":
			m.Format = s.optionalText()
		case "data":
			m.parseSeries(&s)
			hasData = true
		default:
			s.skip(0)
		}
	}
	if err := s.finish(); err != nil {
		return err
	}
	if !hasData {
		return errors.New(`want the member "data"`)
	}
	for i, p := range m.Parameters {
		if p.Identifier == "" {
			return errors.New("a parameter has no identifier")
		}
		if len(p.Values) != len(p.Times) {
			return fmt.Errorf("parameter %.80q has %d values for %d times", p.Identifier, len(p.Values), len(p.Times))
		}
		if err := addEpoch(m.epochs[i], p.Times); err != nil {
			return fmt.Errorf("parameter %.80q: %w", p.Identifier, err)
		}
	}
	return nil
}

// parseSeries leaves the times as offsets, so that one parameter's can be copied for the next.
func (m *Samples) parseSeries(s *scanner) {
	m.Parameters, m.epochs = m.Parameters[:0], m.epochs[:0]
	var times integerArrays[int64]
	for identifier := range s.members {
		var p *Series
		if m.Parameters, p = extend(m.Parameters); p.Identifier != string(identifier) {
			p.Identifier = string(identifier)
		}
		p.Times, p.Values = p.Times[:0], p.Values[:0]
		var epoch int64
		for key := range s.members {
			switch string(key) {
			case "epoch":
				epoch = s.optionalInteger()
			case "time":
				p.Times = times.read(s, p.Times)
			case "values":
				p.Values = s.floats(p.Values)
			default:
				s.skip(0)
			}
		}
		m.epochs = append(m.epochs, epoch)
	}
}

// Append appends the record's value to dst.
func (m *Samples) Append(dst []byte) []byte {
	dst = append(appendHead(dst, m.Feed, m.Format), `"data":{`...)
	for i, p := range m.Parameters {
		dst = append(appendJSON(separate(dst, i), p.Identifier), ":{"...)
		dst = append(appendTimes(dst, p.Times), `,"values":`...)
		dst = append(appendFloats(dst, p.Values), '}')
	}
	return append(dst, "}}"...)
}
