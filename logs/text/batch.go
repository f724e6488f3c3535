package text

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	// batchBytes of text make one write: enough to dwarf its fixed cost, and
	// few enough that its samples are still in the processor's cache.
	batchBytes = 512 << 10
	// writesAhead keeps the parser busy while the store flushes. The store bounds their memory.
	writesAhead = 8
	// repeatStep parts samples that share a time. It is the least that survives as float64 seconds.
	repeatStep = int64(time.Microsecond)
)

// channel gathers the samples of one name.
type channel struct {
	field  store.Field
	format cell.Format
	// kind is Empty until the first value decides between Number and Text.
	kind cell.Kind
	// textChannel takes the texts among numbers, the first of them on firstTextLine.
	textChannel   *channel
	firstTextLine int

	times   []int64
	numbers []float64
	texts   []string
	samples int
	// given is the last time as the file has it, and stored is that after any spreading.
	given, stored int64
}

// stamp adds the time of the next sample.
func (c *channel) stamp(t int64) {
	given := t
	if t <= c.stored && t >= c.given {
		t = c.stored + repeatStep
	}
	c.given, c.stored = given, t
	c.times = append(c.times, t)
}

func (c *channel) addNumber(t int64, v float64) {
	c.stamp(t)
	c.numbers = append(c.numbers, v)
}

func (c *channel) addText(t int64, b []byte) {
	c.stamp(t)
	b = cell.Unguard(b)
	if last := len(c.texts) - 1; last >= 0 && c.texts[last] == string(b) {
		c.texts = append(c.texts, c.texts[last])
	} else {
		c.texts = append(c.texts, scan.Repair(b))
	}
}

// batch holds the channels, and what they have gathered since the last write.
type batch struct {
	recorder *store.Recorder
	channels []*channel
	taken    map[string]bool
	// repeats counts the channels that asked for each name.
	repeats map[string]int
	events  []rta.Event
	series  []store.Series
	// pending are the last writes, which run while more is parsed.
	pending []*store.Pending
}

// newChannel gives a label a name of its own: as it is, else with its
// qualifier or its unit, else with a number.
func (b *batch) newChannel(label cell.Label, format cell.Format) *channel {
	name := label.Name
	if b.taken[name] {
		first := b.channels[slices.IndexFunc(b.channels, func(c *channel) bool { return c.field.Name == label.Name })]
		if label.Unit != first.field.Unit {
			label.Qualifier = cmp.Or(label.Qualifier, label.Unit)
		}
		if label.Qualifier != "" {
			name += " (" + label.Qualifier + ")"
		}
	}
	for b.taken[name] {
		b.repeats[label.Name]++
		name = label.Name + " " + strconv.Itoa(b.repeats[label.Name]+1)
	}
	c := &channel{field: store.Field{Name: name, Unit: label.Unit, Min: label.Min, Max: label.Max}, format: format, given: 1}
	b.taken[name], b.channels = true, append(b.channels, c)
	return c
}

// add takes a cell that is not empty.
func (b *batch) add(c *channel, t int64, text []byte, line int) {
	if c.kind == cell.Text {
		if !cell.IsMissingText(text) {
			c.addText(t, text)
		}
		return
	}
	if cell.IsMissing(text) {
		return
	}
	if v, ok := c.parse(text); ok {
		c.kind = cell.Number
		c.addNumber(t, v)
		return
	}
	if c.kind == cell.Empty {
		c.kind = cell.Text
		c.addText(t, text)
		return
	}
	if c.textChannel == nil {
		c.textChannel, c.firstTextLine = b.newChannel(cell.Label{Name: c.field.Name + " (text)"}, c.format), line
		c.textChannel.kind = cell.Text
	}
	c.textChannel.addText(t, text)
}

// parse reads a number in any dress. A date or a duration counts as its seconds.
func (c *channel) parse(text []byte) (float64, bool) {
	if v, unit, ok := c.format.Number(text); ok {
		// Below bare numbers, 3C is more likely hexadecimal than the first to have a unit.
		if len(unit) > 0 && c.field.Unit == "" && (c.samples+len(c.times) == 0 || !cell.IsHex(text)) {
			c.field.Unit = scan.Repair(unit)
		}
		return v, len(unit) == 0 || string(unit) == c.field.Unit
	}
	if stamp, ok := cell.ParseStamp(text); ok && !stamp.Unordered && (c.kind == cell.Empty || c.field.Unit == "s") {
		t, _ := stamp.Unix(cell.DayFirst)
		c.field.Unit = "s"
		return rta.Seconds(t), true
	}
	return cell.ParseAngle(text)
}

// write hands over what has been gathered.
func (b *batch) write() error {
	b.series = b.series[:0]
	var shared []int64
	for _, c := range b.channels {
		if len(c.times) == 0 {
			continue
		}
		// The store copies and encodes times once for the series that share them.
		if !slices.Equal(shared, c.times) {
			shared = c.times
		}
		b.series = append(b.series, store.Series{Field: c.field, Times: shared, Numbers: c.numbers, Texts: c.texts, Distinct: true})
	}
	b.pending = append(b.pending, b.recorder.Submit(b.series, store.Change{Events: b.events}))
	for _, c := range b.channels {
		c.samples += len(c.times)
		c.times, c.numbers, c.texts = c.times[:0], c.numbers[:0], c.texts[:0]
	}
	b.events = b.events[:0]
	return b.wait(writesAhead)
}

// wait returns once no more than a number of writes are pending.
func (b *batch) wait(most int) (err error) {
	for ; len(b.pending) > most && err == nil; b.pending = b.pending[1:] {
		err = b.pending[0].Wait()
	}
	return err
}
