package wire

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

// Collector gathers items of samples and events, in any order. The zero value is empty.
type Collector struct {
	columns []rta.Column
	index   map[uint32]int
	// tables holds rows by their packed channel ids.
	tables map[string]*table
	events []rta.Event
	size   int
	clock  clock
}

// table holds the rows of one set of channels, to be turned into columns at once.
type table struct {
	channels []rta.Channel
	width    int
	times    []int64
	rows     []byte
}

// Size returns about how many bytes the collector holds.
func (c *Collector) Size() int { return c.size }

// Add copies in an item of samples or an event, and passes over other kinds.
// Its error is a [*RecordError], and then nothing of the item is kept.
func (c *Collector) Add(item Item, channels Channels) error {
	switch item.Kind {
	case KindEvent:
		return c.addEvent(item.Body)
	case KindTimestamped, KindPeriodic, KindRow:
		var r run
		if err := r.parse(item); err != nil {
			return err
		}
		if item.Kind == KindRow {
			return c.addRow(&r, channels)
		}
		return c.addRun(&r, item.Kind, channels)
	}
	return nil
}

func (c *Collector) addRun(r *run, kind Kind, channels Channels) error {
	channel, ok := channels[r.channel]
	if !ok {
		return unknownChannel(uint64(r.channel))
	}
	if int64(r.count)*int64(channel.Type.Width()) != int64(len(r.buffer)) {
		return refuse(WrongLength, "channel %d has %d bytes for %d samples of type %s", r.channel, len(r.buffer), r.count, channel.Type)
	}
	if r.count == 0 {
		return nil
	}
	if kind == KindPeriodic {
		r.step = cmp.Or(r.step, channel.Interval)
	}
	times, err := c.clock.timesOf(r, kind)
	if err != nil {
		return err
	}
	column := c.column(channel)
	if column.Len() == 0 {
		column.Times = times
	} else {
		column.Times = append(column.Times, times...)
	}
	column.Data = append(column.Data, r.buffer...)
	c.size += 8*r.count + len(r.buffer)
	return nil
}

// clock remembers the last run's times. Channels that are sampled together come
// one after another, and share them.
type clock struct {
	kind        Kind
	start, step int64
	deltas      []byte
	times       []int64
}

func (c *clock) timesOf(r *run, kind Kind) (times []int64, err error) {
	if kind == c.kind && r.start == c.start && r.step == c.step && r.count == len(c.times) && bytes.Equal(r.varints, c.deltas) {
		return c.times, nil
	}
	if times = make([]int64, 0, r.count); kind == KindPeriodic {
		times, err = r.appendPeriodicTimes(times)
	} else {
		times, err = r.appendDeltaTimes(times)
	}
	if err == nil {
		*c = clock{kind, r.start, r.step, append(c.deltas[:0], r.varints...), slices.Clip(times)}
	}
	return c.times, err
}

func unknownChannel(id uint64) error {
	return refuse(UnknownChannel, "channel %d is in none of the session's configurations", id)
}

// column returns the place of a channel's samples, valid until the next call.
func (c *Collector) column(channel rta.Channel) *rta.Column {
	i, ok := c.index[channel.ID]
	// A new binding may have given the id another type.
	if !ok || c.columns[i].Type != channel.Type {
		if c.index == nil {
			c.index = map[uint32]int{}
		}
		i = len(c.columns)
		c.index[channel.ID] = i
		c.columns = append(c.columns, rta.Column{Channel: channel.ID, Type: channel.Type})
	}
	return &c.columns[i]
}

func (c *Collector) addRow(r *run, channels Channels) (err error) {
	t, ok := c.tables[string(r.varints)]
	if !ok {
		if t, err = newTable(r, channels); err != nil {
			return err
		}
		if c.tables == nil {
			c.tables = map[string]*table{}
		}
		c.tables[string(r.varints)] = t
		c.size += 64 * (1 + r.count)
	}
	if len(r.buffer) != t.width {
		return wrongRowLength(r, t.width)
	}
	t.times, t.rows = append(t.times, r.start), append(t.rows, r.buffer...)
	c.size += 8*r.count + len(r.buffer)
	return nil
}

func newTable(r *run, channels Channels) (*table, error) {
	width := 0
	if err := eachChannel(r.varints, channels, func(c rta.Channel) { width += c.Type.Width() }); err != nil {
		return nil, err
	}
	if r.count > len(channels) {
		return nil, refuse(Oversized, "a row lists %d channels, and the session has %d", r.count, len(channels))
	}
	if len(r.buffer) != width {
		return nil, wrongRowLength(r, width)
	}
	t := &table{width: width, channels: make([]rta.Channel, 0, r.count)}
	return t, eachChannel(r.varints, channels, func(c rta.Channel) { t.channels = append(t.channels, c) })
}

func eachChannel(ids []byte, channels Channels, visit func(rta.Channel)) error {
	for len(ids) > 0 {
		id, n := binary.Uvarint(ids)
		if n <= 0 {
			return refuse(Corrupt, "a row has a malformed channel id")
		}
		channel, ok := channels[uint32(id)]
		if !ok || id > math.MaxUint32 {
			return unknownChannel(id)
		}
		visit(channel)
		ids = ids[n:]
	}
	return nil
}

func wrongRowLength(r *run, want int) error {
	return refuse(WrongLength, "a row of %d channels has %d bytes, not %d", r.count, len(r.buffer), want)
}

func (c *Collector) addEvent(body []byte) error {
	var m rtapb.Event
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(body, &m); err != nil {
		return refuse(Corrupt, "event: %v", err)
	}
	c.events = append(c.events, rta.Event{
		Time: m.Timestamp, DefinitionID: m.EventDefinitionId, App: m.AppName, Text: m.StatusText, Values: m.RawData,
	})
	c.size += 72 + len(body)
	return nil
}

// Take empties the collector. It returns a strictly ascending column for each
// channel, and the events oldest first, in memory that is the caller's.
// Columns may share their times.
func (c *Collector) Take() ([]rta.Column, []rta.Event) {
	for _, t := range c.tables {
		c.transpose(t)
	}
	columns := slices.DeleteFunc(c.columns, func(column rta.Column) bool { return column.Len() == 0 })
	for i, column := range columns {
		columns[i] = column.Sorted()
	}
	events := c.events
	slices.SortStableFunc(events, func(a, b rta.Event) int { return cmp.Compare(a.Time, b.Time) })
	clear(c.index)
	*c = Collector{index: c.index}
	return columns, events
}

func (c *Collector) transpose(t *table) {
	offset := 0
	for _, channel := range t.channels {
		column, width := c.column(channel), channel.Type.Width()
		if column.Len() == 0 {
			column.Times = slices.Clip(t.times)
		} else {
			column.Times = append(column.Times, t.times...)
		}
		data := slices.Grow(column.Data, width*len(t.times))
		for at := offset; at < len(t.rows); at += t.width {
			data = append(data, t.rows[at:at+width]...)
		}
		column.Data, offset = data, offset+width
	}
}
