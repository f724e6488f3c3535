package text_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/text"
)

func positionQuirks() []quirk {
	place := channels{"lat [deg]": "45.5@0", "lon [deg]": "-9.25@0"}
	return []quirk{
		{name: "longitude first", file: "Time,lon,lat\n0,-9.25,45.5\n", want: place},
		{name: "no fix", file: "Time,lat,lon\n0,45.5,-9.25\n1,0,0\n2,,\n3,999,999\n4,45.6,-9.25\n",
			want: channels{"lat [deg]": "45.5@0 45.6@4", "lon [deg]": "-9.25@0 -9.25@4"}},
		{name: "arc-minutes", file: "Time,lat (min),lon (min)\n0,2730,-555\n", want: place},
		{name: "arc-minutes by their size", file: "Time,lat,lon\n0,2730,-555\n", want: place, warning: "read as arcmin"},
		{name: "west positive", file: "Time,lat,lon\n0,2730,555\n", options: text.Options{PositionUnit: "arcmin", PositiveLongitude: "west"}, want: place},
		{name: "degrees in Racelogic's layout", file: "[column names]\ntime lat lon\n[data]\n000000.00 45.5 -9.25\n", want: place},
		{name: "NMEA", file: "Time,lat,NS,lon,EW\n0,4530.00,N,00915.00,W\n",
			want: channels{"lat [deg]": "45.5@0", "lon [deg]": "-9.25@0", "NS": "'N'@0", "EW": "'W'@0"}},
		{name: "degrees and minutes", file: "Time,lat,lon\n0,45°30.000 N,9°15.000 W\n", want: place},
		{name: "scaled", file: "Time,lat,lon\n0,455000000,-92500000\n", want: place, warning: "read as e7"},
		{name: "accelerations", file: "Time,Lat (g),Long (g)\n0,0,0\n", want: channels{"Lat [g]": "0@0", "Long [g]": "0@0"}},
		{name: "stated columns", file: "Time,lat,lon,a,b\n0,1,2,45.5,-9.25\n", options: text.Options{Latitude: "a", Longitude: "b"},
			want: channels{"lat (other)": "1@0", "lon (other)": "2@0", "Latitude [deg]": "45.5@0", "Longitude [deg]": "-9.25@0"}},
		{name: "stated laps", file: "Time,Lap,Round\n0,1,7\n1,1,8\n", options: text.Options{LapColumn: "Round"},
			want: channels{"Lap": "1@0 1@1", "Round": "7@0 8@1"}, laps: "7@0 8@1"},
	}
}

// toolQuirks are made up, in the shapes that the tools write.
func toolQuirks() []quirk {
	tabs := strings.NewReplacer("→", "\t").Replace
	const labVIEW = "LabVIEW Measurement→\nWriter_Version→2\nSeparator→Tab\nDecimal_Separator→,\nDate→2024/05/16\n" +
		"Time→07:08:09,5\n***End_of_Header***→\n→\n"
	const segment = "Channels→2→→\nSamples→2→2→\nDate→2024/05/16→2024/05/16→\nTime→07:08:09,5→07:08:09,5→\nY_Unit_Label→Volts→N→\n" +
		"X_Dimension→Time→Time→\nX0→0,0E+0→0,0E+0→\nDelta_X→0,250000→0,250000→\n***End_of_Header***→→→\nX_Value→Supply→Load→Comment\n"
	return []quirk{
		{name: "MoTeC i2", file: `"Format","MoTeC CSV File",,,"Workbook",""
"Venue","Ring",,,"Worksheet","Driver"
"Log Date","16/05/2024",,,"Origin Time","0.000","s"
"Log Time","7:08:09 AM",,,"Start Time","0.000","s"
"Sample Rate","1.000","Hz",,"End Time","2.000","s"
"Duration","2.000","s",,"Start Distance","0","m"
"Beacon Markers","0.500 1.750 "


"Time","Distance","Time","Gear"
"s","m","min",""


"0.000","0","7","1"
"1.000","9","7","2"
"2.000","21","7","2"
`, start: "2024-05-16T07:08:09Z", laps: "1@0 2@0.5 3@1.75", details: map[string]string{"Venue": "Ring", "Worksheet": "Driver", "Sample Rate": "1.000 Hz"},
			want: channels{"Distance [m]": "0@0 9@1 21@2", "Time [min]": "7@0 7@1 7@2", "Gear": "1@0 2@1 2@2"}},
		{name: "AiM Race Studio", file: `"Format","AIM CSV File"
"Date","Thursday, May 16, 2024"
"Time","3:42 PM"
"Beacon Markers","1.5, 3"
"Segment Times","0:01.500","0:01.500"

"Time","RPM","Water"
"Time","RPM","Water"
"sec","rpm","°C"
"","1","2"

0.000,5000,50
1.000,6000,51
2.000,7000,52
`, start: "2024-05-16T15:42:00Z", laps: "1@0 2@1.5", want: channels{"RPM [rpm]": "5000@0 6000@1 7000@2", "Water [°C]": "50@0 51@1 52@2"}},
		{name: "markers in one cell", file: "Beacon Markers,\"0.5, 1.25\"\n\nTime,v\n0,1\n2,2\n", laps: "1@0 2@0.5 3@1.25", want: channels{"v": "1@0 2@2"}},
		{name: "RaceChrono v3", file: "Made with RaceChrono\nFormat,3\nCreated,16/05/2024,07:08\nNote,\n\n" +
			"timestamp,lap_number,elapsed_time,speed,speed\nunix time,,s,m/s,m/s\n,,,100: gps,calc\n1715843289.0,,5,1,2\n1715843289.5,1,5.5,3,4\n",
			start: "2024-05-16T07:08:09Z", laps: "1@0.5",
			want: channels{"lap_number": "1@0.5", "elapsed_time [s]": "5@0 5.5@0.5", "speed [m/s]": "1@0 3@0.5", "speed (calc) [m/s]": "2@0 4@0.5"}},
		{name: "RaceChrono v2", file: "Format,2\n\nTime (s),Lap #,Trap name,Speed (m/s) *gps,Speed (m/s) *obd\n1715843289,N/A,,1,2\n1715843290,1,Start,3,4\n",
			start: "2024-05-16T07:08:09Z", laps: "1@1",
			want: channels{"Lap #": "1@1", "Trap name": "'Start'@1", "Speed [m/s]": "1@0 3@1", "Speed (obd) [m/s]": "2@0 4@1"}},
		{name: "RaceCapture", file: `"Interval"|"ms"|0|0|1,"Utc"|"ms"|0|0|1,"Oil"|"F"|0|300|1,"LapCount"|""|0|0|10` + "\n" +
			"9000,1715843289000,190,0\n9040,1715843288990,,\n9080,1715843289080,,1\n", start: "2024-05-16T07:08:09Z", laps: "0@0 1@0.08",
			want: channels{"Utc [ms]": "1.715843289e+12@0 1.71584328899e+12@0.04 1.71584328908e+12@0.08", "Oil [F]": "190@0", "LapCount": "0@0 1@0.08"}},
		{name: "TrackAddict", file: "# RaceRender Data: TrackAddict\n\"Time\",\"UTC Time\",\"Lap\",\"Brake (calculated)\"\n0.000,1715843289.000,0,1\n" +
			"# Lap 0: 00:00:01.000\n1.000,1715843290.000,1,0\n# Session End\n", start: "2024-05-16T07:08:09Z", laps: "0@0 1@1",
			events: "Lap 0: 00:00:01.000@0 Session End@1", details: map[string]string{"RaceRender Data": "TrackAddict"},
			want: channels{"UTC Time": "1715843289@0 1715843290@1", "Lap": "0@0 1@1", "Brake (calculated)": "1@0 0@1"}},
		{name: "Racelogic VBO", file: "File created on 16/05/2024 at 23:59:01\n\n[header]\nsatellites\ntime\nlatitude\nlongitude\nvelocity kmh\nOil\n\n" +
			"[channel units]\nbar\n\n[laptiming]\nStart +555.0 +2730.0 +555.1 +2730.1 ¬ Start\n\n[column names]\nsats time lat long velocity Oil\n\n[data]\n" +
			"000 235959.50 +0000.0000 +00000.0000 000.000 +1.0E+00\n009 000000.00 +2730.0000 +00555.0000 012.500 +2.5E+00\n", start: "2024-05-16T23:59:59.5Z",
			want: channels{"sats": "0@0 9@0.5", "lat [deg]": "45.5@0.5", "long [deg]": "-9.25@0.5", "velocity [km/h]": "0@0 12.5@0.5", "Oil [bar]": "1@0 2.5@0.5"}},
		{name: "Alfano", file: "Lap;Time Lap;Absolute Time;Time;RPM;Lat.;Lon.;UTC time : 070809.00\n1;0.2;0;0;9,100;45.5;9.25;\n;;0.1;0.1;9,150.5;45.5;9.25;\n" +
			";;;;;;;;;;\n2;0.3;0.2;0;9,200;45.5;9.25;\n", laps: "1@0 2@0.2",
			want: channels{"Lap": "1@0 2@0.2", "Time Lap": "0.2@0 0.3@0.2", "Time": "0@0 0.1@0.1 0@0.2", "RPM": "9100@0 9150.5@0.1 9200@0.2",
				"Lat. [deg]": "45.5@0 45.5@0.1 45.5@0.2", "Lon. [deg]": "9.25@0 9.25@0.1 9.25@0.2"}},
		{name: "Torque", file: "GPS Time, Device Time, G(x),Speed (OBD)(km/h)\n-,16-May-2024 09:08:09.000,0.1,-\n" +
			"Thu May 16 09:08:09 GMT+02:00 2024,16-May-2024 09:08:09.500,0.2,30\nGPS Time, Device Time, G(x),Speed (OBD)(km/h)\n" +
			"Thu May 16 09:08:10 GMT+02:00 2024,16-May-2024 09:08:10.000,0.3,∞\n", start: "2024-05-16T07:08:09Z",
			want: channels{"GPS Time [s]": "1715843289@0.5 1715843290@1", "G(x)": "0.1@0 0.2@0.5 0.3@1", "Speed (OBD) [km/h]": "30@0.5"}},
		{name: "Torque's other units", file: "Time,Cost (Trip)($/km),CO2 (lbs)\n0,1,2\n", want: channels{"Cost (Trip) [$/km]": "1@0", "CO2 [lbs]": "2@0"}},
		{name: "Car Scanner", file: `"SECONDS";"PID";"VALUE";"UNITS";"LATITUDE";"LONGTITUDE";
"10.0";"Engine RPM";"800";"rpm";"45.5";"9.25";
"10.0";"Vehicle speed";"3";"km/h";"45.5";"9.25";
"10.5";"Engine RPM";"900";"rpm";"45.6";"9.25";
`, start: "1970-01-01T00:00:10Z", want: channels{"Engine RPM [rpm]": "800@0 900@0.5", "Vehicle speed [km/h]": "3@0",
			"LATITUDE [deg]": "45.5@0 45.6@0.5", "Longitude [deg]": "9.25@0 9.25@0.5"}},
		{name: "OBD Fusion", file: "# StartTime = 05/16/2024 07:08:09.0000 AM\nTime (sec), Engine RPM (RPM)\n0,800\n0.5,900\n", start: "2024-05-16T07:08:09Z",
			want: channels{"Engine RPM [RPM]": "800@0 900@0.5"}},
		{name: "RomRaider", file: "Time (msec);Boost (psi relative);A/F Sensor #1 (AFR)\n0;-9,50;14,70\n125;2,25;12,10\n",
			want: channels{"Boost [psi relative]": "-9.5@0 2.25@0.125", "A/F Sensor #1 [AFR]": "14.7@0 12.1@0.125"}},
		{name: "LabVIEW", file: tabs(labVIEW + segment + "0,000000→5,1→10\n0,250000→5,2→20→peak\n→\n" + segment + "0,500000→5,3→30\n"),
			start: "2024-05-16T07:08:09.5Z", want: channels{"Supply [Volts]": "5.1@0 5.2@0.25 5.3@0.5", "Load [N]": "10@0 20@0.25 30@0.5", "Comment": "'peak'@0.25"}},
		{name: "LabVIEW with no times", file: tabs(labVIEW + segment + "→5,1→10\n→5,2→20\n"),
			start: "2024-05-16T07:08:09.5Z", want: channels{"Supply [Volts]": "5.1@0 5.2@0.25", "Load [N]": "10@0 20@0.25"}},
		{name: "LabVIEW with a time for each channel", file: tabs(labVIEW + "X_Value→a→X_Value→b→Comment\n0,0→1→0,0→4\n0,5→2→2,0→5\n1,0→3→→\n"),
			start: "2024-05-16T07:08:09.5Z", want: channels{"a": "1@0 2@0.5 3@1", "b": "4@0 5@2"}},
		{name: "pandas with its index", file: ",time,v\n0,2024-05-16 07:08:09+00:00,1.0\n1,2024-05-16 07:08:10+00:00,\n", start: "2024-05-16T07:08:09Z",
			want: channels{"Column 1": "0@0 1@1", "v": "1@0"}},
		{name: "pandas with an index of times", file: ",a,b\n2024-05-16 07:08:09,1,2\n2024-05-16 07:08:10,3,4\n", start: "2024-05-16T07:08:09Z",
			want: channels{"a": "1@0 3@1", "b": "2@0 4@1"}},
		{name: "pandas with two levels of names", file: ",speed,speed\n,mean,max\ntime,,\n0.0,1,2\n0.5,3,4\n",
			want: channels{"speed": "1@0 3@0.5", "speed (max)": "2@0 4@0.5"}},
		{name: "Excel", file: "Brake test,,,\n,,,\nTime,Load,Slip,\n0,\"1,200.50\",12%,\n1,#N/A,#DIV/0!,\n2,1.3E+03,14%,\n,,,\n",
			want: channels{"Load": "1200.5@0 1300@2", "Slip [%]": "12@0 14@2"}},
	}
}

func TestPositionAndLaps(t *testing.T) { runQuirks(t, positionQuirks()) }
func TestTools(t *testing.T)           { runQuirks(t, toolQuirks()) }

func TestHeaderIsFoundAboveManyRowsWithNoFix(t *testing.T) {
	file := "GPS Time,Mode,Time,RPM\n"
	for i := range 100 {
		fix := "-"
		if i >= 30 {
			fix = fmt.Sprintf("2024-05-16T07:%02d:%02dZ", i/60, i%60)
		}
		file += fmt.Sprintf("%s,Sport,%d,900\n", fix, i)
	}
	s := newStore(t)
	report, err := importText(t, s, file, text.Options{})
	check(t, err)
	if rpm := strings.Fields(readAll(t, s, "log").spell("RPM")); len(rpm) != 100 {
		t.Errorf("got %d samples of RPM, want 100\n%v", len(rpm), report)
	}
}
