package channels

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/rta"
)

// report says what was understood. Its rows are the samples of the longest channel.
func (w *Writer) report(parameters []rta.Parameter) files.Report {
	r := files.Report{Channels: len(parameters), Warnings: w.Warnings()}
	var out strings.Builder
	item := func(title, format string, args ...any) {
		fmt.Fprintf(&out, "%-10s %s\n", title, fmt.Sprintf(format, args...))
	}
	item("Format", "%s", w.Format)
	span := w.Store.Info().Session.TimeRange
	seconds := strconv.FormatFloat(rta.Seconds(span.End-span.Start), 'f', -1, 64)
	if w.Start != 0 {
		item("Span", "%s s from %s", seconds, time.Unix(0, span.Start).UTC().Format(time.RFC3339Nano))
	} else {
		item("Span", "%s s from %g s; the file gives no date", seconds, rta.Seconds(span.Start))
	}
	var samples int64
	for _, c := range w.channels {
		samples, r.Rows = samples+c.numbers+c.texts, max(r.Rows, int(c.numbers+c.texts))
	}
	if samples > 0 {
		item("Samples", "%d", samples)
	}
	for _, note := range w.Notes {
		item(note[0], "%s", note[1])
	}
	if len(w.Events) > 0 {
		item("Events", "%d", len(w.Events))
	}
	switch at, found := rta.FindPosition(parameters); {
	case !found:
		item("Position", "none")
	case at.Geographic:
		item("Position", "%s and %s", parameters[at.North].Name, parameters[at.East].Name)
	default:
		item("Position", "%s and %s, local", parameters[at.East].Name, parameters[at.North].Name)
	}
	if len(w.Laps) == 0 {
		item("Laps", "none")
	} else {
		item("Laps", "%d (%d to %d), from %s", len(w.Laps), w.Laps[0].Number, w.Laps[len(w.Laps)-1].Number, w.LapSource)
	}
	item("Channels", "%d", len(parameters))
	for _, line := range ListParameters(parameters) {
		item("", "%s", line)
	}
	for _, warning := range r.Warnings {
		item("Warning", "%s", warning)
	}
	r.Text = out.String()
	return r
}

// ListParameters gives their names and units in a few lines.
func ListParameters(parameters []rta.Parameter) (lines []string) {
	const width, mostLines = 88, 25
	for i, p := range parameters {
		text := p.Name
		if p.Unit != "" {
			text += " [" + p.Unit + "]"
		}
		switch last := len(lines) - 1; {
		case last >= 0 && len(lines[last])+len(text) < width:
			lines[last] += ", " + text
		case len(lines) == mostLines:
			return append(lines, fmt.Sprintf("and %d more", len(parameters)-i))
		default:
			lines = append(lines, text)
		}
	}
	return lines
}
