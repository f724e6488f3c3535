package bag

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/rta"
)

func everything(*Topic) bool { return true }

func open(t *testing.T, folder fs.FS, name string) *Bag {
	t.Helper()
	b, err := Open(t.Context(), folder, name, Options{})
	if err != nil {
		t.Fatal(name, err)
	}
	t.Cleanup(func() { b.Close() })
	return b
}

func alone(name string, data []byte) fs.FS { return fstest.MapFS{name: {Data: data}} }

func TestRealRecordingsHaveThePythonReadersMessages(t *testing.T) {
	folder := os.DirFS(peers.Data(t, "robots"))
	var expected map[string]struct {
		Start  int64 `json:"start_ns"`
		End    int64 `json:"end_ns"`
		Topics map[string]struct{ Count int }
	}
	text, _ := fs.ReadFile(folder, "expected.json")
	if err := json.Unmarshal(text, &expected); err != nil || len(expected) == 0 {
		t.Fatal(err)
	}
	for name, want := range expected {
		b, counts := open(t, folder, name), map[string]int{}
		for m, err := range b.Messages(t.Context(), everything, rta.AllTime()) {
			if err != nil {
				t.Fatal(name, err)
			}
			counts[m.Topic.Name]++
		}
		if b.Span != (rta.TimeRange{Start: want.Start, End: want.End}) {
			t.Errorf("%s spans %v, want %d to %d", name, b.Span, want.Start, want.End)
		}
		for topic, about := range want.Topics {
			if counts[topic] != about.Count {
				t.Errorf("%s has %d of %s, want %d", name, counts[topic], topic, about.Count)
			}
		}
	}
}

// These describe the messages of testdata/containers.py.
const written = 200

func timeOf(i int) int64   { return 1e12 + int64(i)*1e7 }
func topicOf(i int) string { return []string{"/even", "/odd"}[i%2] }

func dataOf(i int) []byte {
	repeats := 5
	if i%20 == 0 {
		repeats = 3000
	}
	return append([]byte{0, 1, 0, 0}, bytes.Repeat(le.AppendUint32(nil, uint32(i)), repeats)...)
}

// soundMessages returns the numbers of the messages that can be read, each of which must be as it was written.
func soundMessages(t *testing.T, b *Bag, within rta.TimeRange) (numbers []int, faults int) {
	t.Helper()
	for m, err := range b.Messages(t.Context(), everything, within) {
		var data []byte
		if err == nil {
			data, err = m.Data()
		}
		i := int((m.Time - timeOf(0)) / 1e7)
		if err != nil {
			faults++
		} else if numbers = append(numbers, i); m.Topic.Name != topicOf(i) || !bytes.Equal(data, dataOf(i)) {
			t.Fatalf("message %d is on %s with %.20x", i, m.Topic.Name, data)
		}
	}
	return numbers, faults
}

func wantRun(t *testing.T, b *Bag, within rta.TimeRange, first, count int) {
	t.Helper()
	got, faults := soundMessages(t, b, within)
	for i, number := range got {
		if number != first+i {
			t.Fatalf("got the messages %v, want a run from %d", got, first)
		}
	}
	if len(got) != count || faults > 0 {
		t.Fatalf("got %d messages and %d faults, want %d", len(got), faults, count)
	}
}

func TestContainersOfThePythonWriters(t *testing.T) {
	dir := t.TempDir()
	peers.RunPython(t, "testdata/containers.py", dir)
	entries, _ := os.ReadDir(dir)
	if len(entries) != 17 {
		t.Fatalf("there are %d containers", len(entries))
	}
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) {
			b := open(t, os.DirFS(dir), entry.Name())
			wantRun(t, b, rta.AllTime(), 0, written)
			wantRun(t, b, rta.TimeRange{Start: timeOf(37), End: timeOf(150)}, 37, 114)
			latest, _ := b.Latest(t.Context(), func(t *Topic) bool { return t.Name == "/odd" }, timeOf(100))
			if latest.Time != timeOf(99) || len(b.Warnings) > 0 {
				t.Errorf("the latest is at %d, and the warnings are %q", latest.Time, b.Warnings)
			}
		})
	}

	t.Run("cut", func(t *testing.T) {
		for _, name := range []string{"plain.bag", "plain.mcap", "unchunked.mcap"} {
			whole, _ := os.ReadFile(filepath.Join(dir, name))
			for _, last := range []int{1, 19, 20, 121, written - 1} {
				end := bytes.Index(whole, dataOf(last)) + len(dataOf(last))
				for short := range 2 {
					b := open(t, alone(name, whole[:end-short]), name)
					if wantRun(t, b, rta.AllTime(), 0, last+1-short); !b.Cut || len(b.Warnings) == 0 {
						t.Errorf("%s, cut at %d, has no warning", name, end)
					}
				}
			}
		}
		for _, name := range []string{"LZ4.bag", "BZ2.bag", "zstd.mcap", "SQLITE3-NONE/SQLITE3-NONE.db3"} {
			whole, _ := os.ReadFile(filepath.Join(dir, name))
			got, _ := soundMessages(t, open(t, alone("cut", whole[:len(whole)*2/3]), "cut"), rta.AllTime())
			if len(got) < written/3 || len(got) == written {
				t.Errorf("two thirds of %s give %d messages", name, len(got))
			}
		}
	})

	t.Run("a damaged chunk costs only itself", func(t *testing.T) {
		data, _ := os.ReadFile(filepath.Join(dir, "plain.mcap"))
		data[bytes.Index(data, dataOf(100))+50]++
		if got, faults := soundMessages(t, open(t, alone("a", data), "a"), rta.AllTime()); faults != 1 || len(got) != written-20 {
			t.Errorf("got %d messages and %d faults", len(got), faults)
		}
	})

	t.Run("damage does not panic", func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for _, name := range []string{"plain.bag", "LZ4.bag", "zstd.mcap", "unchunked.mcap", "SQLITE3-NONE/SQLITE3-NONE.db3"} {
			whole, _ := os.ReadFile(filepath.Join(dir, name))
			for range 100 {
				data := bytes.Clone(whole)
				for range 40 {
					data[random.IntN(len(data))] = byte(random.Uint32())
				}
				readAnyhow(t, data)
			}
		}
	})
}

func TestAWriteAheadLogIsReadWithoutWritingBesideIt(t *testing.T) {
	dir := t.TempDir()
	peers.RunPython(t, "-c", `
import os, sqlite3, struct, sys
db = sqlite3.connect(sys.argv[1] + "/crashed.db3")
db.executescript("""pragma journal_mode=wal; pragma synchronous=off;
create table topics(id integer primary key, name text, type text, serialization_format text);
create table messages(id integer primary key, topic_id integer, timestamp integer, data blob);
create index timestamp_idx on messages (timestamp asc);
insert into topics values (1, '/even', 'a/msg/B', 'cdr'), (2, '/odd', 'a/msg/B', 'cdr');""")
for i in range(60):
    db.execute("insert into messages values (null, ?, ?, ?)", (1 + i % 2, 10**12 + i * 10**7, b"\0\1\0\0" + struct.pack("<I", i) * (5 if i % 20 else 3000)))
    if i < 50: db.commit()
os._exit(0)`, dir)
	wantRun(t, open(t, os.DirFS(dir), "crashed.db3"), rta.AllTime(), 0, 50)
}

func TestWhatIsNoBagSaysWhy(t *testing.T) {
	for data, want := range map[string]string{
		"": "empty", "time,rpm\n": "starts as no ROS bag", "#ROSBAG V1.2\n....": "rosbag fix",
		ros1Magic + "\x01": "header is damaged", sqliteMagic: "cut short",
	} {
		if _, err := Open(t.Context(), alone("a", []byte(data)), "a", Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", data, err, want)
		}
	}
}

func write(t testing.TB, path string, compress bool, count int) *Writer {
	t.Helper()
	w, err := Create(path, "cdr", compress)
	topics := []*Topic{{Name: topicOf(0), Encoding: "cdr", Type: "a/msg/B", SchemaEncoding: "ros2msg", Schema: "int32 i"}, {Name: topicOf(1), Encoding: "json"}}
	for i := 0; i < count && err == nil; i++ {
		if err = w.Write(topics[i%2], timeOf(i), dataOf(i)); err == nil && i%50 == 49 {
			err = w.Flush()
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestPythonOpensAWrittenFileWhetherItWasClosedOrNot(t *testing.T) {
	dir := t.TempDir()
	if err := write(t, filepath.Join(dir, "closed"), true, 170).Close(); err != nil {
		t.Fatal(err)
	}
	defer write(t, filepath.Join(dir, "open"), true, 170).Close()
	wantRun(t, open(t, os.DirFS(dir), "closed"), rta.AllTime(), 0, 170)
	wantRun(t, open(t, os.DirFS(dir), "open"), rta.AllTime(), 0, 150)
	got := peers.RunPython(t, "-c", `
import sys
from mcap.reader import make_reader
for name in "closed", "open":
    reader = make_reader(open(sys.argv[1] + "/" + name, "rb"), validate_crcs=True)
    found = list(reader.iter_messages())
    print(len(found), found[-1][1].topic, found[-1][2].log_time, found[0][0].data.decode(), reader.get_summary() is not None, end=";")`, dir)
	if want := fmt.Sprintf("170 /odd %d int32 i True;150 /odd %d int32 i False;", timeOf(169), timeOf(149)); string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func readAnyhow(t *testing.T, data []byte) {
	b, err := Open(t.Context(), alone("a", data), "a", Options{})
	if err != nil {
		return
	}
	defer b.Close()
	for m, err := range b.Messages(t.Context(), everything, rta.AllTime()) {
		if err == nil {
			_, _ = m.Data()
		}
	}
}

func fuzzFrom(f *testing.F, name string) {
	data, err := os.ReadFile(peers.Data(f, name))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data)
	f.Add(data[:len(data)*3/4])
	f.Fuzz(readAnyhow)
}

func FuzzROS1Bag(f *testing.F) { fuzzFrom(f, "robots/locus_grids.bag") }
func FuzzSQLite(f *testing.F)  { fuzzFrom(f, "robots/talker_db3/talker.db3") }

func FuzzMCAP(f *testing.F) {
	for _, compress := range []bool{false, true} {
		path := filepath.Join(f.TempDir(), "seed")
		if err := write(f, path, compress, 4).Close(); err != nil {
			f.Fatal(err)
		}
		data, _ := os.ReadFile(path)
		f.Add(data)
		f.Add(data[:len(data)*3/4])
	}
	f.Fuzz(readAnyhow)
}
