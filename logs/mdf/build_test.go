package mdf_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/mdf"
)

// The files here have what asammdf does not write.

var format = mdf.Format(func(string) can.Options { return can.Options{} })

const start = int64(1_700_000_000e9)

func pack(values ...any) (b []byte) {
	for _, v := range values {
		if text, ok := v.(string); ok {
			v = []byte(text)
		}
		var err error
		if b, err = binary.Append(b, binary.LittleEndian, v); err != nil {
			panic(err)
		}
	}
	return b
}

// file4 is a file of version 4. Its methods add blocks and return their places.
type file4 struct{ content []byte }

const headerAt = 64

func newFile4() *file4 {
	f := &file4{pack("MDF     4.10    test    ", uint32(0), uint16(410), [34]byte{})}
	f.block("HD", make([]int64, 6), start, [24]byte{})
	return f
}

func (f *file4) block(id string, links []int64, fields ...any) int64 {
	f.content = append(f.content, make([]byte, -len(f.content)&7)...)
	at, body := int64(len(f.content)), pack(append([]any{links}, fields...)...)
	f.content = append(f.content, pack("##"+id, uint32(0), int64(24+len(body)), int64(len(links)), body)...)
	return at
}

func (f *file4) patch(at int64, value any) { copy(f.content[at:], pack(value)) }

func (f *file4) link(from int64, index int, to int64) { f.patch(from+24+8*int64(index), to) }

// chain links blocks in order.
func (f *file4) chain(blocks ...int64) int64 {
	for i, at := range blocks[1:] {
		f.link(blocks[i], 0, at)
	}
	return blocks[0]
}

func (f *file4) text(text string) int64 { return f.block("TX", nil, text+"\x00") }

// The types of data.
const (
	unsigned, unsignedBigEndian, signed, signedBigEndian, float = 0, 1, 2, 3, 4
	utf8Text, byteArray, mediaSample, canOpenDate               = 7, 10, 11, 13
)

type channel4 struct {
	name, unit                    string
	kind, sync, dataType          uint8
	firstBit, bits                uint32
	flags, invalidationBit        uint32
	composition, conversion, data int64
}

var seconds = channel4{name: "t", kind: 2, sync: 1, dataType: float, bits: 64}

func (f *file4) channels(all ...channel4) int64 {
	var blocks []int64
	for _, c := range all {
		blocks = append(blocks, f.block("CN", []int64{0, c.composition, f.text(c.name), 0, c.conversion, c.data, f.text(c.unit), 0},
			c.kind, c.sync, c.dataType, uint8(c.firstBit%8), c.firstBit/8, c.bits, c.flags, c.invalidationBit, [52]byte{}))
	}
	return f.chain(blocks...)
}

type group4 struct {
	name                          string
	id, count                     int64
	flags                         uint16
	valueBytes, invalidationBytes uint32
}

func (f *file4) group(g group4, channels ...channel4) int64 {
	var first int64
	if len(channels) > 0 {
		first = f.channels(channels...)
	}
	return f.block("CG", []int64{0, first, f.text(g.name), 0, 0, 0}, g.id, g.count, g.flags, [6]byte{}, g.valueBytes, g.invalidationBytes)
}

// dataGroup returns one that the header links to, and whose data is link 2.
func (f *file4) dataGroup(idBytes uint8, groups ...int64) int64 {
	at := f.block("DG", []int64{0, f.chain(groups...), 0, 0}, idBytes, [7]byte{})
	f.link(headerAt, 0, at)
	return at
}

// sorted ends the file with one group and its records.
func (f *file4) sorted(g group4, records []byte, channels ...channel4) []byte {
	f.link(f.dataGroup(0, f.group(g, channels...)), 2, f.block("DT", nil, records))
	return f.content
}

func (f *file4) conversion(kind uint8, references []int64, values ...float64) int64 {
	return f.block("CC", append(make([]int64, 4), references...), kind, [3]byte{}, uint16(len(references)), uint16(len(values)), [16]byte{}, values)
}

// deflated says that the records have been transposed, unless there are no columns.
func (f *file4) deflated(records []byte, columns uint32) int64 {
	var packed bytes.Buffer
	deflater := zlib.NewWriter(&packed)
	_, _ = deflater.Write(records)
	_ = deflater.Close()
	return f.block("DZ", nil, "DT", uint16(min(columns, 1)), columns, int64(len(records)), int64(packed.Len()), packed.Bytes())
}

// list splits records into blocks of a size, deflates every other, and lists them two at a time.
func (f *file4) list(from int64, records []byte, size int) {
	parts := slices.Collect(slices.Chunk(records, size))
	for index := 2; len(parts) >= 2; parts, index = parts[2:], 0 {
		list := f.block("DL", make([]int64, 3), uint32(1), uint32(2), int64(size))
		f.link(from, index, list)
		f.link(list, 1, f.block("DT", nil, parts[0]))
		f.link(list, 2, f.deflated(parts[1], 0))
		from = list
	}
}

// unfinalise makes the file as a logger leaves it when its power fails.
func (f *file4) unfinalise(lastData int64) {
	f.patch(0, "UnFinMF ")
	f.patch(60, uint16(0x25))
	f.patch(lastData+8, int64(24))
}

// unsorted has two groups, and a third with the texts of one of them. Its data comes last.
func unsorted(counted bool) (f *file4, data int64) {
	f, count := newFile4(), int64(0)
	if counted {
		count = 3
	}
	texts := f.group(group4{id: 300, count: count, flags: 1, valueBytes: 13})
	engine := f.group(group4{name: "Engine", id: 1, count: count, valueBytes: 10}, seconds, channel4{name: "speed", firstBit: 64, bits: 16})
	wheels := f.group(group4{name: "Wheels", id: 2, count: count, valueBytes: 17}, seconds, channel4{name: "speed", dataType: signed, firstBit: 64, bits: 8},
		channel4{name: "state", kind: 1, dataType: utf8Text, firstBit: 72, bits: 64, data: texts})
	var records []byte
	offset := 0
	for i, state := range []string{"rolling", "", "locked"} {
		records = pack(records, uint16(1), float64(i), uint16(1000*i), uint16(300), uint32(len(state)), state, uint16(2), float64(i)+0.5, int8(-i), int64(offset))
		offset += 4 + len(state)
	}
	group := f.dataGroup(2, engine, wheels, texts)
	data = f.block("DT", nil, records)
	f.link(group, 2, data)
	return f, data
}

// listed has records that straddle the blocks of a chain of lists.
func listed() []byte {
	f := newFile4()
	var records []byte
	for i := range 40 {
		records = pack(records, float64(i)/10, int16(i*i-99))
	}
	f.list(f.dataGroup(0, f.group(group4{count: 40, valueBytes: 10}, seconds, channel4{name: "x", dataType: signed, firstBit: 64, bits: 16})), records, 67)
	return f.content
}

// bitFields has every size of integer in both orders, at bits that move on.
func bitFields(noise func(size int) []byte) []byte {
	const count, size = 20, 20
	all := []channel4{seconds}
	for bits := uint32(1); bits <= 64; bits++ {
		for dataType := range uint8(4) {
			firstBit := 64 + (bits*5+uint32(dataType))%8
			if firstBit%8+bits > 64 {
				firstBit = 72
			}
			all = append(all, channel4{name: fmt.Sprintf("%d bits of type %d", bits, dataType), dataType: dataType, firstBit: firstBit, bits: bits})
		}
	}
	var records []byte
	for i := range count {
		records = pack(records, float64(i), noise(size-8))
	}
	return newFile4().sorted(group4{count: count, valueBytes: size}, records, all...)
}

// unsorted3 is of version 3.00, with an id before and after each record, and a trigger.
func unsorted3() []byte {
	content := pack("MDF     3.00    test    ", uint32(0), uint16(300), [34]byte{})
	add := func(id string, fields ...any) uint32 {
		at, body := len(content), pack(fields...)
		content = pack(content, id, uint16(4+len(body)), body)
		return uint32(at)
	}
	add("HD", [3]uint32{}, uint16(1), "14:11:2023", "22:13:20", [128]byte{})
	channel := func(next, conversion uint32, master uint16, name string, firstBit, bits, dataType uint16) uint32 {
		return add("CN", next, conversion, [3]uint32{}, master, name, make([]byte, 160-len(name)), firstBit, bits, dataType, [36]byte{})
	}
	conversion := func(kind uint16, values ...float64) uint32 {
		return add("CC", [18]byte{}, "bar", [17]byte{}, kind, uint16(len(values)), values)
	}
	const double, bigEndian, polynomial, exponential = 3, 9, 6, 7
	second := add("CG", uint32(0), channel(channel(0, conversion(exponential, 2, 4, 0, 0, 0, 1, 0), 0, "e", 67, 4, 0), 0, 1, "t", 0, 64, double), uint32(0), uint16(2), uint16(2), uint16(9), uint32(2))
	first := add("CG", second, channel(channel(0, conversion(polynomial, -4, 0, 0, -1, 2, 0), 0, "p", 64, 16, bigEndian), 0, 1, "t", 0, 64, double), uint32(0), uint16(1), uint16(2), uint16(10), uint32(2))
	trigger := add("TR", add("TX", "knock\x00"), uint16(1), 0.25, 0.0, 0.0)
	group := add("DG", uint32(0), first, trigger, uint32(0), uint16(2), uint16(2), uint32(0))
	copy(content[headerAt+4:], pack(group))
	copy(content[group+16:], pack(uint32(len(content))))
	return pack(content, "\x01", 0.0, "\x01\x02\x01", "\x02", 0.5, "\x87\x02", "\x02", 1.0, "\x10\x02", "\x01", 1.5, "\x00\x0a\x01")
}
