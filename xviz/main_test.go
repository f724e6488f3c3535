package xviz_test

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/xvizd/xvizd/xviz"
)

func TestMain(m *testing.M) {
	// Parsing the command line comes later, so a seed given there wins.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

var formats = []xviz.Format{xviz.JSON, xviz.GLB, xviz.PBE}

type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func encode(t fataler, m xviz.Message, f xviz.Format) []byte {
	t.Helper()
	data, err := xviz.Encode(m, f)
	if err != nil {
		t.Fatalf("encoding as %v: %v", f, err)
	}
	return data
}

func decode(t fataler, data []byte) xviz.Message {
	t.Helper()
	m, err := xviz.Decode(data)
	if err != nil {
		t.Fatalf("decoding %.300q: %v", data, err)
	}
	return m
}

func asJSON(t fataler, m xviz.Message) string {
	t.Helper()
	return string(encode(t, m, xviz.JSON))
}

func wantSameText(t fataler, got, want string) {
	t.Helper()
	if got == want {
		return
	}
	at := 0
	for at < len(got) && at < len(want) && got[at] == want[at] {
		at++
	}
	at = max(0, at-80)
	t.Fatalf("from byte %d:\n got %.240s\nwant %.240s", at, got[at:], want[at:])
}

func realLog(t testing.TB, name string) string {
	t.Helper()
	dir := filepath.Join("..", "..", "shared", "data", "xviz", name)
	if _, err := os.Stat(dir); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal(err)
		}
		t.Skipf("the real logs are not here: %v", err)
	}
	return dir
}

func readFile(t testing.TB, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}
