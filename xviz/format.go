package xviz

import (
	"bytes"
	"fmt"
	"strings"
)

// Format is an encoding of messages. Its zero value is no format.
type Format uint8

// The formats.
const (
	JSON Format = iota + 1
	GLB
	PBE
)

// String returns the format's file extension: "json", "glb" or "pbe".
func (f Format) String() string {
	switch f {
	case JSON:
		return "json"
	case GLB:
		return "glb"
	case PBE:
		return "pbe"
	}
	return fmt.Sprintf("Format(%d)", uint8(f))
}

// ParseFormat reads a format's name in any case: its extension, the
// specification's name (JSON, BINARY) or the Node server's (JSON_STRING,
// JSON_BUFFER, BINARY_GLB, BINARY_PBE).
func ParseFormat(name string) (Format, error) {
	switch strings.ToUpper(name) {
	case "JSON", "JSON_STRING", "JSON_BUFFER":
		return JSON, nil
	case "GLB", "BINARY", "BINARY_GLB":
		return GLB, nil
	case "PBE", "BINARY_PBE":
		return PBE, nil
	}
	return 0, fmt.Errorf("unknown format %q: use JSON, BINARY (or GLB) or PBE", name)
}

const pbeMagic = "PBE1"

// Sniff returns the format of an encoded message, going by its first four
// bytes. What is neither GLB nor PBE is taken for JSON.
func Sniff(data []byte) Format {
	switch {
	case bytes.HasPrefix(data, []byte("glTF")), bytes.HasPrefix(data, []byte("XVIZ")):
		return GLB
	case bytes.HasPrefix(data, []byte(pbeMagic)):
		return PBE
	}
	return JSON
}
