package lines

import (
	"cmp"
	"fmt"
)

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

// limits reads a warning range, [LOW, HIGH] or {"min": LOW, "max": HIGH}, or an object that nests them.
func (p *Parser) limits(key []byte) (err error) {
	outer := len(p.path)
	defer func() { p.path = p.path[:outer] }()
	if p.path = append(p.path, key...); len(p.path) > maxNameBytes {
		return badName(p.path)
	}
	var low, high *float64
	switch end := len(p.path); {
	case p.acceptWord("null"):
	case p.peek() == '{':
		err = p.members(func(key []byte) (err error) {
			switch nests := p.peek() == '{' || p.peek() == '['; {
			case !nests && string(key) == "min":
				low, err = p.bound()
			case !nests && string(key) == "max":
				high, err = p.bound()
			default:
				p.path = append(p.path, '.')
				err = p.limits(key)
				p.path = p.path[:end]
			}
			return err
		})
	default:
		if low, high, err = p.bounds(); err != nil {
			err = fmt.Errorf("%q: %w", p.path, err)
		}
	}
	if err != nil || low == nil && high == nil {
		return err
	}
	if low != nil && high != nil && *low > *high {
		return fmt.Errorf("%q: the low limit comes first, but %v is above %v", p.path, *low, *high)
	}
	c, err := p.column(p.path)
	if err == nil {
		c.warnMin, c.warnMax = cmp.Or(low, c.warnMin), cmp.Or(high, c.warnMax)
	}
	return err
}

func (p *Parser) bounds() (low, high *float64, err error) {
	if !p.accept('[') {
		return nil, nil, p.expected(`[LOW, HIGH] or {"min": LOW, "max": HIGH}`)
	}
	if low, err = p.bound(); err != nil {
		return nil, nil, err
	}
	if !p.accept(',') {
		return nil, nil, p.expected("a comma and the high limit")
	}
	if high, err = p.bound(); err == nil && !p.accept(']') {
		err = p.expected("a closing bracket")
	}
	return low, high, err
}

// bound reads a number, or null for none.
func (p *Parser) bound() (*float64, error) {
	if p.acceptWord("null") {
		return nil, nil
	}
	v, err := p.number("a number or null")
	return &v, err
}
