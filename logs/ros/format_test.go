package ros_test

import (
	"encoding/json"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/ros"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func serve(t *testing.T, dir string) *files.Folder {
	folder := must(files.OpenFolder(dir, t.TempDir(), []files.Format{ros.Format()}, store.Options{Logger: slog.New(slog.DiscardHandler)}))
	t.Cleanup(func() { folder.Close() })
	return folder
}

// valuesOf returns a log's finite values, by name.
func valuesOf(t *testing.T, reader rta.Reader) map[string][]float64 {
	names, values := map[uint32]string{}, map[string][]float64{}
	var channels []uint32
	for _, binding := range must(reader.Session(t.Context())).ConfigBindings {
		for _, app := range must(reader.Config(t.Context(), binding.Identifier)) {
			for _, p := range app.Parameters {
				channel := p.Channels[0] + binding.ChannelOffset
				names[channel], channels = p.Name, append(channels, channel)
			}
		}
	}
	for column, err := range reader.Samples(t.Context(), channels, rta.AllTime()) {
		name := names[must(column, err).Channel]
		values[name] = append(values[name], slices.DeleteFunc(column.AppendRaw(nil), func(v float64) bool { return !number.Finite(v) })...)
	}
	return values
}

func TestEveryNumberIsAsPythonReadsIt(t *testing.T) {
	dir := peers.Data(t, "robots")
	names := []string{"husky_gps.bag", "embark_lidar_lz4.bag", "tilt_laser.bag", "ros_numpy_mixed.bag", "tb3_gazebo", "neato_follower"}
	var judged map[string]map[string][2]float64
	if err := json.Unmarshal(peers.RunPython(t, append([]string{"testdata/judge.py", dir}, names...)...), &judged); err != nil {
		t.Fatal(err)
	}
	folder := serve(t, dir)
	for _, name := range names {
		reader := must(folder.Open(t.Context(), name))
		values := valuesOf(t, reader)
		if reader.Close(); len(judged[name]) < 20 {
			t.Errorf("Python finds %d fields in %s", len(judged[name]), name)
		}
		for field, want := range judged[name] {
			sum, size := 0.0, 0.0
			for _, v := range values[field] {
				sum, size = sum+v, size+math.Abs(v)
			}
			if len(values[field]) != int(want[0]) || math.Abs(sum-want[1]) > 1e-12*size {
				t.Errorf("%s: %s has %d values that sum to %v, want %v", name, field, len(values[field]), sum, want)
			}
		}
	}
}

func TestLogMessagesAreEventsOnce(t *testing.T) {
	folder := serve(t, peers.Data(t, "robots"))
	for name, want := range map[string][5]int{"unindexed.bag": {1, 4, 2, 2, 1}, "husky_gps.bag": {1: 762}, "tb3_gazebo": {1: 47}} {
		var got [5]int
		reader := must(folder.Open(t.Context(), name))
		for e, err := range reader.Events(t.Context(), rta.AllTime()) {
			got[must(e, err).DefinitionID-1]++
		}
		if reader.Close(); got != want {
			t.Errorf("%s has %v events by level, want %v", name, got, want)
		}
	}
}

func TestABagFolderIsOneLog(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"day/drive", "loose"} {
		if err := os.CopyFS(filepath.Join(dir, name), os.DirFS(peers.Data(t, "robots/split_mcap"))); err != nil {
			t.Fatal(err)
		}
	}
	for _, name := range []string{"metadata.yaml", "wbag_0.mcap", "wbag_2.mcap", "wbag_3.mcap"} {
		os.Remove(filepath.Join(dir, "loose", name))
	}
	if err := os.WriteFile(filepath.Join(dir, "broken.bag"), []byte("not a bag"), 0o600); err != nil {
		t.Fatal(err)
	}
	for served, want := range map[string]string{
		dir:                             "broken.bag failed, day/drive closed, loose/wbag_1.mcap closed, loose/wbag_4.mcap closed",
		filepath.Join(dir, "day/drive"): "drive closed",
	} {
		var got []string
		for _, session := range must(serve(t, served).Sessions(t.Context())) {
			got = append(got, session.Identity+" "+string(session.State))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}
