// Package terminal prepares text for a terminal.
package terminal

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable quotes text that could otherwise steer the terminal or break a table.
func Printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.Quote(text)
	}
	return text
}
