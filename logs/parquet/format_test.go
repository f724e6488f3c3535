package parquet

import (
	"bytes"
	"encoding/binary"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/internal/tabletest"
	"github.com/xvizd/xvizd/logs/text"
)

var byDefault = Format(tabletest.Options(text.Options{}))

func TestEveryChannelIsAsPyarrowReadsIt(t *testing.T) {
	tabletest.CompareWithPython(t, byDefault, "testdata/peer.py", peers.Data(t, "native/tables/battery_rig.parquet"))
}

type reading struct {
	Time  int64     `parquet:"time_ms,delta"`
	Speed float64   `parquet:"Speed (km/h),split"`
	Lat   float64   `parquet:"lat"`
	Lon   *float64  `parquet:"lon,dict"`
	Lap   int32     `parquet:"Lap"`
	Mode  string    `parquet:"mode,delta"`
	Cells []float32 `parquet:"cells,list"`
}

func sampleFile(t testing.TB, rows int, options ...parquet.WriterOption) []byte {
	var file bytes.Buffer
	w := parquet.NewGenericWriter[reading](&file, append(options, parquet.KeyValueMetadata("Driver", "B"))...)
	for i := range rows {
		_, err := w.Write([]reading{{int64(500 * i), float64(i), 45.5, new(9.25), int32(1 + i/2), "run", []float32{1, 2}}})
		tabletest.Check(t, err)
	}
	tabletest.Check(t, w.Close())
	return file.Bytes()
}

func TestTheRulesForTextApply(t *testing.T) {
	file := tabletest.File(t, "run.parquet", sampleFile(t, 4))
	var shares []float64
	file.Progress = func(share float64) { shares = append(shares, share) }
	log, err := tabletest.Import(t, Format(tabletest.Options(text.Options{Start: "2024-06-17T14:00:00Z"})), file)
	tabletest.Check(t, err)
	got := log.Spell()
	if got["Speed [km/h]"] != "0@0 1@0.5 2@1 3@1.5" || !strings.HasPrefix(got["lon [deg]"], "9.25@0") || log.Start() != "2024-06-17T14:00:00Z" ||
		len(log.Laps) != 2 || log.Details["Driver"] != "B" || !slices.Equal(shares, []float64{0, 1}) {
		t.Errorf("got %v, details %v and progress %v:\n%s", got, log.Details, shares, log.Report.Text)
	}
}

func TestAnExportReadsBackTheSame(t *testing.T) {
	for _, start := range []string{"", "2024-06-17T14:00:00.000000001Z"} {
		first, err := tabletest.Import(t, Format(tabletest.Options(text.Options{Start: start})), tabletest.File(t, "run.parquet", sampleFile(t, 10_000)))
		tabletest.Check(t, err)
		var exported bytes.Buffer
		tabletest.Check(t, Write(t.Context(), &exported, first.Reader, text.ExportOptions{}))
		again, err := tabletest.Import(t, byDefault, tabletest.File(t, "again.parquet", exported.Bytes()))
		tabletest.Check(t, err)
		spelled := again.Spell()
		for name, want := range first.Spell() {
			if spelled[name] != want || again.Start() != first.Start() {
				t.Errorf("%s differs in\n%s", name, again.Report.Text)
			}
		}
	}
}

func TestADamagedPageCostsOnlyItsColumnInItsRowGroup(t *testing.T) {
	content := sampleFile(t, 4, parquet.MaxRowsPerRowGroup(2))
	footer, err := readFooter(tabletest.File(t, "run.parquet", content))
	tabletest.Check(t, err)
	speed := footer.RowGroups[0].Columns[1].MetaData
	content[speed.DataPageOffset+speed.TotalCompressedSize-1] ^= 1
	log, err := tabletest.Import(t, byDefault, tabletest.File(t, "run.parquet", content))
	tabletest.Check(t, err)
	if got := log.Spell(); got["Speed [km/h]"] != "2@1 3@1.5" || got["Lap"] != "1@0 1@0.5 2@1 2@1.5" ||
		log.Warnings() != `"Speed (km/h)" has no values from row 1 to the end of row group 1: a page does not match its checksum` {
		t.Errorf("got %v:\n%s", got, log.Report.Text)
	}
}

func TestUnreadableFilesSayWhy(t *testing.T) {
	whole := sampleFile(t, 4)
	withFooter := func(footer string) string {
		return string(binary.LittleEndian.AppendUint32([]byte(magic+footer), uint32(len(footer)))) + magic
	}
	for content, want := range map[string]string{
		string(whole[:len(whole)/2]): "cut short",
		"":                           "does not start as Parquet",
		"PARE....PARE":               "encrypted",
		"PAR1\xff\xff\xff\x7fPAR1":   "more than the file",
		string(sampleFile(t, 0)):     "no rows",

		withFooter("\x29\xfc\xff\xff\xff\xff\x07\x00"): "footer is damaged",
		withFooter(strings.Repeat("\x1c", 1000)):       "footer is damaged",
	} {
		if _, err := tabletest.Import(t, byDefault, tabletest.File(t, "run.parquet", []byte(content))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func seeds(t testing.TB) (all [][]byte) {
	for i, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Lz4Raw, &parquet.Snappy, &parquet.Zstd} {
		all = append(all, sampleFile(t, 5, parquet.Compression(codec), parquet.DataPageVersion(1+i%2)))
	}
	return all
}

// readRows returns how many a file gives, up to a number: a few bytes may rightly stand for millions.
func readRows(t testing.TB, content []byte) (count int) {
	const most = 10_000
	layout, err := open(t.Context(), tabletest.File(t, "run.parquet", content))
	if err != nil {
		return 0
	}
	for rows := layout.Rows(table.Pass{}); count < most && rows.Next(); count++ {
		if len(rows.Cells) != len(layout.Columns) {
			t.Fatalf("a row has %d cells for %d columns", len(rows.Cells), len(layout.Columns))
		}
	}
	return count
}

func TestNoStatedSizeIsTrusted(t *testing.T) {
	allocated := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	for _, seed := range seeds(t) {
		for at := 0; at+5 < len(seed); at += 3 {
			content := slices.Clone(seed)
			copy(content[at:], "\xfe\xff\xff\x7f")
			before := allocated()
			rows := readRows(t, content)
			if took := allocated() - before; rows > 5 || took > 16<<20 {
				t.Fatalf("damage at %d gave %d rows and took %d bytes", at, rows, took)
			}
		}
	}
}

func FuzzRows(f *testing.F) {
	for _, seed := range seeds(f) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content []byte) { readRows(t, content) })
}
