package check

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/xvizd/xvizd/xviz"
)

// read checks one message, and returns it if it can be decoded.
func (c *checker) read(data []byte) xviz.Message {
	message, faults, err := xviz.DecodeFaults(data)
	if err != nil {
		c.unreadable(err)
	}
	slices.SortStableFunc(faults, func(a, b xviz.Fault) int { return strings.Compare(a.Stream, b.Stream) })
	for _, fault := range faults {
		c.warn("off-schema", site{fault.Stream, fault.Field}, "%s; xvizd serves the message all the same", fault.Problem)
	}
	switch xviz.Sniff(data) {
	case xviz.JSON:
		c.jsonMessage(data, message)
	case xviz.GLB:
		c.glbMessage(data, message)
	}
	if err != nil {
		return nil
	}
	switch m := message.(type) {
	case *xviz.Metadata:
		c.readMetadata(m)
	case *xviz.StateUpdate:
		c.readUpdate(m)
	case *xviz.Unknown:
		if strings.HasPrefix(m.Name, "xviz/") {
			c.fail("envelope", site{field: "type"}, "%.60q is no XVIZ message, and raises an error in the viewer", m.Name)
		}
	default:
		if xviz.Sniff(data) == xviz.PBE {
			c.fail("envelope", site{field: "type"}, "the stock parser reads only metadata and updates as PBE: send %s as JSON", m.Type())
		}
	}
	return message
}

// decodeError matches the path with which the decoder starts an error, and
// quotedKey the stream's name in that.
var (
	decodeError = regexp.MustCompile(`^(?:data\.)?((?:[\w.]|\[\d+\]|\["(?:[^"\\]|\\.)*"\])+): (.*)`)
	quotedKey   = regexp.MustCompile(`\[("(?:[^"\\]|\\.)*")\]`)
)

func (c *checker) unreadable(err error) {
	at, problem := site{}, err.Error()
	if parts := decodeError.FindStringSubmatch(problem); parts != nil {
		at.field, problem = parts[1], parts[2]
		if key := quotedKey.FindStringSubmatch(at.field); key != nil {
			at.stream, _ = strconv.Unquote(key[1])
			at.field = strings.Replace(at.field, key[0], "", 1)
		}
	}
	c.fail("unreadable", at, "the message cannot be read: "+strings.ReplaceAll(problem, "%", "%%"))
}

func (c *checker) jsonMessage(text []byte, message xviz.Message) {
	envelope := c.parse(text, message != nil)
	c.envelope(envelope, message)
	// The quick sniffer looks this far from either end.
	const sniffed = 50
	ends := append(bytes.Clone(text[:min(sniffed, len(text))]), text[max(0, len(text)-sniffed):]...)
	if strings.HasPrefix(envelope.Get("type").Str, "xviz/") && !bytes.Contains(ends, []byte(`"xviz/`)) {
		c.warn("envelope", site{field: "type"}, "the stock sniffer reads only %d bytes at either end: put \"type\" first", sniffed)
	}
}

// bareWord matches what Python writes for numbers that JSON lacks, and strings
// so as to pass over them. nonFiniteMark is valid JSON to stand in for such a word.
var bareWord = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|Infinity`)

const nonFiniteMark = "9e99999"

// parse checks that a browser would parse text. The result does not exist if
// text is too broken to look into.
func (c *checker) parse(text []byte, decoded bool) gjson.Result {
	if json.Valid(text) {
		return gjson.ParseBytes(text)
	}
	text = bareWord.ReplaceAllFunc(text, func(word []byte) []byte {
		if word[0] == '"' {
			return word
		}
		return []byte(nonFiniteMark)
	})
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		if decoded {
			c.fail("invalid-json", site{}, "a browser cannot parse this: %v", err)
		}
		return gjson.Result{}
	}
	root := gjson.ParseBytes(text)
	walk(root, site{}, func(value gjson.Result, at site) {
		if strings.HasSuffix(value.Raw, nonFiniteMark) {
			c.fail("invalid-json", at, "a bare NaN or Infinity is not JSON, and loses the whole message: leave the value out")
		}
	})
	return root
}

// maxWalkDepth is past anything in XVIZ, and bounds the cost of a walk.
const maxWalkDepth = 32

// walk visits every plain value. Keys that start with a slash are taken for streams.
func walk(value gjson.Result, at site, visit func(gjson.Result, site)) {
	var descend func(gjson.Result, site, int)
	descend = func(value gjson.Result, at site, depth int) {
		switch {
		case depth > maxWalkDepth:
		case value.IsArray():
			items(value, at, func(item gjson.Result, at site) { descend(item, at, depth+1) })
		case value.IsObject():
			members(value, func(key string, member gjson.Result) {
				switch {
				case strings.HasPrefix(key, "/"):
					descend(member, at.of(key), depth+1)
				case at.field == "" && (key == "data" || key == "xviz"):
					descend(member, at, depth+1)
				default:
					descend(member, at.key(key), depth+1)
				}
			})
		default:
			visit(value, at)
		}
	}
	descend(value, at, 0)
}

// members visits an object's members in the order written, and nothing of any other value.
func members(object gjson.Result, visit func(key string, value gjson.Result)) {
	if object.IsObject() {
		object.ForEach(func(key, value gjson.Result) bool {
			visit(key.Str, value)
			return true
		})
	}
}

// items visits a list's items, and nothing of any other value.
func items(list gjson.Result, at site, visit func(gjson.Result, site)) {
	if i := 0; list.IsArray() {
		list.ForEach(func(_, item gjson.Result) bool {
			visit(item, at.index(i))
			i++
			return true
		})
	}
}

func (c *checker) envelope(envelope gjson.Result, message xviz.Message) {
	kind, body := envelope.Get("type").Str, envelope.Get("data")
	if !body.Exists() && message != nil {
		kind, body = message.Type(), envelope
	}
	switch kind {
	case xviz.TypeMetadata:
		c.metadataSpelling(body)
	case xviz.TypeStateUpdate:
		c.updateSpelling(body)
	}
}
