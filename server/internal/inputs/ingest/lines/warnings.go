package lines

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxListed bounds the mistyped keys that an answer tells of, and the names in a warning.
const maxListed = 5

// Slips are listed, not found by likeness: "valves" and "timer" are a rig's own words.
var (
	objectSlips = map[string]string{
		"values": "values", "value": "values", "vals": "values", "valeus": "values", "vaules": "values", "vlaues": "values",
		"valuse": "values", "valus": "values", "vales": "values", "valuess": "values",
		"units": "units", "unit": "units", "untis": "units", "uints": "units", "unist": "units",
		"limits": "limits", "limit": "limits", "limts": "limits",
	}
	timeSlips = []string{"time", "timestamp", "time_stamp", "ts", "tiem", "tmie", "itme", "times"}
)

// noteMistyped looks at a key that is about to become a channel.
func (p *Parser) noteMistyped(line *lineState, key []byte) {
	if p.peek() == '{' {
		if meant := objectSlips[string(bytes.ToLower(key))]; meant != "" {
			p.warnOfKey(key, meant)
		}
	} else if !line.timed && slices.ContainsFunc(timeSlips, func(slip string) bool {
		return len(slip) == len(key) && strings.EqualFold(slip, string(key))
	}) {
		line.timeLike = key
	}
}

func (p *Parser) warnOfKey(key []byte, meant string) {
	if len(p.mistyped) < maxListed && !slices.Contains(p.mistyped, string(key)) {
		p.mistyped = append(p.mistyped, string(key))
		p.batch.Warnings = append(p.batch.Warnings, fmt.Sprintf("the key %q was kept as data: did you mean %q?", key, meant))
	}
}

func isNumber(text []byte) bool {
	s := scanner{data: text}
	_, ok := s.decimal()
	return ok && s.atEnd()
}

func (p *Parser) warnOfQuotedNumbers() {
	var names []string
	count := 0
	for _, c := range p.used {
		if !c.quotedNumber {
			continue
		}
		if count++; count <= maxListed {
			names = append(names, strconv.Quote(c.name))
		}
	}
	if count == 0 {
		return
	}
	list := strings.Join(names, ", ")
	if count > maxListed {
		list += fmt.Sprintf(" and %d more", count-maxListed)
	}
	p.batch.Warnings = append(p.batch.Warnings, "quoted numbers were kept as text in "+list+": send them without quotes to chart them")
}
