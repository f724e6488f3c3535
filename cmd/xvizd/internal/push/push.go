// Package push streams lines of JSON, CSV or candump to a server's /ingest.
package push

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xvizd/xvizd/internal/wait"
)

const (
	// So much is held while the server is away. Then reading pauses.
	heldLines = 1 << 20
	heldBytes = 128 << 20
	// maxLineBytes is the most that a server takes by default.
	maxLineBytes = 64 << 20
	// interruptTime is how long what has been read is still sent after an interrupt.
	interruptTime = 5 * time.Second
)

// Options says where to push, and how to read the input.
type Options struct {
	URL, Token string
	// DBC names the files that decode the input, which is then candump's.
	DBC []string
	// Columns names those of CSV that has no header.
	Columns []string
	// TimeColumn is the name of CSV's time column, or none. If empty, it is found by its name.
	TimeColumn string
	// TimeUnit is s, ms, us or ns. If empty, a time's size tells.
	TimeUnit string
	// Wait is how long the server may stay away once the input has ended.
	Wait time.Duration
	// End closes the session after the last line.
	End bool
}

// line is one JSON object with a time, so that sending it again is harmless.
type line struct {
	// number is that of the input's line.
	number int
	json   []byte
}

// Run pushes until the input or the context ends, and tells notes how it goes.
// It fails unless the server has acknowledged every line of data.
func Run(ctx context.Context, input io.Reader, notes io.Writer, options Options) error {
	report := &reporter{out: notes}
	convert, err := newConverter(options, report)
	if err != nil {
		return err
	}
	s, err := newSender(options, report)
	if err != nil {
		return err
	}
	defer s.client.CloseIdleConnections()

	sending, stop := context.WithCancelCause(context.WithoutCancel(ctx))
	defer stop(nil)
	go func() {
		select {
		case <-ctx.Done():
			_ = wait.Sleep(sending, interruptTime)
			stop(errors.New("interrupted"))
		case <-sending.Done():
		}
	}()
	// A read cannot be interrupted, so nothing waits for this goroutine.
	inputEnded := make(chan error, 1)
	go func() {
		inputEnded <- read(sending, input, convert, s)
		close(s.inputEnded)
		close(s.lines)
	}()

	if err := s.run(sending, ctx.Done()); err != nil {
		return fmt.Errorf("%w (pushed %s, and not %d more)", err, countLines(s.pushed), s.unanswered+len(s.lines))
	}
	select {
	case err = <-inputEnded:
	default:
	}
	if err == nil && options.End && s.pushed > 0 {
		err = s.end(sending)
	}
	return errors.Join(err, report.finish(s.pushed))
}

func read(ctx context.Context, input io.Reader, convert *converter, s *sender) error {
	scanner := bufio.NewScanner(transform.NewReader(input, unicode.BOMOverride(transform.Nop)))
	scanner.Buffer(make([]byte, 64<<10), maxLineBytes)
	scanner.Split(splitLines())
	number := 1
	for ; scanner.Scan(); number++ {
		objects, err := convert.line(number, scanner.Bytes())
		if err != nil {
			return err
		}
		for _, object := range objects {
			if err := s.add(ctx, line{number, object}); err != nil {
				return err
			}
		}
	}
	if err := scanner.Err(); err != nil {
		return fmt.Errorf("cannot read line %d: %w", number, err)
	}
	return convert.finish()
}

// splitLines ends a line at LF, CR or both, without waiting to see what follows a CR.
func splitLines() bufio.SplitFunc {
	afterCR := false
	return func(data []byte, atEOF bool) (advance int, token []byte, err error) {
		start := 0
		if afterCR && bytes.HasPrefix(data, []byte("\n")) {
			start = 1
		}
		if i := bytes.IndexAny(data[start:], "\r\n"); i >= 0 {
			afterCR = data[start+i] == '\r'
			return start + i + 1, data[start : start+i], nil
		}
		if atEOF && len(data) > start {
			return len(data), data[start:], nil
		}
		return 0, nil, nil
	}
}
