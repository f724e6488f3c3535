// Package glb reads and writes the binary glTF container, and the tables that
// say where arrays and images lie in it.
package glb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	fileHeaderBytes  = 12
	chunkHeaderBytes = 8
	version          = 2

	chunkJSON = 0x4e4f534a
	chunkBIN  = 0x004e4942
	// Early XVIZ writers numbered the chunks.
	legacyJSON = 0
	legacyBIN  = 1
)

var le = binary.LittleEndian

func padded(n int) int { return (n + 3) &^ 3 }

// Split returns a file's JSON chunk, and its binary chunk if it has one.
func Split(data []byte) (text, bin []byte, err error) {
	if len(data) < fileHeaderBytes+chunkHeaderBytes {
		return nil, nil, fmt.Errorf("the GLB is cut short: %d bytes cannot hold its header", len(data))
	}
	if v := le.Uint32(data[4:]); v != version {
		return nil, nil, fmt.Errorf("the GLB has version %d, want %d", v, version)
	}
	total := uint64(le.Uint32(data[8:]))
	if total > uint64(len(data)) {
		return nil, nil, fmt.Errorf("the GLB is cut short: it has %d of its %d bytes", len(data), total)
	}
	for rest := data[fileHeaderBytes:max(total, fileHeaderBytes)]; len(rest) >= chunkHeaderBytes; {
		size, kind := le.Uint32(rest), le.Uint32(rest[4:])
		if rest = rest[chunkHeaderBytes:]; uint64(size) > uint64(len(rest)) {
			return nil, nil, fmt.Errorf("a GLB chunk claims %d bytes, but %d are left", size, len(rest))
		}
		switch {
		case text == nil && (kind == chunkJSON || kind == legacyJSON):
			text = bytes.TrimRight(rest[:size], "\x00")
		case bin == nil && (kind == chunkBIN || kind == legacyBIN):
			bin = rest[:size]
		}
		rest = rest[min(padded(int(size)), len(rest)):]
	}
	if text == nil {
		return nil, nil, errors.New("the GLB has no JSON chunk")
	}
	return text, bin, nil
}
