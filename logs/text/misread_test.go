package text_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/rta"
)

// misreadQuirks are named after their files in testdata/misread, which have made-up values in the layouts of real tools.
func misreadQuirks() []quirk {
	const june = "2024-06-17T14:00:00Z"
	return []quirk{
		{name: "temp-as-clock.csv", start: "2024-06-17T19:00:00Z", want: channels{"Column 1": "1@0 2@300 3@600 4@900 5@1200 6@1500",
			"Temp [°C]": "21.3@0 22.8@300 24.1@600 25.7@900 26.2@1200 27.9@1500", "RH [%]": "44.1@0 43.2@300 43.9@600 41@900 41.6@1200 40.2@1500"}},
		{name: "sign-space.csv", start: june, want: channels{"Number [NO.]": "1@0 2@0.5 3@1 4@1.5 5@2 6@2.5",
			"CH1 [degC]": "41.2@0 41.9@0.5 41.4@1 42.6@1.5 42.1@2 43@2.5", "CH2 [mV]": "-3.1@0 -2.95@0.5 -3.3@1 -3.05@1.5 -2.8@2 -3.2@2.5"}},
		{name: "tag-column.csv", start: june, ignored: []string{"table", "_measurement"}, want: channels{
			"temp (inlet)": "21.5@0 21.25@10 21.75@20", "temp (exhaust)": "640.5@0 640.25@10 640.75@20",
			"flow (inlet)": "3.5@0 3.25@10 3.75@20", "flow (exhaust)": "9.5@0 9.25@10 9.75@20"}},
		{name: "latlon-units.msl", ignored: []string{"RPM [RPM]"}, want: channels{
			"GPS Latitude [deg]":  "52.07012@0 52.07112@0.1 52.07212@0.2 52.07312@0.3 52.07412@0.4",
			"GPS Longitude [deg]": "-1.01055@0 -1.01155@0.1 -1.01255@0.2 -1.01355@0.3 -1.01455@0.4"}},
		{name: "twelve-hour-preamble.csv", start: "2024-06-17T15:20:10Z", warning: "unscaled", ignored: []string{"Manifold Pressure", "Coolant Temperature"},
			want: channels{"RPM": "1810@0 1875@0.05 1850@0.1 1990@0.15"}},
		{name: "time-per-channel.csv", start: "2024-06-14T08:15:30.05Z",
			want: channels{"Road speed [km/h]": "31@0 34@0.5 33@1 38@1.5", "Rail pressure [bar]": "410@0.25 455@0.75 432@1.25 520@1.75"}},
		{name: "scope-units-as-names.csv", start: "1969-12-31T23:59:59.998Z",
			want: channels{"1 [Volt]": "0.1205@0 0.18@0.001 0.0955@0.002 0.14@0.003", "2 [Volt]": "3.25@0 3.31@0.001 3.28@0.002 3.22@0.003"}},
		{name: "units-above-names.csv", start: june, want: channels{"IAS [kt]": "61.5@0 64.2@1 63.9@2 68.3@3",
			"OilT [deg F]": "171.2@0 171@1 171.9@2 172.4@3", "OilP [psi]": "58.1@0 58.4@1 57.7@2 58@3"}},
		{name: "segment-start.lvm", start: "2024-06-17T14:00:09.5Z", want: channels{"Thrust [N]": "4.5@0 6.25@0.01 5.75@0.02"}},
		{name: "compact-date.csv", start: "2024-06-17T14:20:57Z", warning: "year first", ignored: []string{"INDEX", "LATITUDE N/S [deg]", "LONGITUDE E/W [deg]"},
			want: channels{"SPEED": "31.5@0 33@1 32.2@2 35.1@3 34.4@4 36@5"}},
		{name: "zone-in-header.csv", start: "2024-06-17T12:00:00Z", want: channels{"Load [N]": "12.5@0 11.25@1 13.75@2"}},
		{name: "minutes-with-date.csv", start: "2024-06-17T00:12:07.2Z", warning: "minutes and seconds", want: channels{"Alt [m]": "3@0 5@0.5 4@1 9@1.5 8@2"}},
		{name: "hex-cells.csv", start: "1970-01-01T00:00:00.01Z", warning: `hexadecimal: "ID", "D1", "D2"`,
			want: channels{"ID": "539@0 64@0.01 993@0.02 288@0.03", "D1": "0@0 18@0.01 37@0.02 7@0.03", "D2": "60@0 80@0.01 26@0.02 100@0.03"}},
		{name: "year-first-dots.csv", start: "2023-09-29T22:00:00Z", warning: "year first", ignored: []string{"No"},
			want: channels{"Oil [°C]": "61.5@0 64.25@43200 63@86400 66.5@129600 62.75@172800"}},
		{name: "bracketed-time.log", start: "2024-06-17T14:00:00.0005Z", warning: "no column is named", ignored: []string{"Column 3"},
			want: channels{"Column 2": "'can0'@0 'can0'@0.01 'can0'@0.02 'can0'@0.03 'can0'@0.04"}},
		{name: "replacement-char.csv", ignored: []string{"Knock (\ufffd)", "Advance (\ufffd)", "RPM [RPM]"}, want: channels{"Timing (\ufffd)": "14.5@0 15@0.02 14@0.04"}},
		{name: "gbk-degree.csv", warning: "read as gbk", ignored: []string{"Speed [km/h]", "Gear", "Note"},
			want: channels{"Oil Temp [°C]": "88.2@0 88.4@0.25 88.9@0.5 89.3@0.75 90.1@1"}},
		{name: "settings-beside-data.csv", details: map[string]string{"Record Length": "8.000000e+00"},
			want: channels{"CH1 [V]": "0.4@0 0.9@0.002 1.3@0.004 1.1@0.006 0.7@0.008 0.2@0.01 -0.3@0.012 -0.1@0.014"}},
		{name: "start-increment.csv", start: "1969-12-31T23:59:59.998Z",
			want: channels{"CH1 [Volt]": "1.2@0 1.36@0.0005 1.12@0.001 1.44@0.0015", "CH2 [Volt]": "3.3@0 3.28@0.0005 3.34@0.001 3.26@0.0015"}},
		{name: "duration-clock.csv", start: "1970-01-01T00:00:00.03Z", warning: "the first row", skipped: []int{2}, ignored: []string{"Frame", "TPS [%]"},
			want: channels{"RPM": "2240@0 2195@0.04 2330@0.08 2410@0.12 2385@0.16 2520@0.2 2490@0.24"}},
		{name: "sentences.txt", start: "2024-06-17T14:20:00Z", ignored: []string{"Course [deg]", "Fix quality", "Geoid separation [m]", "HDOP"}, want: channels{
			"Latitude [deg]": "47.215@0 47.2151666667@1 47.2153333333@2 47.2155@3", "Longitude [deg]": "14.76@0 14.7601666667@1 14.7603333333@2 14.7605@3",
			"Speed [kn]": "20.5@0 21.5@1 22.5@2 23.5@3", "Altitude [m]": "680@0 680.1@1 680.2@2 680.3@3", "Satellites": "9@0 9@1 9@2 9@3"}},
		{name: "message-types.log", start: "1970-01-01T00:00:07Z", ignored: []string{"ATT.Pitch", "ATT.Yaw", "BAT.Curr"},
			want: channels{"ATT.Roll": "1.5@0 2.25@0.1 0.75@0.2 3@0.3", "BAT.Volt": "16.4@0.0004 16.3@0.1004 16.35@0.2004 16.2@0.3004"}},
		{name: "logger.dat", start: june, want: channels{"RECORD [RN]": "0@0 1@5 2@10", "Batt [Volts]": "12.61@0 12.58@5 12.64@10"}},
	}
}

func TestMisreadFilesAreListedAndReadRight(t *testing.T) {
	quirks := misreadQuirks()
	sessions := list(t, openFolder(t, "testdata/misread", t.TempDir(), text.Options{}))
	for i, q := range quirks {
		file, err := os.ReadFile("testdata/misread/" + q.name)
		check(t, err)
		// A CAN log has no numbers as text, and is another format's to list.
		if quirks[i].file = string(file); sessions[q.name].State != rta.Closed && q.name != "bracketed-time.log" {
			t.Errorf("%s is listed as %+v", q.name, sessions[q.name])
		}
	}
	runQuirks(t, quirks)
}

// nmea gives each sentence its mark and checksum.
func nmea(sentences ...string) (file string) {
	for _, s := range sentences {
		var sum byte
		for _, c := range []byte(s) {
			sum ^= c
		}
		file += fmt.Sprintf("$%s*%02X\r\n", s, sum)
	}
	return file
}

// kindQuirks are other faults of the same kinds, and files that must not be taken for them.
func kindQuirks() []quirk {
	const june = "2024-06-17T14:00:00Z"
	two := channels{"v": "1@0 2@1"}
	return []quirk{
		{name: "a lone S", file: "Tank S,Logged,v\n1.5,2024-06-17 14:00:00,1\n2.5,2024-06-17 14:00:01,2\n", start: june, want: channels{"Tank S": "1.5@0 2.5@1", "v": "1@0 2@1"}},
		{name: "a rising pulse width", file: "Logged,Pulse (ms)\n2024-06-17 14:00:00,1.5\n2024-06-17 14:00:01,2.5\n", start: june, want: channels{"Pulse [ms]": "1.5@0 2.5@1"}},
		{name: "a doubtful clock", file: "v,Pulse (s)\n1,0\n2,1\n", want: two, warning: `"Pulse" was taken`},
		{name: "a unit before a remark", file: "Time,Speed [km/h] (GPS)\n0,1\n", want: channels{"Speed (GPS) [km/h]": "1@0"}},
		{name: "numbers in an unknown dress", file: "Time,v\n0,1.5D+03\n1,1.6D+03\n", want: channels{"v": "'1.5D+03'@0 '1.6D+03'@1"}, warning: "kept as text"},

		{name: "sensors at the same times", file: "Time,Room,T (°C)\n0,a,1\n0,b,5\n1,a,2\n1,b,6\n", warning: `by "Room"`,
			want: channels{"T (a) [°C]": "1@0 2@1", "T (b) [°C]": "5@0 6@1"}},
		{name: "sensors newest first", file: "Time,Room,v\n2,a,3\n2,b,7\n1,a,2\n1,b,6\n0,a,1\n0,b,5\n", warning: `by "Room"`,
			want: channels{"v (a)": "1@0 2@1 3@2", "v (b)": "5@0 6@1 7@2"}},
		{name: "sensors in turn", file: "Time,node_id,v\n0,7,1\n0.5,9,5\n1,7,2\n1.5,9,6\n", warning: `by "node_id"`,
			want: channels{"v (7)": "1@0 2@1", "v (9)": "5@0.5 6@1.5"}},
		{name: "sensors kept together", file: "Time,Sensor,v\n0,a,1\n1,b,5\n2,a,2\n3,b,6\n", options: text.Options{NameColumn: text.None},
			want: channels{"v": "1@0 5@1 2@2 6@3", "Sensor": "'a'@0 'b'@1 'a'@2 'b'@3"}},
		{name: "two vehicles", file: "Time,Car,lat,lon\n0,1,45,9\n0,2,46,8\n1,1,45.5,9\n1,2,46.5,8\n", warning: `by "Car"`, want: channels{
			"Latitude (1) [deg]": "45@0 45.5@1", "Longitude (1) [deg]": "9@0 9@1", "Latitude (2) [deg]": "46@0 46.5@1", "Longitude (2) [deg]": "8@0 8@1"}},
		{name: "a noisy sensor is no tag", file: "Time,Knock sensor\n0,1\n1,2\n2,1\n3,2\n", want: channels{"Knock sensor": "1@0 2@1 1@2 2@3"}},
		{name: "a state is no tag", file: "Time,Step,v\n0,on,1\n1,on,2\n2,on,3\n2,off,4\n3,off,5\n4,off,6\n", ignored: []string{"Step"},
			want: channels{"v": "1@0 2@1 3@2 4@2.000001 5@3 6@4"}},

		{name: "hexadecimal by its unit", file: "Time,v (hex)\n0,10\n", want: channels{"v [hex]": "16@0"}},
		{name: "long hexadecimal", file: "Time,Data\n0,0000000000000012\n1,00FF00000000A012\n", want: channels{"Data": "'0000000000000012'@0 '00FF00000000A012'@1"}},
		{name: "amperes and exponents", file: "Time,I,v\n0,12A,1E3\n1,13A,200\n", want: channels{"I [A]": "12@0 13@1", "v": "1000@0 200@1"}},

		{name: "coordinates in ddmm", file: "Time,Lat,Lon\ns,ddmm.mmmm,dddmm.mmmm\n0,4530,915\n", want: channels{"Lat [deg]": "45.5@0", "Lon [deg]": "9.25@0"}},
		{name: "coordinates in an unknown unit", file: "Time,Latitude,Longitude\ns,raw,raw\n0,4,9\n", warning: "not taken for the position",
			want: channels{"Latitude [raw]": "4@0", "Longitude [raw]": "9@0"}},

		{name: "X and Y in decimetres", file: "Time,Speed,X,Y\n0,180,0,0\n1,180,300,400\n", warning: `as dm, which agrees with "Speed"`,
			ignored: []string{"Speed"}, want: channels{"X [dm]": "0@0 300@1", "Y [dm]": "0@0 400@1"}},
		{name: "X and Y in metres", file: "Time,Speed,X,Y\n0,50,0,0\n1,50,30,40\n", ignored: []string{"Speed", "Y"}, want: channels{"X": "0@0 30@1"}},
		{name: "X and Y in an unknown unit", file: "Time,Speed (mph),X,Y\n0,180,0,0\n1,180,300,400\n", warning: "1800 km/h",
			ignored: []string{"Speed [mph]", "Y"}, want: channels{"X": "0@0 300@1"}},

		{name: "a zone's name", file: "Time (CEST),v\n2024-06-17 16:00:00,1\n2024-06-17 16:00:01,2\n", start: june, want: two},
		{name: "a zone above", file: "Time zone: UTC-05:00\nTime,v\n2024-06-17 09:00:00,1\n2024-06-17 09:00:01,2\n", start: june, want: two},
		{name: "a zone's column", file: "Date,Time,UTCOfst,v\n2024-06-17,09:00:00,-05:00,1\n2024-06-17,09:00:01,-05:00,2\n", start: june, ignored: []string{"UTCOfst [s]"}, want: two},
		{name: "UTC despite the option", file: "Time UTC,v\n2024-06-17 14:00:00,1\n2024-06-17 14:00:01,2\n", options: text.Options{Timezone: "+02:00"}, start: june, want: two},
		{name: "a stated year first", file: "Time,v\n24/06/17 14:00:00,1\n24/06/17 14:00:01,2\n", options: text.Options{DateOrder: "ymd"}, start: june, want: two},
		{name: "a short year last", file: "Time,v\n17.06.24 14:00:00,1\n17.06.24 14:00:01,2\n", start: june, want: two},
		{name: "a compact date with the day first", file: "Date,Time,v\n170624,140000,1\n170624,140001,2\n", start: june, want: two, warning: "day first"},
		{name: "a compact date and time", file: "Timestamp,v\n20240617140000,1\n20240617140001,2\n", start: june, want: two},
		{name: "a date that is none", file: "Date,Time,v\n99,0,1\n99,1,2\n", ignored: []string{"Date"}, want: two, warning: "gave the log no date"},
		{name: "hours beside a date", file: "Date,Time,v\n2024-06-17,14:00,1\n2024-06-17,14:01,2\n", start: june, want: channels{"v": "1@0 2@60"}},
		{name: "minutes past the hour", file: "Date,Time,v\n2024-06-17,59:59.5,1\n2024-06-17,00:00.5,2\n", start: "2024-06-17T00:59:59.5Z", want: two, warning: "minutes and seconds"},
		{name: "numbered clocks", file: "Time 1,a,Time 2,b\n0,1,0.5,3\n1,2,1.5,4\n", want: channels{"a": "1@0 2@1", "b": "3@0.5 4@1.5"}},
		{name: "clocks named after their channels", file: "time_oil,oil,time_fuel,fuel\n0,1,0.5,3\n1,2,1.5,4\n", want: channels{"oil": "1@0 2@1", "fuel": "3@0.5 4@1.5"}},

		{name: "a sequence with its increment", file: "X,CH1,Start,Increment,\nSequence,Volt,-1,1,\n0,1,\n1,2,\n", start: "1969-12-31T23:59:59Z",
			want: channels{"X [Sequence]": "0@0 1@1", "CH1 [Volt]": "1@0 2@1"}},
		{name: "settings in the header", file: "CH1V,CH2V,t0 = -1s,tInc = 0.5s\n1,3\n2,4\n", start: "1969-12-31T23:59:59Z", want: channels{"CH1V": "1@0 2@0.5", "CH2V": "3@0 4@0.5"}},
		{name: "two traces with their settings", file: "Sample Interval,1,s,0,1,,Sample Interval,1,s,0,3\nSource,A,,1,2,,Source,B,,1,4\n,,,2,3,,,,,2,5\n",
			want: channels{"A": "1@0 2@1 3@2", "B": "3@0 4@1 5@2"}},
		{name: "units of both axes", file: "Horizontal Units,s\nVertical Units,V\nTIME,CH1\n0,1\n1,2\n", want: channels{"CH1 [V]": "1@0 2@1"}},
		{name: "units with their sources", file: "Vertical Units,CH1:V,CH2:A\nModel,X\nSecond,Value,Value\n0,1,3\n1,2,4\n", want: channels{"CH1 [V]": "1@0 2@1", "CH2 [A]": "3@0 4@1"}},
		{name: "units after in", file: "in s,C1 in V\n0,1\n1,2\n", want: channels{"C1 [V]": "1@0 2@1"}},
		{name: "an input is no unit", file: "Time,Analog in A\n0,1\n1,2\n", want: channels{"Analog in A": "1@0 2@1"}},
		{name: "declared names", file: "TITLE = \"run\"\nVARIABLES = \"Time\", \"Lift (N)\", \"v\"\nZONE I=2\n0.0 5.5 1\n1.0 4.5 2\n", want: channels{"Lift [N]": "5.5@0 4.5@1", "v": "1@0 2@1"}},
		{name: "picoseconds", file: "Time (s),v\n0,1\n2e-10,2\n", want: channels{"v": "1@0 2@0.000001"}, warning: "kept in nanoseconds"},
		{name: "spaces below a remark", file: "# t x\n0.0 1\n1.0 2\n", want: channels{"x": "1@0 2@1"}},

		{name: "sentences over midnight", start: "2024-06-16T23:59:59Z", skipped: []int{6}, warning: "not read: PGRME", ignored: []string{"Fix quality"},
			file: nmea("GPRMC,000012,V,,,,,,,060180,,", "GPGGA,235959,4530.0,S,00915.0,W,1,,,,,,,,", "PGRME,1,M", "GNRMC,000000,A,4530.0,S,00915.0,W,,,170624,,", "HEHDT,91.5,T") +
				"$GPGGA,000001,1000.0,N,00915.0,W,1,,,,,,,,*00\r\n",
			want: channels{"Latitude [deg]": "-45.5@0 -45.5@1", "Longitude [deg]": "-9.25@0 -9.25@1", "Heading [deg]": "91.5@1"}},
		{name: "messages of several instances", events: "MODE Loiter 5@1",
			file: "FMT,1,IMU,QBf,TimeUS,I,GyrX\nFMT,2,MODE,QMB,TimeUS,Mode,Num\nIMU,0,0,1\nIMU,0,1,2\nMODE,1000000,Loiter,5\nFMT,3,BAT,Qf,TimeUS,Volt\nBAT,2000000,16\n",
			want: channels{"IMU[0].GyrX": "1@0", "IMU[1].GyrX": "2@0", "BAT.Volt": "16@2"}},
	}
}

func TestFaultsOfTheSameKinds(t *testing.T) { runQuirks(t, kindQuirks()) }

func TestSensorBeyondTheHeadGetsItsOwnChannel(t *testing.T) {
	const rows = 6000
	var file strings.Builder
	file.WriteString("_time,_value,_field,room\n")
	for _, room := range []string{"hall", "cell"} {
		for i := range rows {
			fmt.Fprintf(&file, "%d,%d,temp,%s\n", 1718632800+i, i, room)
		}
	}
	report, err := importText(t, newStore(t), file.String(), text.Options{})
	check(t, err)
	if want := []text.Channel{{Name: "temp (hall)", Samples: rows}, {Name: "temp (cell)", Samples: rows}}; !slices.Equal(report.Channels, want) {
		t.Errorf("got %v, want %v", report.Channels, want)
	}
}
