package pushedxviz

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/static"
	"github.com/xvizd/xvizd/xviz"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func want(t *testing.T, what string, got, expected any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(expected) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, expected)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want one with %q", err, text)
	}
}

func encode(t *testing.T, message xviz.Message, format xviz.Format) []byte {
	t.Helper()
	data, err := xviz.Encode(message, format)
	check(t, err)
	return data
}

func metadataOf(streams ...string) *xviz.Metadata {
	metadata := &xviz.Metadata{Streams: map[string]xviz.StreamMetadata{backend.PoseStream: {Category: xviz.CategoryPose}}}
	for _, stream := range streams {
		metadata.Streams[stream] = xviz.StreamMetadata{Category: xviz.CategoryPrimitive, PrimitiveType: xviz.PrimitiveText}
	}
	return metadata
}

func poseAt(at float64) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: xviz.Incremental, Updates: []xviz.StreamSet{{
		Timestamp: at,
		Poses:     map[string]xviz.Pose{backend.PoseStream: {Timestamp: &at, Position: [3]float64{at, 0, 0}}},
	}}}
}

func writeFile(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	check(t, os.MkdirAll(dir, 0o755))
	check(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
}

func readFile(t *testing.T, dir, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	check(t, err)
	return data
}

func open(t *testing.T, b backend.Backend, name string) backend.Log {
	t.Helper()
	l, err := b.Open(t.Context(), name)
	check(t, err)
	return l
}

func names(t *testing.T, b backend.Backend) (names []string) {
	t.Helper()
	entries, err := b.List(t.Context())
	check(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name)
	}
	return names
}

func messageOf(t *testing.T, frame backend.Frame) xviz.Message {
	t.Helper()
	if frame.Encoded == nil {
		return frame.Message
	}
	message, err := xviz.Decode(frame.Encoded)
	check(t, err)
	return message
}

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newLibrary(t *testing.T, options static.Options) *static.Library {
	options.Logger = slog.New(slog.DiscardHandler)
	library := static.NewLibrary(options)
	t.Cleanup(func() { library.Close() })
	return library
}

func openDir(t *testing.T, dir string) backend.Log {
	folders := static.NewBackend(newLibrary(t, static.Options{}))
	check(t, folders.AddDirectory(dir))
	return open(t, folders, "")
}

func spanOf(t *testing.T, l backend.Log) []float64 {
	frame, err := l.Metadata(t.Context(), backend.DefaultOptions())
	check(t, err)
	info := messageOf(t, frame).(*xviz.Metadata).LogInfo
	return []float64{*info.StartTime, *info.EndTime}
}

// describe gives "metadata", or an update's time as a viewer would decode it.
func describe(t *testing.T, frame backend.Frame) string {
	update, ok := messageOf(t, frame).(*xviz.StateUpdate)
	if !ok {
		return "metadata"
	}
	_, end := update.TimeBounds()
	want(t, "the frame's Time", frame.Time, end)
	return fmt.Sprint(end)
}

func playAll(t *testing.T, l backend.Log) (times []string) {
	for frame, err := range l.Updates(t.Context(), backend.DefaultOptions(), math.Inf(-1), math.Inf(1)) {
		check(t, err)
		times = append(times, describe(t, frame))
	}
	return times
}

// watcher takes what Follow yields.
type watcher struct {
	t      *testing.T
	frames chan backend.Frame
}

func watch(t *testing.T, l backend.Log, history float64) watcher {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	w, options := watcher{t, make(chan backend.Frame, 1000)}, backend.DefaultOptions()
	options.History = history
	var following sync.WaitGroup
	following.Go(func() {
		defer close(w.frames)
		for frame, err := range l.(backend.Follower).Follow(ctx, options) {
			if w.frames <- frame; err != nil && ctx.Err() == nil {
				t.Error(err)
			}
		}
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			t.Error("the log never ended")
		}
	})
	t.Cleanup(func() { cancel(); following.Wait() })
	return w
}

func (w watcher) expect(descriptions string) {
	w.t.Helper()
	for expected := range strings.FieldsSeq(descriptions) {
		got := "end"
		if frame, more := <-w.frames; more {
			got = describe(w.t, frame)
		}
		want(w.t, "next of "+descriptions, got, expected)
	}
}

func (w watcher) expectMetadata() *xviz.Metadata { return messageOf(w.t, <-w.frames).(*xviz.Metadata) }
