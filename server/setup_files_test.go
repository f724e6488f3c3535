package server_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/testkit/rtatest"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz/client"
)

const engineDBC = "BO_ 256 Engine: 2 ECU\n SG_ RPM : 0|16@1+ (1,0) [0|0] \"rpm\" Dash\n"

func listedLogs(s *servertest.Server) []backend.Entry {
	var list struct{ Logs []backend.Entry }
	rtatest.Check(json.Unmarshal([]byte(s.Ask("GET /api/logs", "").Body), &list))
	return list.Logs
}

// progressOf opens a served file, and returns the percentages that listings gave meanwhile.
func progressOf(t *testing.T, name string, content []byte) (seen []float64) {
	dir := t.TempDir()
	rtatest.Check(os.WriteFile(filepath.Join(dir, name), content, 0o600))
	rtatest.Check(os.WriteFile(filepath.Join(dir, "car.dbc"), []byte(engineDBC), 0o600))
	s := servertest.Start(t, server.Config{Directories: []string{dir}, Static: server.StaticConfig{NoScenarios: true}})
	opened := make(chan error, 1)
	go func() {
		viewer, err := client.Dial(t.Context(), "ws://"+s.Address+"/"+name)
		if err == nil {
			defer viewer.Close()
			_, err = viewer.Metadata(t.Context())
		}
		opened <- err
	}()
	for ended := false; !ended; {
		ended = len(opened) > 0
		if percent, ok := listedLogs(s)[0].Details[files.DetailImported].(float64); ok && ended {
			t.Fatalf("%s is open, and listed at %v%%", name, percent)
		} else if ok {
			seen = append(seen, percent)
		}
	}
	rtatest.Check(<-opened)
	return slices.Compact(seen)
}

func TestTheListedProgressOfAnImportRises(t *testing.T) {
	for name, c := range map[string]struct{ header, row string }{
		"run.log": {"", "(%d.5) can0 100#0102\n"},
		"run.csv": {"time (s),speed\n", "%d.5,12.25\n"},
	} {
		// A file that was read before the listings could follow it is tried again, longer.
		var seen []float64
		for rows := 100_000; len(seen) < 4 && rows <= 6_400_000; rows *= 2 {
			content := []byte(c.header)
			for i := range rows {
				content = fmt.Appendf(content, c.row, i)
			}
			if seen = progressOf(t, name, content); !slices.IsSorted(seen) || len(seen) > 0 && (seen[0] < 0 || slices.Max(seen) > 100) {
				t.Fatalf("%s: the progress was %v", name, seen)
			}
		}
		if len(seen) < 4 {
			t.Errorf("%s: the progress was only %v", name, seen)
		}
	}
}
