package wire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/pierrec/lz4/v4"
	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

// The compression modes of a chunk.
const (
	modeStored = 0
	modeLZ4    = 1
)

// largestHeader has room for a row of 200,000 channels.
const largestHeader = 1 << 20

// ErrBrokenFraming is wrapped by the error for a response in which the next
// chunk cannot be found.
var ErrBrokenFraming = errors.New("the response is not RTA chunks")

// ReadChunks yields the items in the response of a data route, all of one kind.
// A chunk that is corrupt, or over limit bytes when decompressed, gives a
// [*RecordError] and is passed over. Any other error ends the sequence.
func ReadChunks(response io.Reader, kind Kind, limit int) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		r := chunkReader{in: bufio.NewReaderSize(response, 32<<10), expander: expander{limit: limit}}
		for {
			if _, err := r.in.Peek(1); errors.Is(err, io.EOF) {
				return
			} else if err != nil {
				yield(Item{}, err)
				return
			}
			list, err := r.next()
			if _, skipped := errors.AsType[*RecordError](err); err != nil && (!yield(Item{}, err) || !skipped) {
				return
			}
			for body, err := range elements(list) {
				if !yield(Item{kind, body}, err) {
					return
				}
			}
		}
	}
}

type chunkReader struct {
	expander
	in     *bufio.Reader
	header rtapb.ChunkTransferHeader
	mode   int32
	raw    []byte
}

// next returns the next chunk's list message.
func (r *chunkReader) next() ([]byte, error) {
	if err := r.readHeader(); err != nil {
		return nil, err
	}
	packed, unpacked := int(r.header.PackedLength), int64(r.header.UnpackedLength)
	if unpacked > int64(r.limit) || packed > lz4.CompressBlockBound(r.limit) {
		if _, err := r.in.Discard(packed); err != nil {
			return nil, cutShort(err)
		}
		return nil, r.checkSize(max(unpacked, int64(packed)))
	}
	payload, err := r.read(packed)
	if err != nil || packed == 0 && unpacked == 0 {
		return nil, err
	}
	switch r.mode {
	case modeStored:
		return payload, nil
	case modeLZ4:
		size := blockSize(payload)
		if size >= 0 && size != unpacked {
			return nil, refuse(WrongLength, "a chunk holds %d bytes, and its header says %d", size, unpacked)
		}
		return r.block(payload, size)
	}
	return nil, refuse(Corrupt, "a chunk has the unknown compression mode %d", r.mode)
}

func (r *chunkReader) readHeader() error {
	prefix, err := r.read(4)
	if err != nil {
		return err
	}
	size := int32(binary.LittleEndian.Uint32(prefix))
	if size < 0 || size > largestHeader {
		return fmt.Errorf("%w: a header of %d bytes", ErrBrokenFraming, size)
	}
	header, err := r.read(int(size))
	if err != nil {
		return err
	}
	if err := proto.Unmarshal(header, &r.header); err != nil {
		return fmt.Errorf("%w: %w", ErrBrokenFraming, err)
	}
	if r.header.PackedLength < 0 {
		return fmt.Errorf("%w: a payload of %d bytes", ErrBrokenFraming, r.header.PackedLength)
	}
	r.mode += r.header.CompressionDelta
	return nil
}

// read returns the next n bytes. Its buffer grows only as they arrive.
func (r *chunkReader) read(n int) ([]byte, error) {
	for r.raw = r.raw[:0]; len(r.raw) < n; {
		have := len(r.raw)
		step := min(n-have, max(have, blockBytes))
		r.raw = slices.Grow(r.raw, step)[:have+step]
		if _, err := io.ReadFull(r.in, r.raw[have:]); err != nil {
			return nil, cutShort(err)
		}
	}
	return r.raw, nil
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("the response ends inside a chunk: %w", err)
}
