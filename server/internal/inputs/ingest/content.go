package ingest

import (
	"bytes"
	"iter"
	"regexp"
	"slices"

	"github.com/xvizd/xvizd/xviz"
)

// contentOf tells JSON bodies apart by the members of their first object, in whatever order.
// A sensor's keys may have XVIZ's names, so their values count too.
func contentOf(data []byte) content {
	if xviz.Sniff(data) != xviz.JSON {
		return messages
	}
	var values, readings, metadataKeys, version2 bool
	for key, value := range firstMembers(data) {
		starts := func(text string) bool { return bytes.HasPrefix(value, []byte(text)) }
		switch name := string(key); {
		case name == "updates" && starts("["), name == "type" && starts(`"xviz`), name == "update_type" && isUpdateType(value):
			return messages
		case name == "values":
			values = true
		case name == "version":
			version2 = starts(`"2.`)
		case slices.Contains(metadataMembers, name) && (starts("{") || starts("null")):
			metadataKeys = true
		case slices.Contains(otherMetadataMembers, name):
		case name == "time", name == "timestamp", name == "event", name == "lap", !starts(`"`):
			readings = true
		}
	}
	if !values && (metadataKeys || version2 && !readings) {
		return messages
	}
	return samples
}

var (
	metadataMembers = []string{"streams", "cameras", "stream_aliases", "ui_config", "log_info"}
	// otherMetadataMembers do not show by themselves that an object is XVIZ.
	otherMetadataMembers = []string{"videos", "map", "map_info", "vehicle_info", "start_time", "end_time"}
	isUpdateType         = regexp.MustCompile(`^"(?i:snapshot|incremental|complete_state|persistent)"`).Match
)

// firstMembers yields each key of the first object, with all that follows its colon.
func firstMembers(data []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		depth := 0
		for i := 0; i < len(data); i++ {
			switch data[i] {
			case '"':
				start := i + 1
				if i = stringEnd(data, i); depth != 1 || i >= len(data) {
					continue
				}
				value, isKey := bytes.CutPrefix(bytes.TrimLeft(data[i+1:], whiteSpace), []byte(":"))
				if isKey && !yield(data[start:i], bytes.TrimLeft(value, whiteSpace)) {
					return
				}
			case '{':
				depth++
			case '}':
				if depth--; depth == 0 {
					return
				}
			}
		}
	}
}

// stringEnd returns the place of the quote that closes the one at start, or one past the data.
func stringEnd(data []byte, start int) int {
	i := start + 1
	for ; i < len(data) && data[i] != '"'; i++ {
		if data[i] == '\\' {
			i++
		}
	}
	return i
}
