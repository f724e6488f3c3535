package clock

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/xvizd/xvizd/logs/internal/table"
)

// FuzzTable covers all the reading of an import, and is much quicker for storing nothing.
func FuzzTable(f *testing.F) {
	for _, seed := range []string{
		"Date,\"May 16, 2024\"\nTime,3:42 PM\nBeacon Markers,1.5 3\nSample Rate,20,Hz\n\nTime,a,a\ns,m,ft\n0,1,\"2\"\n# note\n1,3,x\nTime,b,a\n2,4,5",
		"\ufeffDate;Time;ms;v\r01.02.2024;23:59:59;0;1.234,5\r02.02.2024;00:00:00;5;45°30.0 N\r",
		"created 1/2/2024 @ 1:00\n[header]\ntime\nv kmh\n[channel units]\nbar\n[column names]\ntime v\n[data]\n235959.5 +1E+00\n000000.0 2\n",
		"Y_Unit_Label\tV\t\tN\nDelta_X\t0,5\nX_Value\ta\tX_Value\tb\n0\t1\t0\t2\n1\t2\t3\t4\n",
		"% t (s)  GPS Time  v\n0 days 00:00:01  2024-05-16T07:08:09+02:00 1\nPT2S 0x1f 5km/h\n",
		"\"Utc\"|\"ms\"|0|0|1,Year,Month,Day,Hour,Minute,Second\n1715843289000,24,5,16,7,8,9\n0,24,5,16,7,8,10\n",
		"\xff\xfet\x00,\x00v\x00\n\x000\x00,\x001\x00\n\x00", "Channel: \xc2\xf0\xe5\xec\xff\n0.5,1\n1.5,2\n",
	} {
		f.Add([]byte(seed), int8(0))
	}
	samples, _ := filepath.Glob("../../testdata/misread/*")
	for _, name := range samples {
		file, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(file, int8(0))
	}
	f.Fuzz(func(t *testing.T, file []byte, headerLine int8) {
		layout, err := table.Detect(table.ContentOf(t.Context(), bytes.NewReader(file), int64(len(file))), table.Hints{HeaderLine: int(headerLine)})
		if err != nil {
			return
		}
		layout.Preamble.Beacons()
		survey, err := NewDetector(layout, Hints{})
		if err != nil {
			t.Fatal(err)
		}
		rows := layout.Rows(table.Pass{})
		for line := 0; rows.Next(); line = rows.Line {
			if rows.Line <= line && layout.Origin == "" {
				t.Fatalf("line %d follows line %d", rows.Line, line)
			}
			if rows.Comment == "" && rows.Flaw == "" {
				if len(rows.Cells) != len(rows.Columns) {
					t.Fatalf("line %d has %d cells for %d columns", rows.Line, len(rows.Cells), len(rows.Columns))
				}
				survey.See(rows.Cells)
			}
		}
		if choice, err := survey.Choose(); err == nil && choice.Unit == "" {
			t.Fatalf("%s has no unit", choice.Name)
		}
	})
}
