package parquet

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

const (
	// mostPageBytes is far above the usual 1 MiB, as some writers put a whole chunk in one page.
	mostPageBytes = 256 << 20
	// No block of LZ4 or Snappy grows by more than blockRatio.
	blockRatio = 256
)

// With a concurrency of 1, a decoder has no goroutines to end.
var zstdDecoders = sync.Pool{New: func() any {
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(mostPageBytes))
	return decoder
}}

// decompress appends a page that is said to have a size. It allocates for no more than the data can give.
func decompress(to, data []byte, size int, codec format.CompressionCodec) ([]byte, error) {
	var stream io.Reader
	switch {
	case size == 0:
		return to, nil
	case codec == format.Uncompressed:
		return append(to, data...), nil
	case codec == format.Snappy || codec == format.Lz4Raw || codec == format.Lz4:
		if size > blockRatio*len(data) {
			return to, errPage
		}
		if to = slices.Grow(to, size); !decodeBlock(to[len(to):len(to)+size], data, codec) {
			return to, errPage
		}
		return to[:len(to)+size], nil
	case codec == format.Zstd:
		decoder := zstdDecoders.Get().(*zstd.Decoder)
		defer zstdDecoders.Put(decoder)
		if stream = decoder; decoder.Reset(bytes.NewReader(data)) != nil {
			return to, errPage
		}
	case codec == format.Gzip:
		var err error
		if stream, err = gzip.NewReader(bytes.NewReader(data)); err != nil {
			return to, errPage
		}
	case codec == format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(data))
	default:
		return to, fmt.Errorf("it is compressed with %v, which is not read", codec)
	}
	page := bytes.NewBuffer(to)
	// Asking for more makes the stream reach its checksum.
	if n, err := page.ReadFrom(io.LimitReader(stream, int64(size)+1)); err != nil || n != int64(size) {
		return to, errPage
	}
	return page.Bytes(), nil
}

// decodeBlock reports whether data fills the page exactly.
func decodeBlock(page, data []byte, codec format.CompressionCodec) bool {
	if codec == format.Snappy {
		if size, err := snappy.DecodedLen(data); err != nil || size != len(page) {
			return false
		}
		_, err := snappy.Decode(page, data)
		return err == nil
	}
	if codec == format.Lz4 && decodeHadoopBlocks(page, data) {
		return true
	}
	n, err := lz4.UncompressBlock(data, page)
	return err == nil && n == len(page)
}

// decodeHadoopBlocks reads the older LZ4, in which most writers put two sizes before each block.
func decodeHadoopBlocks(page, data []byte) bool {
	for in := (input{data: data}); len(in.data) >= 8; {
		sizes := in.take(8)
		n, err := lz4.UncompressBlock(in.take(uint64(binary.BigEndian.Uint32(sizes[4:]))), page)
		if err != nil || uint32(n) != binary.BigEndian.Uint32(sizes) {
			return false
		}
		page = page[n:]
	}
	return len(page) == 0
}
