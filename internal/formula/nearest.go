package formula

import "strings"

// Nearest returns the candidate that a name most likely meant, or "" if none is like it.
// Case, and what a candidate has before its last slash, count for nothing.
func Nearest[S ~string](name S, candidates []S) (nearest S) {
	const longest = 64
	fold := func(s string) []rune {
		runes := []rune(strings.ToLower(s))
		return runes[:min(len(runes), longest)]
	}
	wanted, least := fold(string(name)), 1.0
	for _, candidate := range candidates {
		whole := string(candidate)
		if !strings.Contains(string(name), "/") {
			whole = whole[strings.LastIndex(whole, "/")+1:]
		}
		folded := fold(whole)
		share := float64(editDistance(wanted, folded)) / float64(max(len(wanted), len(folded), 1))
		// A name that is part of a longer one is a likelier match than its length suggests.
		if len(wanted) > 2 && strings.Contains(string(folded), string(wanted)) {
			share /= 2
		}
		if share <= 0.5 && share < least {
			nearest, least = candidate, share
		}
	}
	return nearest
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(previous[j+1]+1, row[j]+1, previous[j]+int(truth(a[i] != b[j])))
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
