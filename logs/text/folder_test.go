package text_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

const smallLog = "Venue,Ring\n\nTime,v\n0,1\n1,2\n"

func writeFiles(t *testing.T, dir string, files map[string]string) {
	for name, content := range files {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
}

func openFolder(t *testing.T, dir, cache string, options text.Options) *text.Folder {
	folder, err := text.OpenFolder(dir, cache, text.FolderOptions{Store: quiet, For: func(string) text.Options { return options }})
	check(t, err)
	t.Cleanup(func() { check(t, folder.Close()) })
	return folder
}

func list(t *testing.T, folder *text.Folder) map[string]rta.Session {
	sessions, err := folder.Sessions(t.Context())
	check(t, err)
	byName := map[string]rta.Session{}
	for _, s := range sessions {
		byName[s.Identity] = s
	}
	return byName
}

// cached returns the cache's recordings, whose names change with each import.
func cached(t *testing.T, cache string) []string {
	files, err := filepath.Glob(filepath.Join(cache, "*", "*.xvrec"))
	check(t, err)
	return files
}

func TestFolderListsOnlyTelemetryAndImportsNone(t *testing.T) {
	dir, cache := t.TempDir(), t.TempDir()
	telemetry := map[string]string{
		"a.csv": smallLog, "deep/er/B.TSV": smallLog, "c.Log": smallLog, "d.txt.GZ": gzipped(smallLog), "走行 1.lvm": smallLog,
		"headerless.txt": "0.0 1 2\n0.1 3 4\n0.2 5 6\n", "states.csv": "Time,State\n0,idle\n1,run\n",
		"slow start.csv": "Time,v\n" + strings.Repeat("0,1\n", 3000) + "1,2\n",
	}
	writeFiles(t, dir, telemetry)
	writeFiles(t, dir, map[string]string{
		"a.json": smallLog, ".hidden/a.csv": smallLog, "._a.csv": smallLog, "empty.csv": "", "binary.log": "\x00\x01\x02\x03\x00\x00\x04\x05",
		"binary.csv":   "\x00\x01\x02\x03\x00\x00\x04\x05",
		"README.txt":   "Logs of 2024.\nAt the time, we ran 2 cars, 3 times each.\nSee the notes, page 4.\n",
		"server.log":   "2024-05-16 07:08:09 INFO listening on port 80\n2024-05-16 07:08:10 WARN 3 retries left\n2024-05-16 07:08:11 INFO done\n",
		"audit.csv":    "timestamp,level,message\n2024-05-16T07:08:09Z,INFO,up\n2024-05-16T07:08:10Z,WARN,down\n",
		"parts.csv":    "id,item,price\n1,bolt,0.20\n2,nut,0.10\n3,washer,0.05\n",
		"expenses.csv": "Date,Payee,Amount\n2024-05-16,Tyres,900\n2024-05-17,Fuel,80\n",
		"manual.txt":   "A file looks like this:\nTime,v\n0,1\n1,2\n" + strings.Repeat("It goes on so, to its end.\n", 9),
		"versions.txt": "numpy==1.26.0\npandas==2.2.1\n",
	})
	sessions := list(t, openFolder(t, dir, cache, text.Options{}))
	for name, cause := range map[string]string{"empty.csv": "is empty", "binary.csv": "not text", "parts.csv": "is a time"} {
		if s := sessions[name]; s.State != rta.Failed || !strings.Contains(fmt.Sprint(s.Details), cause) {
			t.Errorf("%s is listed as %q, with %v", name, s.State, s.Details)
		}
		delete(sessions, name)
	}
	for name, s := range sessions {
		if telemetry[name] == "" || s.State != rta.Closed {
			t.Errorf("%s is listed as %s, with %v", name, s.State, s.Details)
		}
	}
	if len(sessions) != len(telemetry) || sessions["a.csv"].Details["Venue"] != "Ring" || len(cached(t, cache)) > 0 {
		t.Errorf("listed %v, and cached %v", sessions, cached(t, cache))
	}
}

func TestFolderImportsOnceAndAgainOnChange(t *testing.T) {
	dir, cache := t.TempDir(), t.TempDir()
	writeFiles(t, dir, map[string]string{"a.csv": smallLog})
	// Two folders on one cache stand for two servers.
	folders := []*text.Folder{openFolder(t, dir, cache, text.Options{}), openFolder(t, dir, cache, text.Options{})}
	var viewers sync.WaitGroup
	for i := range 6 {
		viewers.Go(func() {
			if reader, err := folders[i%2].Open(t.Context(), "a.csv"); err != nil || reader.Close() != nil {
				t.Error(err)
			}
		})
	}
	viewers.Wait()
	first := cached(t, cache)
	if got := readAll(t, openFolder(t, dir, cache, text.Options{}), "a.csv").spell("v"); got != "1@0 2@1" || len(first) != 1 || !slices.Equal(first, cached(t, cache)) {
		t.Errorf("got %s, with %v and then %v in the cache", got, first, cached(t, cache))
	}
	if span := list(t, folders[0])["a.csv"].TimeRange; span == nil || span.End != 1e9 {
		t.Errorf("listed with the span %v", span)
	}
	writeFiles(t, dir, map[string]string{"a.csv": smallLog + "2,3\n"})
	if got := readAll(t, folders[0], "a.csv").spell("v"); got != "1@0 2@1 3@2" {
		t.Errorf("after a change: %s", got)
	}
	if got := readAll(t, openFolder(t, dir, cache, text.Options{TimeUnit: "ms"}), "a.csv").spell("v"); got != "1@0 2@0.001 3@0.002" {
		t.Errorf("with other options: %s", got)
	}
	check(t, os.Remove(filepath.Join(dir, "a.csv")))
	check(t, folders[0].Prune())
	if _, err := folders[0].Open(t.Context(), "a.csv"); !errors.Is(err, rta.ErrNotFound) || len(cached(t, cache)) > 0 {
		t.Errorf("after removal: %v, with %v in the cache", err, cached(t, cache))
	}
}

func TestFolderListsUnreadableFilesWithTheCause(t *testing.T) {
	dir, cache := t.TempDir(), t.TempDir()
	writeFiles(t, dir, map[string]string{"early.csv": "Time,v\nsoon,1\nlater,2\n", "late.log": "Time,v\n0,1\nx,2\ny,3\nz,4\n", "untimed.csv": "a,b\n3,4\n1,2\n"})
	folder := openFolder(t, dir, cache, text.Options{})
	for name, want := range map[string]string{"early.csv": `line 2: "soon"`, "late.log": `line 3: "x"`, "untimed.csv": "line 1: none of the columns"} {
		_, err := folder.Open(t.Context(), name)
		listed, _ := list(t, folder)[name].Details[rta.DetailError].(string)
		if err == nil || !strings.Contains(err.Error(), name+": "+want) || !strings.HasPrefix(listed, want) || len(cached(t, cache)) > 0 {
			t.Errorf("%s: got %v, listed as %q, want %q", name, err, listed, want)
		}
	}
	writeFiles(t, dir, map[string]string{"late.log": smallLog})
	if s := list(t, folder)["late.log"]; s.State != rta.Closed || s.Details[rta.DetailError] != nil {
		t.Errorf("once mended, it is listed as %v", s)
	}
}

func TestNoNameLeavesTheFolder(t *testing.T) {
	outer := t.TempDir()
	dir := filepath.Join(outer, "served")
	writeFiles(t, outer, map[string]string{"outside.csv": smallLog, "served/inside.csv": smallLog})
	for link, target := range map[string]string{"out.csv": "../outside.csv", "up": "..", "in.csv": "inside.csv"} {
		check(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	folder := openFolder(t, dir, t.TempDir(), text.Options{})
	for _, name := range []string{"../outside.csv", "out.csv", "up/outside.csv", filepath.Join(outer, "outside.csv"), "./inside.csv", ""} {
		if _, err := folder.Open(t.Context(), name); !errors.Is(err, rta.ErrNotFound) {
			t.Errorf("%q: %v", name, err)
		}
	}
	if sessions := list(t, folder); len(sessions) != 2 || readAll(t, folder, "in.csv").spell("v") != "1@0 2@1" {
		t.Errorf("listed %v", sessions)
	}
}
