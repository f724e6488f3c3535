package frames_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func want(t *testing.T, what string, got, expected any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(expected) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, expected)
	}
}

func update(times ...float64) *xviz.StateUpdate {
	u := &xviz.StateUpdate{}
	for _, at := range times {
		u.Updates = append(u.Updates, xviz.StreamSet{Timestamp: at, Primitives: map[string]xviz.Primitives{
			"/lidar": {Points: []xviz.PointCloud{{Points: xviz.Vertices{Float32: []float32{1, 2, 3}}}}},
		}})
	}
	return u
}

func TestNames(t *testing.T) {
	for name, expected := range map[string]string{"0-frame.json": "0 json", "1-frame.glb": "1 glb", "120-frame.pbe": "120 pbe"} {
		number, format, ok := frames.ParseName(name)
		want(t, name, fmt.Sprint(number, format, ok), expected+" true")
		want(t, name, frames.Name(number, format), name)
	}
	for _, name := range []string{"0-frame.glb", "02-frame.glb", "+2-frame.glb", "-2-frame.glb", "2-frame", "2-frame.glb.tmp", "._2-frame.glb", "2.glb"} {
		_, _, ok := frames.ParseName(name)
		want(t, name, ok, false)
	}
}

func TestListOrdersByNumberAndPrefersFormatsAsTheOfficialReadersDo(t *testing.T) {
	listing, err := frames.List(fstest.MapFS{
		"0-frame.json": {}, "1-frame.json": {}, "10-frame.pbe": {}, "2-frame.pbe": {}, "2-frame.glb": {},
		"3-frame.glb/inside": {}, "4-frame.glb": {Mode: fs.ModeNamedPipe}, "notes.txt": {},
	})
	check(t, err)
	got := []string{listing.Index.Name(), listing.Metadata.Name()}
	for _, file := range listing.Updates {
		got = append(got, file.Name())
	}
	want(t, "files", got, "[0-frame.json 1-frame.json 2-frame.glb 10-frame.pbe]")
	want(t, "others", len(listing.Others), 3)
}

func TestReadRefusesAFileWhoseSizeChanged(t *testing.T) {
	folder := fstest.MapFS{"2-frame.json": {Data: []byte("four")}}
	file := frames.Find(folder, 2)
	for content, expected := range map[string]string{"four": "four <nil>", "": "", "two": "", "seven": ""} {
		folder["2-frame.json"].Data = []byte(content)
		if expected == "" {
			expected = " it changed while being read"
		}
		data, err := frames.Read(folder, file, nil)
		want(t, content, fmt.Sprintf("%s %v", data, err), expected)
	}
}

var encodings = map[string]encoding.Encoding{
	"UTF-8":               unicode.UTF8,
	"UTF-8 with a BOM":    unicode.UTF8BOM,
	"UTF-16LE":            unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	"UTF-16BE":            unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	"UTF-16LE with a BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16BE with a BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
}

const oddIndex = `{"endTime":9,"timing":[[0,1.5,0,"2-frame"],[null,null,1,"3-frame"],` + "\r\n" + `["4","5",7,"7-frame.glb"],[8,9]]}`

func TestAnIndexReadsAlikeInEveryEncoding(t *testing.T) {
	for name, e := range encodings {
		data, err := e.NewEncoder().Bytes([]byte(oddIndex))
		check(t, err)
		index, err := frames.ParseIndex(data)
		check(t, err)
		want(t, name, fmt.Sprint(index.Start, *index.End, index.Rows), "<nil> 9 [{2 0 1.5} {3 NaN NaN} {7 4 5} {5 8 9}]")
	}
}

func TestAFrameInAnotherEncodingIsMended(t *testing.T) {
	const text = `{"type":"xviz/metadata","data":{"version":"2.0.0","streams":{"/Öl":{}}}}`
	for name, e := range encodings {
		data, err := e.NewEncoder().Bytes([]byte(text))
		check(t, err)
		_, mended, err := frames.Decode(data)
		check(t, err)
		if name == "UTF-8" {
			want(t, name, mended == nil, true)
		} else {
			want(t, name, string(mended), text)
		}
	}
}

func TestBareNaNIsMended(t *testing.T) {
	for _, format := range []xviz.Format{xviz.JSON, xviz.GLB} {
		u := update(1)
		u.Updates[0].TimeSeries = []xviz.TimeSeries{{Streams: []string{"/NaN", "/b"}, Values: xviz.Values{Doubles: []float64{5, 777}}}}
		data, err := xviz.Encode(u, format)
		check(t, err)
		_, mended, err := frames.Decode(data)
		want(t, "NaN in a string", fmt.Sprint(len(mended), err), "0 <nil>")
		_, mended, err = frames.Decode(bytes.Replace(data, []byte("777"), []byte("NaN"), 1))
		check(t, err)
		want(t, "the sample is left out", bytes.Contains(mended, []byte(`"doubles":[5]`)), true)
	}
}

func TestNoPartOfAFramePassesForTheWhole(t *testing.T) {
	for _, format := range frames.Formats() {
		for _, message := range []xviz.Message{update(1, 2), &xviz.Metadata{}} {
			data, err := xviz.Encode(message, format)
			check(t, err)
			for n := range len(data) + 1 {
				_, _, err := frames.Decode(data[:n])
				want(t, fmt.Sprintf("%d of %d bytes of %s as %v decode", n, len(data), message.Type(), format), err == nil, n == len(data))
			}
		}
	}
}

func TestWriter(t *testing.T) {
	for _, format := range frames.Formats() {
		dir := t.TempDir()
		writer, err := frames.Create(dir, format)
		check(t, err)
		want(t, "an update first", writer.Write(update(0)), "the metadata must come before the first update")
		check(t, writer.Write(&xviz.Metadata{}))
		want(t, "an empty update", writer.Write(update()), "an update needs a stream set")
		check(t, writer.Write(update(0)))
		check(t, writer.Write(update(1, 2)))
		check(t, writer.Close())

		folder := os.DirFS(dir)
		index, err := frames.Read(folder, frames.Find(folder, frames.IndexNumber), nil)
		check(t, err)
		want(t, "index", string(index), `{"startTime":0,"endTime":2,"timing":[[0,0,0,"2-frame"],[1,2,1,"3-frame"]]}`)
		stored, err := frames.Read(folder, frames.Stat(folder, 3, format), nil)
		check(t, err)
		expected, _ := xviz.Encode(update(1, 2), format)
		want(t, "frame", stored, expected)
		if _, err := frames.Create(dir, format); err == nil || !strings.Contains(err.Error(), "already holds") {
			t.Errorf("writing over a log: got %v", err)
		}
	}
}

func FuzzParseIndex(f *testing.F) {
	for _, e := range encodings {
		data, _ := e.NewEncoder().Bytes([]byte(oddIndex))
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		index, err := frames.ParseIndex(data)
		if err != nil {
			return
		}
		written, err := index.MarshalJSON()
		check(t, err)
		again, err := frames.ParseIndex(written)
		check(t, err)
		want(t, "rows", again.Rows, index.Rows)
	})
}

func FuzzDecode(f *testing.F) {
	for _, format := range frames.Formats() {
		data, _ := xviz.Encode(update(1), format)
		f.Add(data)
	}
	f.Add([]byte("\uFEFF" + `{"update_type":"snapshot","updates":[{"timestamp":1}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		message, mended, err := frames.Decode(bytes.Clone(data))
		if err != nil || mended == nil {
			return
		}
		again, err := xviz.Decode(mended)
		check(t, err)
		want(t, "type once mended", again.Type(), message.Type())
	})
}
