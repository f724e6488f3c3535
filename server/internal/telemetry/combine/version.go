package combine

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/Masterminds/semver/v3"

	"github.com/xvizd/xvizd/rta"
)

// supersedes reports whether a is a later version of b. A session with no
// group has no peers, and one with no version always loads.
func supersedes(a, b rta.Session) bool {
	if a.Group == "" || a.Group != b.Group || a.Version == "" || b.Version == "" {
		return false
	}
	return compareVersions(a.Version, b.Version) > 0
}

// compareVersions orders by SemVer. Versions that are not SemVer come before
// those that are, which keeps the order total, and in alphanumeric order.
func compareVersions(a, b string) int {
	va, errA := semver.NewVersion(a)
	vb, errB := semver.NewVersion(b)
	switch {
	case errA == nil && errB == nil:
		return va.Compare(vb)
	case errA == nil:
		return 1
	case errB == nil:
		return -1
	}
	return cmp.Compare(padNumbers(a), padNumbers(b))
}

var digits = regexp.MustCompile(`[0-9]+`)

// padNumbers makes "run10" sort after "run9".
func padNumbers(version string) string {
	const width = 20
	return digits.ReplaceAllStringFunc(version, func(n string) string {
		return strings.Repeat("0", max(0, width-len(n))) + n
	})
}
