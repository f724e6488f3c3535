package bag

import (
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

const (
	// largestChunk bounds a chunk or a message, packed or not.
	largestChunk = 256 << 20
	// likelyRatio is how far a stated size is believed before the bytes are there.
	likelyRatio = 32
	// mostRatio bounds what a compressed file may unpack to.
	mostRatio = 10_000
)

var (
	zstdMagic   = []byte{0x28, 0xB5, 0x2F, 0xFD}
	errTooLarge = fmt.Errorf("a record is larger than %d MiB", largestChunk>>20)

	zstdReaders = sync.Pool{New: func() any {
		// These options are valid, and with them the reader starts no goroutine.
		reader, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(largestChunk), zstd.WithDecodeAllCapLimit(true))
		return reader
	}}
	lz4Readers = sync.Pool{New: func() any { return lz4.NewReader(nil) }}
)

// unpack decompresses data whose size is stated, or 0. With an error it returns what came before that.
func unpack(compression string, packed []byte, stated int64) ([]byte, error) {
	if compression == "" || compression == "none" {
		return packed, nil
	}
	// The room beyond the size lets the decoders copy in whole words, and find the end.
	const slack = 64
	data := make([]byte, 0, min(max(stated, 0), likelyRatio*int64(len(packed)), largestChunk)+slack)
	var from io.Reader = bytes.NewReader(packed)
	switch compression {
	case "zstd":
		reader := zstdReaders.Get().(*zstd.Decoder)
		defer zstdReaders.Put(reader)
		if whole, err := reader.DecodeAll(packed, data); err == nil {
			return whole, nil
		} else if err := reader.Reset(from); err != nil {
			return nil, err
		}
		from = reader
	case "lz4":
		reader := lz4Readers.Get().(*lz4.Reader)
		defer lz4Readers.Put(reader)
		reader.Reset(from)
		from = reader
	case "bz2":
		from = bzip2.NewReader(from)
	default:
		return nil, fmt.Errorf("the compression %.20q is not supported", compression)
	}
	for len(data) <= largestChunk {
		data = slices.Grow(data, 1)
		n, err := from.Read(data[len(data):cap(data)])
		if data = data[:len(data)+n]; errors.Is(err, io.EOF) {
			return data, nil
		} else if err != nil {
			return data, fmt.Errorf("%s: %w", compression, err)
		}
	}
	return nil, errTooLarge
}

// unpack puts in place of a compressed file a temporary copy, which can be read out of order.
func (f *file) unpack(ctx context.Context) error {
	if f.bag.options.IndexOnly {
		return ErrNoIndex
	}
	reader, err := zstd.NewReader(io.NewSectionReader(f.ReaderAt, 0, f.size), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(largestChunk))
	if err != nil {
		return err
	}
	defer reader.Close()
	copied, err := os.CreateTemp("", "xvizd-bag-")
	if err != nil {
		return err
	}
	// Where an open file can be removed, not even a crash leaves it behind.
	_ = os.Remove(copied.Name())
	f.bag.closers = append(f.bag.closers, temporary{copied})
	limit := mostRatio * f.size
	f.ReaderAt, f.size = copied, 0
	for ctx.Err() == nil {
		n, err := io.CopyN(copied, reader, looseChunkBytes)
		f.size += n
		if _, unwritten := errors.AsType[*os.PathError](err); unwritten || err != nil && f.size == 0 {
			return fmt.Errorf("unpacking it: %w", err)
		} else if f.size > limit {
			return fmt.Errorf("it unpacks to over %d times its size", mostRatio)
		} else if err != nil {
			if !errors.Is(err, io.EOF) {
				f.warn("only the first %d bytes can be unpacked: %v", f.size, err)
			}
			break
		}
	}
	return ctx.Err()
}

type temporary struct{ *os.File }

func (t temporary) Close() error {
	defer os.Remove(t.Name())
	return t.File.Close()
}
