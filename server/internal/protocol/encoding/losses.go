package encoding

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/xvizd/xvizd/xviz"
)

// namedLosses bounds the streams that one error names.
const namedLosses = 5

// Losses gathers the streams that conversions leave out, so that a viewer is told
// of each once, and not for every frame. The zero value is ready for concurrent use.
type Losses struct {
	mu   sync.Mutex
	seen map[string]bool
	// untold holds the causes that Take has yet to return.
	untold []string
}

// Note looks at a message that is encoded in a format. A nil Losses does nothing.
func (l *Losses) Note(m xviz.Message, format xviz.Format) {
	const mostRemembered = 10_000
	if l == nil {
		return
	}
	for _, loss := range xviz.Losses(m, format) {
		l.mu.Lock()
		if l.seen == nil {
			l.seen = map[string]bool{}
		}
		if !l.seen[loss.Stream] && len(l.seen) < mostRemembered {
			l.seen[loss.Stream] = true
			l.untold = append(l.untold, fmt.Sprintf("%.300s", loss))
		}
		l.mu.Unlock()
	}
}

// Take returns an error that names the streams lost since the last call, or nil.
func (l *Losses) Take() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	causes := l.untold
	if l.untold = nil; len(causes) == 0 {
		return nil
	}
	if slices.Sort(causes); len(causes) > namedLosses {
		causes = append(causes[:namedLosses], fmt.Sprintf("and %d more", len(causes)-namedLosses))
	}
	return fmt.Errorf("left out where it is off the schema and cannot be converted: %s", strings.Join(causes, "; "))
}
