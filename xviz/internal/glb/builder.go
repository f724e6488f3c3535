package glb

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Generator marks our files. Their strings are never escaped with a second '#',
// as the stock reader would leave it in.
const Generator = "xvizd"

// Builder collects the arrays of one file, which must not change until
// [Builder.Finish]. The zero value is ready for use.
type Builder struct {
	parts  [][]byte
	length int
	// The JSON of each table, with a comma after every entry.
	views, accessors, images []byte
	accessorCount            int
	imageCount               int
	head                     []byte
}

// Reset empties the builder and keeps its memory.
func (b *Builder) Reset() {
	clear(b.parts)
	*b = Builder{parts: b.parts[:0], views: b.views[:0], accessors: b.accessors[:0], images: b.images[:0], head: b.head[:0]}
}

// Empty reports whether no array has been added.
func (b *Builder) Empty() bool { return len(b.parts) == 0 }

func appendInt(dst []byte, before string, n int) []byte {
	return strconv.AppendInt(append(dst, before...), int64(n), 10)
}

func (b *Builder) addView(data []byte) int {
	b.views = appendInt(b.views, `{"buffer":0,"byteOffset":`, b.length)
	b.views = append(appendInt(b.views, `,"byteLength":`, len(data)), "},"...)
	b.parts = append(b.parts, data)
	b.length += padded(len(data))
	return len(b.parts) - 1
}

func (b *Builder) appendAccessor(dst, data []byte, componentType, components int) []byte {
	b.accessors = appendInt(b.accessors, `{"bufferView":`, b.addView(data))
	b.accessors = append(b.accessors, [...]string{1: `,"type":"SCALAR"`, 3: `,"type":"VEC3"`, 4: `,"type":"VEC4"`}[components]...)
	b.accessors = appendInt(b.accessors, `,"componentType":`, componentType)
	b.accessors = append(appendInt(b.accessors, `,"count":`, len(data)/componentBytes(componentType)/components), "},"...)
	b.accessorCount++
	return append(appendInt(dst, `"#/accessors/`, b.accessorCount-1), '"')
}

// AppendVertices adds one or more x, y, z and appends the pointer to them.
func (b *Builder) AppendVertices(dst []byte, coordinates []float32) []byte {
	return b.appendAccessor(dst, float32Bytes(coordinates), Float32, 3)
}

// AppendBytes adds one or more groups of 1, 3 or 4 bytes and appends the pointer to them.
func (b *Builder) AppendBytes(dst, data []byte, group int) []byte {
	return b.appendAccessor(dst, data, Uint8, group)
}

// AppendImage adds an image file and appends the pointer to it. What glTF does
// not allow as an image goes in as bytes, which readers take just the same.
func (b *Builder) AppendImage(dst, data []byte) []byte {
	mimeType := imageType(data)
	if mimeType == "" {
		return b.AppendBytes(dst, data, 1)
	}
	b.images = append(appendInt(b.images, `{"bufferView":`, b.addView(data)), `,"mimeType":"`...)
	b.images = append(append(b.images, mimeType...), `"},`...)
	b.imageCount++
	return append(appendInt(dst, `"#/images/`, b.imageCount-1), '"')
}

// imageType returns the media type of a PNG or JPEG file that has its end.
func imageType(data []byte) string {
	tail := data[max(0, len(data)-64):]
	switch {
	case bytes.HasPrefix(data, []byte("\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR")) && bytes.Contains(tail, []byte("IEND")):
		return "image/png"
	case bytes.HasPrefix(data, []byte("\xff\xd8\xff")) && bytes.Contains(tail, []byte("\xff\xd9")):
		return "image/jpeg"
	}
	return ""
}

// Finish turns the message's JSON, which is dst[start:], into a whole file.
func (b *Builder) Finish(dst []byte, start int) ([]byte, error) {
	// The stock reader needs a buffer, and glTF forbids an empty one.
	binLength := max(b.length, 4)
	b.writeHead(binLength)
	textLength := padded(len(b.head) - fileHeaderBytes - chunkHeaderBytes + len(dst) - start + 1)
	binStart := fileHeaderBytes + chunkHeaderBytes + textLength
	total := binStart + chunkHeaderBytes + binLength
	if int64(total) > math.MaxUint32 {
		return dst[:start], fmt.Errorf("%d bytes are too many for a GLB", total)
	}
	le.PutUint32(b.head[8:], uint32(total))
	le.PutUint32(b.head[12:], uint32(textLength))

	dst = slices.Grow(dst, start+total-len(dst))
	dst = append(slices.Insert(dst, start, b.head...), '}')
	dst = append(dst, "   "[:start+binStart-len(dst)]...)
	dst = le.AppendUint32(le.AppendUint32(dst, uint32(binLength)), chunkBIN)
	const zeros = "\x00\x00\x00\x00"
	for _, part := range b.parts {
		dst = append(append(dst, part...), zeros[:padded(len(part))-len(part)]...)
	}
	return append(dst, zeros[:binLength-b.length]...), nil
}

// writeHead writes all that precedes the message, but for two lengths.
func (b *Builder) writeHead(binLength int) {
	head := append(b.head[:0], "glTF\x02\x00\x00\x00........JSON"...)
	head = appendInt(head, `{"asset":{"version":"2.0","generator":"`+Generator+`"},"buffers":[{"byteLength":`, binLength)
	head = append(head, "}],"...)
	head = appendTable(head, `"bufferViews":[`, b.views)
	head = appendTable(head, `"accessors":[`, b.accessors)
	head = appendTable(head, `"images":[`, b.images)
	b.head = append(head, `"xviz":`...)
}

// appendTable leaves out an empty table, which glTF forbids.
func appendTable(dst []byte, opening string, entries []byte) []byte {
	if len(entries) == 0 {
		return dst
	}
	return append(append(append(dst, opening...), entries[:len(entries)-1]...), "],"...)
}
