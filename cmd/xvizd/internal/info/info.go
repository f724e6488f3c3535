// Package info describes a log for a person.
package info

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/terminal"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// earliestDate, in 1990, tells Unix seconds from seconds since a log's start.
const earliestDate = 631152000

// Write prints a log's span, details and streams.
func Write(out io.Writer, entry backend.Entry, metadata *xviz.Metadata) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row := func(cells ...string) {
		for i, cell := range cells {
			cells[i] = terminal.Printable(cell)
		}
		fmt.Fprintln(table, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	fact := func(label, value string) {
		if value != "" {
			row(label, value)
		}
	}
	fact("Log", entry.Name)
	fact("Title", entry.Title)
	fact("Kind", string(entry.Kind))
	fact("State", entry.State)
	start, end := metadata.LogInfo.StartTime, metadata.LogInfo.EndTime
	fact("Start", instant(start))
	fact("End", instant(end))
	if start != nil && end != nil {
		fact("Length", seconds(rta.Seconds(time.Duration(rta.Nanos(*end)-rta.Nanos(*start)).Round(time.Microsecond).Nanoseconds()))+" s")
	}
	if entry.Laps > 0 {
		fact("Laps", strconv.Itoa(entry.Laps))
	}
	position, _ := metadata.LogInfo.Extra["position"].(string)
	fact("Position", position)
	warnings, _ := metadata.LogInfo.Extra["warnings"].([]string)
	for _, warning := range warnings {
		fact("Warning", warning)
	}
	if len(entry.Details) > 0 {
		row()
		for _, key := range slices.Sorted(maps.Keys(entry.Details)) {
			// A bag's warnings are among its details too.
			if text := fmt.Sprint(entry.Details[key]); !slices.Contains(warnings, strings.SplitN(text, "\n", 2)[0]) {
				fact(key, text)
			}
		}
	}
	row()
	row(fmt.Sprintf("STREAM (%d)", len(metadata.Streams)), "CATEGORY", "TYPE", "UNITS")
	for _, name := range slices.Sorted(maps.Keys(metadata.Streams)) {
		s := metadata.Streams[name]
		kind := cmp.Or(string(s.ScalarType), string(s.PrimitiveType), s.UIPrimitiveType, "-")
		row(name, strings.ToLower(string(s.Category)), strings.ToLower(kind), s.Units)
	}
	return table.Flush()
}

func seconds(s float64) string { return strconv.FormatFloat(s, 'f', -1, 64) }

func instant(t *float64) string {
	switch {
	case t == nil:
		return ""
	case *t < earliestDate:
		return seconds(*t)
	}
	return seconds(*t) + " (" + time.Unix(0, rta.Nanos(*t)).UTC().Format("2006-01-02 15:04:05.000 UTC") + ")"
}
