package block

import (
	"github.com/klauspost/compress/zstd"
)

const (
	// Under minSqueezedBytes, Zstandard's own tables cost about what it saves.
	minSqueezedBytes = 96
	// maxSqueezedBytes is above any chunk, and bounds what a few bytes can expand to.
	maxSqueezedBytes = 128 << 10
)

var zstdEncoder, zstdDecoder = newZstd()

// newZstd cannot fail, as its options are valid.
func newZstd() (*zstd.Encoder, *zstd.Decoder) {
	const mostAtOnce = 4
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithAllLitEntropyCompression(true),
		zstd.WithEncoderCRC(false), zstd.WithWindowSize(maxSqueezedBytes), zstd.WithEncoderConcurrency(mostAtOnce))
	// Its first use makes a channel, which must not belong to some test's synctest bubble.
	encoder.EncodeAll(nil, nil)
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxSqueezedBytes))
	return encoder, decoder
}

// squeeze seals a block of the packer's payload, through Zstandard if that pays.
// It is for steps, whose bytes take few values but seldom repeat as LZ4 needs.
func (p *Packer) squeeze(block []byte, method byte, history *History) []byte {
	if body := block[headerBytes:]; history.skips > 0 {
		history.skips--
	} else if len(body) >= minSqueezedBytes && len(body) <= maxSqueezedBytes {
		p.inner = zstdEncoder.EncodeAll(body, p.inner[:0])
		// Noise takes the longest, for the least.
		if len(p.inner) > len(body)*2/3 {
			history.skips = skipsAfterFailure
		}
		if len(p.inner) < len(body)-len(body)/16 {
			block, method = append(block[:headerBytes], p.inner...), method|squeezed
		}
	}
	p.block = seal(block, method, len(p.payload))
	return p.block
}
