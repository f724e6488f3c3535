// Package mdf reads MDF files.
package mdf

import (
	"github.com/xvizd/xvizd/logs/files"
)

// Format does not match any file yet.
func Format() files.Format {
	return files.Format{Name: "mdf", Match: func(string, []byte) bool { return false }}
}
