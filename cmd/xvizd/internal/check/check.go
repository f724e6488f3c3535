// Package check finds what keeps an XVIZ log or session from showing in the
// stock viewer, streetscape.gl 1.0.
//
// It reads each message twice. Its JSON as written shows the spellings that
// [xviz.Decode] forgives and the stock parser does not; the decoded message
// shows faults of meaning, in any format.
package check

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/xviz"
)

// Run checks what session.URL names, which may also be a path, and prints the
// reports. It returns an error if they hold one.
func Run(ctx context.Context, w io.Writer, session probe.Options, output Output) error {
	var errs, warnings int
	emit := func(report *Report) error {
		errs, warnings = errs+report.Count(Error), warnings+report.Count(Warning)
		return output.write(w, report)
	}
	var err error
	if probe.IsURL(session.URL) {
		err = checkSession(ctx, session, emit)
	} else if _, errStat := os.Stat(session.URL); errStat == nil && filepath.Ext(session.URL) == recordingSuffix {
		err = checkRecording(ctx, session.URL, emit)
	} else {
		err = checkPath(ctx, session.URL, emit)
	}
	if err == nil && (errs > 0 || output.Strict && warnings > 0) {
		return fmt.Errorf("found %s and %s", plural(errs, "error"), plural(warnings, "warning"))
	}
	return err
}

// maxFindings bounds a report, as a log may name new streams in every frame.
const maxFindings = 10_000

// checker gathers the faults of one log or session.
type checker struct {
	report Report
	known  map[findingKey]*Finding
	// place names the message being read.
	place string
	// wire is set for a session, and live for one whose updates flow unasked.
	wire, live bool

	metadata      *xviz.Metadata
	metadataPlace string
	videos        map[string]bool // the streams that a VIDEO component shows
	timeline
}

// findingKey tells faults apart by their wording, since a rule may have several.
type findingKey struct{ rule, stream, format string }

func newChecker(target string) *checker {
	return &checker{
		report:   Report{Target: target, Findings: []*Finding{}},
		known:    map[findingKey]*Finding{},
		timeline: timeline{lastSent: map[string]float64{}, gaps: map[string]int{}},
	}
}

// site is a field of a message, and the stream that it belongs to.
type site struct{ stream, field string }

func (s site) key(name string) site {
	if s.field != "" {
		name = s.field + "." + name
	}
	return site{s.stream, name}
}

func (s site) index(i int) site      { return site{s.stream, s.field + "[" + strconv.Itoa(i) + "]"} }
func (s site) of(stream string) site { return site{stream, s.field} }

func (c *checker) fail(rule string, at site, format string, args ...any) {
	c.add(Error, rule, at, format, args)
}

func (c *checker) warn(rule string, at site, format string, args ...any) {
	c.add(Warning, rule, at, format, args)
}

func (c *checker) add(severity Severity, rule string, at site, format string, args []any) {
	key := findingKey{rule, at.stream, format}
	if c.known[key] == nil && len(c.known) >= maxFindings {
		key.stream = ""
	}
	finding := c.known[key]
	if finding == nil {
		finding = &Finding{
			Severity: severity, Rule: rule, Place: c.place, Stream: at.stream, Field: at.field,
			Problem: fmt.Sprintf(format, args...),
		}
		c.known[key] = finding
		c.report.Findings = append(c.report.Findings, finding)
	}
	if finding.Count == 0 || finding.Last != c.place {
		finding.Count, finding.Last = finding.Count+1, c.place
	}
}

// seconds prints a time in full, where %v would use an exponent.
func seconds(t float64) string { return strconv.FormatFloat(t, 'f', -1, 64) }
