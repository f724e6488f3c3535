package lines

import (
	"errors"
	"fmt"
	"math"

	"github.com/xvizd/xvizd/rta"
)

// event reads "text", or {"text": "text"}.
func (p *Parser) event() error {
	var text []byte
	var err error
	if p.peek() != '{' {
		text, err = p.text("text")
	} else {
		err = p.members(func(key []byte) (err error) {
			if string(key) != "text" {
				return fmt.Errorf("unknown key %.60q: an event has only text", key)
			}
			text, err = p.text("text")
			return err
		})
	}
	if len(text) > 0 {
		p.batch.Events = append(p.batch.Events, rta.Event{App: rta.DefaultApp, Text: string(text)})
	}
	return err
}

// lap reads 3, or {"number": 3, "type": "inLap"}.
func (p *Parser) lap() (err error) {
	lap := rta.Lap{Number: -1}
	if p.peek() != '{' {
		lap.Number, err = p.lapNumber()
	} else {
		err = p.members(func(key []byte) (err error) {
			switch string(key) {
			case "number":
				lap.Number, err = p.lapNumber()
			case "type":
				key, err = p.text("text")
				lap.Type = string(key)
			default:
				err = fmt.Errorf("unknown key %.60q: a lap has a number and a type", key)
			}
			return err
		})
	}
	if err == nil && lap.Number < 0 {
		err = errors.New("a lap needs a number")
	}
	// A sender may state the present lap on every line.
	if laps := p.batch.Laps; len(laps) == 0 || laps[len(laps)-1].Number != lap.Number || laps[len(laps)-1].Type != lap.Type {
		p.batch.Laps = append(laps, lap)
	}
	return err
}

func (p *Parser) lapNumber() (int, error) {
	quoted := p.accept('"')
	d, ok := p.decimal()
	if !ok || quoted && !p.accept('"') {
		return 0, p.expected("a lap number")
	}
	v, err := d.float()
	if err != nil || v < 0 || v > math.MaxInt32 || v != math.Trunc(v) {
		return 0, fmt.Errorf("%.40s is not a whole number from 0", d.text)
	}
	return int(v), nil
}
