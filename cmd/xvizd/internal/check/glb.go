package check

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/xvizd/xvizd/xviz"
)

const (
	glbHeaderBytes = 20 // of the file and its first chunk
	glbExtension   = "AVS_xviz"
	float32Type    = 5126
	float64Type    = 5130
)

var (
	componentBytes = map[int64]int64{5120: 1, 5121: 1, 5122: 2, 5123: 2, 5124: 4, 5125: 4, float32Type: 4, float64Type: 8}
	componentCount = map[string]int64{"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
	// pointer is unanchored, as in the stock reader.
	pointer = regexp.MustCompile(`(?:#/(accessors|images)/|\$\$\$)(\d+)`)
)

type glbTables struct{ views, accessors, images []gjson.Result }

func (c *checker) glbMessage(data []byte, message xviz.Message) {
	if len(data) < glbHeaderBytes {
		return
	}
	size := uint64(binary.LittleEndian.Uint32(data[12:]))
	if size > uint64(len(data)-glbHeaderBytes) {
		return
	}
	text := data[glbHeaderBytes:][:size]
	if trimmed := bytes.TrimRight(text, "\x00"); len(trimmed) < len(text) {
		text = trimmed
		c.fail("glb", site{}, "the JSON chunk is padded with NULs, which the stock reader cannot parse: pad it with spaces")
	}
	root := c.parse(text, message != nil)
	if !root.Exists() {
		return
	}
	envelope := root.Get("xviz")
	if !envelope.Exists() {
		envelope = root.Get("extensions." + glbExtension)
		listed := slices.ContainsFunc(root.Get("extensionsUsed").Array(), func(name gjson.Result) bool { return name.Str == glbExtension })
		if envelope.Exists() && !listed {
			c.fail("glb", site{field: "extensionsUsed"}, "the stock reader finds no message unless %s is listed here", glbExtension)
		}
	}
	if !root.Get("buffers").Exists() {
		c.fail("glb", site{field: "buffers"}, "the stock reader rejects a GLB without this key")
	}
	c.envelope(envelope, message)
	tables := glbTables{root.Get("bufferViews").Array(), root.Get("accessors").Array(), root.Get("images").Array()}
	walk(envelope, site{}, func(value gjson.Result, at site) {
		if value.Type == gjson.String {
			c.glbString(value.Str, at, tables)
		}
	})
}

func (c *checker) glbString(text string, at site, tables glbTables) {
	if strings.HasPrefix(text, "##/") {
		c.warn("glb-string", at, "the stock reader leaves the writer's extra # in %.40q", text)
	}
	match := pointer.FindStringSubmatch(text)
	if match == nil {
		return
	}
	table := tables.accessors
	if match[1] == "images" {
		table = tables.images
	}
	index, err := strconv.Atoi(match[2])
	switch {
	case err != nil || index >= len(table):
	case match[0] != text || isTextField(at.field):
		c.fail("glb-string", at, "the stock reader replaces the text %.40q with a binary array", text)
	case match[1] != "images":
		c.accessor(table[index], at, tables.views)
	}
}

func isTextField(field string) bool {
	name, _, _ := strings.Cut(field[strings.LastIndexByte(field, '.')+1:], "[")
	return slices.Contains([]string{"text", "strings", "column_values", "object_id", "display_text"}, name)
}

func (c *checker) accessor(accessor gjson.Result, at site, views []gjson.Result) {
	viewIndex, kind := accessor.Get("bufferView").Int(), accessor.Get("componentType").Int()
	width := componentBytes[kind]
	if viewIndex < 0 || viewIndex >= int64(len(views)) || width == 0 {
		return // The decoder has said so.
	}
	view := views[viewIndex]
	element := width * componentCount[accessor.Get("type").Str]
	switch {
	case kind == float64Type:
		c.fail("glb-accessor", at, "the stock reader fails on float64 accessors: leave the numbers in the JSON")
	case view.Get("byteOffset").Int()%width != 0:
		c.fail("glb-accessor", at, "buffer view %d does not start at a multiple of %d bytes, which the stock reader fails on", viewIndex, width)
	case accessor.Get("byteOffset").Int() != 0 || view.Get("byteStride").Int() > element:
		c.fail("glb-accessor", at, "the stock reader ignores an accessor's byteOffset and stride: give each array a buffer view of its own")
	case accessor.Get("count").Int()*element > view.Get("byteLength").Int():
		c.fail("glb-accessor", at, "the accessor's count overruns buffer view %d, which the stock reader rejects: label RGBA colours VEC4", viewIndex)
	}
}
