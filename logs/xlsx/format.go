// Package xlsx reads Excel files.
package xlsx

import (
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/text"
)

// Format does not match any file yet.
func Format(func(name string) text.Options) files.Format {
	return files.Format{Name: "xlsx", Match: func(string, []byte) bool { return false }}
}
