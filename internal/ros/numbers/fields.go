package numbers

import (
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/internal/ros/message"
)

// slot is a place in a topic's messages. It spares making a name for every value.
type slot struct {
	topic     *topic
	key, path string
	// recent has the fields in the order of the last message, which is mostly that of the next.
	recent, items []*slot
	named         map[string]*slot
	// isBulk marks what the scene draws.
	isBulk         bool
	numbers, texts *Series
}

// mostSlots bounds the names below one slot.
const mostSlots = 4 * mostSeries

func (s *slot) field(position int, name string) *slot {
	if position < len(s.recent) && s.recent[position].key == name {
		return s.recent[position]
	}
	child := s.child(name)
	if position < len(s.recent) {
		s.recent[position] = child
	} else {
		s.recent = append(s.recent, child)
	}
	return child
}

func (s *slot) child(name string) *slot {
	if known := s.named[name]; known != nil {
		return known
	}
	name = strings.Clone(name)
	child := &slot{topic: s.topic, key: name, path: strings.TrimPrefix(s.path+"."+strings.ToValidUTF8(name, "?"), ".")}
	child.isBulk = s.topic.full || len(child.path) > 4*longestText || s.path == "" && slices.Contains(bulkFields[s.topic.typeName], name)
	if s.named == nil {
		s.named = map[string]*slot{}
	}
	if !s.topic.full && len(s.named) < mostSlots {
		s.named[name] = child
	}
	return child
}

func (s *slot) item(i int) *slot {
	for len(s.items) <= i {
		s.items = append(s.items, &slot{topic: s.topic, path: s.path + "[" + strconv.Itoa(len(s.items)) + "]"})
	}
	return s.items[i]
}

func (c *Collector) add(s *slot, v message.Value) {
	if s.isBulk {
		return
	}
	switch v.Kind() {
	case message.Missing:
	case message.Struct:
		position := 0
		for field := range v.Items() {
			c.add(s.field(position, field.Name()), field)
			position++
		}
	case message.Text, message.Enum:
		c.addText(s, v.Raw())
	case message.Packed:
		if v.Len() <= longestList {
			c.floats = v.AppendFloats(c.floats[:0])
			for i, number := range c.floats {
				c.addPlaced(s.item(i), number, v, i)
			}
		}
	case message.List:
		if position := 0; v.Len() <= longestList {
			for item := range v.Items() {
				c.add(s.item(position), item)
				position++
			}
		}
	default:
		c.addPlaced(s, v.Float(), v, 0)
	}
}

// sample adds the time of a value to a series, which it makes if need be. It reports false if there are too many.
func (c *Collector) sample(s *slot, series **Series) bool {
	if *series == nil {
		t := s.topic
		if t.full = len(t.series) >= mostSeries; t.full {
			return false
		}
		prefix, path := Prefix(t.name), s.path
		if path == "" {
			path = "data" // A message of JSON may be a bare value.
		}
		*series = &Series{Name: strings.TrimPrefix(prefix+path, "/"), Group: strings.TrimSuffix(prefix, "/"), Unit: unitOf(t.typeName, path)}
		// The layouts so far have left out this field's empty texts.
		t.series, t.layouts = append(t.series, *series), nil
	}
	c.addTimes(*series, c.time)
	c.samples++
	return true
}

func (c *Collector) addTimes(into *Series, times ...int64) {
	if len(into.Times) == 0 {
		c.batch.Series = append(c.batch.Series, into)
	}
	into.Times = append(into.Times, times...)
}

// addPlaced adds a number that is a value, or an item of one.
func (c *Collector) addPlaced(s *slot, number float64, of message.Value, item int) {
	if c.addNumber(s, number); c.learning == nil {
		return
	}
	if place, ok := of.Place(item); ok && s.numbers != nil {
		c.learning.numbers = append(c.learning.numbers, numberColumn{s.numbers, place})
	} else {
		c.learning = nil
	}
}

func (c *Collector) addNumber(s *slot, number float64) {
	if c.sample(s, &s.numbers) {
		s.numbers.Numbers = append(s.numbers.Numbers, number)
	}
}

func (c *Collector) addText(s *slot, raw []byte) {
	if len(raw) > longestText || len(raw) == 0 && s.texts == nil || !c.sample(s, &s.texts) {
		return
	}
	texts := s.texts.Texts
	if n := len(texts); n > 0 && texts[n-1] == string(raw) {
		s.texts.Texts = append(texts, texts[n-1])
	} else {
		s.texts.Texts = append(texts, string(raw))
	}
	if c.learning != nil {
		c.learning.texts = append(c.learning.texts, textColumn{s.texts, s.texts.Texts[len(texts)]})
	}
}
