package mdf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// scanner walks the records of a data group in which each has an id.
type scanner struct {
	reader
	parent *dataGroup
	// small has the groups whose ids are one byte, as most are.
	small [256]*group
	large map[uint64]*group
	at    int64
	// length is that of the last record, less its id.
	length int64
}

func newScanner(d *dataGroup) *scanner {
	records, _ := d.open(nil)
	s := &scanner{reader: reader{data: records}, parent: d, large: map[uint64]*group{}}
	for _, g := range d.groups {
		if g.id < uint64(len(s.small)) {
			s.small[g.id] = g
		} else {
			s.large[g.id] = g
		}
	}
	return s
}

// next returns the next whole record, valid until the next call, or no group at the end.
func (s *scanner) next() (g *group, record []byte) {
	head := s.parent.idBytes
	b := s.bytes(s.at, head)
	if b == nil {
		return s.end()
	}
	id := fields(b).unsigned(0, head)
	if id < uint64(len(s.small)) {
		g = s.small[id]
	} else {
		g = s.large[id]
	}
	if g == nil {
		s.data.fault = fmt.Errorf("the file is damaged or was not written to its end: a record has the id %d, which no group has", id)
		return nil, nil
	}
	size := g.recordBytes()
	if g.variable {
		if b = s.bytes(s.at, head+4); b == nil {
			return s.end()
		}
		head, size = head+4, fields(b).u32(head)
	}
	whole := int64(head) + int64(size) + int64(s.parent.trailerBytes)
	if g.variable {
		size = min(size, textBytes)
	}
	if b = s.bytes(s.at, head+size); b == nil || whole > s.data.size-s.at {
		return s.end()
	}
	s.at += whole
	s.length = whole - int64(s.parent.idBytes)
	return g, b[head:]
}

func (s *scanner) end() (*group, []byte) {
	if s.at < s.data.size {
		s.data.fault = cmp.Or(s.data.fault, errPartRecord)
	}
	return nil, nil
}

var errPartRecord = errors.New("the file is cut short within a record")

// variableValues are the values of a channel whose records hold only their offsets.
type variableValues interface {
	// at returns the start of a long value, or all of a short one, valid until the next call.
	at(offset uint64) (value []byte, ok bool)
	fault() error
}

// valuesInBlocks each follow their length. If inOrder, the offsets have not been written yet.
type valuesInBlocks struct {
	reader
	inOrder bool
	next    int64
}

func (v *valuesInBlocks) at(offset uint64) ([]byte, bool) {
	at := int64(min(offset, math.MaxInt64/2))
	if v.inOrder {
		at = v.next
	}
	head := v.bytes(at, 4)
	if head == nil {
		return nil, false
	}
	size := fields(head).u32(0)
	v.next = at + 4 + int64(size)
	value := v.bytes(at, 4+min(size, textBytes))
	if value == nil || v.next > v.data.size {
		return nil, false
	}
	return value[4:], true
}

func (v *valuesInBlocks) fault() error { return v.data.fault }

// valuesInRecords are the records of a group, and offsets count as if those were in a row.
// A scanner of their own finds them, however far before or after their owners they lie.
type valuesInRecords struct {
	group   *group
	inOrder bool

	scanner *scanner
	// value is at offset, and the next will be at following.
	value             []byte
	offset, following uint64
	restarts          int
}

func (v *valuesInRecords) at(offset uint64) ([]byte, bool) {
	const mostRestarts = 8
	if v.inOrder {
		offset = v.following
	}
	if v.scanner == nil || offset < v.offset && v.restarts < mostRestarts {
		v.scanner, v.offset, v.following = newScanner(v.group.parent), 0, 0
		v.restarts++
	}
	for v.following <= offset {
		g, record := v.scanner.next()
		if g == nil {
			v.offset = v.following // The value's memory is gone.
			return nil, false
		}
		if g == v.group {
			v.value, v.offset, v.following = record, v.following, v.following+uint64(v.scanner.length)
		}
	}
	return v.value, v.offset == offset
}

func (v *valuesInRecords) fault() error { return v.scanner.data.fault }
