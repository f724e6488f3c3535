package bag

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// This file reads SQLite's pages itself, as SQLite refuses a database that is cut
// short, and will not read a write-ahead log without writing beside it.

const sqliteMagic = "SQLite format 3\x00"

// The kinds of b-tree page.
const (
	indexInterior = 0x02
	tableInterior = 0x05
	indexLeaf     = 0x0A
	tableLeaf     = 0x0D
)

const (
	fileHeaderBytes = 100
	deepestTree     = 20
	// pageRunBytes is how much is read at once, as the next page is often the next that is wanted.
	pageRunBytes = 64 << 10
)

var errBadPage = errors.New("a page of the database is not what it should be")

type database struct {
	*file
	// pageBytes less what is reserved is usable.
	pageBytes, usable int64
	pages             uint32
	// logged has the offsets in log of the pages that it replaces.
	log    *file
	logged map[uint32]int64
}

func openDatabase(f, log *file) (*database, error) {
	header, err := f.read(0, fileHeaderBytes)
	if err != nil {
		return nil, errors.New("the database is cut short in its header")
	}
	db := &database{file: f, log: log, pageBytes: int64(be.Uint16(header[16:]))}
	if db.pageBytes == 1 {
		db.pageBytes = 1 << 16
	}
	if db.usable = db.pageBytes - int64(header[20]); db.usable < 480 || db.pageBytes&(db.pageBytes-1) != 0 {
		return nil, errors.New("the database's header is damaged")
	}
	db.pages = uint32(f.size / db.pageBytes)
	if log != nil {
		db.readLog()
	}
	return db, nil
}

// readLog takes the pages of the transactions that the write-ahead log has whole.
func (db *database) readLog() {
	const headerBytes, frameBytes = 32, 24
	header, err := db.log.read(0, headerBytes)
	if err != nil || be.Uint32(header)&^1 != 0x377F0682 || int64(be.Uint32(header[8:])) != db.pageBytes {
		return
	}
	var order binary.ByteOrder = le
	if header[3]&1 == 1 {
		order = be
	}
	var s0, s1 uint32
	sum := func(data []byte) {
		for ; len(data) >= 8; data = data[8:] {
			s0 += order.Uint32(data) + s1
			s1 += order.Uint32(data[4:]) + s0
		}
	}
	sum(header[:24])
	db.logged = map[uint32]int64{}
	uncommitted := map[uint32]int64{}
	for offset := int64(headerBytes); ; offset += frameBytes + db.pageBytes {
		frame, err := db.log.read(offset, frameBytes+db.pageBytes)
		if err != nil || !slices.Equal(frame[8:16], header[16:24]) {
			return
		}
		sum(frame[:8])
		if sum(frame[frameBytes:]); s0 != be.Uint32(frame[16:]) || s1 != be.Uint32(frame[20:]) {
			return
		}
		uncommitted[be.Uint32(frame)] = offset + frameBytes
		if pages := be.Uint32(frame[4:]); pages != 0 {
			for number, at := range uncommitted {
				db.logged[number] = at
			}
			clear(uncommitted)
			db.pages = min(pages, uint32((db.size+db.log.size)/db.pageBytes))
		}
	}
}

// pager reads pages for one goroutine. What it returns stays valid, unless it recycles.
type pager struct {
	*database
	recycles bool
	run      []byte
	first    uint32
	// held counts the bytes that it has read.
	held int64
}

func (p *pager) page(number uint32) (data []byte, err error) {
	if offset, ok := p.logged[number]; ok {
		p.held += p.usable
		return p.log.read(offset, p.usable)
	}
	offset := (int64(number) - int64(p.first)) * p.pageBytes
	if offset < 0 || offset+p.pageBytes > int64(len(p.run)) {
		start := (int64(number) - 1) * p.pageBytes
		if number == 0 || start+p.pageBytes > p.size {
			return nil, fmt.Errorf("page %d of the database is missing", number)
		}
		size := p.pageBytes
		if p.recycles || offset == int64(len(p.run)) {
			size = min(pageRunBytes, p.size-start)
		}
		if !p.recycles || int64(cap(p.run)) < size {
			p.run, p.held = make([]byte, size), p.held+size
		}
		if _, err := p.ReadAt(p.run[:size], start); err != nil {
			p.run = nil
			return nil, err
		}
		p.run, p.first, offset = p.run[:size], number, 0
	}
	return p.run[offset : offset+p.usable], nil
}

// node is a page of a b-tree.
type node struct {
	kind byte
	data []byte
	// pointers has two bytes for each cell, and right is the child after the last.
	pointers []byte
	right    uint32
}

func (p *pager) node(number uint32) (node, error) {
	data, err := p.page(number)
	if err != nil {
		return node{}, err
	}
	header := data
	if number == 1 {
		header = data[fileHeaderBytes:]
	}
	n, size := node{kind: header[0], data: data}, 2*int(be.Uint16(header[3:]))
	switch n.kind {
	case indexInterior, tableInterior:
		n.right, n.pointers = be.Uint32(header[8:]), header[12:]
	case indexLeaf, tableLeaf:
		n.pointers = header[8:]
	}
	if n.pointers == nil || size > len(n.pointers) {
		return node{}, errBadPage
	}
	n.pointers = n.pointers[:size]
	return n, nil
}

func (n *node) cells() int { return len(n.pointers) / 2 }

// cell is an entry of a node. Which fields it has depends on the node's kind.
type cell struct {
	child   uint32
	rowID   int64
	payload []byte
	rest    overflow
}

// overflow is the part of a payload that is in a chain of other pages.
type overflow struct {
	db    *database
	first uint32
	bytes int64
}

func varint(c *cursor) (value int64) {
	for i, b := range c.rest {
		if i == 8 {
			c.rest = c.rest[9:]
			return value<<8 | int64(b)
		}
		if value = value<<7 | int64(b&0x7F); b < 0x80 {
			c.rest = c.rest[i+1:]
			return value
		}
	}
	c.short = true
	return 0
}

func pageNumber(c *cursor) uint32 {
	if data := c.take(4); data != nil {
		return be.Uint32(data)
	}
	return 0
}

func (db *database) cell(n *node, i int) (found cell, err error) {
	c := cursor{rest: n.data}
	c.take(uint64(be.Uint16(n.pointers[2*i:])))
	if n.kind == indexInterior || n.kind == tableInterior {
		found.child = pageNumber(&c)
	}
	if n.kind == tableInterior {
		found.rowID = varint(&c)
		return found, c.err()
	}
	size, mostLocal := varint(&c), (db.usable-12)*64/255-23
	if n.kind == tableLeaf {
		found.rowID, mostLocal = varint(&c), db.usable-35
	}
	if size < 0 || size > min(largestChunk, int64(db.pages)*db.pageBytes) {
		return found, errBadPage
	}
	local := size
	if size > mostLocal {
		least := (db.usable-12)*32/255 - 23
		if local = least + (size-least)%(db.usable-4); local > mostLocal {
			local = least
		}
	}
	if found.payload = c.take(uint64(local)); local < size {
		found.rest = overflow{db, pageNumber(&c), size - local}
	}
	return found, c.err()
}

// appendTo returns a copy of start, with the overflow after it.
func (o *overflow) appendTo(start []byte) ([]byte, error) {
	data := append(make([]byte, 0, int64(len(start))+o.bytes), start...)
	p := pager{database: o.db, recycles: o.bytes > o.db.pageBytes}
	for next := o.first; len(data) < cap(data); {
		page, err := p.page(next)
		if err != nil {
			return nil, err
		}
		next, data = be.Uint32(page), append(data, page[4:min(len(page), 4+cap(data)-len(data))]...)
	}
	return data, nil
}

// column is a value of a record: a number, or bytes of which it may have only the first.
type column struct {
	serialType, number int64
	data               []byte
}

func (c column) isNumber() bool { return c.serialType >= 1 && c.serialType <= 9 && c.serialType != 7 }

// appendColumns parses a record, or as much of one as there is.
func appendColumns(columns []column, record []byte) []column {
	header := cursor{rest: record}
	size := varint(&header)
	if read := int64(len(record) - len(header.rest)); size < read || size > int64(len(record)) {
		return columns
	}
	body := record[size:]
	for header.rest = header.rest[:len(header.rest)-len(body)]; len(header.rest) > 0 && !header.short; {
		c, width := column{serialType: varint(&header)}, int64(0)
		if c.serialType >= 12 {
			width = (c.serialType - 12) / 2
		} else if c.serialType >= 0 {
			width = [12]int64{1: 1, 2, 3, 4, 6, 8, 8}[c.serialType]
		}
		width = min(width, int64(len(body)))
		c.data, body = body[:width:width], body[width:]
		if c.serialType == 9 {
			c.number = 1
		} else if c.isNumber() && width > 0 {
			c.number = int64(int8(c.data[0]))
			for _, b := range c.data[1:] {
				c.number = c.number<<8 | int64(b)
			}
		}
		columns = append(columns, c)
	}
	return columns
}

// rows visits the whole rows of a small table. It goes on past damage, and returns the first.
func (db *database) rows(root uint32, visit func(rowID int64, columns []column)) (failure error) {
	p, seen := pager{database: db}, map[uint32]bool{}
	for queue := []uint32{root}; len(queue) > 0; queue = queue[1:] {
		n, err := p.node(queue[0])
		if err != nil || seen[queue[0]] {
			failure = cmp.Or(failure, err, errBadPage)
			continue
		}
		seen[queue[0]] = true
		for i := range n.cells() {
			c, err := db.cell(&n, i)
			if err == nil && c.rest.bytes > 0 {
				c.payload, err = c.rest.appendTo(c.payload)
			}
			if failure = cmp.Or(failure, err); err != nil {
				break
			} else if n.kind == tableLeaf {
				visit(c.rowID, appendColumns(nil, c.payload))
			} else {
				queue = append(queue, c.child)
			}
		}
		if n.kind == tableInterior {
			queue = append(queue, n.right)
		}
	}
	return failure
}
