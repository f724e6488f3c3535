package static

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

func TestAMissingOrWrongIndexIsRebuilt(t *testing.T) {
	for name, index := range map[string]string{
		"missing":         "",
		"not JSON":        "{",
		"no timing":       "{}",
		"no rows":         `{"timing":[]}`,
		"too few rows":    `{"timing":[[1,1,0,"2-frame"]]}`,
		"null times":      `{"timing":[[null,null,0,"2-frame"],[null,null,1,"3-frame"],[null,null,2,"4-frame"]]}`,
		"one wrong time":  `{"timing":[[1,1,0,"2-frame"],[9,9,1,"3-frame"],[3,3,2,"4-frame"]]}`,
		"names off by 2":  `{"timing":[[1,1,0,"0-frame"],[2,2,1,"1-frame"],[3,3,2,"2-frame"]]}`,
		"of a longer log": `{"startTime":50,"endTime":53,"timing":[[50,50],[51,51],[52,52],[53,53]]}`,
	} {
		dir := t.TempDir()
		writeLog(t, dir, xviz.GLB, poseRun(1, 3)...)
		remove(t, dir, "0-frame.json")
		if index != "" {
			writeFile(t, dir, "0-frame.json", []byte(index))
		}
		l := openDir(t, dir)
		want(t, name, playAll(t, l), "[1 2 3]")
		want(t, name, play(t, l, 2, 2), "[2]")
		want(t, name, spanOf(t, l), "[1 3]")
	}
}

// Only an index that was read can say that the last frame is missing.
func TestAnIndexInUTF16IsRead(t *testing.T) {
	dir := t.TempDir()
	writeLog(t, dir, xviz.GLB, poseRun(1, 2)...)
	remove(t, dir, "3-frame.glb")
	index, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(readFile(t, dir, "0-frame.json"))
	check(t, err)
	writeFile(t, dir, "0-frame.json", index)
	want(t, "frames", playAll(t, openDir(t, dir)), "[1 3-frame is missing]")
}

func TestARebuiltIndexOutlastsARestart(t *testing.T) {
	dir, options := t.TempDir(), Options{CacheDir: t.TempDir()}
	writeLog(t, dir, xviz.GLB, append(poseRun(1, 40), textAt(5, xviz.Incremental, "/a", "kept"))...)
	remove(t, dir, "0-frame.json")
	backdate(t, dir)
	restart := func(what string, framesRead int) {
		t.Helper()
		l, opens := openCounted(t, options, dir)
		const listingAndMetadata = 2
		want(t, what+": frames read", opens.Load()-listingAndMetadata, framesRead)
		state, err := l.StateAt(t.Context(), defaults, 30)
		check(t, err)
		want(t, what+": state", state.Updates[0].Primitives["/a"].Texts[0].Text, "kept")
	}
	restart("the first start", 41)
	restart("the second", 0)
	writeFile(t, dir, "9-frame.glb", encode(t, poseAt(8.5), xviz.GLB))
	restart("with a frame changed", 1)
	kept, _ := os.ReadDir(options.CacheDir)
	want(t, "files kept", len(kept), 1)
	check(t, os.Truncate(filepath.Join(options.CacheDir, kept[0].Name()), 60))
	restart("with the kept index damaged", 41)
	served, _ := os.ReadDir(dir)
	want(t, "files in the served folder", len(served), 42)
}

func TestACutFrameCostsOnlyItselfBeforeTheScanHasSeenIt(t *testing.T) {
	for _, format := range frames.Formats() {
		dir := t.TempDir()
		writeLog(t, dir, format, poseRun(1, promptFiles+10)...)
		// The scan goes in order, and gives way to viewers.
		name := frames.Name(promptFiles+1, format)
		whole := readFile(t, dir, name)
		writeFile(t, dir, name, whole[:len(whole)-5])
		backdate(t, dir)
		got := play(t, openDir(t, dir), promptFiles-1, promptFiles+1)
		if len(got) != 3 || got[0] != fmt.Sprint(promptFiles-1) || !strings.HasPrefix(got[1], name) || got[2] != fmt.Sprint(promptFiles+1) {
			t.Errorf("%v: got %q", format, got)
		}
	}
}

func TestALongLogStartsOnItsIndexUntilThatIsCaughtOut(t *testing.T) {
	const length = promptFiles + 10
	dir := t.TempDir()
	writeLog(t, dir, xviz.PBE, poseRun(1, length)...)
	writeFile(t, dir, frames.Name(101, xviz.PBE), encode(t, poseAt(500.5), xviz.PBE))
	backdate(t, dir)

	library := newLibrary(t, Options{})
	c := &counted{storage: disk(dir)}
	first, err := library.folder(location{c, "."}).build(fromIndex)
	check(t, err)
	if opens := c.opens.Load(); first.depth != fromIndex || opens > 10 {
		t.Fatalf("opening read %d files", opens)
	}

	l := openDir(t, dir)
	want(t, "where the index has the frame", play(t, l, 99, 101), "[99 101]")
	eventually(t, "the frame is where it belongs", func() bool {
		return fmt.Sprint(play(t, l, 500, 501)) == "[500 500.5 501]"
	})
}
