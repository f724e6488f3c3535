package table

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// mostTypes bounds the types of message in one file.
const mostTypes = 4096

// instanceKeys name a first field that tells apart the sensors which send one type of message.
var instanceKeys = []string{"i", "id", "inst", "instance", "c", "core", "imu"}

// messageType is the fields of the lines that start with one word.
type messageType struct {
	fields []string
	// clock is the time's field, and first the first of the others.
	clock, first int
	instanced    bool
}

// messageTypes follows a log in which each line starts with its type, and an
// earlier line that has the type's name ends with the names of its fields.
type messageTypes struct {
	// clock is the name of the field that times them all.
	clock    string
	declared map[string][]string
	bound    map[string]*messageType
}

func newMessageTypes() *messageTypes {
	return &messageTypes{declared: map[string][]string{}, bound: map[string]*messageType{}}
}

// typeOf returns the type of a line of values, or else reports whether the line declares one.
func (m *messageTypes) typeOf(cells [][]byte) (kind *messageType, declares bool) {
	if kind := m.bound[string(cells[0])]; kind != nil && (len(cells) <= kind.clock+1 || string(cells[kind.clock+1]) != m.clock) {
		return kind, false
	}
	if names, count := m.declared[string(cells[0])], len(cells)-1; count > 1 && count <= len(names) {
		kind := &messageType{fields: names[len(names)-count:]}
		if kind.clock = slices.Index(kind.fields, m.clock); kind.clock >= 0 && cell.KindOf(cells[kind.clock+1]).IsValue() {
			if kind.clock == 0 {
				kind.first = 1
			}
			kind.instanced = count > 2 && slices.Contains(instanceKeys, cell.Key(kind.fields[kind.first]))
			m.bound[string(cells[0])] = kind
			return kind, false
		}
	}
	return nil, m.declare(cells)
}

func (m *messageTypes) declare(cells [][]byte) bool {
	at := slices.IndexFunc(cells[:min(len(cells), leadColumns)], func(c []byte) bool {
		if m.clock != "" || len(c) == 0 || startsAsNumber(c) {
			return m.clock != "" && string(c) == m.clock
		}
		return parseLabel(string(c)).ClockRank() == cell.SureClock
	})
	if at < 1 || len(m.declared) > mostTypes {
		return false
	}
	names := make([]string, len(cells))
	for i, c := range cells {
		names[i] = scan.Repair(c)
	}
	m.clock = string(cells[at])
	for i, name := range names[:at] {
		if cell.KindOf(cells[i]) == cell.Text {
			m.declared[name] = names[i+1:]
		}
	}
	return true
}

// findMessages makes a table of such a log, with one reading in each row.
func (l *Layout) findMessages(head []byte) bool {
	types, messages, others := newMessageTypes(), 0, 0
	for scanner := scan.NewBytesScanner(head, ','); others < valueLines && scanner.Next(); {
		if first := scanner.Cells[0]; startsAsNumber(first) {
			others++
		} else if kind, declares := types.typeOf(scanner.Cells); kind != nil {
			messages++
		} else if !declares && len(first) > 0 {
			others++
		}
	}
	// The values below "Sensor,Time,Value" are not messages of the type Sensor.
	if len(types.bound) < 2 || messages <= others {
		return false
	}
	l.Origin = "messages of several types"
	l.Columns = []Column{{Label: parseLabel(types.clock)}, {Label: cell.Label{Name: "Name"}, Kind: cell.Text, Typed: true},
		{Label: cell.Label{Name: "Value"}, Kind: cell.Number, Typed: true}}
	l.records = func(pass Pass) Cursor {
		return &messageCursor{layout: l, scanner: l.scan(pass, ','), types: newMessageTypes(), unread: map[string]bool{}}
	}
	return true
}

// messageCursor yields a row for each field of a message, named as in IMU[1].GyrX.
type messageCursor struct {
	layout  *Layout
	scanner *scan.Scanner
	types   *messageTypes
	unread  map[string]bool

	// kind is that of the line whose fields from next on are still to come, and remark its text if it has no readings.
	kind   *messageType
	next   int
	remark string
	cells  [3][]byte
}

func (c *messageCursor) Err() error { return scanFault(c.scanner) }

func (c *messageCursor) Next(row *Row) bool {
	if c.remark != "" {
		row.Comment, c.remark = c.remark, ""
		return true
	}
	for !c.nextField() {
		if !c.nextLine() {
			return false
		}
		cells := c.scanner.Cells
		row.Line, row.Cells = c.scanner.Line, c.cells[:]
		switch kind := c.kind; {
		case len(cells) <= len(kind.fields):
			row.Flaw, c.kind = "it has fewer cells than its type has fields", nil
			return true
		case cell.KindOf(cells[kind.first+1]) == cell.Text:
			// A mode, a parameter or a message in words. An empty row gives the event its time.
			c.cells[0], c.cells[2], c.kind = cells[kind.clock+1], nil, nil
			c.remark = scan.Repair(bytes.Join(slices.Delete(slices.Clone(cells), kind.clock+1, kind.clock+2), []byte(" ")))
			return true
		}
	}
	return true
}

func (c *messageCursor) nextLine() bool {
	for c.scanner.Next() {
		kind, declares := c.types.typeOf(c.scanner.Cells)
		if c.kind, c.next = kind, 0; kind != nil {
			return true
		}
		// The lines that declare other types are no loss.
		if name := scan.Repair(c.scanner.Cells[0]); !declares && name != "" && c.types.clock != "" && c.types.declared[name] == nil && len(c.unread) < mostWarnings {
			c.unread[name] = true
		}
	}
	if len(c.unread) > 0 {
		c.layout.Warn("messages with no %s, which are not read: %s", Quote(c.types.clock), strings.Join(slices.Sorted(maps.Keys(c.unread)), ", "))
	}
	return false
}

func (c *messageCursor) nextField() bool {
	kind, cells := c.kind, c.scanner.Cells
	for ; kind != nil && c.next < len(kind.fields); c.next++ {
		if c.next == kind.clock || c.next == kind.first && kind.instanced {
			continue
		}
		name := append(c.cells[1][:0], cells[0]...)
		if kind.instanced {
			name = append(append(append(name, '['), cells[kind.first+1]...), ']')
		}
		c.cells = [3][]byte{cells[kind.clock+1], append(append(name, '.'), kind.fields[c.next]...), cells[c.next+1]}
		c.next++
		return true
	}
	return false
}
