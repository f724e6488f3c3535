// Package numbers turns a robot's messages into telemetry: a series for every number, flag,
// enum and short string, and an event for every log message.
package numbers

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/rta"
)

const (
	// longestList is the most items that get a series each. Longer lists are bulk data.
	longestList = 64
	// longestNamedList bounds the lists whose items go by name.
	longestNamedList = 1024
	longestText      = 128
	// mostSeries bounds one topic's, as names may come from the data.
	mostSeries = 4096
	// tickInterval is well within [rta.SpanGap].
	tickInterval = int64(time.Minute)
)

// Series is a run of one field's values: numbers or texts.
type Series struct {
	// Name is TOPIC/field.path, and Group the topic, without its leading slash.
	Name, Group, Unit string
	Times             []int64
	Numbers           []float64
	Texts             []string
}

// Batch is what some messages held.
type Batch struct {
	Series []*Series
	Events []rta.Event
	// Ticks are times of messages, on a channel that no parameter has. They give a
	// session the span and the clock of all its messages, with numbers or not.
	Ticks []rta.Column
}

// Collector gathers the values of messages. One goroutine may use it at a time.
type Collector struct {
	topics map[*bag.Topic]*topic
	// order has them as they came, which makes every reading of a bag alike.
	order []*topic
	// logsTwice says that /rosout_agg repeats /rosout.
	logsTwice bool
	tree      message.Tree
	floats    []float64
	// learning, if set, gathers the layout of the message in hand.
	learning *layout

	batch   Batch
	taken   bool
	samples int
	// time is that of the message in hand.
	time int64
}

type topic struct {
	name     string
	typeName string
	decoder  *message.Decoder
	root     *slot
	series   []*Series
	layouts  []*layout
	rows     rows
	// decoded counts the messages that had no known layout.
	decoded int
	// fault is the first reason for which a message was left out.
	fault         error
	read, refused int
	misfits, full bool
}

// NewCollector returns a collector, which need not be told of every topic.
func NewCollector(topics []*bag.Topic) *Collector {
	return &Collector{
		topics: map[*bag.Topic]*topic{}, tree: message.Tree{LongestList: longestNamedList},
		logsTwice: slices.ContainsFunc(topics, func(t *bag.Topic) bool { return t.Name == "/rosout" && t.Count != 0 }),
	}
}

// Prefix returns what the names of a topic's series start with.
func Prefix(topic string) string { return strings.Trim(topic, "/") + "/" }

func (c *Collector) topic(described *bag.Topic) *topic {
	t := c.topics[described]
	if t == nil {
		t = &topic{name: described.Name, typeName: message.TypeName(described.Type)}
		t.decoder, t.fault = message.NewDecoder(described)
		t.root, c.topics[described] = &slot{topic: t}, t
		c.order = append(c.order, t)
	}
	return t
}

// Tick notes the time of a message that is not added.
func (c *Collector) Tick(at int64) {
	if c.taken {
		for _, s := range c.batch.Series {
			s.Times, s.Numbers, s.Texts = s.Times[:0], s.Numbers[:0], s.Texts[:0]
		}
		c.batch, c.taken = Batch{Series: c.batch.Series[:0]}, false
	}
	if c.batch.Ticks == nil {
		c.batch.Ticks = []rta.Column{{Type: rta.U8}}
		c.batch.Ticks[0].Append(at, 0)
	} else if ticks := &c.batch.Ticks[0]; nanos.Between(ticks.Times[ticks.Len()-1], at) > tickInterval {
		ticks.Append(c.time, 0)
		ticks.Append(at, 0)
	}
	c.time = at
}

// Add takes a message. One that cannot be decoded is counted for the warnings.
func (c *Collector) Add(m bag.Message) {
	c.Tick(m.Time)
	t := c.topic(m.Topic)
	if t.read++; t.decoder == nil {
		t.refused++
		return
	}
	var v message.Value
	data, err := m.Data()
	if err == nil && c.addRow(t, data) {
		return
	} else if err == nil {
		t.misfits = t.misfits || t.read == 1 && t.decoder.Misfits(data, &c.tree)
		v, err = t.decoder.Decode(data, &c.tree)
	}
	if err == nil {
		if t.decoded++; len(data) > 0 && len(data) <= largestRow && (t.decoded <= 2*mostLayouts || t.decoded%relearnInterval == 0) {
			c.learning = &layout{}
		}
		if c.addMessage(t, v); c.learning != nil {
			t.learn(c.learning, data)
		}
		c.learning = nil
	} else if t.refused++; t.fault == nil {
		t.fault = err
	}
}

// Samples returns how many values and events wait to be taken.
func (c *Collector) Samples() int { return c.samples }

// Take returns what has been gathered since the last call. It is valid until the next message.
func (c *Collector) Take() Batch {
	if c.taken || c.batch.Ticks == nil {
		return Batch{}
	}
	for _, t := range c.order {
		c.readRows(t)
	}
	c.batch.Ticks[0].Append(c.time, 0)
	c.taken, c.samples = true, 0
	return c.batch
}

// Names returns the series that a topic has had so far.
func (c *Collector) Names(described *bag.Topic) (names []string) {
	if t := c.topics[described]; t != nil {
		for _, s := range t.series {
			names = append(names, s.Name)
		}
	}
	return names
}

// Warnings says, by topic, what has been left out so far.
func (c *Collector) Warnings() (warnings []string) {
	for _, t := range c.order {
		if t.refused > 0 && t.refused == t.read {
			warnings = append(warnings, fmt.Sprintf("%s cannot be decoded: %v", t.name, t.fault))
		} else if t.refused > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: %d of %d messages cannot be decoded: %v", t.name, t.refused, t.read, t.fault))
		}
		if t.misfits {
			warnings = append(warnings, fmt.Sprintf("%s does not fit its definition in the recording, and is read as the standard %s", t.name, t.typeName))
		}
		if t.full {
			warnings = append(warnings, fmt.Sprintf("%s: only its first %d fields are kept", t.name, mostSeries))
		}
	}
	slices.Sort(warnings)
	return slices.Compact(warnings)
}
