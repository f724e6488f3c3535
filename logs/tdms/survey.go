package tdms

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

// log is what a pass over a file's metadata shows. The values need a second,
// as a property that scales or times them may come after them.
type log struct {
	channels.Header
	source *channels.Source
	// partial says that the pass ended before the file did.
	partial bool
	// byPlace has a channel for each object, and channels those with values that can be read.
	byPlace, channels []*channel
}

// channel is an object with values.
type channel struct {
	channels.Channel
	*object
	group properties
	// imaginary is the second channel of complex values.
	imaginary *channels.Channel

	// first is its member in its first block. varies says that it has had other types too.
	first  member
	varies bool
	count  int64
	// inputs are those of its members, and scale, if not nil, makes its values of them.
	inputs []uint32
	scale  scale
	fault  error

	// waveform is as the file leaves it, or if it restamps, as its first values found it.
	waveform waveform
	// restamps says that later values came with another start or step.
	restamps bool
	// changed says that it has been given properties since its last values.
	changed bool
	// clock is the channel that gives its times, or else nil.
	clock *channel
	// times is set for a channel of times.
	times *timeTable
}

func survey(source *channels.Source, mostSegments int) (*log, error) {
	if tag := source.Bytes(0, 4); string(tag) != segmentTag {
		return nil, errors.New("not a TDMS file: it does not start as one")
	}
	l := &log{source: source}
	l.Format = "NI TDMS"
	r, count := newSegments(source, l.Warn), 0
	for ; count < mostSegments && r.next(); count++ {
		l.take(r)
	}
	if l.partial = count == mostSegments; r.fault != nil && count == 0 {
		return nil, r.fault
	} else if r.fault != nil {
		l.Warn("%v", r.fault)
	}
	file, groups := properties{}, map[string]properties{}
	for _, o := range r.objects {
		if len(o.path) == 0 {
			file = o.properties
		} else if len(o.path) == 1 {
			groups[o.path[0]] = o.properties
		}
	}
	for _, c := range l.byPlace {
		if c.count > 0 && len(c.path) == 2 {
			c.group = groups[c.path[0]]
			if c.describe(file); c.fault == nil {
				l.channels = append(l.channels, c)
			} else {
				l.LeaveOut(c.Name, c.fault)
			}
		}
	}
	l.findStart(file)
	l.addDetails("", file)
	for _, o := range r.objects {
		if len(o.path) == 1 {
			l.addDetails(o.path[0]+"/", o.properties)
		}
	}
	return l, nil
}

// take counts a segment's values.
func (l *log) take(r *segments) {
	for _, o := range r.objects[len(l.byPlace):] {
		l.byPlace = append(l.byPlace, &channel{object: o})
	}
	for _, o := range r.changed {
		l.byPlace[o.place].changed = true
	}
	for b := range r.blocks() {
		for _, m := range b.members {
			c := l.byPlace[m.place]
			if c.count == 0 {
				c.first, c.waveform = m, waveformOf(m.properties)
			} else if c.changed && c.waveform.step > 0 && c.waveform != waveformOf(m.properties) {
				c.restamps = true
			}
			if c.changed = false; !slices.Contains(c.inputs, m.input) {
				c.inputs = append(c.inputs, m.input)
			}
			if m.input == c.first.input && b.rowBytes > 0 {
				c.count += b.rows
			} else if b.rowBytes == 0 {
				c.count += min(b.rows, (r.end-b.at)/4)
			}
			if m.dataType != c.first.dataType || m.number.Bits != c.first.number.Bits {
				c.varies = true
				if !m.isReal() || !c.first.isReal() {
					c.fault = errors.New("their type changes within the file")
				}
			}
		}
	}
}

func (m member) isReal() bool { return m.number.Bits > 0 && !m.dataType.isComplex() }

// describe settles a channel's name, type and scale from its last properties.
func (c *channel) describe(file properties) {
	p, t := c.properties, c.first.dataType
	c.Name, c.Group = c.path[1], c.path[0]
	c.Unit = cmp.Or(p.text("unit_string"), p.text("NI_UnitDescription"), p.text("Unit"), p.text("Units"), p.text("unit"), p.text("units"))
	c.Description = cmp.Or(p.text("description"), p.text("Description"))
	if !c.restamps {
		c.waveform = waveformOf(p)
	}
	switch {
	case c.fault != nil || t == stringType:
	case t == timestampType:
		c.Unit = "s"
	case t.size() == 0:
		c.fault = fmt.Errorf("their type (%#x) cannot be read", t)
	case t.isComplex():
		c.imaginary = new(c.Channel)
		c.Name, c.imaginary.Name = c.Name+".re", c.Name+".im"
	default:
		var linear channels.Scale
		if c.scale, linear, c.fault = newScale(c.inputs, p, c.group, file); c.scale == nil && !c.varies {
			c.Type = c.first.number.Type()
		}
		c.Scale = linear
	}
}

// findStart takes the earliest waveform's start, or else a date that the file, a group or a channel without a step states.
func (l *log) findStart(file properties) {
	for _, c := range l.channels {
		if start := c.waveform.start; start.dated && start.nanos != channels.NoTime && (l.Start == 0 || start.nanos < l.Start) {
			l.Start = start.nanos
		}
	}
	for _, name := range []string{"wf_start_time", "DateTime", "datetime", "Date/Time", "StartTime", "Start Time", "start_time"} {
		if l.Start = cmp.Or(l.Start, file.date(name)); len(l.channels) > 0 {
			l.Start = cmp.Or(l.Start, l.channels[0].group.date(name), l.channels[0].properties.date(name))
		}
	}
}

func (l *log) addDetails(prefix string, p properties) {
	for _, name := range slices.Sorted(maps.Keys(p)) {
		switch v := p[name].(type) {
		case timestamp:
			if date := p.date(name); date != 0 {
				l.Detail(prefix+name, time.Unix(0, date).UTC().Format(time.RFC3339Nano))
			}
		case float64:
			if number.Finite(v) {
				l.Detail(prefix+name, v)
			}
		case string, bool:
			l.Detail(prefix+name, v)
		}
	}
}

// span is that of the waveforms. It is empty if other channels could lie outside it.
func (l *log) span() rta.TimeRange {
	span := channels.NoSpan()
	for _, c := range l.channels {
		if !c.waveform.isSure() || c.restamps {
			return channels.NoSpan()
		}
		even := c.waveform.even(l.Start)
		if even.At(0) == channels.NoTime || even.At(c.count-1) == channels.NoTime {
			return channels.NoSpan()
		}
		span = span.Union(rta.TimeRange{Start: even.At(0), End: even.At(c.count - 1)})
	}
	return span
}
