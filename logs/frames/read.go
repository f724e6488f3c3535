package frames

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xvizd/xvizd/xviz"
)

var errChanged = errors.New("it changed while being read")

// Read returns the content of a file, in buffer if it fits. A file that no
// longer has its size is an error, as part of one must not pass for the whole.
func Read(folder fs.FS, file File, buffer []byte) ([]byte, error) {
	if !file.Exists() {
		return nil, fs.ErrNotExist
	}
	reader, err := folder.Open(file.Name())
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	data := slices.Grow(buffer[:0], int(file.Size))[:file.Size]
	if _, err := io.ReadFull(reader, data); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errChanged
	} else if err != nil {
		return nil, err
	}
	if more, _ := reader.Read(make([]byte, 1)); more > 0 {
		return nil, errChanged
	}
	return data, nil
}

// Decode decodes the content of a file, which is metadata or an update with at
// least one stream set. If the content is not fit for the wire as it is, for it
// lacks the envelope, is not plain UTF-8 or has NaN in its JSON, normalized holds the
// message as it should be sent; otherwise normalized is nil.
func Decode(data []byte) (message xviz.Message, normalized []byte, err error) {
	if len(data) == 0 {
		return nil, nil, errors.New("the file is empty")
	}
	format := xviz.Sniff(data)
	if format == xviz.JSON {
		if text := plainText(data); !bytes.Equal(text, data) {
			data, normalized = text, text
		}
	}
	if message, err = xviz.Decode(data); err != nil {
		return nil, nil, err
	}
	switch m := message.(type) {
	case *xviz.Metadata:
		// This is the one place where a cut leaves valid protobuf.
		if format == xviz.PBE && len(data) == len("PBE1\n\r"+xviz.TypeMetadata) {
			return nil, nil, errors.New("the envelope has no data")
		}
	case *xviz.StateUpdate:
		if len(m.Updates) == 0 {
			return nil, nil, errors.New("updates: there is no stream set")
		}
	default:
		return nil, nil, fmt.Errorf("a %s message is neither metadata nor a state update", message.Type())
	}
	if needsEncoding(data, message.Type(), format) {
		if normalized, err = xviz.Encode(message, format); err != nil {
			return nil, nil, err
		}
	}
	return message, normalized, nil
}

// PeekUpdate reports whether the content of a file is a whole update that is fit for the
// wire as it is. It is several times as fast as [Decode], and misses faults inside streams.
func PeekUpdate(data []byte) (xviz.Header, bool) {
	header, err := xviz.Peek(data)
	return header, err == nil && header.Type == xviz.TypeStateUpdate && header.Start <= header.End &&
		(header.Format != xviz.JSON || data[0] == '{') && !needsEncoding(data, header.Type, header.Format)
}

func needsEncoding(data []byte, messageType string, format xviz.Format) bool {
	return !bytes.Contains(data, []byte(messageType)) || hasBareNonNumbers(data, format)
}

// hasBareNonNumbers finds the NaN and Infinity that Python writes into JSON, for
// which a browser refuses the whole message. The data is known to decode.
func hasBareNonNumbers(data []byte, format xviz.Format) bool {
	const lengthAt, textAt = 12, 20 // in a GLB
	switch format {
	case xviz.PBE:
		return false
	case xviz.GLB:
		end := textAt + int64(binary.LittleEndian.Uint32(data[lengthAt:]))
		data = data[textAt:min(end, int64(len(data)))]
	}
	return (bytes.Contains(data, []byte("NaN")) || bytes.Contains(data, []byte("Infinity"))) && !json.Valid(data)
}

// plainText turns text that has a byte-order mark, or is UTF-16, into plain UTF-8.
func plainText(data []byte) []byte {
	var decoder transform.Transformer
	switch {
	case len(data) < 2:
		return data
	case data[0] >= 0xEF:
		decoder = unicode.BOMOverride(transform.Nop)
	case data[1] == 0: // JSON starts with an ASCII character.
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case data[0] == 0:
		decoder = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	default:
		return data
	}
	text, _, err := transform.Bytes(decoder, data)
	if err != nil {
		return data
	}
	return text
}
