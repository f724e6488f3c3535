package check

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/terminal"
)

// Severity says what a fault costs.
type Severity string

// The severities.
const (
	// Error blanks or crashes a stock viewer, or loses data in it.
	Error Severity = "error"
	// Warning shows otherwise than its author is likely to have meant.
	Warning Severity = "warning"
)

// Finding is one fault of one stream, at the first place that has it.
type Finding struct {
	Severity Severity `json:"severity"`
	Rule     string   `json:"rule"`
	// Place is a file's name, or a message's number in a session.
	Place   string `json:"place"`
	Stream  string `json:"stream,omitempty"`
	Field   string `json:"field,omitempty"`
	Problem string `json:"problem"`
	// Count is the number of places that have it, and Last the last of them.
	Count int    `json:"count"`
	Last  string `json:"last"`
}

// Report holds the faults of one log or session, in the order found.
type Report struct {
	Target  string `json:"target"`
	Updates int    `json:"updates"`
	// Samples is set for a recording, and counts the sound ones.
	Samples  *int       `json:"samples,omitempty"`
	Findings []*Finding `json:"findings"`
}

// Count returns the number of findings of a severity.
func (r *Report) Count(severity Severity) (n int) {
	for _, finding := range r.Findings {
		if finding.Severity == severity {
			n++
		}
	}
	return n
}

// Output says how to print reports and judge them.
type Output struct {
	JSON bool
	// All lifts the bound on the findings that are printed for each rule.
	All bool
	// Strict fails on warnings too.
	Strict bool
}

const findingsPerRule = 5

func (o Output) write(w io.Writer, r *Report) error {
	if o.JSON {
		return json.NewEncoder(w).Encode(r)
	}
	var text strings.Builder
	for _, severity := range []Severity{Error, Warning} {
		o.writeFindings(&text, r, severity)
	}
	read := plural(r.Updates, "update")
	if r.Samples != nil {
		read = plural(*r.Samples, "sound sample")
	}
	fmt.Fprintf(&text, "%s: %s, %s, %s\n", terminal.Printable(r.Target),
		read, plural(r.Count(Error), "error"), plural(r.Count(Warning), "warning"))
	_, err := io.WriteString(w, text.String())
	return err
}

func (o Output) writeFindings(text *strings.Builder, r *Report, severity Severity) {
	var rules []string
	byRule := map[string][]*Finding{}
	for _, f := range r.Findings {
		if f.Severity == severity {
			if byRule[f.Rule] == nil {
				rules = append(rules, f.Rule)
			}
			byRule[f.Rule] = append(byRule[f.Rule], f)
		}
	}
	for _, rule := range rules {
		for i, f := range byRule[rule] {
			if i == findingsPerRule && !o.All {
				fmt.Fprintf(text, "%s: %d more like this [%s]; --all lists them\n", severity, len(byRule[rule])-i, rule)
				break
			}
			text.WriteString(f.String() + "\n")
		}
	}
}

func (f *Finding) String() string {
	heading := string(f.Severity)
	for _, part := range []string{f.Place, f.Stream, f.Field} {
		if part != "" {
			heading += ": " + terminal.Printable(part)
		}
	}
	if f.Count > 1 {
		heading += fmt.Sprintf(" (and %d more, up to %s)", f.Count-1, terminal.Printable(f.Last))
	}
	return fmt.Sprintf("%s\n    %s [%s]", heading, terminal.Printable(f.Problem), f.Rule)
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
