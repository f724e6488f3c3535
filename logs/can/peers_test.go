package can_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
	"github.com/xvizd/xvizd/rta"
)

type peerReading struct {
	Log, DBC        string
	Frames, Decoded int
	Channels        map[string]peerChannel
}

type peerChannel struct {
	Unit           string
	Times          []float64
	Values, Labels []string
}

func realFiles(t *testing.T, names ...string) (paths []string) {
	for _, name := range names {
		paths = append(paths, peers.Data(t, "native/can/"+name))
	}
	return paths
}

func TestRealLogsAreReadAsPythonReadsThem(t *testing.T) {
	t.Parallel()
	compareWithPeers(t, 6, append([]string{"read"}, realFiles(t,
		"track/candump_track.log", "track/candump_track.dbc", "yaris/pcan_yaris.trc", "yaris/toyota_iq.dbc",
		"canoe/canoe_demo.blf", "canoe/vector_easy.dbc", "no-dbc/canoe_2014.asc", "canoe/vector_easy.dbc",
		"no-dbc/canoe_mixed_fixture.asc", "dbc-only/tesla_model3_mux.dbc", "no-dbc/canfd64_short.blf", "canoe/vector_easy.dbc")...))
}

func TestLogsThatPythonWritesAreReadAsItReadsThem(t *testing.T) {
	t.Parallel()
	compareWithPeers(t, 9, append([]string{"write", t.TempDir()}, realFiles(t,
		"dbc-only/tesla_model3_mux.dbc", "dbc-only/vector_powertrain.dbc", "obd2/obd2_extmux.dbc", "truck/css_canmod_gps.dbc")...))
}

func compareWithPeers(t *testing.T, logs int, args []string) {
	var readings []peerReading
	check(t, json.Unmarshal(peers.RunPython(t, append([]string{"testdata/peers.py"}, args...)...), &readings))
	if len(readings) != logs {
		t.Fatalf("Python read %d logs, not %d", len(readings), logs)
	}
	into := newStore(t)
	for _, want := range readings {
		t.Run(filepath.Base(want.Log), func(t *testing.T) {
			content, err := os.ReadFile(want.Log)
			check(t, err)
			check(t, importInto(t, into, string(content), "", can.Options{DBC: []string{want.DBC}}))
			got := readAll(t, into, "log")
			if args[0] == "write" && len(want.Channels) < 20 {
				t.Errorf("Python wrote only %d signals", len(want.Channels))
			}
			if count := fmt.Sprintf("%d of %d decoded", want.Decoded, want.Frames); got.Details["Frames"] != count {
				t.Errorf("got %v, want %s", got.Details["Frames"], count)
			}
			if warning := got.warning(); strings.Contains(warning, "cut") || strings.Contains(warning, "skipped") || strings.Contains(warning, "left out") {
				t.Error(warning)
			}
			for name, c := range want.Channels {
				if err := compareChannel(got.channels[name], c); err != nil {
					t.Errorf("%s: %v", name, err)
				}
			}
			for name := range got.channels {
				if _, known := want.Channels[strings.TrimSuffix(name, " (text)")]; !known && want.Decoded > 0 {
					t.Errorf("Python has no %s", name)
				}
			}
		})
	}
}

func compareChannel(got *importtest.Channel, want peerChannel) error {
	if got == nil || len(got.Times) != len(want.Times) || got.Unit != want.Unit && got.Texts == nil {
		return fmt.Errorf("got %v, want %d samples in %q", got, len(want.Times), want.Unit)
	}
	for i, at := range want.Times {
		number, _ := strconv.ParseFloat(want.Values[i], 64)
		// Frames of one time are a microsecond apart, and Python's times are floats.
		if math.Abs(rta.Seconds(got.Times[i])-at) > 2.5e-6 {
			return fmt.Errorf("sample %d is at %d, not %f", i, got.Times[i], at)
		}
		if v := got.Numbers[i]; v != number && !(math.Abs(v-number) <= 1e-12*max(1, math.Abs(number))) && !(math.IsNaN(v) && math.IsNaN(number)) {
			return fmt.Errorf("sample %d is %v, not %v", i, v, number)
		}
		if label := cmp.Or(want.Labels[i], strconv.FormatFloat(number, 'f', -1, 64)); got.Texts != nil && got.Texts[i] != label {
			return fmt.Errorf("sample %d is %q, not %q", i, got.Texts[i], label)
		}
	}
	return nil
}
