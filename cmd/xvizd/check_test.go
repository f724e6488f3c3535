package main

import (
	"os"
	"strings"
	"testing"
)

func TestCheckGatesOnAlarmRules(t *testing.T) {
	inScratchFolder(t)
	for _, c := range []struct{ rules, flag, printed, failure string }{
		{"{name: Fast, when: speed > 15}", "", "warning: Fast: 0.5 to 1 s (0.500 s), peak speed = 30 at 1 s\nrun.csv: 1 rule judged, 1 violation\n", "has 1 violation"},
		{"{name: Fast, when: speed > 15}", "--end=0.2", "1 rule judged, 0 violations", ""},
		{"{name: Fast, when: speed > 15}", "--json", `{"target":"run.csv","judged":1,"alarms":[{"log":"run.csv","alarm":"Fast"`, "has 1 violation"},
		{`{name: On, when: mode == "run", severity: info}`, "", "info: On: 0.5 to 1 s", ""},
		{`{name: On, when: mode == "run", severity: info}`, "--strict", "", "has 1 violation"},
		{"{name: A, when: speed > 99}, {name: B, when: sped > 1}", "", "passed over: B: column 1", ""},
		{"{name: A, when: speed > 99}, {name: B, when: sped > 1}", "--strict", "did you mean speed?", "1 rule could not be judged"},
		{"{name: A, when: sped > 1, logs: '*.csv'}", "", "error: A: column 1", "1 rule could not be judged"},
		{"{name: A, when: speed > 99, logs: cell/*}", "", "it is for the logs cell/*", "no rule applies"},
		{"{name: A, when: speed > 99, logs: cell/*}", "--as=cell/1", "1 rule judged", ""},
		{"", "", "", "has no alarms"},
	} {
		if err := os.WriteFile("rules.yaml", []byte("alarms: ["+c.rules+"]"), 0o600); err != nil {
			t.Fatal(err)
		}
		out, err := outputOf(t, strings.Fields("check run.csv --config rules.yaml "+c.flag)...)
		if !strings.Contains(out, c.printed) || (err == nil) != (c.failure == "") || err != nil && !strings.Contains(err.Error(), c.failure) {
			t.Errorf("%s %s: got %v and\n%s", c.rules, c.flag, err, out)
		}
	}
}
