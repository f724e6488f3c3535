package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/internal/tabletest"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

var byDefault = Format(tabletest.Options(text.Options{}))

func TestEveryChannelIsAsOpenpyxlReadsIt(t *testing.T) {
	tabletest.CompareWithPython(t, byDefault, "testdata/peer.py")
}

const (
	sampleStrings = `<sst><si><t>Time</t></si><si><r><t>La</t></r><r><t>p</t></r><rPh><t>x</t></rPh></si><si><t/></si><si><t>a_x000D_b &amp; c</t></si></sst>`
	// sampleRows are in spellings that openpyxl does not write.
	sampleRows = `<x:row><x:c t="s"><x:v>0</x:v></x:c><x:c t='s'><x:v>1</x:v></x:c><x:c t="inlineStr"><x:is><x:t><![CDATA[a>b]]></x:t></x:is></x:c></x:row>
<x:row r="2"/><x:row r="3"><x:c r="A3"><x:v>0</x:v></x:c><x:c><x:v>1</x:v></x:c><x:c t="s"><x:v>3</x:v></x:c><x:c r="Z3" s="1"/></x:row>
<x:row><x:c><x:f>A3+0.3</x:f><x:v>0.29999999999999999</x:v></x:c><x:c><x:v>2</x:v></x:c></x:row>`
)

// workbookOf has the rows in its second sheet, which is the last part.
func workbookOf(t testing.TB, sharedStrings, rows string) []byte {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for _, p := range [][2]string{
		{"xl/workbook.xml", `<workbook><sheets><sheet name="Setup" r:id="a"/><sheet name="Run" r:id="b"/></sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Target="worksheets/a.xml"/><Relationship Id="b" Target="/xl/worksheets/B.xml"/></Relationships>`},
		{"xl/sharedStrings.xml", sharedStrings},
		{"xl/worksheets/a.xml", `<worksheet><sheetData/></worksheet>`},
		{"xl/worksheets/b.xml", `<x:worksheet><x:sheetData>` + rows + `</x:sheetData></x:worksheet>`},
	} {
		part, err := w.Create(p[0])
		tabletest.Check(t, err)
		_, err = io.WriteString(part, p[1])
		tabletest.Check(t, err)
	}
	tabletest.Check(t, w.Close())
	return file.Bytes()
}

func TestOtherWritersSpellings(t *testing.T) {
	for _, sheet := range []string{"", "run", "2"} {
		log, err := tabletest.Import(t, Format(tabletest.Options(text.Options{Sheet: sheet})), tabletest.File(t, "run.xlsx", workbookOf(t, sampleStrings, sampleRows)))
		tabletest.Check(t, err)
		if want := map[string]string{"Lap": "1@0 2@0.3", "a>b": "'a b & c'@0"}; !maps.Equal(log.Spell(), want) || len(log.Laps) != 2 || log.Warnings() != "" {
			t.Errorf("got %v:\n%s", log.Spell(), log.Report.Text)
		}
	}
}

func TestFormatsThatMarkTimes(t *testing.T) {
	for code, want := range map[string]numberStyle{
		"General": {}, `0.00E+00`: {}, `0.0 "days"`: {}, `0\ \m\s`: {}, `[Red]#,##0`: {}, `0.0 ms`: {}, "@": {},
		`[$-409]d-mmm-yy;@`: {date: true}, "mmm": {date: true}, `dd/mm/yyyy\ hh:mm:ss.000`: {date: true, time: true},
		"[h]:mm:ss": {time: true}, "mm:ss.0": {time: true}, "[mm]": {time: true}, "h:mm AM/PM": {time: true},
	} {
		if got := styleOfCode(code); got != want {
			t.Errorf("%s is %+v, want %+v", code, got, want)
		}
	}
}

func longWorkbook(t testing.TB, count int) []byte {
	var rows strings.Builder
	rows.WriteString(`<row><c t="s"><v>0</v></c><c t="str"><v>v</v></c></row>`)
	for i := range count {
		fmt.Fprintf(&rows, "<row><c><v>%d</v></c><c><v>%d</v></c></row>", i, 100000+i*i)
	}
	return workbookOf(t, sampleStrings, rows.String())
}

func TestACutWorkbookGivesItsWholeRows(t *testing.T) {
	const count = 10_000
	whole := longWorkbook(t, count)
	for size, least := range map[int]int{len(whole) - 30: count, len(whole) / 2: count / 3} {
		file, last := tabletest.File(t, "run.xlsx", whole[:size]), 0.0
		file.Progress = func(share float64) { last = share }
		log, err := tabletest.Import(t, byDefault, file)
		tabletest.Check(t, err)
		values := log.Channels["v"].Values
		if i := len(values) - 1; len(values) < least || values[i] != float64(100000+i*i) || !strings.Contains(log.Warnings(), cutWarning) || last != 1 {
			t.Errorf("the last value is %v and the progress %v:\n%s", values[i], last, log.Report.Text)
		}
	}
}

func TestDatesOutliveTheirFormats(t *testing.T) {
	whole := workbookOf(t, "", `<row><c s="1"><v>45460.5</v></c><c><v>1</v></c></row><row><c s="1"><v>45460.75</v></c><c><v>2</v></c></row>`)
	log, err := tabletest.Import(t, byDefault, tabletest.File(t, "run.xlsx", whole[:len(whole)-30]))
	tabletest.Check(t, err)
	if log.Start() != "2024-06-17T12:00:00Z" || log.Spell()["Column 2"] != "1@0 2@21600" {
		t.Errorf("got %v:\n%s", log.Spell(), log.Report.Text)
	}
}

func TestUnreadableFilesSayWhy(t *testing.T) {
	sample, damaged := workbookOf(t, sampleStrings, sampleRows), longWorkbook(t, 10_000)
	clockless := workbookOf(t, "", `<row><c t="str"><v>a</v></c><c t="str"><v>b</v></c></row><row><c><v>7</v></c><c><v>1</v></c></row>`)
	damaged[len(damaged)/2] ^= 0x55
	for _, c := range []struct {
		content     []byte
		sheet, want string
	}{
		{[]byte("time,v\n0,1\n"), "", "does not start as a workbook"},
		{[]byte(compoundMark), "", "password"},
		{sample[:60], "", "cut short before its first sheet"},
		{clockless[:len(clockless)-30], "", "cut short; line 1: none of the columns"},
		{sample, "3", `no sheet "3" among "Setup", "Run"`},
		{sample, "Setup", `sheet "Setup", line 1`},
		{damaged, "", "the sheet is damaged"},
		{workbookOf(t, "", sampleRows), "", "a text that the workbook lacks"},
		{workbookOf(t, "", `<row><c r="ZZZZZZZZZZZZZZZ1"><v>1</v></c></row>`), "", "more than 16384 cells"},
		{workbookOf(t, "", `<row><c><v>`+strings.Repeat("1", 2*longestToken)), "", "too long"},
	} {
		_, err := tabletest.Import(t, Format(tabletest.Options(text.Options{Sheet: c.sheet})), tabletest.File(t, "run.xlsx", c.content))
		if _, isFault := errors.AsType[files.Fault](err); !isFault || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	if err := byDefault.Describe(t.Context(), tabletest.File(t, "~$run.xlsx", []byte("owner")), new(rta.Session)); !errors.Is(err, files.ErrNotTelemetry) {
		t.Errorf("a lock file gives %v", err)
	}
}

func readRows(t *testing.T, content []byte) {
	for layout, err := range open(t.Context(), tabletest.File(t, "run.xlsx", content), table.Hints{}) {
		if err != nil {
			continue
		}
		for rows := layout.Rows(table.Pass{}); rows.Next(); {
			if rows.Comment == "" && rows.Flaw == "" && len(rows.Cells) != len(rows.Columns) {
				t.Fatalf("a row has %d cells for %d columns", len(rows.Cells), len(rows.Columns))
			}
		}
	}
}

func FuzzArchive(f *testing.F) {
	sample := workbookOf(f, sampleStrings, sampleRows)
	f.Add(sample)
	f.Add(sample[:len(sample)-30])
	f.Fuzz(readRows)
}

func FuzzSheet(f *testing.F) {
	f.Add(sampleStrings, sampleRows)
	f.Fuzz(func(t *testing.T, sharedStrings, rows string) { readRows(t, workbookOf(t, sharedStrings, rows)) })
}
