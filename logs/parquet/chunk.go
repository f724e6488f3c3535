package parquet

import (
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/format"
)

var errPage = errors.New("a page is damaged")

// chunk reads one column of a row group, a page at a time. After an error it gives nulls.
type chunk struct {
	*leaf
	source *source
	codec  format.CompressionCodec
	// at and end bound the pages that are still to be read.
	at, end int64

	// left counts the page's values and nulls that are still to be read.
	left                     int32
	repetitions, definitions runs
	values                   values
	dictionary               dictionary
	page                     []byte
	// peeked says that the next repetition level has been read, and inList that it was not 0.
	peeked, inList bool

	err      error
	reported bool
}

func (c *chunk) start(group *format.RowGroup) {
	*c = chunk{leaf: c.leaf, source: c.source, page: c.page, dictionary: dictionary{data: c.dictionary.data[:0]}}
	if c.index >= len(group.Columns) || group.Columns[c.index].FilePath != "" {
		c.err = errors.New("its values are not in this file")
		return
	}
	meta := &group.Columns[c.index].MetaData
	if c.codec, c.at = meta.Codec, meta.DataPageOffset; meta.DictionaryPageOffset > 0 {
		c.at = min(c.at, meta.DictionaryPageOffset)
	}
	if c.end = min(c.at+meta.TotalCompressedSize, c.source.file.Info.Size()); c.at < 0 {
		c.err = errPage
	}
}

// next returns the bytes of a value, which are valid until the chunk is next used, or false for a null.
func (c *chunk) next() (raw []byte, ok bool) {
	if c.left <= 0 && !c.turnPage() {
		if c.err == nil {
			c.err = errors.New("its pages end early")
		}
		return nil, false
	}
	if c.left--; c.repetition > 0 && !c.peeked {
		c.repetitions.next()
	}
	c.peeked = false
	if c.definition > 0 && c.definitions.next() != c.definition {
		if c.definitions.failed {
			c.err, c.left = errPage, 0
		}
		return nil, false
	}
	if raw, ok = c.values(); !ok {
		c.err, c.left = errPage, 0
	}
	return raw, ok
}

// continuesList reports whether the next value is in the same row as the last.
func (c *chunk) continuesList() bool {
	if c.left <= 0 && !c.turnPage() {
		return false
	}
	if !c.peeked {
		c.peeked, c.inList = true, c.repetitions.next() != 0
	}
	return c.inList
}

// turnPage moves to the next page that has values.
func (c *chunk) turnPage() bool {
	for c.left <= 0 && c.err == nil && c.at < c.end {
		if c.err = c.readPage(); c.err != nil {
			c.left = 0
		}
	}
	return c.left > 0
}

// read returns bytes from c.at, in room that all the chunks share.
func (c *chunk) read(size int64) ([]byte, error) {
	room := slices.Grow(c.source.scratch[:0], int(size))[:size]
	c.source.scratch = room
	_, err := c.source.file.ReadAt(room, c.at)
	return room, err
}

func (c *chunk) readHeader() (header format.PageHeader, err error) {
	// A header is short, unless it has the extremes of long texts.
	for _, size := range []int64{1 << 10, 1 << 20} {
		data, err := c.read(min(size, c.end-c.at))
		if err != nil {
			return header, err
		}
		if length, err := decodeThrift(data, &header); err == nil {
			c.at += int64(length)
			return header, nil
		}
	}
	return header, errPage
}

func (c *chunk) readPage() error {
	header, err := c.readHeader()
	if err != nil {
		return err
	}
	stored, size := int64(header.CompressedPageSize), int(header.UncompressedPageSize)
	if stored < 0 || stored > c.end-c.at || size < 0 {
		return errPage
	}
	if max(stored, int64(size)) > mostPageBytes {
		return fmt.Errorf("a page is said to have more than %d MiB", mostPageBytes>>20)
	}
	data, err := c.read(stored)
	if c.at += stored; err != nil {
		return err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(data) {
		return errors.New("a page does not match its checksum")
	}
	switch header.Type {
	case format.DictionaryPage:
		if c.dictionary.data, err = decompress(c.dictionary.data[:0], data, size, c.codec); err != nil {
			return err
		}
		return c.dictionary.index(c.size)
	case format.DataPage:
		return c.startPage(&header.DataPageHeader.V, data, size)
	case format.DataPageV2:
		return c.startPageV2(&header.DataPageHeaderV2.V, data, size)
	}
	return nil
}

func (c *chunk) startPage(header *format.DataPageHeader, data []byte, size int) (err error) {
	if c.page, err = decompress(c.page[:0], data, size, c.codec); err != nil {
		return err
	}
	if c.definition > 0 && header.DefinitionLevelEncoding != format.RLE {
		return fmt.Errorf("its nulls are in the encoding %v, which is not read", header.DefinitionLevelEncoding)
	}
	in := input{data: c.page}
	if c.repetition > 0 {
		c.repetitions = newRuns(in.take(in.fixed(4)), bits.Len64(c.repetition))
	}
	if c.definition > 0 {
		c.definitions = newRuns(in.take(in.fixed(4)), bits.Len64(c.definition))
	}
	c.left = header.NumValues
	c.values, err = c.decode(header.Encoding, in)
	return err
}

// startPageV2 reads a page whose levels are not compressed with its values.
func (c *chunk) startPageV2(header *format.DataPageHeaderV2, data []byte, size int) (err error) {
	repetitions, definitions := int(header.RepetitionLevelsByteLength), int(header.DefinitionLevelsByteLength)
	levels, codec := repetitions+definitions, c.codec
	if repetitions < 0 || definitions < 0 || levels > min(len(data), size) {
		return errPage
	}
	if header.IsCompressed.Valid && !header.IsCompressed.V {
		codec = format.Uncompressed
	}
	if c.page, err = decompress(append(c.page[:0], data[:levels]...), data[levels:], size-levels, codec); err != nil {
		return err
	}
	c.repetitions = newRuns(c.page[:repetitions], bits.Len64(c.repetition))
	c.definitions = newRuns(c.page[repetitions:levels], bits.Len64(c.definition))
	c.left = header.NumValues
	c.values, err = c.decode(header.Encoding, input{data: c.page[levels:]})
	return err
}
