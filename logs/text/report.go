package text

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

// listedSkips bounds the skipped rows that a report names.
const listedSkips = 20

// Report is what an import understood of a file. Its texts are for people to read.
type Report struct {
	Encoding   string
	Compressed bool
	// Separator and Decimal are characters. A space stands for any run of spaces and tabs.
	Separator, Decimal string
	// HeaderLine is 0 for a file without column names.
	HeaderLine int

	TimeColumn, TimeUnit string
	Range                rta.TimeRange
	// Dated says that the times are real dates, not a count from 0.
	Dated bool

	Rows     int
	Channels []Channel
	// Position and LapSource say where those came from, and are empty if there are none.
	Position, LapSource string
	Laps                []rta.Lap

	// SkippedRows counts the rows left out, and Skipped lists the first of them.
	SkippedRows int
	Skipped     []Skip
	// Warnings are guesses that may be wrong, each with its remedy.
	Warnings []string

	// origin describes a file that is not delimited text.
	origin string
}

// Channel is one imported quantity.
type Channel struct {
	Name, Unit string
	Text       bool
	Samples    int
}

// Skip is a row that was left out.
type Skip struct {
	Line  int
	Cause string
}

func (r *Report) skip(line int, cause func() string) {
	if r.SkippedRows++; len(r.Skipped) < listedSkips {
		r.Skipped = append(r.Skipped, Skip{line, cause()})
	}
}

func (r *Report) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// String returns the report as lines of text.
func (r *Report) String() string {
	var out strings.Builder
	item := func(title, format string, args ...any) {
		fmt.Fprintf(&out, "%-10s %s\n", title, fmt.Sprintf(format, args...))
	}
	if r.origin != "" {
		item("Table", "%s", r.origin)
	} else {
		item("Text", "%s", r.describeText())
	}
	item("Time", "%s (%s)", r.TimeColumn, r.TimeUnit)
	span := strconv.FormatFloat(rta.Seconds(r.Range.End-r.Range.Start), 'f', -1, 64)
	if r.Dated {
		item("Span", "%s s from %s", span, time.Unix(0, r.Range.Start).UTC().Format(time.RFC3339Nano))
	} else {
		item("Span", "%s s from %g s; the file gives no date", span, rta.Seconds(r.Range.Start))
	}
	item("Rows", "%d read, %d skipped", r.Rows, r.SkippedRows)
	for _, skip := range r.Skipped {
		item("", "line %d: %s", skip.Line, skip.Cause)
	}
	if more := r.SkippedRows - len(r.Skipped); more > 0 {
		item("", "and %d more", more)
	}
	if r.Position == "" {
		item("Position", "none")
	} else {
		item("Position", "%s", r.Position)
	}
	if len(r.Laps) == 0 {
		item("Laps", "none")
	} else {
		item("Laps", "%d (%d to %d), from %s", len(r.Laps), r.Laps[0].Number, r.Laps[len(r.Laps)-1].Number, r.LapSource)
	}
	item("Channels", "%d", len(r.Channels))
	for _, text := range r.describeChannels() {
		item("", "%s", text)
	}
	for _, warning := range r.Warnings {
		item("Warning", "%s", warning)
	}
	return out.String()
}

func (r *Report) describeText() string {
	text := r.Encoding
	if r.Compressed {
		text += " in gzip"
	}
	separator := strconv.Quote(r.Separator)
	for _, name := range []string{"comma", "semicolon", "tab", "space"} {
		if string(separatorNames[name]) == r.Separator {
			separator = name
		}
	}
	text += fmt.Sprintf(", separator %s, decimal mark %q", separator, r.Decimal)
	if r.HeaderLine == 0 {
		return text + ", no header"
	}
	return text + fmt.Sprintf(", header on line %d", r.HeaderLine)
}

// describeChannels lists the channels in a few lines.
func (r *Report) describeChannels() []string {
	parameters := make([]rta.Parameter, len(r.Channels))
	for i, c := range r.Channels {
		parameters[i] = rta.Parameter{Name: c.Name, Unit: c.Unit}
	}
	return channels.ListParameters(parameters)
}

// skipWarning tells those who see only the session of the rows that it lacks.
func (r *Report) skipWarning() []string {
	if r.SkippedRows == 0 {
		return nil
	}
	return []string{fmt.Sprintf("rows skipped: %d, the first on line %d: %s", r.SkippedRows, r.Skipped[0].Line, r.Skipped[0].Cause)}
}
