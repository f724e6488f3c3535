package aas

import (
	"cmp"
	"errors"
	"strconv"

	"github.com/xvizd/xvizd/rta"
)

// Event is an events message.
type Event struct {
	Time int64
	// ID is a key of [Configuration.Events].
	ID string
	// Status is free text.
	Status string
	Values []float64
}

// Parse reads a record's value.
func (e *Event) Parse(value []byte) (err error) {
	*e = Event{}
	s := newScanner(value)
	var epoch int64
	hasTime := false
	for key := range s.members {
		switch string(key) {
		case "epoch":
			epoch = s.optionalInteger()
		case "time":
			e.Time, hasTime = s.integer(), true
		case "id":
			e.ID = s.optionalText()
		case "status":
			e.Status = s.optionalText()
		case "values":
			e.Values = s.floats(nil)
		default:
			s.skip(0)
		}
	}
	if err := s.finish(); err != nil {
		return err
	}
	if !hasTime || e.ID == "" {
		return errors.New(`want the members "time" and "id"`)
	}
	e.Time, err = absolute(epoch, e.Time)
	return err
}

// Append appends the record's value to dst.
func (e *Event) Append(dst []byte) []byte {
	dst = appendJSON(append(appendInstant(dst, e.Time), `,"id":`...), e.ID)
	dst = appendJSON(append(dst, `,"status":`...), e.Status)
	return append(appendFloats(append(dst, `,"values":`...), e.Values), '}')
}

func appendInstant(dst []byte, t int64) []byte {
	return strconv.AppendInt(append(dst, `{"epoch":0,"time":`...), t, 10)
}

// Lap is a lap message: the trigger that starts a lap.
type Lap rta.Lap

// Parse reads a record's value.
func (l *Lap) Parse(value []byte) (err error) {
	*l = Lap{}
	s := newScanner(value)
	var epoch int64
	var hasTime, hasNumber bool
	for key := range s.members {
		switch string(key) {
		case "epoch":
			epoch = s.optionalInteger()
		case "time":
			l.Start, hasTime = s.integer(), true
		case "number":
			l.Number, hasNumber = int(s.integer()), true
		case "type":
			l.Type = s.optionalText()
		case "triggerSource":
			if !s.word("null") {
				l.TriggerSource = new(int(s.integer()))
			}
		default:
			s.skip(0)
		}
	}
	if err := s.finish(); err != nil {
		return err
	}
	if !hasTime || !hasNumber {
		return errors.New(`want the members "time" and "number"`)
	}
	l.Start, err = absolute(epoch, l.Start)
	return err
}

// Append appends the record's value to dst. The schema requires a type and a
// trigger source, so a lap without them is written as a fast lap with the default source.
func (l *Lap) Append(dst []byte) []byte {
	const defaultTrigger = 2
	dst = appendJSON(append(appendInstant(dst, l.Start), `,"number":`...), l.Number)
	dst = appendJSON(append(dst, `,"type":`...), cmp.Or(l.Type, "fastLap"))
	dst = appendJSON(append(dst, `,"triggerSource":`...), cmp.Or(l.TriggerSource, new(defaultTrigger)))
	return append(dst, '}')
}
