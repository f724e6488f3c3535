package can_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/can"
)

// summary prints all the samples and events of a log, with their times.
func (r recording) summary() string {
	var texts []string
	at := func(t int64) string {
		return strings.TrimPrefix(time.Unix(0, t).UTC().Format("2006-01-02 15:04:05.999999"), "1970-01-01 00:00:")
	}
	for _, name := range slices.Sorted(maps.Keys(r.channels)) {
		for i, t := range r.channels[name].Times {
			texts = append(texts, fmt.Sprintf("%s=%v at %s", name, r.channels[name].Numbers[i], at(t)))
		}
	}
	for _, event := range r.Events {
		texts = append(texts, fmt.Sprintf("%s at %s", event.Text, at(event.Time)))
	}
	return strings.Join(texts, "; ")
}

const hexASC = "base hex  timestamps absolute\n"

var textLogs = []struct{ name, log, want, warning string }{
	{"candump on two buses", "(1.5) can0 100#0100\n(2.5) can1 100#0200\n", "can0/Engine/RPM=1 at 01.5; can1/Engine/RPM=2 at 02.5", ""},
	{"candump's columns", " (2025-06-01 14:30:00.250000)  can0  100   [2]  01 01\n", "Engine/RPM=257 at 2025-06-01 14:30:00.25", ""},
	{"frames of one time", "(1.0) can0 100#0100\n(1.0) can0 100#0200\n(1.0) can0 100#0300\n",
		"Engine/RPM=1 at 01; Engine/RPM=2 at 01.000001; Engine/RPM=3 at 01.000002", ""},
	{"frames out of order", "(9.0) can0 100#0100\n(2.0) can0 100#0200\n", "Engine/RPM=2 at 02; Engine/RPM=1 at 09", "earlier than the one before: 1, by up to 7 s"},
	{"a bad line", "(1.0) can0 100#0100\n(2.0) can0 100#0G00\n(3.0) can0 100#0300\n", "Engine/RPM=1 at 01; Engine/RPM=3 at 03", "lines skipped: 1; the first is line 2, as its data"},
	{"a long line", "(1.0) can0 100#0100\n" + strings.Repeat("\x00", 200_000) + "\n(3.0) can0 100#0300\n", "Engine/RPM=1 at 01; Engine/RPM=3 at 03", "line 2, as it is too long"},
	{"candump with bare returns", "(1.0) can0 100#0100\r(2.0) can0 100#0200\r", "Engine/RPM=1 at 01; Engine/RPM=2 at 02", ""},
	{"frames with no data", "(1.0) can0 20000080#00\n", "Error frame on can0 at 01", "only remote and error frames"},
	{"UTF-16", "\xff\xfe" + strings.Join(strings.Split("(1.0) can0 100#0100\r\n", ""), "\x00") + "\x00", "Engine/RPM=1 at 01", ""},

	{"ASC in decimal", "date Sun Jun 1 12:30:00.250 am 2025\nbase dec timestamps absolute\n 1.0 1 256 Rx d 2 10 1\n 2.0 1 256x Tx d 2 100 0\n",
		"Engine/RPM=266 at 2025-06-01 00:30:01.25; Wide/RPM=100 at 2025-06-01 00:30:02.25", ""},
	{"ASC with relative times", "base hex timestamps relative\n 1.0 1 100 Rx d 2 01 00\n 0.5 1 Statistic: D 0 R 0\n 0.25 1 100 Rx d 2 02 00\n",
		"Engine/RPM=1 at 01; Engine/RPM=2 at 01.75", ""},
	{"ASC in German", "date Die M\xe4r 4 15:06:13.191 2025\r\n" + hexASC + " 1.0 1 100 Rx d 2 01 00\r\n", "Engine/RPM=1 at 2025-03-04 15:06:14.191", ""},
	{"ASC with a date that cannot be read", "date gestern um drei\n" + hexASC + " 1.0 1 100 Rx d 2 01 00\n", "Engine/RPM=1 at 01", "the date"},
	{"ASC with names", hexASC + " 1.0 1 Face Rx d 2 01 00 Length = 1 BitCount = 2 ID = 256\n 2.0 CANFD 1 Rx 100x Wide 1 0 9 12 02 00 00 00 00 00 00 00 00 00 00 07 0 0\n",
		"Engine/RPM=1 at 01; Wide/Last=7 at 02; Wide/RPM=2 at 02", ""},
	{"ASC with other lines", hexASC + " 0.0 Start of measurement\n 0.5 1 100 TxRq d 2 09 00\n 1.0 1 100 Tx d 2 01 00\n 2.0 1 100 Rx r\n 3.0 2 ErrorFrame\n 4.0 Comment: 105 Pit in\n 5.0 L1 3c Rx 2 01 02\n" +
		" 6.0 0 16777215 0 1 GMGroup: Laps GMMarker: [1] GMDescription: Out\n",
		"Engine/RPM=1 at 01; Error frame on CAN2 at 03; Pit in at 04; [1] Out at 06", ""},

	{"TRC 1.0", ";  Start time: 01.06.2025 14:30:00.250\n  1)  1000  0100  2  01 00\n  2)  1500  FFFFFFFF 4 00 00 00 08\n", "Engine/RPM=1 at 2025-06-01 14:30:01.25", ""},
	{"TRC 1.1", ";$FILEVERSION=1.1\n;$STARTTIME=45809.5\n;   Start time: 6/1/2025 1:00:00.000.0\n 1) 1000.5 Rx 0100 2 01 00\n 2) 1500.0 Warng FFFFFFFF 4 00 00 00 08 BUSHEAVY\n 3) 2000.0 Rx 0100 2 RTR\n",
		"Engine/RPM=1 at 2025-06-01 12:00:01.0005", ""},
	{"TRC 1.3", ";$FILEVERSION=1.3\n 1) 1000.0 1 Rx 0100 - 2 01 00\n 2) 2000.0 2 Tx 0100 - 2 02 00\n", "CAN1/Engine/RPM=1 at 01; CAN2/Engine/RPM=2 at 02", ""},
	{"TRC 2.0", ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n 1 1000.000 FB 00000100 Rx 12 01 00 00 00 00 00 00 00 00 00 00 07\n 2 2000.000 ST Rx 00 00 00 08\n 3 3000.000 ER Rx 04 00 02 00 00\n",
		"Wide/Last=7 at 01; Wide/RPM=1 at 01; Error frame on CAN1 at 03", ""},
	{"TRC 2.1", ";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n 1 1000.000 FD 1 00000100 Rx - 9 01 00 00 00 00 00 00 00 00 00 00 07\n 2 2000.000 EV 1 Pit in\n",
		"Wide/Last=7 at 01; Wide/RPM=1 at 01; Pit in at 02", ""},
}

func TestDialectsOfTextLogs(t *testing.T) {
	t.Parallel()
	into := newStore(t)
	for _, c := range textLogs {
		if err := importInto(t, into, c.log, engineDBC, can.Options{}); err != nil {
			t.Errorf("%s: %v", c.name, err)
			continue
		}
		got := readAll(t, into, "log")
		if got.summary() != c.want || !strings.Contains(got.warning(), c.warning) || c.warning == "" && got.warning() != "" {
			t.Errorf("%s: got %s\nwant %s\nwarned %q, want %q", c.name, got.summary(), c.want, got.warning(), c.warning)
		}
	}
}

func TestATimezoneMovesOnlyTimesThatStateNone(t *testing.T) {
	t.Parallel()
	into := newStore(t)
	for _, log := range []string{
		"(1748772000.0) can0 100#0100\n",
		"(2025-06-01 12:00:00.0) can0 100 [2] 01 00\n",
		"date Sun Jun 1 12:00:00 pm 2025\n" + hexASC + "0.0 1 100 Rx d 2 01 00\n",
		";$FILEVERSION=1.1\n;$STARTTIME=45809.5\n1) 0.0 Rx 0100 2 01 00\n",
		blfOf(classicFrame(0, 1)),
	} {
		check(t, importInto(t, into, log, engineDBC, can.Options{Timezone: "+02:00"}))
		if got := readAll(t, into, "log").summary(); got != "Engine/RPM=1 at 2025-06-01 10:00:00" {
			t.Errorf("%q: got %s", log, got)
		}
	}
}

func TestOtherTextIsNotTakenForALog(t *testing.T) {
	for _, text := range []string{
		"", "time,speed\n0,1\n", "0.1 1 100 2\n0.2 1 101 2\n", "LOGGER,v\n1,2\n", "; a remark\n1 2 3 4 5\n", "date time v\n2025-06-01 12:00:00 1\n",
		"1) 10 20\n2) 11 21\n", engineDBC,
	} {
		if formatWith(can.Options{})[0].Match("run.asc", []byte(text)) {
			t.Errorf("%q was taken", text)
		}
	}
}
