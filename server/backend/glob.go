package backend

import (
	"strings"
	"unicode/utf8"
)

// matcher tests names against patterns; with none, everything matches.
type matcher struct {
	names map[string]bool
	globs []string
}

func newMatcher(patterns []string) matcher {
	m := matcher{names: make(map[string]bool, len(patterns))}
	for _, pattern := range patterns {
		m.names[pattern] = true
		if strings.ContainsAny(pattern, "*?") {
			m.globs = append(m.globs, pattern)
		}
	}
	return m
}

func (m matcher) matches(name string) bool {
	if len(m.names) == 0 || m.names[name] {
		return true
	}
	for _, glob := range m.globs {
		if Match(glob, name) {
			return true
		}
	}
	return false
}

// Match reports whether name fits a glob in which * stands for any text and ?
// for one character. Unlike in path.Match, * crosses slashes and brackets are
// plain text, as channel names hold both.
func Match(glob, name string) bool {
	g, n := 0, 0
	afterStar, resume := -1, 0
	for n < len(name) {
		switch {
		case g < len(glob) && glob[g] == '*':
			g++
			afterStar, resume = g, n
		case g < len(glob) && glob[g] == '?':
			_, size := utf8.DecodeRuneInString(name[n:])
			g, n = g+1, n+size
		case g < len(glob) && glob[g] == name[n]:
			g, n = g+1, n+1
		case afterStar >= 0:
			_, size := utf8.DecodeRuneInString(name[resume:])
			resume += size
			g, n = afterStar, resume
		default:
			return false
		}
	}
	return strings.Trim(glob[g:], "*") == ""
}
