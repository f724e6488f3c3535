package can

import (
	"strings"

	"github.com/xvizd/xvizd/internal/can"
)

// ReadFrames parses a log with no store behind it, which lets fuzzing run far faster.
func ReadFrames(content string, frame func(*can.Frame) error) error {
	l := &log{frame: frame, event: func(int64, string) {}}
	return l.read(strings.NewReader(content), int64(len(content)), Options{})
}
