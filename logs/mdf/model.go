package mdf

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

const (
	identificationBytes = 64
	// unknown is the count of a group whose records have to be counted.
	unknown = -1

	mostEvents = 100_000
	// textBytes bounds a text in a block or a sample, and mostRecordBytes a record.
	textBytes       = 64 << 10
	mostRecordBytes = 16 << 20
	// mostDepth bounds the nesting of structures, conversions and lists.
	mostDepth = 8
)

var le = binary.LittleEndian

// measurement is what both versions of the format describe.
type measurement struct {
	channels.Header
	source *channels.Source
	// local says that the start is a time of day in no stated zone.
	local       bool
	unfinalized bool
	// timesOnly skips all but the channels that give times.
	timesOnly bool

	dataGroups []*dataGroup
	// events count from the start.
	events       []rta.Event
	channelCount int
	// visited holds the blocks of lists, so that none is followed twice.
	visited     map[int64]bool
	conversions map[int64]*conversion
}

// dataGroup is one stream of records, of one or more groups.
type dataGroup struct {
	groups []*group
	// idBytes come before each record, and trailerBytes after it.
	idBytes, trailerBytes int
	// open finds the records, and any invalidation bytes that are stored apart from those of a sole group.
	open func(sole *group) (records, invalidation *data)
}

// group is a channel group: the layout of one kind of record.
type group struct {
	parent *dataGroup
	// place is its index among the parent's.
	place int
	name  string
	id    uint64
	count int64
	// A record is valueBytes, then invalidationBytes.
	valueBytes, invalidationBytes int
	// variable says that each record states its length, and is one value of another group's channel.
	variable bool

	channels []*channel
	// master gives the times. If timedBy is set, it is in that group's records.
	master  *channel
	timedBy *group
	// frames is set where the records are CAN frames.
	frames *frameLayout
}

func (g *group) recordBytes() int { return g.valueBytes + g.invalidationBytes }

// form is what a channel's bytes mean.
type form uint8

const (
	numeric form = iota
	recordIndex
	latin1Text
	utf8Text
	utf16Text
	utf16BigEndianText
	byteArray
	canOpenDate
	canOpenTime
)

// channel is one value in each of a group's records.
type channel struct {
	channels.Channel
	form form
	// number also gives the place of a value of any other form, or of its offset among the variable values.
	number channels.Number
	// invalidationBit is -1 if there is none.
	invalidationBit int
	conversion      *conversion
	// variable, if set, opens the values, which are of any length.
	variable func() variableValues
	isMaster bool
	// isTime is set for a channel that states itself to be time.
	isTime bool
	// gaveNumbers is set once a table of texts and conversions has given one.
	gaveNumbers bool
}

func parse(source *channels.Source, zone string, timesOnly bool) (m *measurement, err error) {
	m = &measurement{source: source, timesOnly: timesOnly, visited: map[int64]bool{}, conversions: map[int64]*conversion{}}
	id := slices.Clone(source.Bytes(0, identificationBytes))
	if !match("", id) {
		return nil, errors.New("not an ASAM MDF file: it does not start as one")
	}
	if len(id) < identificationBytes {
		return nil, errors.New("the file is cut short within its header")
	}
	version := channels.Label(id[8:16])
	m.Format, m.unfinalized = "ASAM MDF "+version, id[0] == 'U'
	if m.unfinalized {
		m.Format += ", unfinalised"
	}
	switch major, _, _ := strings.Cut(version, "."); major {
	case "4":
		err = parseVersion4(m, le.Uint16(id[60:]))
	case "3", "2":
		err = parseVersion3(m, id)
	default:
		err = fmt.Errorf("the file is of MDF version %q, and only 2, 3 and 4 can be read", version)
	}
	if err == nil && m.local {
		m.Start, err = channels.InZone(m.Start, zone)
	}
	m.Detail("Program", channels.Label(id[16:24]))
	return m, err
}

func (m *measurement) detail(name, value string) { m.Detail(name, value) }

// setStart leaves the file without a date if the header's is not one.
func (m *measurement) setStart(t int64) {
	if t > 0 && channels.After(t, 0) != channels.NoTime {
		m.Start = t
	}
}

// follow yields the blocks of a list, none twice, and warns if it breaks off.
func follow[Block any](m *measurement, at int64, read func(at int64) (Block, error), next func(Block) int64) iter.Seq[Block] {
	return func(yield func(Block) bool) {
		for at != 0 && m.source.Err() == nil {
			if m.visited[at] {
				m.Warn("the file is damaged: a list of blocks comes back to byte %d, and was read up to there", at)
				return
			}
			m.visited[at] = true
			b, err := read(at)
			if err != nil {
				m.Warn("%v", err)
			}
			if err != nil || !yield(b) {
				return
			}
			at = next(b)
		}
	}
}

// missingBlock is the error for a link that leads to no block of the right kind.
func (m *measurement) missingBlock(kind string, at int64, cut bool) error {
	if cut {
		return fmt.Errorf("%w or damaged: it ends at byte %d, and lacks a %s block", errCut, m.source.Size, kind)
	}
	return fmt.Errorf("the file is damaged: there is no valid %s block at byte %d", kind, at)
}

// add gives a group a channel, if its records can hold it.
func (m *measurement) add(g *group, c *channel) {
	if err := m.check(g, c); err != nil {
		m.LeaveOut(c.Name, err)
		return
	}
	if c.invalidationBit >= 8*g.invalidationBytes {
		c.invalidationBit = -1
	}
	c.Unit = cmp.Or(c.Unit, c.conversion.unit)
	if c.storedRaw() {
		c.Type, c.Scale = c.number.Type(), c.conversion.scale
	}
	g.channels = append(g.channels, c)
}

func (m *measurement) check(g *group, c *channel) error {
	switch m.channelCount++; {
	case m.channelCount > channels.MostChannels:
		return fmt.Errorf("the file has more than %d channels", channels.MostChannels)
	case c.conversion.fault != nil:
		return fmt.Errorf("their conversion cannot be read (%w)", c.conversion.fault)
	case c.form == recordIndex:
		return nil
	case (c.form == numeric || c.variable != nil) && !c.number.Valid():
		return fmt.Errorf("they are numbers of %d bits", c.number.Bits)
	case c.form == canOpenDate && c.number.Bits < 56, c.form == canOpenTime && c.number.Bits < 48:
		return errors.New("they are too short for dates")
	case c.number.Offset < 0 || c.number.Bits < 0 || c.number.End() > g.valueBytes:
		return errors.New("they lie outside their group's records")
	}
	return nil
}

func (c *channel) isNumeric() bool { return c.form == numeric || c.form == recordIndex }

// storedRaw reports whether the store can keep the file's own numbers, and convert them when read.
func (c *channel) storedRaw() bool { return c.form == numeric && c.conversion.isLinear() }

// addBytes gives each byte of a short array a channel, as each is usually a value of its own.
func (m *measurement) addBytes(g *group, c *channel) {
	const mostElements = 64
	if c.form != byteArray || c.variable != nil || c.number.Bits > 8*mostElements || g.frames != nil {
		m.add(g, c)
		return
	}
	for i := range c.number.Bits / 8 {
		element := *c
		element.Name, element.form = c.Name+"["+strconv.Itoa(i)+"]", numeric
		element.number = channels.Number{Offset: c.number.Offset + i, Bits: 8}
		m.add(g, &element)
	}
}

// chooseMaster takes the channel of times out of a group's channels. A master
// that is an angle, a distance or a count stays among them.
func (g *group) chooseMaster() {
	best, bestScore := -1, 0
	for i, c := range g.channels {
		score, inSeconds := 0, channels.SecondsIn(c.Unit) > 0
		switch name := strings.ToLower(c.Name); {
		case !c.isNumeric():
		case c.isMaster && (c.isTime || inSeconds):
			score = 3
		case c.isTime:
			score = 2
		case (inSeconds || c.Unit == "") && slices.Contains([]string{"t", "time", "timestamp", "timestamps", "time channel", "zeit"}, name):
			score = 1
		}
		if score > bestScore {
			best, bestScore = i, score
		}
	}
	if best >= 0 {
		g.master = g.channels[best]
		g.channels = slices.Delete(g.channels, best, best+1)
	}
}

// nameGroups gives every group a name of its own, and its channels that name.
func (m *measurement) nameGroups() {
	uses, place := map[string]int{}, 0
	for _, d := range m.dataGroups {
		for _, g := range d.groups {
			place++
			line, _, _ := strings.Cut(g.name, "\n")
			g.name = cmp.Or(channels.Shorten(strings.TrimSpace(line), 80), "Group "+strconv.Itoa(place))
			if uses[g.name]++; uses[g.name] > 1 {
				g.name += " " + strconv.Itoa(uses[g.name])
			}
			for _, c := range g.channels {
				c.Group = g.name + c.Group
			}
		}
	}
}

func (m *measurement) addEvent(seconds float64, parts ...string) {
	parts = slices.Compact(slices.DeleteFunc(parts, func(part string) bool { return part == "" }))
	switch t := channels.After(0, seconds); {
	case t == channels.NoTime:
	case len(m.events) == mostEvents:
		m.Warn("only the first %d events are kept", mostEvents)
	default:
		text := strings.Join(strings.Fields(strings.Join(parts, ": ")), " ")
		m.events = append(m.events, rta.Event{Time: t, App: rta.DefaultApp, Text: channels.Shorten(text, 1024)})
	}
}

func (m *measurement) datedEvents() (events []rta.Event) {
	for _, e := range m.events {
		if e.Time = channels.After(m.originFor(rta.Seconds(e.Time)), rta.Seconds(e.Time)); e.Time != channels.NoTime {
			events = append(events, e)
		}
	}
	return events
}
