package ingest

import (
	"bytes"
	"iter"

	"github.com/xvizd/xvizd/xviz"
)

// contentOf tells JSON bodies apart by the members of their first object, in whatever order.
func contentOf(data []byte) content {
	if xviz.Sniff(data) != xviz.JSON {
		return messages
	}
	var values, lineKeys, metadataKeys, version2 bool
	for key, value := range firstMembers(data) {
		switch string(key) {
		case "update_type", "updates":
			return messages
		case "type":
			if bytes.HasPrefix(value, []byte(`"xviz`)) {
				return messages
			}
		case "values":
			values = true
		case "time", "units", "event", "lap":
			lineKeys = true
		case "streams", "cameras", "stream_aliases", "ui_config", "log_info":
			metadataKeys = true
		case "version":
			version2 = bytes.HasPrefix(value, []byte(`"2.`))
		}
	}
	if !values && (metadataKeys || version2 && !lineKeys) {
		return messages
	}
	return samples
}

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
