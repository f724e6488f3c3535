package check

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/cmd/xvizd/internal/terminal"
	"github.com/xvizd/xvizd/server"
)

// Alarms prints what rules made of a log. It returns an error if the log does not pass, as when a rule could not be judged.
func Alarms(w io.Writer, target string, report server.AlarmReport, output Output) error {
	var text strings.Builder
	seconds := func(t float64) string { return strconv.FormatFloat(t, 'f', -1, 64) }
	violations, unjudged := 0, 0
	for _, a := range report.Alarms {
		if a.Severity != "info" || output.Strict {
			violations++
		}
		line := fmt.Sprintf("%s: %s: %s to %s s (%.3f s)", a.Severity, a.Alarm, seconds(a.StartTime), seconds(*a.EndTime), *a.EndTime-a.StartTime)
		if p := a.Peak; p != nil {
			line += fmt.Sprintf(", peak %s at %s s", strings.TrimPrefix(fmt.Sprintf("%s = %.7g", p.Of, p.Value), " = "), seconds(p.Time))
		}
		text.WriteString(terminal.Printable(line) + "\n")
	}
	for _, u := range report.Unjudged {
		heading := "passed over"
		if !u.Expected || output.Strict && !u.Elsewhere {
			heading = "error"
			unjudged++
		}
		text.WriteString(terminal.Printable(heading+": "+u.Alarm+": "+u.Problem) + "\n")
	}
	fmt.Fprintf(&text, "%s: %s judged, %s\n", terminal.Printable(target), plural(report.Judged, "rule"), plural(len(report.Alarms), "violation"))

	var err error
	if output.JSON {
		err = json.NewEncoder(w).Encode(struct {
			Target string `json:"target"`
			server.AlarmReport
		}{target, report})
	} else {
		_, err = io.WriteString(w, text.String())
	}
	switch {
	case err != nil:
		return err
	case violations > 0:
		return fmt.Errorf("%s has %s", target, plural(violations, "violation"))
	case unjudged > 0:
		return fmt.Errorf("%s could not be judged on %s", plural(unjudged, "rule"), target)
	case report.Judged == 0:
		return fmt.Errorf("no rule applies to %s; --as NAME judges it as the log of that name", target)
	}
	return nil
}
