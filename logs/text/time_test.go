package text_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/text"
)

func timeQuirks() []quirk {
	const may = "2024-05-16T07:08:09Z"
	// pair is a file of two rows, half a second apart unless the test says otherwise.
	pair := func(header, first, second, start string) quirk {
		return quirk{name: header + " " + first, file: header + ";v\n" + first + ";1\n" + second + ";2\n", want: channels{"v": "1@0 2@0.5"}, start: start}
	}
	with := func(q quirk, options text.Options, warning string) quirk {
		q.name, q.options, q.warning = q.name+fmt.Sprint(options), options, warning
		return q
	}
	return []quirk{
		pair("Time (ms)", "0", "500", ""),
		pair("time_us", "0", "500000", ""),
		pair("t [ns]", "0", "500000000", ""),
		pair("millis", "0", "500", ""),
		pair("Zeit", "0", "0,5", ""),
		with(pair("Time", "0", "500", ""), text.Options{}, "read as ms"),
		with(pair("Ticks", "0", "500000", ""), text.Options{TimeColumn: "ticks", TimeUnit: "us"}, ""),
		pair("timestamp", "1715843289", "1715843289.5", may),
		pair("timestamp", "1715843289000", "1715843289500", may),
		pair("timestamp", "1715843289000000", "1715843289500000", may),
		pair("timestamp", "1715843289000000001", "1715843289500000001", "2024-05-16T07:08:09.000000001Z"),
		pair("X_Value", "3798688089.0", "3798688089.5", may),
		pair("Date", "45428.2973263889", "45428.2973321759", may),
		pair("when", "2024-05-16T09:08:09+02:00", "2024-05-16T07:08:09.5Z", may),
		pair("Time", "16.05.2024 07:08:09,0", "16.05.2024 07:08:09,5", may),
		pair("Time", "5/16/2024 7:08:09.0 AM", "5/16/2024 7:08:09.5 AM", may),
		pair("Time", "16-May-2024 07:08:09.000", "16-May-2024 07:08:09.500", may),
		pair("Time", "16-5月-2024 07:08:09.000", "16-5月-2024 07:08:09.500", may),
		pair("Time", "2024년 5월 16일 07:08:09", "2024년 5월 16일 07:08:09.5", may),
		pair("Time", "2024/05/13 (月) 07:08:09", "2024/05/13 (月) 07:08:09.5", "2024-05-13T07:08:09Z"),
		with(pair("Time", "2024-05-16 09:08:09", "2024-05-16 09:08:09.5", may), text.Options{Timezone: "+02:00"}, ""),
		with(pair("Time", "0", "0.5", may), text.Options{Start: may}, ""),
		pair("Date;Time", "2024-05-16;07:08:09", "2024-05-16;07:08:09.5", may),
		pair("Time;Date", "23:59:59.5;20240516", "00:00:00;20240517", "2024-05-16T23:59:59.5Z"),
		pair("Date;Time", "45428;07:08:09", "45428;07:08:09.5", may),
		pair("Date;Time;ms", "2024-05-16;07:08:09;0", "2024-05-16;07:08:09;500", may),
		pair("Year;Month;Day;Hour;Minute;Second", "2024;5;16;7;8;9", "2024;5;16;7;8;9.5", may),
		pair("sec;nanosec", "1715843289;0", "1715843289;500000000", may),
		pair("Time", "23:59:59.75", "00:00:00.25", "1970-01-01T23:59:59.75Z"),
		pair("UTC", "235959.75", "000000.25", "1970-01-01T23:59:59.75Z"),
		pair("Time", "59:59.5", "00:00.0", "1970-01-01T00:59:59.5Z"),
		pair("Time", "0 days 00:00:00", "0 days 00:00:00.500000", ""),
		pair("Elapsed", "PT0S", "PT0.5S", ""),
		with(pair("Time", "01/02/2024 00:00:00", "01/02/2024 00:00:00.5", "2024-02-01T00:00:00Z"), text.Options{}, "day and month could be either"),
		with(pair("Time", "01/02/2024 00:00:00", "01/02/2024 00:00:00.5", "2024-01-02T00:00:00Z"), text.Options{DateOrder: "mdy"}, ""),
		with(pair("Time", "01/02/2024 23:59:59.5", "01/03/2024 00:00:00", "2024-01-02T23:59:59.5Z"), text.Options{}, "month first"),
		{name: "a time of day below a date", file: "Date: 2024-05-16\nTime,v\n23:59:59,1\n00:00:01,2\n", start: "2024-05-16T23:59:59Z", want: channels{"v": "1@0 2@2"}},
		{name: "seconds of the day below a time", file: "Created,16/05/2024,07:06\n\nTimestamp (s),v\n25689,1\n25690,2\n", start: may,
			want: channels{"v": "1@0 2@1"}, warning: "counted from midnight"},
		{name: "seconds of the run below a time", file: "Created,16/05/2024,05:08\n\nTimestamp (s),v\n7209,1\n7210,2\n", start: may,
			want: channels{"v": "1@0 2@1"}},
		{name: "a doubtful date above", file: "Date: 03/04/2024\nTime,v\n0,1\n", start: "2024-04-03T00:00:00Z", want: channels{"v": "1@0"}, warning: "could be either"},
		{name: "a date and a time under one name", file: "Time v\n2024-05-16 07:08:09 1\n2024-05-16 07:08:10 2\n", start: may, want: channels{"v": "1@0 2@1"}},
		{name: "repeated times", file: "Time,v\n0,1\n0,1\n0,2\n1,3\n", want: channels{"v": "1@0 1@0.000001 2@0.000002 3@1"}},
		{name: "newest first", file: "Time,Lap\n2,2\n1,1\n0,1\n", want: channels{"Lap": "1@0 1@1 2@2"}, laps: "1@0 2@2", warning: "put in order"},
		{name: "a restart", file: "Time,v\n0,1\n1,2\n2,3\n0,4\n1,5\n", want: channels{"v": "1@0 2@1 3@2 4@3 5@4"}, warning: "restarts"},
		{name: "one wild time", file: "Time (s),v\n0,1\n1,2\n2,3\n900,4\n4,5\n", want: channels{"v": "1@0 2@1 3@2 5@4 4@900"}, warning: "the first on line 6"},
		{name: "one time of zero", file: "Time,v\n0,1\n1,2\n2,3\n0,4\n4,5\n5,6\n6,7\n7,8\n", want: channels{"v": "1@0 2@1 3@2 4@3 5@4 6@5 7@6 8@7"},
			warning: "the first on line 5"},
		{name: "minutes or hours", file: "Time,v\n00:00,1\n00:01,2\n", want: channels{"v": "1@0 2@1"}, warning: "read as minutes and seconds"},
		{name: "stated hours", file: "Time,v\n00:00,1\n00:01,2\n", options: text.Options{TimeUnit: "min"}, want: channels{"v": "1@0 2@60"}},
		{name: "midnight before the first row", file: "Created: 2024-05-15 23:59\nTime,v\n00:01:00,1\n", start: "2024-05-16T00:01:00Z", want: channels{"v": "1@0"}},
		{name: "the clock that runs through", file: "Time,Session Time\n0,0\n1,1\n2,2\n0,3\n", want: channels{"Time": "0@0 1@1 2@2 0@3"}},
		{name: "a clock that is set late", file: "Utc,Uptime (ms)\n0,1000\n0,2000\n1715843291000,3000\n", start: may,
			want: channels{"Utc": "0@0 0@1 1.715843291e+12@2"}},
		{name: "a stated rate", file: "a,b\n5,1\n4,2\n", options: text.Options{Rate: 4}, want: channels{"a": "5@0 4@0.25", "b": "1@0 2@0.25"}},
		{name: "a rate above", file: "Sample rate: 2 kHz\na,b\n5,1\n4,2\n", want: channels{"a": "5@0 4@0.0005", "b": "1@0 2@0.0005"}},
	}
}

func TestTime(t *testing.T) { runQuirks(t, timeQuirks()) }

func TestRowsBeyondTheHeadSettleTheClock(t *testing.T) {
	const rows, late = 30_000, 29_000
	for _, c := range []struct {
		name, header string
		row          func(i int) string
		want         string
		start        int64
	}{
		{"restart", "Time,Elapsed", func(i int) string { return fmt.Sprintf("%d,%d", i%late, i) }, "Elapsed", 0},
		{"stall", "Time,Elapsed", func(i int) string { return fmt.Sprintf("%d,%d", min(i, late), i) }, "Elapsed", 0},
		{"gap", "Time,Elapsed", func(i int) string { return strings.Replace(fmt.Sprintf("%d,%d", min(i, late), i), "29000,", ",", 1) }, "Elapsed", 0},
		{"date", "Time,Utc", func(i int) string { return fmt.Sprintf("%d,%d", i, i/late*(1715843289+i)) }, "Time", 1715843289},
		{"order", "Time", func(i int) string {
			s := 86400 - late + i
			return fmt.Sprintf("05/%d/2024 %02d:%02d:%02d", 12+s/86400, s/3600%24, s/60%60, s%60)
		}, "Time", 1715558400 - late},
	} {
		t.Run(c.name, func(t *testing.T) {
			var file strings.Builder
			file.WriteString(c.header + ",v\n")
			for i := range rows {
				file.WriteString(c.row(i) + ",1\n")
			}
			r, err := importText(t, newStore(t), file.String(), text.Options{})
			check(t, err)
			if r.TimeColumn != c.want || r.Rows != rows || r.Range.Start != c.start*1e9 || r.Range.End-r.Range.Start != (rows-1)*1e9 || len(r.Warnings) > 0 {
				t.Errorf("want %s from %d, got\n%s", c.want, c.start, r)
			}
		})
	}
}
