// Package motec reads MoTeC files.
package motec

import (
	"github.com/xvizd/xvizd/logs/files"
)

// Format does not match any file yet.
func Format() files.Format {
	return files.Format{Name: "motec", Match: func(string, []byte) bool { return false }}
}
