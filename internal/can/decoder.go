package can

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

const (
	// mostIDs bounds the ids of one bus whose lookup is remembered.
	mostIDs = 1 << 14
	// mostBuses bounds the buses that are decoded. A log with more is damaged.
	mostBuses = 256
)

// Source is one sender of a message.
type Source struct {
	Message *Message
	Bus     string
	// Address is the J1939 source address, or -1.
	Address int
	// Index counts the sources in the order in which they first sent.
	Index int
	// Name is the message's, with the bus or address in front if an earlier source has that name.
	Name string
}

// Channel names one of the message's signals.
func (s *Source) Channel(signal *Signal) string { return s.Name + "/" + signal.Name }

// Decoder turns the frames of one log into values. It is not safe for concurrent use.
type Decoder struct {
	// Frames counts the data frames, and Decoded those that a DBC describes.
	Frames, Decoded int

	byID    map[ID][]definition
	byPGN   map[uint32][]definition
	buses   []*bus
	sources []*Source
	// namesakes are the sources by their message's name.
	namesakes map[string][]*Source

	// misfits counts the frames that are shorter than their message, and firstMisfit describes one.
	misfits     int
	firstMisfit string
	conflicts   []string
	values      []Value
	padded      [maxTransportBytes + readBytes]byte
}

type definition struct {
	*Message
	db *Database
}

type bus struct {
	name string
	// sources is nil for an id that no DBC has.
	sources   map[ID]*Source
	transfers transfers
}

// NewDecoder returns a decoder of the databases. Where several have an id, the first is preferred.
func NewDecoder(databases []*Database) *Decoder {
	d := &Decoder{byID: map[ID][]definition{}, byPGN: map[uint32][]definition{}, namesakes: map[string][]*Source{}}
	for _, db := range databases {
		for _, m := range db.Messages {
			d.byID[m.ID] = append(d.byID[m.ID], definition{m, db})
			if m.j1939 {
				d.byPGN[m.ID.pgn()] = append(d.byPGN[m.ID.pgn()], definition{m, db})
			}
		}
	}
	return d
}

// Decode is [Decoder.Identify] with the values in place of the data. They are valid until the next call.
func (d *Decoder) Decode(f *Frame) (*Source, []Value) {
	source, data := d.Identify(f)
	if source == nil {
		return nil, nil
	}
	length := copy(d.padded[:maxTransportBytes], data)
	d.values = appendValues(d.values[:0], source.Message.plain, d.padded[:], length)
	return source, d.values
}

// Identify returns the sender of a data frame, or nil if no DBC describes it, and its
// message's data. The last frame of a long J1939 message yields that message.
func (d *Decoder) Identify(f *Frame) (*Source, []byte) {
	if f.Kind != DataFrame {
		return nil, nil
	}
	d.Frames++
	b := d.busNamed(f.Bus)
	if b == nil {
		return nil, nil
	}
	source, data, frames := d.sourceOf(b, f.ID, len(f.Data)), f.Data, 1
	if pgn := f.ID.pgn(); len(d.byPGN) > 0 && (pgn == connectionPGN || pgn == transferPGN) {
		if t := b.transfers.take(f); t != nil {
			if source != nil {
				// The frames before it were counted as the transport's own messages.
				t.frames = 1
			}
			if long := d.sourceOf(b, t.id, t.size); long != nil {
				source, data, frames = long, t.data, t.frames
			}
		}
	}
	if source == nil {
		return nil, nil
	}
	d.Decoded += frames
	if m := source.Message; len(data) < m.Length && (!m.j1939 || m.Length <= 8) {
		if d.misfits++; d.misfits == 1 {
			d.firstMisfit = fmt.Sprintf("%s (%s) with %d of %d bytes", m.Name, f.ID, len(data), m.Length)
		}
	}
	return source, data
}

func (d *Decoder) busNamed(name string) *bus {
	for _, b := range d.buses {
		if b.name == name {
			return b
		}
	}
	if len(d.buses) == mostBuses {
		return nil
	}
	d.buses = append(d.buses, &bus{name: name, sources: map[ID]*Source{}, transfers: transfers{}})
	return d.buses[len(d.buses)-1]
}

func (d *Decoder) sourceOf(b *bus, id ID, length int) *Source {
	source, known := b.sources[id]
	if known {
		return source
	}
	if m := d.choose(b.name, id, length); m != nil {
		source = d.addSource(b.name, id, m)
	}
	if len(b.sources) < mostIDs {
		b.sources[id] = source
	}
	return source
}

// choose returns the message that fits a frame best, or nil.
func (d *Decoder) choose(bus string, id ID, length int) *Message {
	candidates := d.byID[id]
	if id.Extended() {
		candidates = slices.Concat(candidates, d.byPGN[id.pgn()])
	}
	var best, rival definition
	bestScore := 0
	for _, c := range candidates {
		if c.db.Bus != "" && !sameBus(c.db.Bus, bus) {
			continue
		}
		prefix, _, _ := strings.Cut(strings.ReplaceAll(path.Base(c.db.Name), "_", "-"), "-")
		score := 1
		for _, merit := range []bool{c.db.Bus != "", strings.EqualFold(prefix, bus), c.ID == id, c.ID.sourceAddress() == id.sourceAddress(), c.Length == length} {
			if score *= 2; merit {
				score++
			}
		}
		if score > bestScore {
			best, rival, bestScore = c, definition{}, score
		} else if score == bestScore && c.db != best.db {
			rival = c
		}
	}
	if rival.Message != nil && !rival.sameSignals(best.Message) && len(d.conflicts) < mostWarnings {
		d.conflicts = append(d.conflicts, fmt.Sprintf("%s on %s was decoded by %s, though %s has it too; choose with --dbc %s=FILE", id, bus, best.db.Name, rival.db.Name, bus))
	}
	return best.Message
}

func (m *Message) sameSignals(other *Message) bool {
	return slices.EqualFunc(m.Signals, other.Signals, func(a, b *Signal) bool {
		return a.Name == b.Name && a.firstByte == b.firstByte && a.shift == b.shift && a.Bits == b.Bits &&
			a.bigEndian == b.bigEndian && a.Signed == b.Signed && a.Factor == b.Factor && a.Offset == b.Offset
	})
}

// sameBus lets a numbered bus go by its number alone.
func sameBus(given, bus string) bool { return strings.EqualFold(given, bus) || "CAN"+given == bus }

func (d *Decoder) addSource(bus string, id ID, m *Message) *Source {
	source := &Source{Message: m, Bus: bus, Address: -1, Index: len(d.sources)}
	if m.j1939 {
		source.Address = id.sourceAddress()
	}
	// One J1939 source may send with several priorities, or to several destinations.
	for _, s := range d.namesakes[m.Name] {
		if s.Message == m && s.Bus == bus && s.Address == source.Address {
			return s
		}
	}
	d.sources, d.namesakes[m.Name] = append(d.sources, source), append(d.namesakes[m.Name], source)
	source.Name = source.nameAmong(d.namesakes[m.Name])
	return source
}

// nameAmong adds to the message's name what tells the source from the others of that name.
func (s *Source) nameAmong(namesakes []*Source) string {
	name := s.Message.Name
	var byBus, byAddress, byID bool
	for _, other := range namesakes {
		byBus = byBus || other.Bus != s.Bus
		byAddress = byAddress || other.Bus == s.Bus && other.Address != s.Address && s.Address >= 0
		byID = byID || other.Bus == s.Bus && other.Address == s.Address && other != s
	}
	if byID {
		name += "_" + s.Message.ID.String()
	}
	if byAddress {
		name = fmt.Sprintf("SA_%02X/%s", s.Address, name)
	}
	if byBus {
		name = s.Bus + "/" + name
	}
	return name
}

// Rename is for the end of a log: it gives the first of several senders of a message its bus or address too.
func (d *Decoder) Rename() {
	for _, s := range d.sources {
		s.Name = s.nameAmong(d.namesakes[s.Message.Name])
	}
}

// Warnings says where the decoding so far is in doubt.
func (d *Decoder) Warnings() []string {
	warnings := slices.Clone(d.conflicts)
	if d.misfits > 0 {
		warnings = append(warnings, fmt.Sprintf("frames that are shorter than the DBC says: %d, the first %s; the signals that fit were decoded, but the DBC may be for another bus or vehicle",
			d.misfits, d.firstMisfit))
	}
	return warnings
}
