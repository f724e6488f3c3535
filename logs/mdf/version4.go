package mdf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

// What an unfinalised file has yet to update.
const (
	staleCounts         = 0x01
	staleLastDataLength = 0x04
	staleLastList       = 0x10
	staleOffsets        = 0x40
)

// The flags of a channel group.
const (
	groupIsVariable      = 0x01
	groupHasBusEvents    = 0x02
	groupHasRemoteMaster = 0x08
)

// The types of channel.
const (
	variableChannel = 1
	masterChannel   = 2
	virtualMaster   = 3
	mediaChannel    = 4
	virtualChannel  = 6
)

// The flags of a channel.
const (
	allInvalid         = 0x01
	hasInvalidationBit = 0x02
)

const syncTime = 1

type parser4 struct {
	*measurement
	stale uint16
	// starts holds where the blocks of an unfinalised file start, which is where its data must end.
	starts map[int64]bool
	groups map[int64]*group
	// units spares reading the blocks that many channels share.
	units   map[int64]string
	members int

	// filled are the data groups that have data, and hasAllGroups says that their list did not break off.
	filled       []*dataGroup
	hasAllGroups bool
	// found is nil until the file has been searched for blocks of records.
	found *data
}

func parseVersion4(m *measurement, stale uint16) error {
	if m.unfinalized = m.unfinalized || stale != 0; m.unfinalized && stale == 0 {
		stale = staleCounts | staleLastDataLength | staleLastList
	}
	p := &parser4{measurement: m, stale: stale, starts: map[int64]bool{}, groups: map[int64]*group{}, units: map[int64]string{}}
	header, err := p.block(identificationBytes, "HD")
	if err != nil {
		return err
	}
	m.setStart(header.i64(0))
	m.local = header.u8(12)&1 != 0
	m.Detail("Comment", p.comment(header.link(5), m.detail))
	// The history and the attachments are not read, but may follow unfinalised data.
	p.peek(header.link(1))
	p.peek(header.link(3))

	remote := map[*group]int64{}
	for b := range p.list(header.link(0), "DG") {
		d := &dataGroup{idBytes: b.u8(0), open: func(g *group) (*data, *data) { return p.records(b.link(2), g) }}
		if p.hasAllGroups = b.link(0) == 0; b.link(2) != 0 {
			p.filled = append(p.filled, d)
		}
		if !slices.Contains([]int{0, 1, 2, 4, 8}, d.idBytes) {
			m.Warn("the file is damaged: the data group at byte %d has record ids of %d bytes, and was left out", b.at, d.idBytes)
			continue
		}
		p.peek(b.link(2))
		m.dataGroups = append(m.dataGroups, d)
		for b := range p.list(b.link(1), "CG") {
			if g := p.readGroup(d, b); b.u16(16)&groupHasRemoteMaster != 0 {
				remote[g] = b.link(6)
			}
		}
	}
	for g, at := range remote {
		if other := p.groups[at]; other != nil && other.master != nil && remote[other] == 0 && other.parent.idBytes == 0 {
			g.master, g.timedBy, g.name = other.master, other, cmp.Or(g.name, other.name)
		}
	}
	p.readEvents(header.link(4))
	return nil
}

func (p *parser4) readGroup(d *dataGroup, b block) *group {
	flags := b.u16(16)
	g := &group{parent: d, id: uint64(b.i64(0)), count: b.i64(8), variable: flags&groupIsVariable != 0}
	d.groups, p.groups[b.at] = append(d.groups, g), g
	if g.count <= 0 || p.stale&staleCounts != 0 {
		g.count = unknown
	}
	if g.variable {
		return g
	}
	g.valueBytes, g.invalidationBytes = min(b.u32(24), mostRecordBytes), min(b.u32(28), mostRecordBytes)
	source, _ := p.block(b.link(3), "SI") // It only names the group.
	g.name = cmp.Or(p.text(b.link(2)), p.text(source.link(0)), p.text(b.link(5)))
	var elements []*group
	for b := range p.list(b.link(1), "CN") {
		if p.timesOnly && b.u8(0) != masterChannel && b.u8(0) != virtualMaster {
			continue
		}
		elements = append(elements, p.readChannel(g, b, member{})...)
		if p.timesOnly {
			break
		}
	}
	g.chooseMaster()
	for _, element := range elements {
		element.master = g.master
	}
	if g.frames != nil {
		g.frames.bind(g)
	} else if flags&groupHasBusEvents != 0 && slices.ContainsFunc(g.channels, isOtherBusEvent) {
		g.frames = &frameLayout{fault: errors.New("only CAN frames are decoded")}
		g.channels = nil
	}
	return g
}

// member is a channel's place within arrays and structures.
type member struct {
	// prefix goes before its name, and path after its group's.
	prefix, path string
	// offset and bit are added to its byte offset and invalidation bit.
	offset, bit int
	depth       int
}

// readChannel adds a channel to a group, or else its members. It returns any
// groups that it makes for elements which have records of their own.
func (p *parser4) readChannel(g *group, b block, in member) []*group {
	name := p.text(b.link(2))
	if in.prefix != "" {
		name = in.prefix + "." + name[strings.LastIndexByte(name, '.')+1:]
	}
	if layout := frameLayoutOf(name); layout != nil && g.frames == nil {
		g.frames = layout
	}
	return p.compose(g, b, name, b.link(1), in)
}

func (p *parser4) compose(g *group, b block, name string, composition int64, in member) (made []*group) {
	id, _ := p.peek(composition)
	switch in.depth++; {
	case in.depth > mostDepth:
		p.LeaveOut(name, errors.New("they are nested too deeply"))
	case composition == 0:
		p.addChannel(g, b, name, in)
	case id == "CN":
		// Within an array, each element reads the same list again.
		seen := map[int64]bool{}
		if in.path += "/" + name; strings.HasSuffix(name, "]") {
			in.prefix = name
		}
		for at := composition; at != 0 && !seen[at] && p.hasRoom(); {
			child, err := p.block(at, "CN")
			if err != nil {
				p.Warn("%v", err)
				break
			}
			seen[at], at = true, child.link(0)
			made = append(made, p.readChannel(g, child, in)...)
		}
	case id == "CA":
		return p.readArray(g, b, name, composition, in)
	default:
		p.LeaveOut(name, errors.New("they are composed in a way that cannot be read"))
	}
	return made
}

// hasRoom bounds the work that nested arrays and structures can ask for.
func (p *parser4) hasRoom() bool {
	if p.members++; p.members > 2*channels.MostChannels {
		p.Warn("the file's arrays and structures have more than %d members, and the rest are left out", channels.MostChannels)
		return false
	}
	return true
}

// readArray makes a channel of each element.
func (p *parser4) readArray(g *group, b block, name string, at int64, in member) (made []*group) {
	const (
		mostElements                 = 4096
		inRecord, inGroups, inBlocks = 0, 1, 2
		columnsFirst                 = 0x40
	)
	array, err := p.block(at, "CA")
	if err != nil {
		p.LeaveOut(name, err)
		return nil
	}
	sizes, count := make([]int, min(array.u16(2), 2*mostDepth)), 1
	for i := range sizes {
		sizes[i] = int(min(uint64(array.i64(16+8*i)), mostElements+1))
		count = min(count*sizes[i], mostElements+1)
	}
	if count > mostElements || array.u8(1) > inBlocks {
		p.LeaveOut(name, fmt.Errorf("they are arrays of more than %d elements, or of an unknown kind", mostElements))
		return nil
	}
	for k := 0; k < count && p.hasRoom(); k++ {
		element, home := in, g
		switch storage := array.u8(1); {
		case storage == inRecord:
			element.offset += k * int(int32(array.unsigned(8, 4)))
			element.bit += k * array.u32(12)
		case k > 0:
			home = &group{parent: g.parent, name: g.name, id: g.id, count: unknown, valueBytes: g.valueBytes, invalidationBytes: g.invalidationBytes}
			if storage == inGroups {
				home.id += uint64(k)
			} else {
				home.parent = &dataGroup{idBytes: g.parent.idBytes, open: func(g *group) (*data, *data) { return p.data(array.link(1+k), g) }}
				p.dataGroups = append(p.dataGroups, home.parent)
			}
			home.parent.groups, made = append(home.parent.groups, home), append(made, home)
		}
		made = append(made, p.compose(home, b, name+subscripts(k, sizes, array.u32(4)&columnsFirst != 0), array.link(0), element)...)
	}
	return made
}

// subscripts returns those of the element that is stored k-th, such as [1][2].
func subscripts(k int, sizes []int, columnsFirst bool) string {
	parts := make([]string, len(sizes))
	for i := range sizes {
		if !columnsFirst {
			i = len(sizes) - 1 - i
		}
		parts[i], k = fmt.Sprintf("[%d]", k%sizes[i]), k/sizes[i]
	}
	return strings.Join(parts, "")
}

// forms are those of the data types from 6 on, less those that are not values.
var forms = map[int]form{6: latin1Text, 7: utf8Text, 8: utf16Text, 9: utf16BigEndianText, 10: byteArray, 13: canOpenDate, 14: canOpenTime, 17: utf8Text}

func (p *parser4) addChannel(g *group, b block, name string, in member) {
	const lastNumberType, complexType, complexBigEndianType = 5, 15, 16
	kind, dataType, flags := b.u8(0), b.u8(2), b.u32(12)
	if flags&allInvalid != 0 {
		p.LeaveOut(name, errors.New("the file marks all their values as invalid"))
		return
	}
	c := &channel{invalidationBit: -1, conversion: p.conversion(b.link(4), 0), isMaster: kind == masterChannel || kind == virtualMaster}
	c.isTime = b.u8(1) == syncTime && kind != mediaChannel || c.isMaster && b.u8(1) == 0
	c.Name, c.Group, c.Unit, c.Description = name, in.path, p.unit(b.link(6)), p.text(b.link(7))
	c.number = channels.Number{Offset: b.u32(4) + b.u8(3)/8 + in.offset, Shift: b.u8(3) % 8, Bits: b.u32(8)}
	if flags&hasInvalidationBit != 0 {
		c.invalidationBit = b.u32(16) + in.bit
	}
	var known bool
	switch c.form, known = forms[dataType]; {
	case kind == virtualMaster || kind == virtualChannel:
		c.form = recordIndex
	case kind > virtualChannel:
		p.LeaveOut(name, fmt.Errorf("their kind of channel (%d) is unknown", kind))
		return
	case kind == variableChannel && known && c.form <= byteArray:
		c.variable = func() variableValues { return p.variableValues(b.link(5)) }
		p.peek(b.link(5))
	case kind != variableChannel && dataType <= lastNumberType:
		c.number.Kind, c.number.BigEndian = channels.Kind(dataType/2), dataType%2 == 1
	case kind != variableChannel && (dataType == complexType || dataType == complexBigEndianType):
		c.number.Kind, c.number.BigEndian, c.number.Bits = channels.Float, dataType == complexBigEndianType, c.number.Bits/2
		re := *c
		re.Name, c.Name = name+".re", name+".im"
		p.add(g, &re)
		c.number.Offset += c.number.Bits / 8
	case kind == variableChannel || !known:
		p.LeaveOut(name, fmt.Errorf("they hold media or other data that is neither numbers nor text (type %d)", dataType))
		return
	case c.form >= canOpenDate:
		c.Unit = "s"
	}
	p.addBytes(g, c)
}

func (p *parser4) unit(at int64) string {
	unit, known := p.units[at]
	if !known {
		unit = p.text(at)
		p.units[at] = unit
	}
	return unit
}

var eventKinds = []string{"Recording", "Recording interrupt", "Acquisition interrupt", "Start trigger", "Stop trigger", "Trigger", "Marker"}

func (p *parser4) readEvents(at int64) {
	for b := range p.list(at, "EV") {
		kind, name := "Event", p.text(b.link(3))
		if b.u8(0) < len(eventKinds) {
			kind = eventKinds[b.u8(0)]
		}
		if b.u8(1) != syncTime {
			p.LeaveOut(cmp.Or(name, kind), errors.New("they are events at an angle, a distance or a record, and not at a time"))
			continue
		}
		if strings.HasPrefix(name, "$") {
			name = "" // INCA names all alike.
		}
		kind += map[int]string{1: " begins", 2: " ends"}[b.u8(2)]
		p.addEvent(float64(b.i64(16))*b.float(24), kind, name, p.text(b.link(4)))
	}
}
