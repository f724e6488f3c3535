package channels

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/rta"
)

// Bounds on what a file can make of a session's details and a report.
const (
	mostDetails  = 200
	mostWarnings = 50
	mostListed   = 100
	detailBytes  = 4096

	detailWarning = "warning"
)

// Header is what a file says of itself, and what is wrong with it. The zero value is ready to use.
type Header struct {
	// Format names the kind of file, for people to read.
	Format string
	// Start is 0 for a file without a date.
	Start int64

	details  map[string]any
	warnings []string
	// lists has, for some of the warnings, the names that they apply to.
	lists   map[string][]string
	dropped int
}

// Detail adds a string, float64 or bool to the session's details, unless it is empty or its key has one.
func (h *Header) Detail(key string, value any) {
	if text, ok := value.(string); ok {
		value = Shorten(strings.TrimSpace(text), detailBytes)
	}
	if key = Shorten(key, nameBytes); key == rta.DetailError || key == detailWarning || key == files.DetailImported {
		key += " 2"
	}
	if h.details == nil {
		h.details = map[string]any{}
	}
	if key != "" && value != "" && h.details[key] == nil && len(h.details) < mostDetails {
		h.details[key] = value
	}
}

// Warn adds a warning, once.
func (h *Header) Warn(format string, args ...any) { h.add(fmt.Sprintf(format, args...)) }

func (h *Header) add(warning string) (kept bool) {
	switch {
	case slices.Contains(h.warnings, warning):
	case len(h.warnings) < mostWarnings:
		h.warnings = append(h.warnings, warning)
	default:
		h.dropped++
		return false
	}
	return true
}

// LeaveOut names a channel that cannot be read.
func (h *Header) LeaveOut(name string, cause error) { h.list("left out, as "+cause.Error(), name) }

func (h *Header) list(warning, name string) {
	if h.lists == nil {
		h.lists = map[string][]string{}
	}
	if h.add(warning) {
		h.lists[warning] = append(h.lists[warning], Shorten(name, nameBytes))
	}
}

// Warnings returns the warnings so far.
func (h *Header) Warnings() []string {
	warnings := slices.Clone(h.warnings)
	for i, warning := range warnings {
		names, separator := h.lists[warning], ": "
		for _, name := range names[:min(len(names), mostListed)] {
			warnings[i], separator = warnings[i]+separator+strconv.Quote(name), ", "
		}
		if len(names) > mostListed {
			warnings[i] += fmt.Sprintf(" and %d more", len(names)-mostListed)
		}
	}
	if h.dropped > 0 {
		warnings = append(warnings, fmt.Sprintf("further warnings: %d", h.dropped))
	}
	return warnings
}

// Describe gives a session its date and details.
func (h *Header) Describe(session *rta.Session) {
	if h.Start != 0 {
		session.Timestamp = time.Unix(0, h.Start).UTC()
	}
	if session.Details == nil {
		session.Details = map[string]any{}
	}
	maps.Copy(session.Details, h.details)
	if warnings := h.Warnings(); len(warnings) > 0 {
		session.Details[detailWarning] = Shorten(strings.Join(warnings, "\n"), detailBytes)
	}
}
