package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/xvizd/xvizd/logs/files"
)

const (
	magic, encryptedMagic = "PAR1", "PARE"
	mostFooterBytes       = 64 << 20
	// mostDepth bounds the nesting of Thrift values, and of a schema.
	mostDepth = 32
)

func readFooter(file files.File) (*format.FileMetaData, error) {
	var head [4]byte
	var tail [8]byte
	end := file.Info.Size() - int64(len(tail))
	// What cannot be read has no mark.
	_, _ = file.ReadAt(head[:], 0)
	_, _ = file.ReadAt(tail[:], max(end, 0))
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	switch {
	case string(head[:]) == encryptedMagic:
		return nil, errors.New("the Parquet file is encrypted")
	case string(head[:]) != magic:
		return nil, errors.New("the file does not start as Parquet does")
	case string(tail[4:]) != magic:
		return nil, errors.New("the Parquet file is cut short or still being written: it lacks the footer, which has the names and types of its columns")
	case size > min(end, mostFooterBytes):
		return nil, fmt.Errorf("the Parquet footer is said to have %d bytes, more than the file or the %d MiB that are read", size, mostFooterBytes>>20)
	}
	data := make([]byte, size)
	if _, err := file.ReadAt(data, end-size); err != nil {
		return nil, err
	}
	footer := new(format.FileMetaData)
	if _, err := decodeThrift(data, footer); err != nil {
		return nil, fmt.Errorf("the Parquet footer is damaged: %w", err)
	}
	return footer, nil
}

var errThrift = errors.New("it is not well-formed Thrift")

// decodeThrift decodes the struct that data starts with, and returns its length.
// It is walked first, as the decoder would allocate for any stated size and recurse to any depth.
func decodeThrift(data []byte, into any) (int, error) {
	in := input{data: data}
	if in.skipThrift(thrift.STRUCT, 0); in.failed {
		return 0, errThrift
	}
	size := len(data) - len(in.data)
	return size, thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(data[:size])).Decode(into)
}

func (in *input) skipThrift(kind thrift.Type, depth int) {
	if depth > mostDepth {
		in.fail()
		return
	}
	switch kind {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		in.take(1)
	case thrift.I16, thrift.I32, thrift.I64:
		in.uvarint()
	case thrift.DOUBLE:
		in.take(8)
	case thrift.BINARY:
		in.take(in.uvarint())
	case thrift.LIST, thrift.SET:
		header := in.byte()
		count := uint64(header >> 4)
		if count == 15 {
			count = in.uvarint()
		}
		for ; count > 0 && !in.failed; count-- {
			in.skipThrift(thrift.Type(header&15), depth+1)
		}
	case thrift.STRUCT:
		for header := in.byte(); header != 0; header = in.byte() {
			if header>>4 == 0 {
				in.uvarint()
			}
			// A field's truth is in its header.
			if kind := thrift.Type(header & 15); kind != thrift.TRUE && kind != thrift.FALSE {
				in.skipThrift(kind, depth+1)
			}
		}
	default:
		in.fail()
	}
}

// input is bytes to be read in order. Once it has failed, it gives only zeros.
type input struct {
	data   []byte
	failed bool
}

func (in *input) fail() { in.data, in.failed = nil, true }

func (in *input) take(size uint64) (b []byte) {
	if size > uint64(len(in.data)) {
		in.fail()
		return nil
	}
	b, in.data = in.data[:size], in.data[size:]
	return b
}

// fixed reads a little-endian number of up to 8 bytes.
func (in *input) fixed(size int) uint64 {
	var word [8]byte
	copy(word[:], in.take(uint64(size)))
	return binary.LittleEndian.Uint64(word[:])
}

func (in *input) byte() byte { return byte(in.fixed(1)) }

func (in *input) uvarint() uint64 {
	v, n := binary.Uvarint(in.data)
	if n <= 0 {
		in.fail()
		return 0
	}
	in.data = in.data[n:]
	return v
}

func (in *input) zigzag() uint64 {
	v := in.uvarint()
	return v>>1 ^ -(v & 1)
}
