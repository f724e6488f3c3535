package text_test

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/xvizd/xvizd/logs/text"
)

func encoded(e encoding.Encoding, content string) string {
	out, err := e.NewEncoder().String(content)
	if err != nil {
		panic(err)
	}
	return out
}

func textQuirks() []quirk {
	const plain = "Time,Oil (°C)\n0,90.5\n0.5,91\n"
	oil := channels{"Oil [°C]": "90.5@0 91@0.5"}
	return []quirk{
		{name: "byte order mark", file: "\ufeff" + plain, want: oil},
		{name: "UTF-16", file: encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plain), want: oil},
		{name: "UTF-16 with no mark", file: encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain), want: oil},
		{name: "Windows-1252", file: encoded(charmap.Windows1252, plain), want: oil},
		{name: "Windows-1251", file: encoded(charmap.Windows1251, "Время;Скорость (км/ч)\n0;1\n1;2\n"),
			want: channels{"Скорость [км/ч]": "1@0 2@1"}, warning: "windows-1251"},
		{name: "Shift JIS", file: encoded(japanese.ShiftJIS, "時間,車速\n0,1\n1,2\n"), want: channels{"車速": "1@0 2@1"}, warning: "shift_jis"},
		{name: "a stated encoding", file: encoded(charmap.Windows1250, "Time,Prędkość\n0,1\n"), options: text.Options{Encoding: "cp1250"},
			want: channels{"Prędkość": "1@0"}},
		{name: "a stray byte in UTF-8", file: "Time,note\n0,été à 9\xb0\n", want: channels{"note": "'été à 9°'@0"}},
		{name: "gzip", file: gzipped(plain), want: oil},
		{name: "CR LF", file: strings.ReplaceAll(plain, "\n", "\r\n"), want: oil},
		{name: "CR", file: strings.ReplaceAll(plain, "\n", "\r"), want: oil},
		{name: "zeros at the end", file: plain + "\x00\x00\x00\x00", want: oil},
		{name: "tabs", file: strings.ReplaceAll(plain, ",", "\t"), want: oil},
		{name: "spaces", file: "Time  Oil (°C)\n   0  90.5\n 0.5  91\n", want: oil},
		{name: "spaces and decimal commas", file: "Time Oil (°C)\n0,0 90,5\n0,5 91,0\n", want: oil},
		{name: "semicolons and decimal commas", file: "sep=;\nTime;Oil (°C)\n0;90,5\n0,5;91\n", want: oil},
		{name: "commas that look like separators", file: "v\tTime\n1,5\t00:00:00,0\n\t00:00:00,5\n\t00:00:01,0\n", want: channels{"v": "1.5@0"}},
		{name: "quoted decimal commas", file: "Time,Oil (°C)\n\"0,0\",\"90,5\"\n\"0,5\",91\n", want: oil},
		{name: "quoting", file: "Time,\"a, \"\"b\"\"\",note\n0,1,\"x\ny\"\n1,2,5\" pipe\n",
			want: channels{`a, "b"`: "1@0 2@1", "note": "'x\ny'@0 '5\" pipe'@1"}},
		{name: "thousands", file: "Time;rpm\n0,5;1.200,5\n1,5;1.300\n", start: "1970-01-01T00:00:00.5Z", want: channels{"rpm": "1200.5@0 1300@1"}},
		{name: "a doubtful comma", file: "Time;p\n0;1,234\n1;1,250\n", want: channels{"p": "1.234@0 1.25@1"}, warning: "read as a decimal"},
		{name: "a stated decimal mark", file: "Time;p\n0;1,234\n1;1,250\n", options: text.Options{Decimal: ".", Separator: "semicolon"},
			want: channels{"p": "1234@0 1250@1"}},
	}
}

func layoutQuirks() []quirk {
	speed := channels{"Speed [km/h]": "10@0 20@1 30@2"}
	var fixed, fixedWant strings.Builder
	for i := range 30 {
		fmt.Fprintf(&fixed, "%d,%d.25\n", i, i)
		fmt.Fprintf(&fixedWant, " %d.25@%d", i, i)
	}
	return []quirk{
		{name: "preamble", file: "Rig 4 endurance\nOperator: A\nDate,2024-05-06\nTime,07:08:09\nRuns,3\n\nTime,Speed [km/h]\n0,10\n1,20\n2,30\n",
			want: speed, start: "2024-05-06T07:08:09Z", details: map[string]string{"Operator": "A", "Runs": "3", "notes": "Rig 4 endurance"}},
		{name: "a preamble's own error", file: "error,none found\n\nTime,Speed [km/h]\n0,10\n1,20\n2,30\n", want: speed,
			details: map[string]string{"error": "<nil>", "error 2": "none found"}},
		{name: "units in a row", file: "Time,Speed\nms,km/h\n0,10\n1000,20\n2000,30\n", want: speed},
		{name: "units in the cells", file: "Time,Speed\n0,10 km/h\n1,20 km/h\n2,30km/h\n", want: speed},
		{name: "several header rows", file: "Time,Speed,Gear\nClock,Road speed,Gear in use\n[s],[km/h],[-]\n0,10,\n1,20,\n2,30,\n", want: speed},
		{name: "a header in a comment", file: "# made by a script\n# Time Speed(km/h)\n0 10\n1 20\n2 30\n", want: speed},
		{name: "a stated header", file: "a,b\nTime,Speed (km/h)\nTimestamp,Velocity\n0,10\n1,20\n2,30\n", options: text.Options{HeaderLine: 2}, want: speed},
		{name: "no header", file: "0.0,5\n0.5,6\n1.0,7\n", want: channels{"Column 2": "5@0 6@0.5 7@1"}, warning: "no column is named"},
		{name: "names that are numbers", file: "time,1,2\n0,5,6\n1,7,8\n", want: channels{"1": "5@0 7@1", "2": "6@0 8@1"}},
		{name: "comments, blanks and the header again", file: "Time,Speed\ns,km/h\n0,10\n\n# pit\n,\nTime,Speed\ns,km/h\n1,20\n2,30\n",
			want: speed, events: "pit@0"},
		{name: "a header that changes", file: "Time,a,b\n0,1,2\n1,3,4\nTime,c,a\n2,5,6\n",
			want: channels{"a": "1@0 3@1 6@2", "b": "2@0 4@1", "c": "5@2"}},
		{name: "a longer second part", file: "Time,a\n0,1\nTime,a,b,c\n1,2,3,4\n2,5,6,7\n",
			want: channels{"a": "1@0 2@1 5@2", "b": "3@1 6@2", "c": "4@1 7@2"}},
		{name: "units that start like a comment", file: "Load,Time\n%,s\n5,0\n", want: channels{"Load [%]": "5@0"}},
		{name: "repeated names", file: "Time,h (m),h (ft),h (m),h 2\n0,1,2,3,4\n",
			want: channels{"h [m]": "1@0", "h (ft) [ft]": "2@0", "h 2 [m]": "3@0", "h 2 2": "4@0"}},
		{name: "sparse columns", file: "Time,a,b,unused\n0,1,,\n1,,2,\n2,NaN,-,\n3,4,5,\n", want: channels{"a": "1@0 4@3", "b": "2@1 5@3"}},
		{name: "text and truth", file: "Time,mode,on\n0,Idle,False\n1,None,TRUE\n2,3,true\n",
			want: channels{"mode": "'Idle'@0 'None'@1 '3'@2", "on": "0@0 1@1 1@2"}},
		{name: "text among numbers", file: "Time,gear\n0,N\n1,1\n2,2\n",
			want: channels{"gear": "1@1 2@2", "gear (text)": "'N'@0"}, warning: "the first on line 2"},
		{name: "text in the first column", file: "Car,Time,Speed (km/h)\nred,0,10\nred,1,20\nred,2,30\n",
			want: channels{"Car": "'red'@0 'red'@1 'red'@2", "Speed [km/h]": speed["Speed [km/h]"]}},
		{name: "any script", file: "时间（s）,速度（km/h）,سرعة\n0,1,2\n", want: channels{"速度 [km/h]": "1@0", "سرعة": "2@0"}},
		{name: "one reading in each row", file: "time,name,value,unit\n0,rpm,900,1/min\n0,gear,N,\n1,rpm,950,1/min\n0.5,oil,80,°C\n",
			want: channels{"rpm [1/min]": "900@0 950@1", "gear": "'N'@0", "oil [°C]": "80@0.5"}},
		{name: "readings grouped by name", file: "signal,time,value\na,0,1\na,1,2\na,2,3\nb,0,4\nb,1,5\n", want: channels{"a": "1@0 2@1 3@2", "b": "4@0 5@1"}},
		{name: "a value that is no reading", file: "time,Lambda value,Driver name\n0,1,A\n", want: channels{"Lambda value": "1@0", "Driver name": "'A'@0"}},
		{name: "more cells than names", file: "Time,a,b\n0,1,5,9\n", want: channels{"a": "1@0", "b": "5@0", "Column 4": "9@0"}, warning: "only 3 names"},
		{name: "stated readings", file: "time,what,much\n0,a,1\n1,b,2\n", options: text.Options{NameColumn: "what", ValueColumn: "3"},
			want: channels{"a": "1@0", "b": "2@1"}},
		{name: "no readings", file: "time,name,value\n0,a,1\n", options: text.Options{NameColumn: text.None}, want: channels{"name": "'a'@0", "value": "1@0"}},
		{name: "a last line cut short", file: "Time,a,b\n0,1,2\n1,3,4\n2,5", want: channels{"a": "1@0 3@1", "b": "2@0 4@1"}, skipped: []int{4}},
		{name: "a last cell cut short", file: "Time,a\n" + fixed.String() + "30,3", want: channels{"a": fixedWant.String()[1:]}, skipped: []int{32}},
		{name: "no last line end", file: "Time,Speed (km/h)\n0,10\n1,20\n2,30", want: speed},
		{name: "bad rows", file: "Time,Speed (km/h)\nsoon,5\n0,10\n0.5,1,2\n1,20\n,7\n2,30\nMax,30\n", want: speed, skipped: []int{2, 4, 6, 8}},
	}
}

func TestText(t *testing.T)   { runQuirks(t, textQuirks()) }
func TestLayout(t *testing.T) { runQuirks(t, layoutQuirks()) }

func TestUnreadableFileNamesLineAndCauseAndLeavesTheOldRecording(t *testing.T) {
	long := "Time,a\n" + strings.Repeat("1,2\n2,3\n", 50_000)
	for _, c := range []struct {
		file    string
		options text.Options
		want    string
	}{
		{file: "", want: "line 1: the file is empty"},
		{file: "PK\x03\x04\x00\x00\x01\x02\x03\x00\x00\x04", want: "save it as CSV"},
		{file: "# new\nTime,Speed\n", want: "line 2: there are no rows below the header"},
		{file: "Time,Speed\nsoon,fast\n", want: `line 2: expected a row of values below the header, but found "soon,fast"`},
		{file: "Time,Speed\nsoon,1\nlater,2\n", want: `line 2: "soon" in "Time" is not a time`},
		{file: "rpm,speed\n900,1\n800,2\n", want: `line 1: none of the columns ("rpm", "speed") is a time`},
		{file: "Time,a\n0,1\nx,2\ny,3\nz,4\n", want: `line 3: "x" in "Time" is not a time, and only 1 of 4 rows can be read`},
		{file: "Time,a\n0,1\n", options: text.Options{TimeColumn: "Clock"}, want: `line 1: there is no column "Clock" among "Time", "a"`},
		{file: "Time,a\n0,1\n", options: text.Options{TimeUnit: "weeks"}, want: `the time unit is "weeks"`},
		{file: gzipped(long)[:len(gzipped(long))-20], want: "the compressed data is cut short"},
	} {
		s := newStore(t)
		_, err := importText(t, s, "Time,old\n0,1\n", text.Options{})
		check(t, err)
		if _, err := importText(t, s, c.file, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if r := readAll(t, s, "log"); len(r.channels) != 1 || r.spell("old") != "1@0" {
			t.Errorf("after %q the recording has %v", c.want, r.channels)
		}
	}
}
