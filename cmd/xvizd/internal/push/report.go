package push

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dustin/go-humanize/english"
)

// reporter tells the user what happens, without flooding the terminal. It is safe for concurrent use.
type reporter struct {
	mu      sync.Mutex
	out     io.Writer
	leftOut int
	// passedOver counts the lines that held no data, such as a device's greeting.
	passedOver int
	told       int
	lastTold   time.Time
}

// freeNotes are printed at once. After them comes at most one a second.
const freeNotes = 20

func (r *reporter) note(format string, values ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.told++; r.told <= freeNotes || time.Since(r.lastTold) >= time.Second {
		r.lastTold = time.Now()
		fmt.Fprintf(r.out, format+"\n", values...)
	}
}

func (r *reporter) leaveOut(number int, cause any) {
	r.note("line %d is left out: %v", number, cause)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.leftOut++
}

func (r *reporter) passOver(number int, text string) {
	r.note("line %d holds no data: %.60q", number, text)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.passedOver++
}

func countLines(n int) string { return english.Plural(n, "line", "") }

func (r *reporter) finish(pushed int) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	fmt.Fprintf(r.out, "pushed %s\n", countLines(pushed))
	switch {
	case r.leftOut > 0:
		return fmt.Errorf("left out %s", countLines(r.leftOut))
	case pushed == 0 && r.passedOver > 0:
		return errors.New("no line held data: want JSON objects, rows of CSV, or candump's lines with --dbc")
	}
	return nil
}
