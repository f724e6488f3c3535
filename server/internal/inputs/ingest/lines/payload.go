package lines

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"unicode/utf8"
)

// unnamed is the channel of a plain payload whose topic names only a log.
const unnamed = "value"

// ParsePayload is Parse for a message that was sent to a channel, which may be empty.
// A number or text is that channel's sample. The keys of JSON objects go below it, after a slash.
func (p *Parser) ParsePayload(channel string, payload []byte) (*Batch, error) {
	// A sender in C may count the zero that ends its string.
	payload = bytes.TrimSpace(bytes.TrimRight(payload, "\x00"))
	return p.parse(payload, func() error {
		switch {
		case len(payload) == 0:
			return nil
		case holdsObjects(payload):
			if p.lenient = true; channel != "" {
				p.path = append(append(p.path, channel...), '/')
			}
			return p.objects()
		}
		if err := p.plain([]byte(cmp.Or(channel, unnamed))); err != nil {
			return ErrorAt(payload, 0, err)
		}
		p.stamp(p.Now(), 0, 0)
		return nil
	})
}

func holdsObjects(payload []byte) bool {
	s := scanner{data: payload}
	s.accept('[')
	return s.peek() == '{'
}

func (p *Parser) plain(name []byte) error {
	if json.Valid(p.data) {
		return p.sample(name)
	}
	if !utf8.Valid(p.data) || bytes.ContainsFunc(p.data, func(r rune) bool { return r < '\t' }) {
		return errors.New("the payload is binary: want a number, UTF-8 text or JSON")
	}
	c, err := p.column(name)
	if err != nil {
		return err
	}
	if v, ok := looseNumber(string(p.data)); ok {
		p.addNumber(c, v)
	} else {
		p.addText(c, p.data)
	}
	return nil
}

// looseNumber reads what printf and Python write and JSON lacks, such as +5, 007, nan and True.
func looseNumber(text string) (float64, bool) {
	switch text {
	case "True":
		return 1, true
	case "False":
		return 0, true
	case "-nan":
		return math.NaN(), true
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil
}
