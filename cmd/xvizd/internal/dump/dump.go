// Package dump prints the messages of a session.
package dump

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/xviz"
)

// Options says what to print.
type Options struct {
	probe.Options
	// Summary prints a short line for each message, in place of its JSON.
	Summary bool
	// MetadataOnly stops at the metadata.
	MetadataOnly bool
}

// Run writes one line for each message. It goes on past an error message and
// past one that cannot be read, and returns the first of them at the end.
func Run(ctx context.Context, w io.Writer, options Options) error {
	var fault error
	var line []byte
	count := 0
	err := probe.Run(ctx, options.Options, func(m probe.Message) error {
		count++
		message, err := xviz.Decode(m.Data)
		if err == nil {
			line, err = options.appendLine(line[:0], message, m.Data)
		}
		if err != nil {
			fault = firstOf(fault, fmt.Errorf("message %d cannot be read: %w", count, err))
			return nil
		}
		if refusal, ok := message.(*xviz.Error); ok {
			fault = firstOf(fault, fmt.Errorf("the server says: %w", refusal))
		}
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
		if options.MetadataOnly && m.Type == xviz.TypeMetadata {
			return probe.ErrStop
		}
		return nil
	})
	if errors.Is(err, context.Canceled) {
		err = nil // An interrupt is how a live session ends.
	}
	return firstOf(fault, err)
}

func firstOf(a, b error) error {
	if a != nil {
		return a
	}
	return b
}

func (o Options) appendLine(line []byte, message xviz.Message, data []byte) ([]byte, error) {
	if o.Summary {
		return fmt.Appendf(line, "%-24s %-4v %9d B  %s", message.Type(), xviz.Sniff(data), len(data), describe(message)), nil
	}
	// JSON keeps the server's own spelling, which is what a person debugging wants to see.
	if compact := bytes.NewBuffer(line); xviz.Sniff(data) == xviz.JSON && json.Compact(compact, data) == nil {
		return compact.Bytes(), nil
	}
	return xviz.Append(line, message, xviz.JSON)
}

func describe(message xviz.Message) string {
	switch m := message.(type) {
	case *xviz.Metadata:
		return fmt.Sprintf("%d streams, from %s to %s", len(m.Streams), bound(m.LogInfo.StartTime), bound(m.LogInfo.EndTime))
	case *xviz.StateUpdate:
		_, end := m.TimeBounds()
		return fmt.Sprintf("%s at %s, %d streams", m.UpdateType, bound(&end), countStreams(m))
	case *xviz.TransformLogDone:
		return "id " + strconv.Quote(m.ID)
	case *xviz.Error:
		return strconv.Quote(m.Message)
	}
	return ""
}

func bound(t *float64) string {
	if t == nil {
		return "(open)"
	}
	return strconv.FormatFloat(*t, 'f', -1, 64)
}

func countStreams(update *xviz.StateUpdate) int {
	names := map[string]bool{}
	update.Filter(func(stream string) bool {
		names[stream] = true
		return false
	})
	return len(names)
}
