// Package tdms reads TDMS files.
package tdms

import (
	"github.com/xvizd/xvizd/logs/files"
)

// Format does not match any file yet.
func Format() files.Format {
	return files.Format{Name: "tdms", Match: func(string, []byte) bool { return false }}
}
