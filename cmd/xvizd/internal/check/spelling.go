package check

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/xvizd/xvizd/xviz"
)

// This file reads messages as they are written, for what decoding would hide.

var (
	valueKeys     = []string{"doubles", "int32s", "bools", "strings"}
	primitiveKeys = []string{"polygons", "polylines", "texts", "circles", "points", "stadiums", "images"}
	// itemFields lists what an item cannot be drawn without.
	itemFields = map[string][]string{
		"polygons": {"vertices"}, "polylines": {"vertices"}, "texts": {"position"}, "circles": {"center"},
		"points": {"points"}, "stadiums": {"start", "end"}, "images": {"data"},
	}
)

func isNull(value gjson.Result) bool { return value.Type == gjson.Null }

func isEmptyList(value gjson.Result) bool { return value.IsArray() && !value.Get("0").Exists() }

func (c *checker) metadataSpelling(metadata gjson.Result) {
	if version := metadata.Get("version"); version.Type == gjson.Number {
		c.fail("version", site{field: "version"}, "the stock parser throws on a number: write %q", xviz.Version)
	}
	members(metadata.Get("streams"), func(name string, stream gjson.Result) {
		at := site{name, "streams"}
		if coordinate := stream.Get("coordinate").Str; coordinate != strings.ToUpper(coordinate) {
			c.fail("coordinate", at.key("coordinate"), "the viewer takes %.40q for IDENTITY: write it in upper case", coordinate)
		}
		if stream.Get("transform.0").IsArray() {
			c.fail("transform", at.key("transform"), "a nested matrix gives NaN positions: write 16 numbers, column-major")
		}
	})
}

func (c *checker) updateSpelling(update gjson.Result) {
	if kind := update.Get("update_type"); isNull(kind) || kind.Type == gjson.String && kind.Str == "" {
		c.fail("update-type", site{field: "update_type"}, "the stock parser throws without it: write INCREMENTAL or COMPLETE_STATE")
	}
	items(update.Get("updates"), site{field: "updates"}, func(set gjson.Result, at site) {
		if isNull(set.Get("timestamp")) {
			c.fail("timestamp", at.key("timestamp"), "the viewer drops an update without a timestamp; write it even if it is 0")
		}
		members(set, func(key string, part gjson.Result) { c.partSpelling(key, part, at.key(key)) })
	})
}

func (c *checker) partSpelling(key string, part gjson.Result, at site) {
	switch key {
	case "time_series":
		items(part, at, func(series gjson.Result, at site) {
			at = at.of(series.Get("streams.0").Str)
			if isNull(series.Get("timestamp")) {
				c.fail("timestamp", at.key("timestamp"), "samples without a timestamp are not charted")
			}
			c.valuesSpelling(series.Get("values"), at.key("values"))
		})
	case "future_states":
		c.warn("ignored", at, "the stock parser reads futures only as future_instances")
	case "poses", "primitives", "variables", "future_instances", "links":
		members(part, func(stream string, state gjson.Result) { c.streamSpelling(key, state, at.of(stream)) })
	}
}

func (c *checker) streamSpelling(part string, state gjson.Result, at site) {
	if isNull(state) {
		c.fail("null", at, "the stock parser throws on a stream that is null: leave it out")
		return
	}
	switch part {
	case "primitives":
		c.primitivesSpelling(state, at)
	case "variables":
		items(state.Get("variables"), at.key("variables"), func(variable gjson.Result, at site) {
			c.valuesSpelling(variable.Get("values"), at.key("values"))
		})
	case "future_instances":
		items(state.Get("primitives"), at.key("primitives"), func(step gjson.Result, at site) {
			if _, list := firstKey(step, primitiveKeys); isNull(list) {
				c.fail("future", at, `the stock parser throws on a step without a list: write {"circles": []}`)
			}
			c.primitivesSpelling(step, at)
		})
	}
}

// firstKey returns the first member that has one of the keys, which is all
// that the stock parser reads.
func firstKey(object gjson.Result, keys []string) (first string, value gjson.Result) {
	members(object, func(key string, member gjson.Result) {
		if first == "" && slices.Contains(keys, key) {
			first, value = key, member
		}
	})
	return first, value
}

func (c *checker) hiddenKeys(object gjson.Result, keys []string, at site) {
	first, _ := firstKey(object, keys)
	members(object, func(key string, member gjson.Result) {
		if key != first && slices.Contains(keys, key) && !isNull(member) && !isEmptyList(member) {
			c.fail("hidden-list", at.key(key), "the stock parser reads only the first list, %q: send one kind, and leave the other keys out", first)
		}
	})
}

func (c *checker) valuesSpelling(values gjson.Result, at site) {
	if key, list := firstKey(values, valueKeys); key != "" && isNull(list) {
		c.fail("null", at.key(key), "the stock parser throws on a list of values that is null: leave it out")
		return
	}
	c.hiddenKeys(values, valueKeys, at)
}

func (c *checker) primitivesSpelling(state gjson.Result, at site) {
	c.hiddenKeys(state, primitiveKeys, at)
	kind, list := firstKey(state, primitiveKeys)
	if c.videos[at.stream] && isEmptyList(list) {
		c.fail("empty-video", at.key(kind), "an empty list crashes the VIDEO panel that shows this stream: leave the stream out")
	}
	flatClouds := 0
	items(list, at.key(kind), func(item gjson.Result, at site) {
		c.itemSpelling(kind, item, at)
		if kind == "points" && !item.Get("points.0").IsArray() {
			if flatClouds++; flatClouds == 2 {
				c.severalClouds(at)
			}
		}
	})
}

func (c *checker) severalClouds(at site) {
	c.fail("several-clouds", at, "flat point clouds of one stream overwrite each other in the viewer: merge them into one")
}

func (c *checker) itemSpelling(kind string, item gjson.Result, at site) {
	if isNull(item) {
		c.fail("null", at, "the stock parser throws on an item that is null: leave it out")
		return
	}
	if name := item.Get("type").Str; name != "" && !slices.Contains(primitiveKeys, name+"s") {
		c.fail("item-type", at.key("type"), "the stock parser throws on the type %.40q: leave the key out", name)
	}
	for _, field := range itemFields[kind] {
		if isNull(item.Get(field)) {
			c.fail("null-coordinate", at.key(field), "is null or missing, so the item is not drawn")
		}
	}
	if color := item.Get("colors.0"); strings.HasPrefix(color.Str, "#") && !pointer.MatchString(color.Str) {
		c.warn("colors", at.key("colors"), "the viewer ignores point colours in hex: write them as numbers")
	}
	if item.Get("base.inline_style").Exists() || item.Get("base.style_classes").Exists() {
		c.warn("ignored", at.key("base"), `the viewer reads an item's look from "style" and "classes" only`)
	}
}
