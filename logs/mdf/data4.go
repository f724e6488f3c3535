package mdf

import (
	"errors"
	"slices"
)

// data finds the blocks that a link leads to, directly or through lists. Only a group
// that has its data to itself can store its invalidation bytes apart.
func (p *parser4) data(at int64, g *group) (values, invalidation *data) {
	values = &data{source: p.source}
	if id, _ := p.peek(at); id == "HL" {
		header, err := p.block(at, "HL")
		at, values.fault = header.link(0), err
	}
	id, _ := p.peek(at)
	if id == "LD" || id == "DV" || id == "DZ" && string(p.source.Bytes(at+blockHeaderBytes, 2)) == "DV" {
		invalidation = &data{source: p.source}
	}
	if id != "DL" && id != "LD" {
		p.addBlock(values, at, true)
		return values, invalidation
	}
	for seen := map[int64]bool{}; at != 0 && !seen[at] && values.fault == nil; {
		list, err := p.block(at, id)
		seen[at], at, values.fault = true, list.link(0), err
		count := min(list.u32(4), list.linkCount()-1)
		if id == "DL" && at == 0 && p.stale&staleLastList != 0 {
			for count = 0; list.link(1+count) != 0; {
				count++
			}
		}
		const hasInvalidation = 0x80
		for i := range count {
			before := values.size
			p.addBlock(values, list.link(1+i), at == 0 && i == count-1)
			if id == "LD" && list.u8(3)&hasInvalidation != 0 && g != nil {
				// A block of values may have none, and is then all valid.
				invalidation.size = before / int64(max(1, g.valueBytes)) * int64(g.invalidationBytes)
				p.addBlock(invalidation, list.link(1+count+i), false)
			}
		}
	}
	return values, invalidation
}

// records is data for a data group. Vector's and dSPACE's tools write a list after its blocks, so a cut takes
// it first. The blocks are then taken in the file's order, where they can belong to no other group.
func (p *parser4) records(at int64, g *group) (values, invalidation *data) {
	values, invalidation = p.data(at, g)
	if !errors.Is(values.fault, errCut) || invalidation != nil || !p.hasAllGroups || p.timesOnly {
		return values, invalidation
	}
	// A transposed block states the size of its records.
	isRival := func(d *dataGroup) bool {
		return g == nil || d != g.parent && (d.idBytes > 0 || len(d.groups) == 0 || d.groups[0].recordBytes() == g.recordBytes())
	}
	if len(p.filled) > 1 && slices.ContainsFunc(p.filled, isRival) {
		return values, nil
	}
	salvaged := &data{source: p.source}
	for _, e := range p.findRecords().extents {
		if len(p.filled) == 1 || e.zip != nil && e.isTransposed() && e.zip.columns == g.recordBytes() {
			salvaged.add(e)
		} else if e.zip == nil || !e.isTransposed() {
			break
		}
	}
	if salvaged.fault = values.fault; salvaged.size > values.size {
		return salvaged, nil
	}
	return values, nil
}

// findRecords walks the file from block to block, as far as they follow each other.
func (p *parser4) findRecords() *data {
	if p.found != nil {
		return p.found
	}
	p.found = &data{source: p.source}
	for at := int64(identificationBytes); ; {
		id, length := p.peek(at)
		if length < blockHeaderBytes {
			return p.found
		}
		if id == "DT" || id == "DZ" && string(p.source.Bytes(at+blockHeaderBytes, 2)) == "DT" {
			p.addBlock(p.found, at, false)
		}
		at += (min(length, p.source.Size) + 7) &^ 7
	}
}

// addBlock adds a block of data, unless one before it was missing.
func (p *parser4) addBlock(d *data, at int64, isLast bool) {
	const zipHeaderBytes = 48
	if at == 0 || d.fault != nil {
		return
	}
	id, length := p.peek(at)
	e := extent{at: at + blockHeaderBytes, size: length - blockHeaderBytes}
	switch {
	case id == "DZ":
		head := fields(p.source.Bytes(at, zipHeaderBytes))
		e = extent{at: at + zipHeaderBytes, size: head.i64(32), zip: &zip{method: head.u8(26), columns: head.u32(28), size: head.i64(40)}}
		if len(head) < zipHeaderBytes || e.size < 0 || e.size > mostDataBytes || e.zip.size < 0 {
			d.fault = p.missingBlock("DZ", at, len(head) < zipHeaderBytes)
			return
		}
	case !slices.Contains([]string{"DT", "SD", "DV", "DI"}, id):
		d.fault = p.missingBlock("data", at, at > p.source.Size-blockHeaderBytes)
		return
	case isLast && p.stale&staleLastDataLength != 0 && (id == "DT" || e.size == 0):
		e.size = p.source.Size - e.at
		for start := range p.starts {
			if start >= e.at {
				e.size = min(e.size, start-e.at)
			}
		}
	}
	d.add(e)
}

// variableValues opens the values of a channel, which are in blocks of their own or among a data group's records.
func (p *parser4) variableValues(at int64) variableValues {
	inOrder := p.stale&staleOffsets != 0
	if g := p.groups[at]; g != nil && g.variable && g.parent.idBytes > 0 {
		return &valuesInRecords{group: g, inOrder: inOrder}
	}
	values, _ := p.data(at, nil)
	values.narrow = true
	return &valuesInBlocks{reader: reader{data: values}, inOrder: inOrder}
}
