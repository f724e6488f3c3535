package text_test

import (
	"bytes"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

func pick[T any](t *rapid.T, label string, choices ...T) T {
	return rapid.SampledFrom(choices).Draw(t, label)
}

type label struct{ name, unit string }

func (l label) String() string { return strings.TrimSuffix(l.name+" ["+l.unit+"]", " []") }

var labels = []label{
	{"Speed", "km/h"}, {"Öltemperatur", "°C"}, {"Engine RPM", "rpm"}, {"Gear", ""}, {"Brake (front)", "bar"},
	{"Load, total", "%"}, {`Ride "height"`, "mm"}, {"Yaw", "deg/s"},
}

// dialect is one way of writing a table.
type dialect struct {
	separator, point, lineEnd, missing, units string
	clock                                     label
	spellTime                                 func(t time.Time) string
	quoteAll, trailing, preamble              bool
}

func drawDialect(t *rapid.T) dialect {
	d := dialect{
		separator: pick(t, "separator", ",", ";", "\t", "|", ", ", " "), point: pick(t, "point", ".", ","),
		lineEnd: pick(t, "line end", "\n", "\r\n", "\r"), missing: pick(t, "missing", "", "NaN", "-"),
		units:    pick(t, "units", "%s (%s)", "%s [%s]", "row"),
		quoteAll: rapid.Bool().Draw(t, "quote all"), trailing: rapid.Bool().Draw(t, "trailing"), preamble: rapid.Bool().Draw(t, "preamble"),
	}
	d.clock = label{pick(t, "clock", "Time", "timestamp", "Zeit"), ""}
	switch layout := pick(t, "time", "s", "ms", "ns", time.RFC3339Nano, "2006-01-02 15:04:05.000", "02.01.2006 15:04:05,000", "1/2/2006 3:04:05.000 PM"); layout {
	case "s":
		d.spellTime = func(t time.Time) string { return fmt.Sprintf("%d%s%03d", t.Unix(), d.point, t.UnixMilli()%1000) }
	case "ms":
		d.clock.unit, d.spellTime = "ms", func(t time.Time) string { return fmt.Sprint(t.UnixMilli()) }
	case "ns":
		d.spellTime = func(t time.Time) string { return fmt.Sprint(t.UnixNano()) }
	default:
		d.spellTime = func(t time.Time) string { return t.Format(layout) }
	}
	return d
}

func (d dialect) row(cells ...string) string {
	quoted := slices.Clone(cells)
	for i, c := range quoted {
		if d.quoteAll || strings.ContainsAny(c, `"`+d.separator[:1]) || c == "" && d.separator == " " {
			quoted[i] = `"` + strings.ReplaceAll(c, `"`, `""`) + `"`
		}
	}
	if d.trailing {
		quoted = append(quoted, "")
	}
	return strings.Join(quoted, d.separator) + d.lineEnd
}

func (d dialect) header(columns []label) string {
	var names, units []string
	for _, c := range columns {
		if d.units != "row" && c.unit != "" {
			c.name = fmt.Sprintf(d.units, c.name, c.unit)
		}
		names, units = append(names, c.name), append(units, c.unit)
	}
	if d.units == "row" {
		return d.row(names...) + d.row(units...)
	}
	return d.row(names...)
}

func TestOneTableReadsTheSameInEveryDialect(t *testing.T) {
	into := newStore(t)
	rapid.Check(t, func(t *rapid.T) {
		d := drawDialect(t)
		columns := rapid.SliceOfNDistinct(rapid.SampledFrom(labels), 1, len(labels), rapid.ID).Draw(t, "columns")
		clockAt := rapid.IntRange(0, len(columns)).Draw(t, "clock's column")
		header := d.header(slices.Insert(slices.Clone(columns), clockAt, d.clock))
		file := header
		if d.preamble {
			file = "Test cell 3" + d.lineEnd + d.row("Operator", "B") + d.row("Run", "12") + d.lineEnd + header
		}
		want, now := map[string][]sample{}, time.Date(2024, 5, 16, 23, 59, 58, 0, time.UTC)
		for row := range rapid.IntRange(3, 30).Draw(t, "rows") {
			now = now.Add(time.Duration(rapid.IntRange(1, 900).Draw(t, "step")) * time.Millisecond)
			var cells []string
			for _, c := range columns {
				if row > 0 && rapid.IntRange(0, 4).Draw(t, "gap") == 4 {
					cells = append(cells, d.missing)
					continue
				}
				v := float64(rapid.IntRange(-1e6, 1e6).Draw(t, "value")) / 100
				want[c.String()] = append(want[c.String()], sample{now.UnixNano(), v})
				cells = append(cells, strings.Replace(strconv.FormatFloat(v, 'f', 2, 64), ".", d.point, 1))
			}
			file += d.row(slices.Insert(cells, clockAt, d.spellTime(now))...)
			file += pick(t, "after the row", "", "", "", "", "", d.lineEnd, "# a remark"+d.lineEnd, header)
		}
		t.Log("\n", file)
		file = encoded(pick[encoding.Encoding](t, "encoding", unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), file)
		if rapid.Bool().Draw(t, "gzip") {
			file = gzipped(file)
		}
		report, err := importText(t, into, file, text.Options{})
		check(t, err)
		if got := readAll(t, into, "log").channels; !reflect.DeepEqual(got, want) || report.SkippedRows > 0 {
			t.Fatalf("got %v\nwant %v\n%s", got, want, report)
		}
	})
}

func export(t tester, source rta.Source, identity string, options text.ExportOptions) string {
	reader, err := source.Open(t.Context(), identity)
	check(t, err)
	defer reader.Close()
	var out bytes.Buffer
	check(t, text.WriteCSV(t.Context(), &out, reader, options))
	return out.String()
}

func record(t tester, into *store.Store, series []store.Series, rest store.Change) {
	writer, err := into.Stage("source")
	check(t, err)
	recorder, err := store.NewRecorder(writer)
	check(t, err)
	check(t, recorder.Write(series, rest))
	check(t, writer.Commit())
}

func TestExportImportsBackToTheSameValues(t *testing.T) {
	into := newStore(t)
	texts := rapid.OneOf(rapid.StringOfN(rapid.RuneFrom([]rune("ab1 ,;\t\n\"'=+-@#é速")), 0, 6, -1),
		rapid.SampledFrom([]string{"=1+1", "12", "true", "NaN", "None", "10:30", "5 kg", "Time (s)", "// c"}))
	numbers := rapid.OneOf(rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64), rapid.SampledFrom([]float64{0, 1.234, -1e-9, 1500}))
	names := append([]label{{"=cmd", ""}, {"Time", "s"}, {"Pressure (bar)", ""}, {"Strain", "odd/unit"}, {"7", ""}, {"# of cars", ""}}, labels...)
	rapid.Check(t, func(t *rapid.T) {
		var series []store.Series
		start := pick[int64](t, "start", 0, -5e9, 1715843289e9)
		for _, l := range rapid.SliceOfNDistinct(rapid.SampledFrom(names), 1, 6, rapid.ID).Draw(t, "channels") {
			s := store.Series{Field: store.Field{Name: l.name, Unit: l.unit}}
			isText := rapid.Bool().Draw(t, "text")
			for _, step := range rapid.SliceOfNDistinct(rapid.Int64Range(0, 20), 1, 8, rapid.ID).Draw(t, "times") {
				if s.Times = append(s.Times, start+step*333_333_333); isText {
					s.Texts = append(s.Texts, texts.Draw(t, "text"))
				} else {
					s.Numbers = append(s.Numbers, numbers.Draw(t, "number"))
				}
			}
			series = append(series, s)
		}
		record(t, into, series, store.Change{})
		file := export(t, into, "source", text.ExportOptions{})
		t.Log("\n", file)
		_, err := importText(t, into, file, text.Options{})
		check(t, err)
		if got, want := readAll(t, into, "log").channels, readAll(t, into, "source").channels; !reflect.DeepEqual(got, want) {
			t.Fatalf("got %#v\nwant %#v", got, want)
		}
	})
}

func TestExportGuardsFormulasAndKeepsToItsOptions(t *testing.T) {
	into := newStore(t)
	record(t, into, []store.Series{
		{Field: store.Field{Name: "@note"}, Times: []int64{0, 1e9, 2e9}, Texts: []string{"=SUM(A1)", "-x, y", "fine"}},
		{Field: store.Field{App: "ECU", Name: "p", Unit: "bar"}, Times: []int64{5e8, 2e9}, Numbers: []float64{-1.5, 2}},
	}, store.Change{Laps: []rta.Lap{{Number: 3, Start: 1e9}}})
	for want, options := range map[string]text.ExportOptions{
		"Time (s),Lap,'@note,p:ECU (bar)\n0,,'=SUM(A1),\n0.5,,,-1.5\n1,3,\"'-x, y\",\n2,3,fine,2\n": {},
		"Time (s),p:ECU (bar)\n2,2\n": {Within: rta.TimeRange{Start: 1e9, End: 9e9}, Keep: func(app, _ string) bool { return app == "ECU" }},
	} {
		if got := export(t, into, "source", options); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
	}
}

func FuzzImport(f *testing.F) {
	for _, q := range slices.Concat(textQuirks(), layoutQuirks(), timeQuirks(), positionQuirks(), toolQuirks(), kindQuirks()) {
		f.Add(q.file)
	}
	into := newStore(f)
	f.Fuzz(func(t *testing.T, file string) {
		report, err := importText(t, into, file, text.Options{})
		if err != nil {
			if !strings.HasPrefix(err.Error(), "line ") {
				t.Fatal("the error names no line:", err)
			}
			return
		}
		stored := 0
		for _, samples := range readAll(t, into, "log").channels {
			stored += len(samples)
		}
		if stored == 0 || report.Range.Empty() || report.String() == "" {
			t.Fatalf("%d samples after\n%s", stored, report)
		}
	})
}
