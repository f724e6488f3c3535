package can_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/rta"
)

func put(t *testing.T, dir, name, content string) string {
	path := filepath.Join(dir, name)
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func openFolder(t *testing.T, dir string, options can.Options) *files.Folder {
	folder, err := files.OpenFolder(dir, t.TempDir(), formatWith(options), quiet)
	check(t, err)
	t.Cleanup(func() { check(t, folder.Close()) })
	return folder
}

func TestAnImportFollowsItsDBCFiles(t *testing.T) {
	t.Parallel()
	outside := t.TempDir()
	dir, scaled := filepath.Join(outside, "served"), func(factor string) string { return strings.Replace(engineDBC, "(1,0)", "("+factor+",0)", 1) }
	put(t, dir, "car/day/run.log", "(1.0) can0 100#0100\n")
	put(t, outside, "outside.dbc", engineDBC)
	folder := openFolder(t, dir, can.Options{})
	want := func(values, warning string) {
		t.Helper()
		if got := readAll(t, folder, "car/day/run.log"); got.values("Engine/RPM") != values || !strings.Contains(got.warning(), warning) {
			t.Errorf("got %s and the warning %q, want %s and %q", got.values("Engine/RPM"), got.warning(), values, warning)
		}
	}
	want("no such channel", "there is no DBC file")
	put(t, dir, "top.dbc", engineDBC)
	want("[1]", "")
	nearer := put(t, dir, "car/car.dbc", scaled("2"))
	want("[2]", "")
	put(t, dir, "car/car.dbc", scaled("30"))
	put(t, dir, "car/empty.dbc", "")
	want("[30]", "the DBC file car/empty.dbc cannot be used: it defines no CAN message")
	check(t, os.Remove(nearer))
	want("no such channel", "there is no DBC file")

	folder = openFolder(t, dir, can.Options{DBC: []string{put(t, outside, "given.dbc", scaled("4"))}})
	want("[4]", "")
	put(t, outside, "given.dbc", scaled("50"))
	want("[50]", "")
}

func TestAListingHasWhatTheHeaderGives(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "a.bin", blfOf(container(blfObjects)))
	put(t, dir, "b.txt", "(1748779200.0) can0 100#0100\n")
	put(t, dir, "c.blf", "")
	put(t, dir, "car.dbc", engineDBC)
	listed, err := openFolder(t, dir, can.Options{}).Sessions(t.Context())
	check(t, err)
	noon := time.Date(2025, 6, 1, 12, 0, 0, 0, time.UTC)
	if len(listed) != 3 || listed[0].TimeRange == nil || *listed[0].TimeRange != (rta.TimeRange{Start: noon.UnixNano(), End: noon.Add(time.Minute).UnixNano()}) ||
		!listed[1].Timestamp.Equal(noon) || listed[2].Details[rta.DetailError] == nil {
		t.Errorf("listed %+v", listed)
	}
}

func TestALogThatIsNotDecodedGivesItsIDsAndRates(t *testing.T) {
	t.Parallel()
	var log strings.Builder
	for i := range 300 {
		if fmt.Fprintf(&log, "(%.2f) can0 200#00\n", float64(i)/100); i%10 == 0 && i < 100 {
			fmt.Fprintf(&log, "(%.2f) can0 18FEF100#0000\n", float64(i)/100)
		}
	}
	for dbc, warning := range map[string]string{"": "there is no DBC file", engineDBC: "none of the 310 CAN frames is described by car.dbc"} {
		got := imported(t, log.String(), dbc)
		if text := fmt.Sprint(got.Details["Frames"], "; ", got.Details["0x200"], "; ", got.Details["0x18FEF100"], "; ", got.values("0x200/rate"), got.values("0x18FEF100/rate")); text !=
			"0 of 310 decoded; 100 Hz, 300 frames of 1 byte; 10 Hz, 10 frames of 2 bytes; [100 100][10 0]" || !strings.Contains(got.warning(), warning) {
			t.Errorf("got %s, and the warning %q", text, got.warning())
		}
	}
	got := imported(t, log.String()+"(3.0) can0 100#0100\n", engineDBC)
	if got.Details["Frames"] != "1 of 311 decoded" || got.Details["Undecoded"] != "0x200, 0x18FEF100" || len(got.channels) != 1 || got.TimeRange.Start != 0 {
		t.Errorf("with one frame decoded: %+v", got)
	}
}

func TestLabelsAndLaps(t *testing.T) {
	t.Parallel()
	got := imported(t, "(1.0) can0 100#000A01\n(2.0) can0 100#01FF01\n(3.0) can0 100#071402\n", `BO_ 256 Dash: 3 X
 SG_ Gear : 0|8@1+ (1,0) [0|0] "" X
 SG_ Speed : 8|8@1+ (2,0) [0|0] "km/h" X
 SG_ LapNumber : 16|8@1+ (1,0) [0|0] "" X
VAL_ 256 Gear 0 "P" 1 "R" 2 "N";
VAL_ 256 Speed 255 "Fault";`)
	if text := got.values("Dash/Gear") + got.values("Dash/Speed") + got.values("Dash/Speed (text)"); text != `["P" "R" "7"][20 510 40]["-" "Fault" "-"]` {
		t.Errorf("got %s", text)
	}
	if len(got.Laps) != 2 || got.Laps[1].Number != 2 || got.Laps[1].Start != 3e9 {
		t.Errorf("the laps are %+v", got.Laps)
	}
}
