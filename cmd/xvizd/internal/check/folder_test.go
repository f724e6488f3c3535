package check_test

import (
	"encoding/binary"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/cmd/xvizd/internal/check"
	"github.com/xvizd/xvizd/xviz"
)

type files = map[string]string

const absent = "absent"

func indexOf(rows string) string { return `{"startTime":1,"endTime":9,"timing":[` + rows + `]}` }

var soundIndex = indexOf(`[1,1,0,"2-frame"],[1.1,1.1,1,"3-frame"]`)

// logWith writes a sound log with some files changed.
func logWith(t *testing.T, changes files) string {
	dir := t.TempDir()
	all := files{"0-frame.json": soundIndex, "1-frame.json": logMetadata, "2-frame.json": posed(1), "3-frame.json": posed(1.1)}
	maps.Copy(all, changes)
	for name, content := range all {
		if content != absent {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	return dir
}

func TestFolders(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for name, test := range map[string]struct {
		changes files
		want    string
	}{
		"sound":               {nil, ""},
		"an index with a BOM": {files{"0-frame.json": "\ufeff" + soundIndex}, ""},
		"an index in UTF-16":  {files{"0-frame.json": must(utf16.String(soundIndex))}, ""},
		"a frame in UTF-16":   {files{"2-frame.json": must(utf16.String(posed(1)))}, "2-frame.json: warning file"},
		"no index":            {files{"0-frame.json": absent}, "0-frame.json: error index"},
		"a broken index":      {files{"0-frame.json": soundIndex[:20]}, "0-frame.json: error index"},
		"no start":            {files{"0-frame.json": strings.Replace(soundIndex, "startTime", "x", 1)}, "0-frame.json: error index startTime"},
		"another end":         {files{"0-frame.json": strings.Replace(soundIndex, "9", "8", 1)}, "0-frame.json: warning index endTime"},
		"a wrong time":        {files{"0-frame.json": indexOf(`[1,1],[2,2]`)}, "0-frame.json on 3-frame: error index timing[1]"},
		"a row with no time":  {files{"0-frame.json": indexOf(`[null,null],[1.1,1.1]`)}, "0-frame.json on 2-frame: warning index timing[0]"},
		"a missing row":       {files{"0-frame.json": indexOf(`[1,1]`)}, "0-frame.json on 3-frame: error index timing"},
		"a missing file":      {files{"3-frame.json": absent}, "0-frame.json on 3-frame: error index timing[1]"},
		"a gap in the numbers": {files{"0-frame.json": strings.Replace(soundIndex, "3-frame", "4-frame", 1), "3-frame.json": absent, "4-frame.json": posed(1.1)},
			"0-frame.json on 4-frame: error index timing[1]"},
		"no metadata":       {files{"1-frame.json": absent}, "1-frame: error no-metadata"},
		"an empty file":     {files{"3-frame.json": ""}, "3-frame.json: error unreadable"},
		"a file cut short":  {files{"3-frame.json": posed(1.1)[:80]}, "3-frame.json: error unreadable updates[0]"},
		"a wrong extension": {files{"3-frame.json": string(must(xviz.Convert(nil, []byte(posed(1.1)), xviz.GLB, nil)))}, "3-frame.json: warning file"},
	} {
		t.Run(name, func(t *testing.T) {
			wantFindings(t, run(t, probe.Options{URL: logWith(t, test.changes)}), true, test.want)
		})
	}
}

func TestWhatIsNoLog(t *testing.T) {
	dir := logWith(t, files{"laps.csv": "t,v"})
	for _, path := range []string{t.TempDir(), filepath.Join(dir, "laps.csv"), filepath.Join(dir, "nothing")} {
		if err := check.Run(t.Context(), io.Discard, probe.Options{URL: path}, check.Output{}); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v for %s", err, path)
		}
	}
}

func glbOf(text, padding string) string {
	text += strings.Repeat(padding, 4-len(text)%4)
	word := func(n int) string { return string(binary.LittleEndian.AppendUint32(nil, uint32(n))) }
	const binBytes = 32
	return "glTF" + word(2) + word(28+len(text)+binBytes) + word(len(text)) + "JSON" + text + word(binBytes) + "BIN\x00" + string(make([]byte, binBytes))
}

var soundGLB = `{"buffers":[{"byteLength":32}],"bufferViews":[{"buffer":0,"byteOffset":0,"byteLength":24}],` +
	`"accessors":[{"bufferView":0,"type":"VEC3","componentType":5126,"count":1}],"xviz":` +
	updateOf(xviz.Incremental, 1, pose+`,"primitives":{"/a":{"points":[{"points":"#/accessors/0"}]},"/b":{"texts":[{"position":[0,0,0],"text":"hi"}]}}`) + "}"

func TestGLB(t *testing.T) {
	const points, text = " /a updates[0].primitives.points[0].points", " /b updates[0].primitives.texts[0].text"
	with := func(old, replacement string) string {
		return glbOf(strings.Replace(soundGLB, old, replacement, 1), " ")
	}
	for name, test := range map[string][2]string{
		"sound":                 {glbOf(soundGLB, " "), ""},
		"NUL padding":           {glbOf(soundGLB, "\x00"), "error glb"},
		"no buffers":            {with("buffers", "x"), "error glb buffers"},
		"an unlisted extension": {glbOf(strings.Replace(soundGLB, `"xviz":`, `"extensions":{"AVS_xviz":`, 1)+"}", " "), "error glb extensionsUsed"},
		"float64":               {with("5126", "5130"), "error glb-accessor" + points},
		"an unaligned view":     {with(`"byteOffset":0`, `"byteOffset":2`), "error glb-accessor" + points},
		"an accessor's offset":  {with(`"count"`, `"byteOffset":12,"count"`), "error glb-accessor" + points},
		"a dangling pointer":    {with("accessors/0", "accessors/7"), "warning off-schema /a primitives.points[0].points"},
		"text like a pointer":   {with(`"hi"`, `"see $$$0"`), "error glb-string" + text},
		"an escaped string":     {with(`"hi"`, `"##/x"`), "warning glb-string" + text},
	} {
		t.Run(name, func(t *testing.T) {
			dir := logWith(t, files{"2-frame.glb": test[0]})
			wantFindings(t, run(t, probe.Options{URL: filepath.Join(dir, "2-frame.glb")}), false, test[1])
		})
	}
}

func TestRealLogs(t *testing.T) {
	root := filepath.Join("..", "..", "..", "..", "..", "shared", "data", "xviz")
	if _, err := os.Stat(root); err != nil && os.Getenv("CI") == "" {
		t.Skipf("the real logs are not here: %v", err)
	}
	for name, want := range (files{
		"apollo-glb":        "log-info undeclared index index no-pose",
		"circle-python-glb": "",
		"kitti-legacy-glb":  "index",
		"nuscenes-js-glb":   "glb-accessor",
	}) {
		var rules []string
		for _, finding := range run(t, probe.Options{URL: filepath.Join(root, name)}).Findings {
			if finding.Severity == check.Error {
				rules = append(rules, finding.Rule)
			}
		}
		if got := strings.Join(rules, " "); got != want {
			t.Errorf("%s has the errors %q, want %q", name, got, want)
		}
	}
}
