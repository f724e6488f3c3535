package main

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/server"
)

// outputOf runs a command line in this process, and returns what it printed.
func outputOf(t *testing.T, args ...string) (string, error) {
	t.Helper()
	var out bytes.Buffer
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(&out)
	root.SetErr(t.Output())
	err := root.ExecuteContext(t.Context())
	return strings.ReplaceAll(out.String(), "\r\n", "\n"), err
}

// wantPrinted ignores how the words are spaced.
func wantPrinted(t *testing.T, args []string, want ...string) string {
	t.Helper()
	out, err := outputOf(t, args...)
	if err != nil {
		t.Fatalf("%v: %v", args, err)
	}
	for _, text := range want {
		if !strings.Contains(strings.Join(strings.Fields(out), " "), text) {
			t.Errorf("%v did not print %q:\n%s", args, text, out)
		}
	}
	return out
}

// inScratchFolder works in a new folder that holds run.csv and the data folder.
func inScratchFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("XVIZD_DATA", "data")
	if err := os.WriteFile("run.csv", []byte("time,speed (km/h),mode\n0,10,idle\n0.5,20.25,run\n1,30,run\n"), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestInfoDescribesFilesRecordingsAndTheDemo(t *testing.T) {
	inScratchFolder(t)
	wantPrinted(t, []string{"info", "run.csv"}, "Length 1 s", "/telemetry/speed time_series float km/h", "/telemetry/mode time_series string")
	wantPrinted(t, []string{"import", "run.csv", "--name", "first run"})
	wantPrinted(t, []string{"info", "first run", "--json"}, `"end_time":1`)
	wantPrinted(t, []string{"info", "demo-lap"}, "Laps 6", "Position geographic", "simulated true")
}

func TestABagFolderIsExportedWithEverySampleAtItsOwnTime(t *testing.T) {
	bag := peers.Data(t, "robots/talker_db3")
	inScratchFolder(t)
	const firstMessage = `1585866235.112609068,,,,,,,,"Hello, world! 0"`
	folder := wantPrinted(t, []string{"export", bag}, firstMessage)
	if file := wantPrinted(t, []string{"export", filepath.Join(bag, "talker.db3")}); folder != file {
		t.Errorf("the folder gave\n%s\nand its only file\n%s", folder, file)
	}
	wantPrinted(t, []string{"import", bag + "/"}, `as "talker_db3"`)
	wantPrinted(t, []string{"export", "talker_db3"}, firstMessage)
}

func TestExportedFoldersHoldTheValuesInEveryFormat(t *testing.T) {
	inScratchFolder(t)
	for _, format := range []string{"json", "glb", "pbe"} {
		wantPrinted(t, []string{"export", "run.csv", format, "--format", format, "--samples", "all", "--start", "0.25"})
		if _, err := os.Stat(filepath.Join(format, "2-frame."+format)); err != nil {
			t.Error(err)
		}
		wantPrinted(t, []string{"check", format})
		if out := wantPrinted(t, []string{"info", format}, "Kind static-log", "Start 0.25 End 1"); strings.Contains(out, "/options/") {
			t.Errorf("a folder offers options:\n%s", out)
		}
		if out := wantPrinted(t, []string{"export", format}, "km/h", "0.5,20.25,run 1,30,run"); strings.Contains(out, "idle") {
			t.Errorf("a sample before --start was exported:\n%s", out)
		}
	}
}

func TestExportedCSVKeepsTheStreamsAskedFor(t *testing.T) {
	inScratchFolder(t)
	if out := wantPrinted(t, []string{"export", "run.csv", "--streams", "/telemetry/sp*", "--end", "0.5"}, "0,10 0.5,20.25"); strings.Contains(out, "30") {
		t.Errorf("a sample after --end was exported:\n%s", out)
	}
}

func TestPushedLogsCanBeExportedWhileTheServerRuns(t *testing.T) {
	inScratchFolder(t)
	running, err := server.New(server.Config{Data: "data"})
	if err != nil {
		t.Fatal(err)
	}
	defer running.Close()
	for name, body := range map[string]string{
		"cell/1": `{"time": 5, "values": {"rpm": 4200}}`,
		"cell/2": `{"type": "xviz/metadata", "data": {"version": "2.0.0"}}
{"type": "xviz/state_update", "data": {"update_type": "INCREMENTAL", "updates": [{"timestamp": 5,
 "time_series": [{"timestamp": 5, "streams": ["/rpm"], "values": {"int32s": [4200]}}]}]}}`,
	} {
		answer := httptest.NewRecorder()
		running.ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "http://127.0.0.1/ingest/"+name, strings.NewReader(body)))
		if answer.Code != http.StatusOK {
			t.Fatal(answer.Body)
		}
		wantPrinted(t, []string{"export", name}, "5,4200")
	}
}

func TestExportRefusesClearlyAndLeavesNothingBehind(t *testing.T) {
	inScratchFolder(t)
	for want, args := range map[string][]string{
		"no file or folder":      {"absent", "out"},
		"holds no XVIZ log":      {".", "out"},
		"--force":                {"demo-lap", "run.csv"},
		"not an empty folder":    {"demo-lap", "."},
		"none of csv":            {"run.csv", "out", "--format", "xml"},
		"none of last":           {"run.csv", "out", "--samples", "some"},
		"not a positive number":  {"run.csv", "out", "--rate", "0"},
		"is after --end":         {"run.csv", "out", "--start", "2", "--end", "1"},
		"no frame in that range": {"run.csv", "out", "--start", "2"},
		"is a folder":            {"run.csv", "--format", "glb"},
	} {
		if _, err := outputOf(t, append([]string{"export"}, args...)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v, want %q", args, err, want)
		}
	}
	if left, _ := os.ReadDir("."); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}
