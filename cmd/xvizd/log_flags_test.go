package main

import (
	"os"
	"strings"
	"testing"
)

func TestEveryCommandReadsAFileAsItsFlagsAndRulesSay(t *testing.T) {
	inScratchFolder(t)
	for name, content := range map[string]string{
		"dated.csv":  "time,oil\n2025-06-01 12:00:00,90\n2025-06-01 12:00:01,130\n",
		"rows.csv":   "oil,rpm\n90,7\n91,3\n89,5\n",
		"rules.yaml": "import:\n  - {files: dated.csv, timezone: '+01:00'}\n  - {files: rows.csv, rate: 4}\nalarms:\n  - {name: hot, when: oil > 120}\n",
	} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const noonUTC, noonAtOne, noonAtTwo = "1748779200", "1748775600", "1748772000"
	for command, want := range map[string]string{
		"export dated.csv":                                       noonUTC + ",90",
		"export dated.csv --timezone Europe/Rome":                noonAtTwo + ",90",
		"export dated.csv --config rules.yaml":                   noonAtOne + ",90",
		"export dated.csv --config rules.yaml --timezone +02:00": noonAtTwo + ",90",
		"info dated.csv --json --timezone +02:00":                `"start_time":` + noonAtTwo,
		"info rows.csv --rate 2":                                 "Length 1 s",
		// These two are export's own, and say nothing of the file.
		"export rows.csv --config rules.yaml --rate 10 --start 0.25": "0.25,91,3 0.5,89,5",
	} {
		wantPrinted(t, strings.Fields(command), want)
	}
	if out, _ := outputOf(t, "check", "dated.csv", "--config", "rules.yaml", "--timezone", "+02:00", "--json"); !strings.Contains(out, "1748772001") {
		t.Errorf("check did not find the violation at 10:00:01 UTC:\n%s", out)
	}
	for command, want := range map[string]string{
		"info dated.csv --timezone Mars/Olympus": "Mars/Olympus",
		"export demo-lap --sheet 2":              "--sheet says how to read a file",
	} {
		if _, err := outputOf(t, strings.Fields(command)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", command, err, want)
		}
	}
}
