package static

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

func TestLogsAreFoundAtAnyDepthAndWhenAddedLater(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a", "a/inner", "deep/er/b", "Prüfstand 7", ".git/c"} {
		writeLog(t, filepath.Join(dir, name), xviz.GLB, poseRun(1, 2)...)
	}
	writeFile(t, filepath.Join(dir, "notes"), "readme.txt", nil)
	backdate(t, dir)
	b := serve(t, Options{}, dir)
	want(t, "logs", names(t, b), "[Prüfstand 7 a a/inner deep/er/b]")

	writeLog(t, filepath.Join(dir, "deep/er/later"), xviz.PBE, poseRun(5, 6)...)
	check(t, os.RemoveAll(filepath.Join(dir, "a/inner")))
	want(t, "the new log", playAll(t, open(t, b, "deep/er/later")), "[5 6]")
	want(t, "logs", names(t, b), "[Prüfstand 7 a deep/er/b deep/er/later]")
}

func TestTheFirstDirectoryWithANameServesIt(t *testing.T) {
	first, second := t.TempDir(), t.TempDir()
	writeLog(t, filepath.Join(first, "both"), xviz.JSON, poseAt(1))
	writeLog(t, filepath.Join(second, "both"), xviz.JSON, poseAt(2))
	writeLog(t, filepath.Join(second, "only"), xviz.JSON, poseAt(3))
	b := serve(t, Options{}, first, second)
	want(t, "logs", names(t, b), "[both only]")
	want(t, "both", playAll(t, open(t, b, "both")), "[1]")
	want(t, "only", playAll(t, open(t, b, "only")), "[3]")
}

func TestOnlyADirectoryCanBeServed(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "file", nil)
	b := serve(t, Options{})
	wantError(t, b.AddDirectory(filepath.Join(dir, "file")), "not a directory")
	wantError(t, b.AddDirectory(filepath.Join(dir, "absent")), "absent")
}

func link(t *testing.T, target, path string) {
	t.Helper()
	if err := os.Symlink(target, path); err != nil {
		t.Skipf("no symbolic links here: %v", err)
	}
}

func TestNoNameLeavesItsFolder(t *testing.T) {
	top := t.TempDir()
	served, outside := filepath.Join(top, "served"), filepath.Join(top, "outside")
	writeLog(t, outside, xviz.JSON, poseRun(7, 8)...)
	writeLog(t, filepath.Join(served, "log"), xviz.JSON, poseRun(1, 2)...)
	link(t, outside, filepath.Join(served, "absolute"))
	link(t, "../outside", filepath.Join(served, "relative"))
	link(t, "..", filepath.Join(served, "up"))
	link(t, "loop", filepath.Join(served, "loop"))
	link(t, "log", filepath.Join(served, "latest"))
	b := serve(t, Options{}, served)

	for _, name := range []string{
		"../outside", "log/../../outside", outside, "%2e%2e/outside", `..\outside`, "absolute", "relative",
		"up/outside", "loop", "log\x00", "..", ".", "", "log/2-frame.json",
		// Other spellings of a name would get past access rules.
		"./log", "log/", "log/.", "/log", "log/../log",
	} {
		if _, err := b.Open(t.Context(), name); !errors.Is(err, backend.ErrNotFound) {
			t.Errorf("opening %q: got %v, want not found", name, err)
		}
	}
	want(t, "logs", names(t, b), "[latest log]")
	want(t, "a link that stays inside", playAll(t, open(t, b, "latest")), "[1 2]")
}

func TestLinkedFramesAreServedOnlyFromInside(t *testing.T) {
	top := t.TempDir()
	served := filepath.Join(top, "served")
	dir := filepath.Join(served, "log")
	writeLog(t, dir, xviz.JSON, poseRun(1, 3)...)
	check(t, os.Rename(filepath.Join(dir, "3-frame.json"), filepath.Join(top, "secret")))
	check(t, os.Rename(filepath.Join(dir, "4-frame.json"), filepath.Join(served, "shared")))
	link(t, "../../secret", filepath.Join(dir, "3-frame.json"))
	link(t, "../shared", filepath.Join(dir, "4-frame.json"))
	want(t, "frames", playAll(t, open(t, serve(t, Options{}, served), "log")), "[1 3-frame is missing 3]")
}

func TestALogWithBadMetadataSaysWhy(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, filepath.Join(dir, "broken"), xviz.JSON, poseAt(1))
	writeFile(t, filepath.Join(dir, "broken"), "1-frame.json", []byte("{"))
	writeLog(t, filepath.Join(dir, "missing"), xviz.JSON, poseAt(1))
	remove(t, dir, "missing/1-frame.json")
	b := serve(t, Options{}, dir)
	want(t, "logs", names(t, b), "[broken missing]")
	entries, _ := b.List(t.Context())
	for _, entry := range entries {
		want(t, "state", entry.State, "failed")
		wantError(t, errors.New(entry.Error), "is "+entry.Name)
		_, err := b.Open(t.Context(), entry.Name)
		wantError(t, err, entry.Error)
	}
	writeFile(t, filepath.Join(dir, "broken"), "1-frame.json", encode(t, metadataOf(), xviz.JSON))
	want(t, "once normalized", playAll(t, open(t, b, "broken")), "[1]")
}

func TestAFolderIsLiveWhileItChangesAndHasNoIndex(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"finished", "growing", "left"} {
		writeLog(t, filepath.Join(dir, name), xviz.GLB, poseRun(1, 2)...)
	}
	remove(t, dir, "growing/0-frame.json", "left/0-frame.json")
	backdate(t, filepath.Join(dir, "left"))
	b := serve(t, Options{LiveWindow: 10 * deadline}, dir)
	want(t, "logs", names(t, b), "[finished growing left]")
	entries, _ := b.List(t.Context())
	for _, entry := range entries {
		want(t, entry.Name+" as listed", entry.Live, entry.Name == "growing")
		want(t, entry.Name+" as opened", open(t, b, entry.Name).Entry().Live, entry.Name == "growing")
		want(t, entry.Name+"'s span", []float64{*entry.StartTime, *entry.EndTime}, "[1 2]")
	}
}

func TestListingAgainReadsOnlyWhatChanged(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, filepath.Join(dir, "a"), xviz.GLB, poseRun(1, 2)...)
	backdate(t, dir)
	b, c := serve(t, Options{}), &counted{storage: disk(dir)}
	b.add(c)
	names(t, b)
	for _, n := range b.trees[0].nodes {
		n.expires = n.listed
	}
	c.opens.Store(0)
	want(t, "logs", names(t, b), "[a]")
	want(t, "files opened", c.opens.Load(), 0)

	writeFile(t, filepath.Join(dir, "a"), "4-frame.glb", encode(t, poseAt(3), xviz.GLB))
	entries, _ := b.List(t.Context())
	want(t, "end time", *entries[0].EndTime, 3)
}
