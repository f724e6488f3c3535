package mdf

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

// parser3 reads versions 2 and 3.
type parser3 struct {
	*measurement
	order binary.ByteOrder
	// starts holds where blocks start, which is where records that were not counted must end.
	starts []int64
}

// block3 is a whole block. What it is too short to hold, as in older versions, reads as 0.
type block3 struct {
	content []byte
	order   binary.ByteOrder
}

func (b block3) bytes(at, size int) []byte {
	if at+size > len(b.content) {
		return make([]byte, size)
	}
	return b.content[at : at+size]
}

func (b block3) u16(at int) int           { return int(b.order.Uint16(b.bytes(at, 2))) }
func (b block3) u32(at int) int64         { return int64(b.order.Uint32(b.bytes(at, 4))) }
func (b block3) float(at int) float64     { return math.Float64frombits(b.order.Uint64(b.bytes(at, 8))) }
func (b block3) text(at, size int) string { return channels.Label(b.bytes(at, size)) }

func (p *parser3) block(at int64, id string) (block3, error) {
	head := block3{p.source.Bytes(at, 4), p.order}
	size, isRight := int64(head.u16(2)), string(head.bytes(0, 2)) == id
	if cut := at+4 > p.source.Size || isRight && at+size > p.source.Size; cut || !isRight || at < identificationBytes {
		return block3{order: p.order}, p.missingBlock(id, at, cut)
	}
	p.starts = append(p.starts, at)
	return block3{slices.Clone(p.source.Bytes(at, size)), p.order}, nil
}

func (p *parser3) list(at int64, id string) iter.Seq[block3] {
	return follow(p.measurement, at, func(at int64) (block3, error) { return p.block(at, id) }, func(b block3) int64 { return b.u32(4) })
}

func (p *parser3) text(at int64) string {
	if at == 0 {
		return ""
	}
	b, _ := p.block(at, "TX") // A text that is missing costs only itself.
	return b.text(4, max(0, len(b.content)-4))
}

func parseVersion3(m *measurement, id []byte) error {
	p := &parser3{measurement: m, order: le}
	if le.Uint16(id[24:]) != 0 {
		p.order = binary.BigEndian
	}
	if le.Uint16(id[26:]) != 0 {
		return errors.New("the file's floating-point numbers are in a VAX format, which cannot be read")
	}
	header, err := p.block(identificationBytes, "HD")
	if err != nil {
		return err
	}
	p.readStart(header)
	for i, key := range []string{"author", "department", "project", "subject"} {
		m.Detail(key, header.text(36+32*i, 32))
	}
	m.Detail("Comment", mainText(p.text(header.u32(8)), m.detail))
	for b := range p.list(header.u32(4), "DG") {
		d := &dataGroup{idBytes: min(b.u16(22), 1), trailerBytes: min(b.u16(22)/2, 1)}
		d.open = func(*group) (*data, *data) { return p.data(d, b.u32(16)), nil }
		m.dataGroups, p.starts = append(m.dataGroups, d), append(p.starts, b.u32(16))
		for b := range p.list(b.u32(8), "CG") {
			d.groups = append(d.groups, p.readGroup(d, b))
		}
		if triggers, err := p.block(b.u32(12), "TR"); err == nil {
			for i := range min(triggers.u16(8), len(triggers.content)/24) {
				m.addEvent(triggers.float(10+24*i), "Trigger", p.text(triggers.u32(4)))
			}
		}
	}
	return nil
}

// readStart goes by the header's text, which is local time, to tell whether its
// stamp is local too, as the standard has it, or UTC, as some writers have it.
func (p *parser3) readStart(header block3) {
	var written int64
	if t, err := time.Parse("2:1:2006 15:4:5", header.text(18, 10)+" "+header.text(28, 8)); err == nil && t.Year() < 2200 {
		written = t.UnixNano()
	}
	stamp, offset := int64(p.order.Uint64(header.bytes(164, 8))), int64(int16(header.u16(172)))*int64(time.Hour)
	switch {
	case stamp <= 0:
		p.setStart(written)
		p.local = true
	case written != 0 && time.Duration(stamp-written).Abs() > 10*time.Minute && time.Duration(stamp+offset-written).Abs() <= time.Hour:
		p.setStart(stamp)
	default:
		p.setStart(stamp - offset)
	}
}

// data has no block of its own: the groups' counts give its size, or else the next block ends it.
func (p *parser3) data(d *dataGroup, at int64) *data {
	e, counted := extent{at: at}, !p.unfinalized
	for _, g := range d.groups {
		e.size += max(0, g.count) * int64(d.idBytes+g.recordBytes()+d.trailerBytes)
	}
	if e.size == 0 && !slices.ContainsFunc(p.starts, func(start int64) bool { return start > at }) {
		counted = false // A logger that lost power had yet to count them.
	}
	if !counted {
		e.size = p.source.Size - at
		for _, start := range p.starts {
			if start > at {
				e.size = min(e.size, start-at)
			}
		}
	}
	records := &data{source: p.source}
	if at != 0 && (counted || !p.isShared(at)) {
		records.add(e)
	}
	return records
}

// isShared reports whether other data, or a block, starts where some data does.
func (p *parser3) isShared(at int64) bool {
	return slices.Contains(p.starts[slices.Index(p.starts, at)+1:], at)
}

func (p *parser3) readGroup(d *dataGroup, b block3) *group {
	g := &group{parent: d, name: mainText(p.text(b.u32(12)), nil), id: uint64(b.u16(16)), valueBytes: b.u16(20), count: b.u32(22)}
	if g.count == 0 || p.unfinalized {
		g.count = unknown
	}
	rate := 0.0
	for b := range p.list(b.u32(8), "CN") {
		if rate = cmp.Or(rate, b.float(210)); !p.timesOnly || b.u16(24) == 1 {
			p.addChannel(g, b)
		}
	}
	if g.chooseMaster(); g.master == nil && rate > 0 {
		g.master = &channel{form: recordIndex, invalidationBit: -1, conversion: &conversion{scale: channels.Scale{Factor: rate, Divisor: 1}}}
	}
	return g
}

func (p *parser3) addChannel(g *group, b block3) {
	c := &channel{invalidationBit: -1, conversion: p.conversion(b.u32(8)), isMaster: b.u16(24) == 1}
	c.Name, c.Description, c.isTime = cmp.Or(p.text(b.u32(218)), b.text(26, 32)), cmp.Or(b.text(58, 128), p.text(b.u32(20))), c.isMaster
	c.number = channels.Number{Offset: b.u16(186)/8 + b.u16(226), Shift: b.u16(186) % 8, Bits: b.u16(188)}
	kinds := []channels.Kind{channels.Unsigned, channels.Signed, channels.Float, channels.Float}
	switch dataType := b.u16(190); {
	case c.conversion == dateConversion || c.conversion == timeConversion:
		c.form = map[*conversion]form{dateConversion: canOpenDate, timeConversion: canOpenTime}[c.conversion]
	case c.number.Bits == 0 && c.isMaster:
		c.form, c.conversion = recordIndex, &conversion{scale: channels.Scale{Factor: b.float(210), Divisor: 1}}
	case dataType <= 3:
		c.number.Kind, c.number.BigEndian = kinds[dataType], p.order == binary.BigEndian
	case dataType == 7:
		c.form = latin1Text
	case dataType == 8:
		c.form = byteArray
	case dataType >= 9 && dataType <= 16:
		c.number.Kind, c.number.BigEndian = kinds[(dataType-9)%4], dataType < 13
	default:
		p.LeaveOut(c.Name, fmt.Errorf("their type (%d) cannot be read", dataType))
		return
	}
	// The elements of an array are channels in their own right, which this one only spans.
	if dependency, err := p.block(b.u32(16), "CD"); err != nil || dependency.u16(4) == 0 || c.isNumeric() && c.number.Valid() {
		p.addBytes(g, c)
	}
}

var dateConversion, timeConversion = &conversion{unit: "s"}, &conversion{unit: "s"}

func (p *parser3) conversion(at int64) *conversion {
	if at == 0 {
		return identity
	}
	if p.conversions[at] == nil {
		b, err := p.block(at, "CC")
		if p.conversions[at] = (&conversion{fault: err}); err == nil {
			p.conversions[at] = p.define(b)
		}
	}
	return p.conversions[at]
}

func (p *parser3) define(b block3) *conversion {
	const (
		linear, interpolatedTable, table               = 0, 1, 2
		polynomial, exponential, logarithmic, rational = 6, 7, 8, 9
		algebraic, valueToText, rangeToText            = 10, 11, 12
		date, timeOfDay, none                          = 132, 133, 65535
		first                                          = 46
	)
	c, room := &conversion{unit: b.text(22, 20)}, max(0, len(b.content)-first)
	v := make([]float64, room/8)
	for i := range v {
		v[i] = b.float(first + 8*i)
	}
	switch kind, count := b.u16(42), b.u16(44); {
	case kind == none:
	case kind == linear && len(v) >= 2:
		c.setLinear(v[1], v[0], 1)
	case (kind == interpolatedTable || kind == table) && len(v) >= 2*count:
		c.setTable(v[:2*count], kind == interpolatedTable)
	case kind == polynomial && len(v) >= 6:
		c.number = func(x float64, _ bool) float64 { return (v[1] - v[3]*(x-v[4]-v[5])) / (v[2]*(x-v[4]-v[5]) - v[0]) }
	case (kind == exponential || kind == logarithmic) && len(v) >= 7 && (v[0] == 0 || v[3] == 0):
		f := map[int]formula{exponential: math.Exp, logarithmic: math.Log}[kind]
		c.number = func(x float64, _ bool) float64 {
			if v[3] == 0 {
				return f(((x-v[6])*v[5]-v[2])/v[0]) / v[1]
			}
			return f((v[2]/(x-v[6])-v[5])/v[3]) / v[4]
		}
	case kind == rational && len(v) >= 6:
		c.setRational(v)
	case kind == algebraic:
		c.setFormula(b.text(first, room))
	case kind == valueToText && room >= 40*count:
		keys, labels := make([]float64, count), make([]label, count+1)
		for i := range keys {
			keys[i], labels[i] = b.float(first+40*i), label{text: b.text(first+40*i+8, 32), isText: true}
		}
		c.setValueLabels(keys, labels)
	case kind == rangeToText && count > 0 && room >= 20*count:
		var bounds []float64
		var labels []label
		for at := first + 20; at < first+20*count; at += 20 {
			bounds, labels = append(bounds, b.float(at), b.float(at+8)), append(labels, label{text: p.text(b.u32(at + 16)), isText: true})
		}
		c.setRangeLabels(bounds, append(labels, defaultLabel(p.text(b.u32(first+16)))))
	case kind == date:
		return dateConversion
	case kind == timeOfDay:
		return timeConversion
	default:
		c.fault = fmt.Errorf("it is of type %d, with %d values", kind, count)
	}
	return c
}

// defaultLabel reads a default that may be a quoted formula of {X}, as Vector's tools write it.
func defaultLabel(text string) label {
	if parts := strings.Split(text, `"`); len(parts) >= 3 && strings.Contains(parts[1], "{X}") {
		nested := &conversion{}
		nested.setFormula(strings.ReplaceAll(parts[1], "{X}", "X"))
		return label{nested: nested}
	}
	return label{text: text, isText: text != ""}
}
