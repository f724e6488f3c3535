package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCommandsDecodeACANLog(t *testing.T) {
	inScratchFolder(t)
	const dbc = "BO_ 256 Engine: 2 ECU\n SG_ RPM : 0|16@1+ (1,0) [0|0] \"rpm\" Dash\n"
	for name, content := range map[string]string{
		"car/day/run.log": "(1.0) can0 100#0A00\n(2.0) can0 100#1400\n(2.5) can0 200#00\n",
		"car/car.dbc":     dbc,
		"other/half.dbc":  strings.Replace(dbc, "(1,0)", "(0.5,0)", 1),
	} {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const log = "car/day/run.log"
	wantPrinted(t, []string{"info", log}, "Frames 2 of 3 decoded", "/telemetry/Engine/RPM time_series float rpm")
	wantPrinted(t, []string{"info", log, "--dbc", "can1=other/half.dbc"}, "Frames 0 of 3 decoded", "/telemetry/0x100/rate")
	wantPrinted(t, []string{"export", log}, "Engine/RPM (rpm) 1,10 2,20")
	wantPrinted(t, []string{"export", log, "--dbc", "other/half.dbc"}, "1,5 2,10")
	wantPrinted(t, []string{"import", log, "--dbc", "can0=other/half.dbc"}, "Format candump", "DBC half.dbc on can0", "Undecoded 0x200")
	wantPrinted(t, []string{"export", "run"}, "1,5 2,10")
	for _, command := range []string{"info", "export", "import --replace"} {
		if _, err := outputOf(t, append(strings.Fields(command), log, "--dbc", "absent.dbc")...); err == nil || !strings.Contains(err.Error(), "absent.dbc cannot be used") {
			t.Errorf("%s with no such DBC: %v", command, err)
		}
	}
}
